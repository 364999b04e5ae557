"""A plotly.js figure in a widget that stores nothing.

Plotly's own FigureWidget keeps 5 MB of JavaScript and all its data as widget state, which papermill
and JupyterLab write into the notebook. Here both travel as messages, to a browser that asks.
"""

import threading
import uuid
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import anywidget
import traitlets
from plotly.offline import get_plotlyjs


class Canvas(anywidget.AnyWidget):
    """A figure as wide as its cell, in JupyterLab's theme.

    `picked` gets the coordinates of a click on a trace whose `meta` is "landscape", and the
    `customdata` of a click on one whose `meta` is "marks". Traces with `steps` are drawn up to
    `step`. In a cell narrower than `least_width` pixels, the figure scrolls.
    """

    _esm = Path(__file__).with_suffix(".js").read_text("utf-8")
    step = traitlets.Int(0).tag(sync=True)
    least_width = traitlets.Int(760).tag(sync=True)
    address = traitlets.Unicode().tag(sync=True)  # by which the browser's half finds its model

    def __init__(self, picked: Callable[[Sequence[float]], None], **traits: object):
        address = uuid.uuid4().hex
        super().__init__(model_id=address, address=address, **traits)
        self._picked = picked
        self.toggled: Callable[[str], None] = lambda group: None  # at a click on the legend
        self.copied: Callable[[bool], None] = lambda has_worked: None
        self._watched = False
        self._lock = threading.Lock()
        self.parts: dict[str, object] = {}
        self.on_msg(self._receive)

    def show(self, **parts: object) -> None:
        """Replace some of `ground`, `overlay` and `layout`. Only new objects are sent."""
        with self._lock:
            new = {name: part for name, part in parts.items() if part is not self.parts.get(name)}
            self.parts |= new
            if self._watched:
                self.send({"parts": new})

    def skip_to(self, step: int) -> None:
        """Set the step for the next `show`, without drawing the old figure again."""
        self.send({"step": step})

    def dim(self) -> None:
        """Mark the figure as out of date, until the next `show`."""
        self.send({"dim": True})

    def save(self, name: str = "landscape") -> None:
        """Have the browser download the figure as it is shown."""
        self.send({"save": name})

    def copy(self, text: str) -> None:
        """Have the browser put the text on the clipboard. Its answer goes to `copied`."""
        self.send({"copy": text})

    def download(self, name: str, content: bytes) -> None:
        """Have the browser download a file."""
        self.send({"download": name}, [content])

    def _receive(self, _: object, message: Mapping[str, Sequence[float]], buffers: object) -> None:
        if "toggled" in message:
            return self.toggled(str(message["toggled"]))
        if "copied" in message:
            return self.copied(bool(message["copied"]))
        if "picked" in message:
            return self._picked(message["picked"])
        with self._lock:
            self._watched = True
            library = [get_plotlyjs().encode()] if message.get("needsLibrary") else []
            self.send_state("step")
            self.send({"parts": dict(self.parts)}, library)
