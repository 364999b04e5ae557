import datetime
import html
import re
import threading

import matplotlib.pyplot as plt
import numpy as np
import pytest

import workbench as wb
from workbench import gallery
from workbench.notebook.book import parameter
from workbench.panels.worker import StoppedError, Worker, checkpoint


def test_the_explorer_follows_its_controls():
    panel = wb.explore(gallery.kofidis_regalia())
    pictures = [bytes(panel.picture.value)]
    for control, value in [
        (panel.longitude, -40),
        (panel.method, "ftr"),
        (panel.goal, "smallest"),
        (panel.source, "random_symmetric"),
        (panel.size, 2),
        (panel.size, 6),
        (panel.polynomial, "x^4 + 2y^4"),
    ]:
        control.value = value
        assert bytes(panel.picture.value) not in [b"", *pictures], panel.status.value
        pictures.append(bytes(panel.picture.value))
    assert panel.result.value == pytest.approx(2 / 3)


def test_every_method_and_its_settings_work_in_the_explorer():
    panel = wb.explore()
    for method in panel.method.options:
        panel.method.value = method
        assert panel.result.method == method, panel.status.value
    panel.method.value = "power"
    next(box for box in panel.settings.children if box.description == "max_iterations").value = "3"
    assert panel.result.iterations == 3


def test_an_error_is_text_and_stays_until_its_cause_is_gone():
    panel = wb.explore("x^4 + 2y^4")
    panel.polynomial.value = "x^2 <b>"
    for panel.longitude.value in (70, 10):
        assert "&lt;b&gt;" in panel.status.value
        assert panel.result is None
    panel.polynomial.value = ""
    assert "The largest value is 2 (certified)" in panel.status.value


def test_a_notice_stays_with_its_polynomial():
    panel = wb.explore()
    panel.polynomial.value = "x^4 + y^4 + 2e1x^2y^2"
    panel.goal.value = "smallest"
    assert "Notice" in panel.status.value
    panel.source.value = "motzkin"
    assert "Notice" not in panel.status.value


def traces(panel, name):
    panel.wait()
    return [trace for trace in panel.canvas.parts["overlay"] if trace["name"] == name]


def test_shares_and_basins_are_those_of_a_symmetry():
    panel = wb.explore("x^4 + y^4 + z^4")
    panel.basins.value = True
    (maxima,) = traces(panel, "maximum")
    shares = [int(re.search(r"(\d+)% of 1,000", text)[1]) for text in maxima["text"]]
    assert shares == pytest.approx([33] * 6, abs=5)
    assert panel.canvas.parts["ground"][0]["colorbar"]["ticktext"] == ["1: 33%"] * 3


def test_an_odd_order_has_a_minimum_opposite_each_maximum():
    panel = wb.explore("x^3 + 2y^3")
    panel.goal.value = "smallest"
    for name, sign in [("maximum", 1), ("minimum", -1)]:
        (marks,) = traces(panel, name)
        assert dict(zip(marks["x"], marks["y"], strict=True))[90 * sign] == pytest.approx(2 * sign)
    assert "The smallest value is -2 (certified)" in panel.status.value


def test_a_path_leads_from_the_start_to_the_eigenvector():
    panel = wb.explore()
    for panel.longitude.value in (0, 180):  # one of them is reported with the other sign
        for name, run in panel.runs.items():
            path = np.array([traces(panel, name)[0][letter] for letter in "xyz"]).T
            path /= np.linalg.norm(path, axis=1, keepdims=True)
            expected = np.cos(np.radians(20)) * np.cos(np.radians(panel.longitude.value))
            assert path[0, 0] == pytest.approx(expected, abs=1e-3)
            assert abs(path[-1] @ run.vector) == pytest.approx(1)


def test_without_a_proof_the_reference_is_the_best_of_all_runs(monkeypatch):
    poor = wb.LocalMaxima(values=np.ones(1), vectors=np.eye(4)[:1], shares=np.ones(1), starts=1)
    monkeypatch.setattr("workbench.panels.explorer.analysis.local_maxima", lambda *_, **__: poor)
    monkeypatch.setattr("workbench.panels.explorer.analysis.Analysis.prove", lambda _: None)
    panel = wb.explore("a^4 + 2b^4 + 3c^4 + 4d^4")
    assert "The best value found is 4 (not certified)" in panel.status.value
    panel.random.click()
    panel.wait()
    assert "slice of n = 4 through the eigenvectors of 4 and" in str(panel.canvas.parts["layout"])


