"""What the panels share. They use no Output widget, which can hang papermill and hides exceptions
from it."""

import html
import io
import threading
from collections.abc import Callable, Iterable

import ipywidgets
from IPython import get_ipython
from IPython.display import display
from matplotlib.figure import Figure

from workbench.errors import InputError

_NOTICE_COLOUR = "#B26A00"
ROW = {"flex_flow": "row wrap", "align_items": "center"}
DRAWING = threading.Lock()  # matplotlib's fonts are not safe to share between threads

# JupyterLab saves no widget state by default, and shows "model not found" in a reopened notebook.
# It gives such an output the class jupyter-widgets, by which this one takes its place.
_REOPENED = """<style>
.jp-OutputArea-child:has(.workbench-reopened),
.jp-OutputArea-child:has(> .jupyter-widgets):has(+ * .workbench-reopened) {display: none}
.jp-OutputArea-child:has(> .jupyter-widgets) + :has(.workbench-reopened),
.jp-OutputArea-child:has(> .jupyter-widgets) + * .workbench-reopened {display: flex !important}
</style><p class="workbench-reopened" hidden>Run this cell to bring back its panel.</p>"""


def picture(draw: Callable[[Figure], None], size: tuple[float, float]) -> bytes:
    with DRAWING:
        figure = Figure(figsize=size, dpi=90)
        buffer = io.BytesIO()
        draw(figure)
        figure.savefig(buffer, format="png", pil_kwargs={"compress_level": 1})
    return buffer.getvalue()


def image() -> ipywidgets.Image:
    return ipywidgets.Image(
        format="png", layout={"max_width": "100%", "object_fit": "contain", "display": "none"}
    )


def set_image(widget: ipywidgets.Image, content: bytes) -> None:
    widget.value = content
    set_shown(widget, bool(content))


def row(*children: ipywidgets.Widget) -> ipywidgets.HBox:
    return ipywidgets.HBox(children, layout=ROW)


def labelled(text: str, width: int) -> dict[str, object]:
    """The arguments for a control of that many pixels, whose label takes only what it needs."""
    layout = {"width": f"{width}px", "margin": "2px 14px 2px 2px"}
    return {"description": text, "style": {"description_width": "initial"}, "layout": layout}


def set_shown(widget: ipywidgets.DOMWidget, is_shown: bool) -> None:
    widget.layout.display = None if is_shown else "none"


def switch(text: str, value: bool = False) -> ipywidgets.Checkbox:
    layout = {"width": "auto", "margin": "2px 5px"}
    return ipywidgets.Checkbox(value, description=text, indent=False, layout=layout)


def button(text: str, action: Callable[[], object], **look: object) -> ipywidgets.Button:
    widget = ipywidgets.Button(description=text, layout={"width": "max-content"}, **look)
    widget.on_click(lambda _: action())
    return widget


def text_html(text: str, colour: str = "inherit", is_code: bool = False) -> str:
    look = f"color: {colour}; white-space: pre-wrap; line-height: 1.4; margin: 2px 0"
    look += "; word-break: normal; overflow-wrap: anywhere"
    tag = "pre" if is_code else "div"
    return (
        f'<{tag} class="tex2jax_ignore mathjax_ignore" style="{look}">{html.escape(text)}</{tag}>'
    )


def note_html(text: str) -> str:
    look = "color: var(--jp-content-font-color2)"
    return f'<span class="tex2jax_ignore mathjax_ignore" style="{look}">{html.escape(text)}</span>'


def error_html(fault: Exception) -> str:
    kind = "" if isinstance(fault, InputError) else f"{type(fault).__name__}: "
    # A message of several lines points at a place in the user's text, so its letters must line up.
    return text_html(f"{kind}{fault}", "var(--jp-error-color1, #B2182B)", "\n" in str(fault))


class Panel(ipywidgets.VBox):
    def __repr__(self) -> str:
        return f"<{type(self).__name__}: run this cell in JupyterLab to use it>"

    def _ipython_display_(self) -> None:
        display(self._repr_mimebundle_(), raw=True)
        if cell_id():
            display({"text/html": _REOPENED}, raw=True)


def cell_id() -> str | None:
    """The cell that a browser is running. A batch run has none, and stores its widgets' state."""
    kernel = getattr(get_ipython(), "kernel", None)
    return kernel and kernel.get_parent().get("metadata", {}).get("cellId")


def notices_html(texts: Iterable[str]) -> str:
    return "".join(text_html(f"Notice: {text}", _NOTICE_COLOUR) for text in texts)
