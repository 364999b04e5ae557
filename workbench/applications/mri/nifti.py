"""NIfTI images, and what their affines say about grids and directions."""

import itertools
import zlib
from typing import TYPE_CHECKING

import numpy as np

from workbench.applications.mri.volumes import without_unit_axes
from workbench.errors import InputError, notice
from workbench.tensors.arrays import Array

if TYPE_CHECKING:
    from nibabel import Nifti1Image

_SAME_POSITION = 0.1  # voxels; a qform in single precision moves far corners by a few hundredths


def read(path: str) -> tuple["Nifti1Image", Array]:
    try:
        import nibabel
        from nibabel.filebasedimages import ImageFileError
        from nibabel.spatialimages import HeaderDataError
    except ImportError:
        raise InputError("NIfTI needs nibabel: pip install 'tensor-workbench[mri]'.") from None
    try:
        image = nibabel.load(path)
        if not isinstance(image, nibabel.Nifti1Image):
            raise ImageFileError("it is another kind of image")
        return image, np.asanyarray(image.dataobj)
    except (OSError, EOFError, ValueError, zlib.error, ImageFileError, HeaderDataError) as error:
        cause = " ".join(str(error).split()).rstrip(".")
        raise InputError(
            f"{path} cannot be read as NIfTI: {cause}. Give a whole .nii or .nii.gz file; "
            "mrconvert makes one from a .mif."
        ) from None


def aligned_mask(path: str, image: "Nifti1Image") -> Array:
    """The mask with its axes permuted and reversed to match the image's, as MRtrix reads it."""
    mask_image, mask = read(path)
    mask = without_unit_axes(mask, 3)
    if mask.ndim != 3:
        raise InputError(f"{path} has the shape {mask.shape}. Give a mask of three axes.")
    if not (_has_orientation(image) and _has_orientation(mask_image)):
        if not np.array_equal(mask_image.affine, image.affine):
            notice("The image or the mask has no orientation. The mask is applied voxel by voxel.")
        return mask
    from nibabel.orientations import apply_orientation, inv_ornt_aff, io_orientation

    to_image_indices = np.linalg.solve(image.affine, mask_image.affine)
    orientation = io_orientation(to_image_indices)
    aligned = apply_orientation(mask, orientation)
    remedy = "Resample it: mrtransform MASK -template IMAGE -interp nearest NEW.nii"
    if aligned.shape != image.shape[:3]:
        raise InputError(
            f"The mask is on another grid: along the image's axes it has the shape "
            f"{aligned.shape}, not {image.shape[:3]}. {remedy}."
        )
    # An affine map moves no point of a box further than one of its corners.
    corners = np.array(list(itertools.product(*[(-0.5, n - 0.5) for n in aligned.shape], [1]))).T
    moved = to_image_indices @ inv_ornt_aff(orientation, mask.shape) @ corners
    distance = np.linalg.norm(moved - corners, axis=0).max()
    if distance > _SAME_POSITION:
        raise InputError(
            f"The mask is on another grid: its affine puts it up to {distance:.3g} voxels from the "
            f"image. {remedy}. If only its affine is wrong, save it with the image's."
        )
    return aligned


def rotation_to_scanner(image: "Nifti1Image", frame: str) -> Array:
    """The orthogonal matrix that takes directions from `frame` to the scanner's frame."""
    if frame == "scanner":
        return np.eye(3)
    if not _has_orientation(image):
        raise InputError(
            f"{image.get_filename()} has no orientation, so the scanner's frame is unknown. "
            "Save it with the scan's affine, or leave out --rotate-from."
        )
    axes = image.affine[:3, :3] / np.linalg.norm(image.affine[:3, :3], axis=0)
    if frame == "fsl" and np.linalg.det(axes) > 0:
        axes[:, 0] *= -1  # FSL's frame is always left-handed
    # The nearest orthogonal matrix, since a shear would change the angles between fibres.
    left, _, right = np.linalg.svd(axes)
    return left @ right


def _has_orientation(image: "Nifti1Image") -> bool:
    """Whether the header places the image. Without a code, nibabel makes up an affine."""
    if not (image.header["sform_code"] or image.header["qform_code"]):
        return False
    return bool(np.isfinite(image.affine).all() and np.linalg.det(image.affine))
