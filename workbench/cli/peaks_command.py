"""`workbench peaks`: from a NIfTI volume of spherical harmonics to one of fibre directions."""

import gzip
import os
from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from pathlib import Path

import numpy as np
from tqdm import tqdm

import workbench as wb
from workbench.applications.mri import nifti
from workbench.applications.mri.volumes import checked_mask, without_unit_axes
from workbench.errors import InputError, notice


def add_arguments(command: ArgumentParser) -> None:
    add = command.add_argument
    add("source", metavar="IN", help="even spherical harmonics, .nii or .nii.gz")
    add("target", metavar="OUT", help="three volumes a peak: its direction times its value")
    add("--basis", required=True, help="mrtrix, or DIPY's descoteaux07 or tournier07")
    add("--legacy", action=BooleanOptionalAction, default=True, help="as in DIPY")
    add("--mask", metavar="FILE", help="voxels where it is zero have no peaks")
    add("--threshold", type=float, default=0.5, help="relative to the largest; default: 0.5")
    add("--separation", type=float, default=25, metavar="DEGREES", help="default: 25")
    add("--count", type=int, default=5, help="the most peaks in a voxel; default: 5")
    add(
        "--rotate-from",
        choices=("fsl", "voxel", "scanner"),
        help="the frame of the gradients that were fitted (fsl for a bvec file); the peaks are "
        "rotated from it to the scanner's, where MRtrix expects them; default: no rotation",
    )


def peaks(arguments: Namespace) -> int:
    """Find the peaks one slice at a time, and write each as its direction times its value."""
    from workbench.io.writing import atomic_write

    target = _checked_target(arguments)
    image, data = nifti.read(arguments.source)
    data = without_unit_axes(data, 4)
    if data.ndim == 5 and data.shape[3] == 1:  # ITK keeps the fourth axis for time
        data = data[:, :, :, 0]
    if data.ndim != 4:
        raise InputError(
            f"{arguments.source} has the shape {data.shape}. It needs four axes, with one volume "
            "for each spherical harmonic."
        )
    mask = np.ones(data.shape[:3], bool)
    if arguments.mask is not None:
        mask = checked_mask(nifti.aligned_mask(arguments.mask, image), data.shape[:3])
    names = ("basis", "legacy", "threshold", "separation", "count")
    options = {name: getattr(arguments, name) for name in names}
    # A call with no voxels refuses bad options before the progress bar appears.
    wb.mri.peaks(data[:, :, :0], **options)
    rotation = nifti.rotation_to_scanner(image, arguments.rotate_from or "scanner")
    dtype = np.float64 if image.get_data_dtype().itemsize == 8 else np.float32
    vectors = np.zeros((*data.shape[:3], 3 * arguments.count), dtype, order="F")
    for z in tqdm(range(data.shape[2]), "peaks", unit="slice"):
        directions, values = wb.mri.peaks(data[:, :, z], mask=mask[:, :, z], **options)
        rotated = directions @ rotation.T
        vectors[:, :, z] = (rotated * values[..., None]).reshape(*data.shape[:2], -1)
    result = type(image)(vectors, image.affine, image.header, dtype=dtype)
    result.header.set_intent("none")
    with atomic_write(target) as file:
        if target.suffix.lower() == ".gz":
            with gzip.GzipFile("", "wb", 1, file, mtime=0) as zipped:
                result.to_stream(zipped)
        else:
            file.write(result.to_bytes())
    print(f"{target}: peaks in {vectors.any(axis=-1).sum()} of {mask.size} voxels")
    if arguments.rotate_from is None and arguments.basis != "mrtrix":
        notice(
            "The peaks are in the frame of the coefficients, which for DIPY is that of the "
            "gradients. MRtrix's tools expect the scanner's frame. To rotate them, add "
            "--rotate-from fsl if the gradients came from a bvec file, or --rotate-from voxel if "
            "they follow the voxel axes. --rotate-from scanner says that no rotation is needed."
        )
    return 0


def _checked_target(arguments: Namespace) -> Path:
    target = Path(arguments.target).expanduser()
    if not target.name.lower().endswith((".nii", ".nii.gz")):
        raise InputError(f"{target} must end in .nii or .nii.gz.")
    if target.is_dir() or not os.access(target.parent, os.W_OK):
        raise InputError(f"{target} cannot be written. Name a file in a folder that you can write.")
    inputs = [Path(name).expanduser() for name in (arguments.source, arguments.mask) if name]
    if target.resolve() in [path.resolve() for path in inputs]:
        raise InputError(f"{target} is an input too. Give the peaks another name.")
    return target
