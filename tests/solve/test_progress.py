"""The progress line, and the result that an interrupt leaves."""

import pickle
import re
import signal
import sys
import threading
import time
import types

import numpy as np
import pytest

import workbench as wb
from workbench import progress
from workbench.certify import services
from workbench.cli import main
from workbench.methods.protocol.batch import Batch
from workbench.solve import searching

QUARTIC = wb.symmetrize(np.random.default_rng(0).standard_normal((4,) * 4))


def interrupt():
    signal.raise_signal(signal.SIGINT)


def before(monkeypatch, owner, name, action):
    """Run `action` before the first call of a function."""
    original = getattr(owner, name)
    actions = [action]

    def replacement(*arguments, **options):
        if actions:
            actions.pop()()
        return original(*arguments, **options)

    monkeypatch.setattr(owner, name, replacement)


def interrupted(function, *arguments, **options):
    with pytest.raises(wb.Interrupted) as caught:
        function(*arguments, **options)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    return caught.value


def form_value(vector):
    return np.einsum("ijkl,i,j,k,l", np.asarray(QUARTIC), *[vector] * 4)


def slow(objective, starts, rng):
    time.sleep(0.1)
    return starts


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    for name in ("_DELAY", "_REFRESH", "_PATIENCE"):
        monkeypatch.setattr(progress, name, 0.02)
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous)


@pytest.mark.parametrize(
    ("function", "record"),
    [
        (wb.largest_eigenpair, wb.Eigenpair),
        (wb.smallest_eigenpair, wb.Eigenpair),
        (wb.maximize, wb.Maximum),
        (wb.minimize, wb.Minimum),
        (wb.best_rank_one, wb.RankOne),
        (lambda tensor: wb.entanglement(np.ravel(tensor) / tensor.norm), wb.Entanglement),
    ],
)
def test_an_interrupt_in_the_first_search_keeps_its_best_point(monkeypatch, function, record):
    before(monkeypatch, Batch, "record", interrupt)
    error = interrupted(function, QUARTIC)
    result = error.result
    assert type(result) is record
    assert (result.status, result.bound, result.reason) == ("local", None, progress.INTERRUPTED)
    assert f"{result.value:.7g}" in str(error)
    assert pickle.loads(pickle.dumps(error)).result.value == result.value
    if hasattr(result, "vector"):
        assert result.value == pytest.approx(form_value(result.vector))


def test_an_interrupt_proves_no_sign_and_ends_the_deflation(monkeypatch):
    before(monkeypatch, Batch, "record", interrupt)
    assert interrupted(wb.definiteness, "x^4 + y^4 - x^2y^2").result.verdict == "undecided"
    before(monkeypatch, Batch, "record", interrupt)
    assert len(interrupted(wb.rank_one_terms, QUARTIC, 3).result.terms) == 1


def test_interrupted_listings(monkeypatch):
    monkeypatch.setattr("workbench.solve.continuation._PATHS_AT_ONCE", 20)
    before(monkeypatch, wb.methods.search.homotopy.System, "refine", interrupt)
    spectrum = interrupted(wb.eigenpairs, QUARTIC).result
    assert not spectrum.complete
    assert progress.INTERRUPTED in spectrum.reason
    assert spectrum.values == pytest.approx([form_value(vector) for vector in spectrum.vectors])
    before(monkeypatch, Batch, "record", interrupt)
    assert interrupted(wb.local_maxima, QUARTIC, method="sspm", starts=2).result is None


def test_a_verified_bound_survives_one_interrupt_but_not_two(monkeypatch):
    before(monkeypatch, services, "verified", interrupt)
    proved = interrupted(wb.largest_eigenpair, QUARTIC).result
    assert proved.certificate.verify(QUARTIC)
    before(monkeypatch, services, "verified", lambda: (interrupt(), interrupt(), time.sleep(20)))
    start = time.monotonic()
    result = interrupted(wb.largest_eigenpair, QUARTIC).result
    assert time.monotonic() - start < 10
    assert (result.value, result.bound) == (proved.value, None)


