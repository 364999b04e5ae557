"""The commands that read a tensor and print a result.

To add one, write a function here that passes a solving function to `_answer`, and declare its
options in arguments.py.
"""

import dataclasses
import json
import math
from argparse import Namespace
from collections.abc import Callable
from fractions import Fraction
from typing import cast

import numpy as np

import workbench as wb
from workbench.certify.check.audit import audit
from workbench.certify.check.question import Input, differences, question_of
from workbench.io import reading
from workbench.parsing.constraints.system import Constraints
from workbench.solve.results.display import Result
from workbench.solve.results.notices import notices_of, with_notices
from workbench.tensors.alignment import order_of
from workbench.tensors.convert import describe
from workbench.tensors.form import Form
from workbench.tensors.readers.headings import announces_entries

_BULKY = ("moment_matrix", "nonreal")  # only --save keeps these fields


def eig(arguments: Namespace) -> int:
    function: Callable[..., Result]
    if arguments.all:
        if arguments.method != "auto" or arguments.certify is not None:
            raise wb.InputError(
                "--all has its own method, and takes neither --method nor --certify."
            )
        function = wb.eigenpairs
    else:
        function = wb.smallest_eigenpair if arguments.smallest else wb.largest_eigenpair
    if arguments.field and not arguments.all:
        raise wb.InputError("--field needs --all: an extreme eigenvalue is real.")
    tensor = _input(arguments)
    options = {"kind": arguments.kind, "metric": _metric(arguments, tensor), "mode": arguments.mode}
    if arguments.field:
        options["field"] = arguments.field
    return _answer(function, tensor, arguments, **options)


def rank1(arguments: Namespace) -> int:
    return _answer(wb.best_rank_one, _input(arguments), arguments, field=arguments.field)


def definite(arguments: Namespace) -> int:
    exact = "auto" if arguments.exact is None else arguments.exact
    constraints = _constraints(arguments)
    tensor = _input(arguments)
    return _answer(
        wb.definiteness, tensor, arguments, kind=arguments.kind, exact=exact, **constraints
    )


def maximize(arguments: Namespace) -> int:
    tensor = _input(arguments)
    return _answer(wb.maximize, tensor, arguments, **_region(arguments, tensor))


def minimize(arguments: Namespace) -> int:
    tensor = _input(arguments)
    return _answer(wb.minimize, tensor, arguments, **_region(arguments, tensor))


def _metric(arguments: Namespace, tensor: Input) -> Input | None:
    if not arguments.metric:
        return None
    return _matrix(arguments.metric, tensor, symmetric=arguments.symmetric)


def _matrix(path: str, tensor: Input, **options: object) -> Input:
    """A metric or an ellipsoid. If its file has labels, it is put in the variables' order."""
    content = _require_tensor(reading.load_matrix(path, **options), path)
    labels = reading.matrix_labels(path)
    if getattr(content, "shape", None) != (len(labels),) * 2 or announces_entries(labels):
        return content
    order = order_of(labels, getattr(tensor, "names", None), path)
    return with_notices(np.asarray(content)[np.ix_(order, order)], notices_of(content))


def _region(arguments: Namespace, tensor: Input) -> dict[str, object]:
    """The keywords of `maximize` that state its region."""
    matrices: list[object] = []
    for path in arguments.ellipsoids or []:
        matrices += _matrices(_matrix(path, tensor))
    spheres = _spheres(arguments.spheres or [])
    return {"ellipsoids": matrices or None, "spheres": spheres, **_constraints(arguments)}


def _constraints(arguments: Namespace) -> dict[str, object]:
    """The keywords `subject_to` and `bounds`. A side of --bounds may list several numbers."""
    bounds = arguments.bounds and tuple(side.split(",") for side in arguments.bounds)
    return {"subject_to": arguments.subject_to, "bounds": bounds}


def _matrices(content: Input) -> list[object]:
    """One matrix, or those of a stack. They keep the notices of the file that they came from."""
    array = np.asarray(content)
    matrices = array if array.ndim == 3 else array[None]
    return [with_notices(matrix, notices_of(content)) for matrix in matrices]


def _spheres(words: list[str]) -> str | list[list[str]] | None:
    """A single word without a comma has a letter for each mode. Other words list variables."""
    if len(words) == 1 and "," not in words[0]:
        return words[0]
    return [word.replace(",", " ").split() for word in words] or None


