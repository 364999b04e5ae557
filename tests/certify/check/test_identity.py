"""The checker of identities reads a text as SymPy does, or else refuses it, and does so quickly."""

import json
import subprocess
import sys
import time

import numpy as np
import pytest
import sympy

import workbench as wb
from workbench.certify.check import identity


def test_a_power_with_no_exponent_is_refused():
    """Read as x^2 - 2x + 2, this text would be a sum of squares."""
    text = "x**2 - 2*x** + 2"
    assert sympy.sympify(text) == sympy.sympify("-x**2")
    with pytest.raises(ValueError, match="malformed"):
        identity.check(["x"], text, "1", "0", [("1", "x - 1"), ("1", "1")])


def test_a_name_must_be_a_whole_variable():
    """In the string "xy", the name xy is found at the position of x."""
    with pytest.raises(ValueError):
        identity.check("xy", "x**2 - xy**2", "1", "0", [])


@pytest.mark.parametrize(
    ("polynomial", "multiplier"),
    [("*".join(["x**98"] * 30), "1"), ("x**2", "x" * 50_000)],
    ids=["degree", "multiplier"],
)
def test_a_short_text_cannot_ask_for_much_work(polynomial, multiplier):
    start = time.process_time()
    with pytest.raises(ValueError):
        identity.check(["x", "y"], polynomial, multiplier, "1", [])
    assert time.process_time() - start < 1


@pytest.mark.parametrize(
    ("polynomial", "claim"), [("2*x**2", "p >= 1 * |(x)|^2,"), ("x**2 + 1", "p >= 1 * |(x)|^0,")]
)
def test_the_script_states_the_unit(polynomial, claim, tmp_path):
    squares = {
        "variables": {"items": ["x"]},
        "polynomial": polynomial,
        "multiplier": "1",
        "margin": {"text": "1"},
        "weights": {"items": [{"text": "1"}]},
        "roots": {"items": ["x"]},
    }
    path = tmp_path / "result.json"
    path.write_text(json.dumps({"content": {"squares": squares}}))
    command = [sys.executable, "-I", "-S", identity.__file__, path]
    assert claim in subprocess.check_output(command, text=True)


def test_the_zero_tensor_has_an_identity_on_the_orthant():
    result = wb.definiteness(np.zeros((2, 2)), subject_to="orthant")
    assert (result.verdict, result.squares.roots) == ("positive semidefinite", ())