@pytest.mark.parametrize(
    ("options", "controls"),
    [
        ({}, {"goal": "smallest", "method": "ftr-annealing", "glyph": True}),
        ({"kind": "D", "metric": np.diag([1.0, 2, 3])}, {"basins": True}),
        ({"kind": "H"}, {"polynomial": "x^4 + 2y^4 - x^3 y"}),
        ({}, {"source": "random_symmetric", "size": 5}),
    ],
)
def test_the_code_repeats_the_view(options, controls):
    panel = wb.explore(**options)
    for name, value in controls.items():
        getattr(panel, name).value = value
    next(box for box in panel.settings.children if box.description == "max_iterations").value = "40"
    runs, names = panel.runs, {"metric": options.get("metric")}
    exec(panel.code.value, names)
    assert list(names["runs"]) == list(runs)
    assert all(list(names["runs"][label].history) == list(runs[label].history) for label in runs)
    assert f"value is {names['best'].value:.7g} (certified)" in panel.status.value
    plt.close("all")


def test_a_worker_stops_the_running_job_and_skips_stale_ones():
    began, release, log = threading.Event(), threading.Event(), []
    worker = Worker(log.append)

    def slow():
        began.set()
        release.wait()
        checkpoint()
        log.append("slow")

    worker.submit(slow)
    began.wait()
    for position in range(5):
        worker.submit(lambda position=position: log.append(position))
    release.set()
    worker.wait()
    assert log == [4, None]
    release.clear()
    worker.submit(slow)
    worker.stop()
    release.set()
    worker.wait()
    assert isinstance(log[-1], StoppedError)


def test_a_stopped_explorer_keeps_no_half_answer():
    panel = wb.explore(gallery.random_symmetric(12))
    panel.stop.click()
    assert "certified)" not in panel.status.value.replace("not certified)", "")
    assert "Stopped" in panel.activity.value
    panel.longitude.value = 0
    best = wb.largest_eigenpair(gallery.random_symmetric(12))
    assert f"The largest value is {best.value:.7g} (certified)" in panel.status.value


def ascent(objective, starts, rng, step=0.123456789):
    batch = wb.methods.Batch(objective, starts, max_iterations=300)
    points = starts
    while batch.running:
        values, slopes = objective.slope(points)
        done = np.linalg.norm(slopes, axis=1) < 1e-7
        points, values, slopes = batch.record(points, values, done, slopes)
        points = objective.retract(points + step * slopes)
    return batch.result()


def last_axis(objective, starts, rng):
    return np.tile(np.eye(objective.size)[-1], (len(starts), 1))


def setting(panel, name):
    return next(box for box in panel.settings.children if box.description == name)


def assert_same_run(run, tensor, method):
    direct = wb.largest_eigenpair(tensor, method=method, start=run.start)
    assert run.history == pytest.approx(direct.history)


def test_objects_keep_their_settings():
    tensor = gallery.kofidis_regalia()
    method = wb.methods.FTR(radius=0.0123456789, max_iterations=10**6)
    rival = wb.methods.Power(stop="value", max_iterations=7)
    panel = wb.explore(tensor, method=method, rivals=["ftr", rival, method])
    assert len(panel.runs) == 3
    assert_same_run(panel.result, tensor, method)
    assert_same_run(panel.runs["ftr, radius=2.0, max_iterations=500"], tensor, "ftr")
    assert_same_run(panel.runs["power"], tensor, rival)
    assert "power (max_iterations=7, stop=value)" in panel.status.value
    setting(panel, "radius").value = ""
    assert_same_run(panel.result, tensor, "ftr")


def test_a_function_has_boxes_and_its_code_repeats_the_view():
    tensor = gallery.kofidis_regalia()
    rivals = [last_axis, lambda *arguments: ascent(*arguments), wb.methods.Annealing(printed=True)]
    panel = wb.explore(tensor, method=ascent, rivals=rivals)
    assert_same_run(panel.result, tensor, ascent)
    setting(panel, "step").value = "0.3"
    assert_same_run(panel.result, tensor, lambda *arguments: ascent(*arguments, step=0.3))
    names = {"tensor": tensor, "ascent": ascent, "last_axis": last_axis, "object_1": rivals[1]}
    exec(panel.code.value, names)
    plt.close("all")
    for repeated, run in zip(names["runs"].values(), panel.runs.values(), strict=True):
        assert list(repeated.history) == list(run.history)