@pytest.mark.parametrize("finished_batches", [0, 2])
def test_a_method_that_never_returns_is_broken_off(monkeypatch, finished_batches):
    monkeypatch.setattr(searching, "_LARGEST_BATCH", 1)
    values = []

    def stuck(objective, starts, rng):
        if len(values) == finished_batches:
            interrupt()
            time.sleep(20)
        values.append(form_value(starts[0]))
        return starts

    result = interrupted(wb.largest_eigenpair, QUARTIC, method=stuck, starts=5).result
    assert len(values) == finished_batches
    if values:
        assert result.value == pytest.approx(max(values))
    else:
        assert result is None


def test_the_result_of_a_call_within_a_method_is_not_taken_for_the_answer(monkeypatch):
    before(monkeypatch, Batch, "record", interrupt)

    def nested(objective, starts, rng):
        return wb.smallest_eigenpair(QUARTIC).vector[None]

    assert interrupted(wb.largest_eigenpair, QUARTIC, method=nested).result is None


def test_the_line_has_the_users_units_and_is_removed(monkeypatch, capsys):
    before(monkeypatch, wb.Certificate, "proved_bound", lambda: time.sleep(0.3))
    wb.smallest_eigenpair("1e200 x^4 + 1e200 y^4", progress=True)
    output = capsys.readouterr().err
    numbers = re.findall(r"verifying, best (\S+), bound (\S+)", output)[-1]
    assert list(map(float, numbers)) == pytest.approx([5e199, 5e199], rel=1e-5)
    assert "\n" not in output
    assert output.split("\r")[-2].isspace()


def test_only_the_main_thread_in_a_terminal_shows_the_line(monkeypatch, capsys):
    def call(**options):
        wb.largest_eigenpair(QUARTIC, method=slow, **options)

    call()
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    call(progress=False)
    thread = threading.Thread(target=call)
    thread.start()
    thread.join()
    assert capsys.readouterr().err == ""
    call()
    assert "searching" in capsys.readouterr().err
    with pytest.raises(wb.InputError, match="progress must be one of"):
        call(progress="yes")


def test_a_command_prints_the_best_so_far(monkeypatch, capsys, tmp_path):
    path = tmp_path / "form.txt"
    path.write_text("3x^4 + y^4")
    before(monkeypatch, Batch, "record", interrupt)
    assert main(["eig", str(path)]) == 130
    assert re.search(r"value +3\n.*interrupted", capsys.readouterr().out, re.DOTALL)


def test_a_spectrum_is_a_table_with_its_notices():
    with pytest.warns(wb.Notice):
        spectrum = wb.eigenpairs("3x^2 + I^2")
    header, first, second, complete, certified, notice = str(spectrum).split("\n")
    assert header.split() == ["value", "vector", "type"]
    assert re.fullmatch(r"1 +3 +\(.*x=1.*\) +maximum", first)
    assert second.index("minimum") == header.index("type")
    assert (complete + " " + certified).split() == ["complete", "True", "certified", "True"]
    assert spectrum.notices[0] in notice
    cells = re.findall(r">([^<]+)</t[hd]>", spectrum._repr_html_())
    assert cells[:5] == ["value", "vector", "type", "1", "3"]
    assert cells[-2] == "notice"


@pytest.mark.parametrize(("seconds", "left"), [(10, "30 s"), (200, "10 min")])
def test_a_countdown_tells_how_long_is_left(monkeypatch, seconds, left):
    stages = []
    clock = iter([5, 6, 5 + seconds])
    monkeypatch.setattr(progress, "note", stages.append)
    monkeypatch.setattr(progress, "time", types.SimpleNamespace(monotonic=clock.__next__))
    report = progress.countdown("following paths", 4000)
    report(400)
    report(600)
    assert stages[-1] == f"following paths, 1,000 of 4,000, about {left} left"
