import base64
import datetime
import re

import pytest

import workbench as wb
from workbench import gallery
from workbench.views.notebook import parameter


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


def test_errors_appear_in_the_explorer_as_text():
    panel = wb.explore()
    panel.polynomial.value = "x^2 <b>"
    assert "&lt;b&gt;" in panel.status.value
    assert panel.result is None


def test_uploads():
    panel, content = wb.explore(), memoryview(b"1 1 2\n1 2 1\n2 2 2\n")
    file = {"name": "../t.tns", "type": "", "size": len(content), "content": content}
    panel.upload.value = (file | {"last_modified": datetime.datetime.now(datetime.UTC)},)
    assert "not symmetric" in panel.status.value
    panel.symmetric.value = True
    assert panel.result.value == pytest.approx(3)


def test_the_sweep_panel_runs_exports_and_reports_errors():
    panel = wb.sweep_panel("sin4", ["ftr"], sizes=[3], settings={"radius": [1]}, trials=5)
    panel.values.value = "0.5:1.5:0.5"
    panel.run.click()
    panel.wait()
    assert len(panel.table) == 15
    assert "settings={&#x27;radius&#x27;: [0.5, 1.0, 1.5]}, trials=5" in panel.export.value
    exported = base64.b64decode(re.search(r'base64,([^"]*)', panel.export.value)[1])
    assert exported.count(b"\n") == 16
    panel.sizes.value = "<three>"
    panel.run.click()
    panel.wait()
    assert "&lt;three&gt;" in panel.status.value
    assert not panel.run.disabled


def test_the_sweep_panel_cancels():
    panel = wb.sweep_panel(trials=200_000)
    panel.run.click()
    panel.cancel.click()
    panel.wait()
    assert "Cancelled" in panel.status.value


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
