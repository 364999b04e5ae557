"""The commands that read a tensor and print a result."""

import dataclasses
import json
import math
from argparse import Namespace
from typing import Any

import numpy as np

import workbench as wb
from workbench.problems.audit import audit
from workbench.problems.results import Result

_READING = ("symmetric", "name", "index_base", "duplicates", "shape", "decimal", "encoding")


def eig(arguments: Namespace) -> int:
    metric = arguments.metric and wb.load(arguments.metric, symmetric=arguments.symmetric)
    options = _search(arguments) | {"kind": arguments.kind, "metric": metric}
    if not arguments.all:
        solve = wb.smallest_eigenpair if arguments.smallest else wb.largest_eigenpair
        return _report(solve(_tensor(arguments), **options), arguments)
    if (options.pop("method"), options.pop("certify")) != ("auto", "auto"):
        raise wb.InputError("--all has its own method, and takes neither --method nor --certify.")
    return _report(wb.eigenpairs(_tensor(arguments), **options), arguments)


def rank1(arguments: Namespace) -> int:
    return _report(wb.best_rank_one(_tensor(arguments), **_search(arguments)), arguments)


def definite(arguments: Namespace) -> int:
    result = wb.definiteness(_tensor(arguments), kind=arguments.kind, **_search(arguments))
    return _report(result, arguments)


def verify(arguments: Namespace) -> int:
    result, tensor = wb.load(arguments.result), _tensor(arguments)
    try:
        verified, reason = audit(result, tensor)
    except wb.InputError:
        raise
    except (ValueError, TypeError, AttributeError, LookupError) as fault:
        raise wb.InputError(f"{arguments.result} is damaged: {fault}") from None
    text = f"{'verified' if verified else 'NOT VERIFIED'}: {reason}"
    print(json.dumps({"verified": verified, "reason": reason}) if arguments.json else text)
    return 0 if verified else 1


def _tensor(arguments: Namespace) -> Any:
    options = {name: getattr(arguments, name) for name in (*_READING, "variables")}
    tensor = wb.load(arguments.file, **options)
    if isinstance(tensor, Result | wb.Certificate):
        raise wb.InputError(f"{arguments.file} holds a result, where a tensor is needed.")
    return tensor


def _search(arguments: Namespace) -> dict[str, Any]:
    options = {
        name: getattr(arguments, name) for name in ("method", "starts", "seed", "time_limit")
    }
    return options | {"certify": "auto" if arguments.certify is None else arguments.certify}


def _report(result: Result, arguments: Namespace) -> int:
    print(json.dumps(_plain(result)) if arguments.json else result)
    if arguments.save:
        wb.save(arguments.save, result)
    return 0


def _plain(value: Any) -> Any:
    """Strict JSON data. A certificate shows its claim; its proof is kept only by --save."""
    if isinstance(value, wb.Certificate):
        return {"claim": value.claim, "kind": value.kind, "bound": value.bound}
    if dataclasses.is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items() if key != "moment_matrix"}
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple | frozenset):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