def verify(arguments: Namespace) -> int:
    """Check a saved result against a tensor, and against the question that the flags state."""
    result = wb.load(arguments.result)
    tensor = _input(arguments)
    asked = {
        "kind": arguments.kind,
        "mode": arguments.mode,
        "metric": _metric(arguments, tensor),
        **_region(arguments, tensor),
    }
    verified, reason = audit(result, tensor, arguments.exact)
    question = question_of(result, tensor) if verified else {}
    if verified and (mismatches := differences(result, tensor, asked, bool(arguments.variables))):
        verified = False
        subjects = " and ".join(mismatches)
        reason = f"the result answers another question: it differs in the {subjects}"
    lines = [f"{'verified' if verified else 'NOT VERIFIED'}: {reason}"]
    for name in ("metric", "ellipsoids"):
        if verified and name in question and asked[name] is None:
            lines.append(f"{name:<10} as stored: --json shows the entries, --{name} checks them")
    lines += [f"{'notice':<10} {text}" for text in notices_of(tensor, *asked.values())]
    report = {"verified": verified, "reason": reason, "question": question}
    _show("\n".join(lines), report, {"input": tensor}, arguments.json)
    return 0 if verified else 1


def _answer(
    function: Callable[..., Result], tensor: Input, arguments: Namespace, **options: object
) -> int:
    """Call the function with the given options, and print and save the result."""
    for name in ("method", "starts", "seed", "certify", "time_limit", "progress"):
        if (value := getattr(arguments, name)) not in (None, "auto"):
            options[name] = value
    interrupt = None
    try:
        result = function(tensor, **options)
    except wb.Interrupted as error:
        if not isinstance(error.result, Result):
            raise
        interrupt = error
        result = error.result
    except wb.InputError as error:
        raise wb.InputError(f"{error} ({arguments.file} was read as: {describe(tensor)})") from None
    inputs = {"input": tensor, "metric": options.get("metric")}
    _show(str(result), result, inputs, arguments.json)
    if arguments.save:
        wb.save(arguments.save, result)
    if interrupt:
        raise interrupt
    return 0


def _input(arguments: Namespace) -> Input:
    options = {name: getattr(arguments, name) for name in arguments.reading}
    return _require_tensor(wb.load(arguments.file, **options), arguments.file)


def _require_tensor(content: object, path: str) -> Input:
    if not isinstance(content, Form | wb.Polynomial | np.ndarray):
        raise wb.InputError(f"{path} holds a result, where a tensor is needed.")
    return content


def _show(text: str, data: object, inputs: dict[str, object], as_json: bool) -> None:
    """Print the answer, and then how each file was read."""
    readings = {
        name: describe(tensor)
        for name, tensor in inputs.items()
        if isinstance(tensor, Form | wb.Polynomial | np.ndarray)
    }
    if as_json:
        print(json.dumps(cast(dict[str, object], _as_json(data)) | readings))
    else:
        print(text, *(f"{name:<10} {line}" for name, line in readings.items()), sep="\n")


def _as_json(value: object) -> object:
    """Strict JSON data. A certificate shows its claim; its proof is kept only by --save."""
    if isinstance(value, wb.Certificate):
        return {"claim": value.claim, "kind": value.kind, "bound": value.bound}
    if isinstance(value, Form):  # a metric
        rows, entries = value.nonzero()
        value = np.asarray(value) if value.order == 2 else {"indices": rows, "values": entries}
    if isinstance(value, Constraints):
        return value.texts()
    if isinstance(value, Fraction):
        return str(value)
    if dataclasses.is_dataclass(value):
        names = [field.name for field in dataclasses.fields(value)]
        fields = {name: getattr(value, name) for name in names}
        if isinstance(value, wb.Definiteness):
            fields |= {"proved": value.proved, "statement": value.statement}
        value = fields
    if isinstance(value, dict):
        return {key: _as_json(item) for key, item in value.items() if key not in _BULKY}
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple | frozenset):
        return [_as_json(item) for item in value]
    if isinstance(value, complex):
        return {"real": value.real, "imaginary": value.imag}
    return None if isinstance(value, float) and not math.isfinite(value) else value