def test_a_function_with_only_end_points_is_joined_to_its_start():
    panel = wb.explore("x^4 + y^4 + 3z^4", method=last_axis, rivals=[])
    path, values, _ = traces(panel, "last_axis")
    start = traces(panel, "start")[0]
    assert path["z"][0] == pytest.approx(start["z"][0], abs=0.02)
    assert [path[letter][-1] for letter in "xyz"] == pytest.approx([0, 0, 1], abs=0.02)
    assert values["y"][-1] == pytest.approx(3)
    assert "converged to 3: reached it" in panel.status.value
    assert "reported no iterates" in panel.status.value
    assert panel.picture.value


def test_a_function_that_raises_gives_a_message_and_the_others_run():
    def single(objective, starts, rng):
        (start,) = starts
        return start[None]

    panel = wb.explore(method=single, rivals={"broken": lambda *_: 1 / 0, "good": "ftr"})
    assert list(panel.runs) == ["single", "good"]
    assert "ZeroDivisionError" in panel.status.value
    assert "too many values to unpack" in panel.status.value
    assert "(certified)" in panel.status.value


def test_a_function_does_not_replace_the_method_of_its_name():
    def sspm(objective, starts, rng):
        return starts

    runs = wb.explore(method=sspm, rivals="sspm").runs
    assert not runs["your sspm"].converged
    assert runs["sspm"].converged


def test_labels_stay_text():
    label = "<b>$x$</b>"
    panel = wb.explore(rivals={label: last_axis})
    panel.method.value = label
    panel.basins.value = True
    assert label not in panel.status.value
    assert traces(panel, "&lt;b&gt;&#36;x&#36;&lt;/b&gt;")
    assert label not in str([panel.canvas.parts["ground"], traces(panel, "maximum")])


def test_methods_without_the_kind_are_named():
    status = wb.explore(method=ascent, rivals=["ftr", "sqp"], kind="H").status.value
    assert "not for H-eigenvalues: ftr, ascent." in status
    with pytest.raises(wb.InputError, match="does not compute eigenvalues"):
        wb.explore(rivals="hopm")


def test_a_negated_start_is_shown_and_explained():
    panel = wb.explore("-x^3 - 2y^3 - 3z^3", method="ftr", rivals="sspm")
    assert "ftr began at the negated start" in panel.status.value
    path = traces(panel, "ftr")[0]
    (mirror_image,) = traces(panel, "mirror image of ftr")
    assert mirror_image["y"] == pytest.approx(-np.array(path["y"]))
    assert traces(panel, "negated start")[0]["y"][0] == -traces(panel, "start")[0]["y"][0]
    setting(panel, "flip").value = False
    assert "negated" not in panel.status.value
    assert not traces(panel, "negated start")


def test_a_typing_error_keeps_the_figure():
    panel = wb.explore("x^4 + 2y^4")
    picture = bytes(panel.picture.value)
    parts = dict(panel.canvas.parts)
    panel.polynomial.value = "x^4 +"
    assert "still shows" in panel.status.value
    assert panel.canvas.layout.display is None
    assert panel.canvas.parts == parts
    assert bytes(panel.picture.value) == picture


def test_the_polynomial_box_follows_the_tensor():
    panel = wb.explore("x^4 + 2y^4")
    for name in ("motzkin", "kofidis_regalia", "random_symmetric"):
        panel.source.value = name
        written = wb.from_polynomial(panel.polynomial.value)
        assert np.asarray(written) == pytest.approx(np.asarray(gallery.get(name, 3)))
        assert panel.source.value == name
    panel.size.value = 8
    assert panel.polynomial.value == ""
    panel.source.value = "your own"
    assert panel.polynomial.value == "x^4 + 2y^4"
    assert panel.result.value == pytest.approx(2)
    # Its text would lack a variable, and so stand for another tensor.
    assert wb.explore(np.diag([1.0, 0, 2])).polynomial.value == ""


def test_uploads():
    panel, content = wb.explore(), memoryview(b"1 1 2\n1 2 1\n2 2 2\n")
    file = {"name": "../t.tns", "type": "", "size": len(content), "content": content}
    panel.upload.value = (file | {"last_modified": datetime.datetime.now(datetime.UTC)},)
    assert "not symmetric" in panel.status.value
    panel.symmetric.value = True
    assert panel.result.value == pytest.approx(3)


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("1e-8", 1e-8),
        ("[3,4]", [3, 4]),
        ("(3, 4)", [3, 4]),
        ("[ftr, 'sspm']", ["ftr", "sspm"]),
        (["1e-3", 2], [1e-3, 2]),
        ("True", True),
        ("None", None),
        ("paper", "paper"),
        (" -5", -5),
    ],
)
def test_parameters_become_what_was_meant(text, meant):
    assert repr(parameter(text)) == repr(meant)


