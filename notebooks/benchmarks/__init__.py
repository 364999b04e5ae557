"""The logic of benchmark.ipynb. It is no part of the public package.

A section is one function under `@section(name)`, in any file here. It takes a `Bench` and returns
`Findings`; its docstring is its heading and text in the report. The notebook finds it by itself.
To run sections alone, from notebooks/:  python -m benchmarks contraction search --scale paper
"""

from benchmarks.harness import Bench

__all__ = ["Bench"]
