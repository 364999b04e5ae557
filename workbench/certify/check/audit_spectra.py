"""The audit of a list of eigenpairs."""

import numpy as np

from workbench.certify.check import eigenpairs
from workbench.certify.check.attained import confirm, confirm_names
from workbench.certify.check.equations import equations_of
from workbench.certify.check.records import doubles
from workbench.solve.results.display import bound_text
from workbench.solve.results.listings import Spectrum
from workbench.tensors.arrays import Array
from workbench.tensors.convert import as_form, as_tensor
from workbench.tensors.form import Form


def check_spectrum(spectrum: Spectrum, tensor: object) -> str:
    """Each radius that is a number, and the claim that no pair is missing. Types are no claims."""
    subject = as_form(tensor)[1] if spectrum.mode is None else as_tensor(tensor)
    confirm_names(spectrum.names, subject.names if isinstance(subject, Form) else None)
    equations = equations_of(subject, spectrum.mode, spectrum.kind, spectrum.metric)
    values, vectors, radii = _listed(spectrum)
    if spectrum.field == "real":
        confirm((np.diff(values) <= 0).all(), "the values are not in descending order")
        is_odd = equations.power % 1
        confirm(not is_odd or (values >= 0).all(), "at odd order the values must be nonnegative")

    is_claimed = ~np.isnan(radii)
    balls = eigenpairs.balls_around(equations, vectors[is_claimed])
    errors = eigenpairs.errors_of(equations, balls, values[is_claimed])
    confirm((errors <= radii[is_claimed]).all(), "a pair is not proved to within its radius")
    confirm(eigenpairs.are_apart(vectors[is_claimed], balls.radii), "a pair is listed twice")

    pairs = f"{spectrum.field} {spectrum.kind}-eigenpairs"
    if spectrum.mode is not None:
        pairs += f" of mode {spectrum.mode}"
    if spectrum.metric is not None:
        pairs += " for the stored metric"
    largest_error = bound_text(errors.max(initial=0), is_upper=True, digits=1)
    accuracy = f", each proved to within {largest_error}" if len(errors) else ""
    if not spectrum.certified:
        count = f"{len(errors):,} of the {len(values):,} listed pairs"
        confirm(not spectrum.complete, f"{count} are proved, but not that the list is complete")
        confirm(is_claimed.any(), "no pair is proved, and the list is not certified")
        return (
            f"{count} are different {pairs}{accuracy}. The list is not certified: pairs may be "
            "missing, and those with no radius are unchecked"
        )
    confirm(is_claimed.all(), "a certified list has a pair with no radius")
    is_all = eigenpairs.are_all(equations, vectors, balls.radii, spectrum.nonreal)
    lists_all = spectrum.field == "real" or len(vectors) == equations.generic_count
    confirm(is_all and lists_all, "the list is not proved to hold every pair")
    return f"the list holds all the {pairs}: {len(values):,}{accuracy}"


def _listed(spectrum: Spectrum) -> tuple[Array, Array, Array]:
    """The values, the vectors and the radii, in double precision and of matching shapes."""
    confirm(isinstance(spectrum.field, str) and spectrum.field in ("real", "complex"), "bad field")
    flags = (spectrum.certified, spectrum.complete)
    confirm(all(isinstance(flag, bool) for flag in flags), "a flag is neither true nor false")
    field = float if spectrum.field == "real" else complex
    values = doubles(spectrum.values, 1, field)
    vectors = doubles(spectrum.vectors, 2, field)
    radii = np.asarray(spectrum.radii).astype(float, casting="safe")
    confirm(
        len(vectors) == len(values) and radii.shape == values.shape, "the lists differ in length"
    )
    return values, vectors, radii