def test_a_file_comes_back_only_when_it_is_chosen_again():
    panel, content = wb.explore(), memoryview(b"x^4 + 5y^4")
    file = {"name": "mine.txt", "type": "", "size": len(content), "content": content}
    file["last_modified"] = datetime.datetime.now(datetime.UTC)
    panel.upload.value = (file,)
    assert "mine.txt" in panel._tensors._file_name.value
    panel.polynomial.value = "x^4 + 2y^4"
    panel.symmetric.value = True
    assert "value is 2 (certified)" in panel.status.value
    assert "mine.txt" not in panel._tensors._file_name.value
    panel.upload.value = (file,)
    assert "value is 5 (certified)" in panel.status.value
    assert "give the path" in panel.code.value


def test_a_loose_stop_is_told_from_a_wrong_peak():
    rivals = {"loose": wb.methods.MBI(tolerance=1e-4, shift=10), "sspm": "sspm"}
    panel = wb.explore("x^4 + 2y^4 + z^4 / 2", method="ftr", rivals=rivals)
    assert "the right peak, but short of its top" in panel.status.value
    panel.longitude.value = 5
    assert "the right peak" not in panel.status.value and "missed it" in panel.status.value


def test_a_leaf_of_the_tree_chooses_the_slice():
    panel = wb.explore(gallery.diagonal([5, 4, 3, 2, 1]), method="ftr", rivals=[])
    panel.wait()
    (leaves,) = (trace for trace in panel.canvas.parts["overlay"] if trace.get("meta") == "marks")
    assert leaves["y"] == pytest.approx([5, 4, 3, 2, 1])
    panel.canvas._receive(None, {"picked": [3]}, [])
    panel.wait()
    panel.longitude.value = 80
    assert panel.result.value == pytest.approx(2)
    assert "eigenvectors of 5 and 2" in panel.canvas.parts["layout"]["title"]["text"]
    on_tree = [trace for trace in panel.canvas.parts["overlay"] if trace.get("xaxis") == "x4"]
    by_name = {trace.get("name"): trace for trace in on_tree}
    assert by_name["ftr"]["y"] == by_name["clicked"]["y"] == [pytest.approx(2)]
    assert by_name["a method's end"]["showlegend"]


@pytest.mark.parametrize("tensor", [gallery.hilbert(12), gallery.diag_10i(12)])
def test_every_end_has_a_ring_or_a_note(tensor):
    panel = wb.explore(tensor, method="ftr", rivals=["sspm"])
    panel.goal.value = "smallest"
    status = panel.status.value
    tree = panel._updater.runs.analysis.tree
    assert tree.reason and html.escape(tree.reason) in status
    on_tree = [trace for trace in panel.canvas.parts["overlay"] if trace.get("xaxis") == "x4"]
    rings = {trace.get("name"): trace for trace in on_tree}
    for label, result in panel.runs.items():
        assert (label in rings) != (f"The end of {label}, " in status)
        assert label not in rings or rings[label]["y"] == [pytest.approx(result.value, abs=1e-3)]
    leaves = on_tree[-1]
    assert leaves["y"] == tree.values[leaves["customdata"]].tolist() and len(leaves["y"]) < 60
    is_dotted = any(trace.get("line", {}).get("dash") == "dot" for trace in on_tree)
    assert is_dotted == np.isnan(tree.passes[leaves["customdata"][1:]]).any()
    assert len(tree) > 1 or "ftr" in rings


def test_the_box_for_unique_entries_tells_how_the_tensor_was_read():
    panel, content = wb.explore(), memoryview(b"1 1 2\n1 2 1\n2 2 2\n")
    file = {"name": "t.tns", "type": "", "size": len(content), "content": content}
    panel.upload.value = (file | {"last_modified": datetime.datetime.now(datetime.UTC)},)
    message = re.sub("<style>.*</style>|<[^>]*>", "", panel.status.value, flags=re.DOTALL)
    assert message.startswith("If the file lists each entry of a symmetric tensor once, tick")
    assert "(--" not in message and "mode=" not in message
    panel.symmetric.value = True
    assert "index_base" not in panel.status.value
    for panel.source.value in ("your own", "mri"):
        panel.symmetric.value = False
        assert panel.symmetric.value and "cannot be unticked" in panel.status.value
        assert panel.result.value == pytest.approx(3)


def test_a_box_reads_fractions_and_exponents():
    panel = wb.explore(method="ftr")
    boxes = {box.description: box for box in panel.settings.children}
    boxes["radius"].value = "1/4"
    boxes["max_iterations"].value = "1e3"
    assert panel.result.converged
    assert "radius=0.25, " in panel.code.value or "radius=0.25)" in panel.code.value
