"""What the panels share. They show only Image and HTML widgets: an Output widget can hang
papermill, and hides exceptions from it."""

import html
import io
import threading
from collections.abc import Callable
from typing import Any

import ipywidgets
from matplotlib.figure import Figure

from workbench.errors import InputError

_DRAWING = threading.Lock()  # matplotlib's fonts are not safe to share between threads


def picture(draw: Callable[[Figure], None], size: tuple[float, float]) -> bytes:
    with _DRAWING:
        figure, buffer = Figure(figsize=size, dpi=90), io.BytesIO()
        draw(figure)
        figure.savefig(buffer, format="png", pil_kwargs={"compress_level": 1})
    return buffer.getvalue()


def image() -> Any:
    return ipywidgets.Image(
        format="png", layout={"max_width": "100%", "object_fit": "contain", "display": "none"}
    )


def set_image(widget: Any, content: bytes) -> None:
    widget.value, widget.layout.display = content, None if content else "none"


def row(*children: Any) -> Any:
    return ipywidgets.HBox(children, layout={"flex_flow": "row wrap"})


def text_html(text: str, colour: str = "inherit") -> str:
    look = f"color: {colour}; white-space: pre-wrap; line-height: 1.4; margin: 2px 0"
    return f'<pre class="tex2jax_ignore mathjax_ignore" style="{look}">{html.escape(text)}</pre>'


def error_html(fault: Exception) -> str:
    kind = "" if isinstance(fault, InputError) else f"{type(fault).__name__}: "
    return text_html(f"{kind}{fault}", "#B2182B")


class Panel(ipywidgets.VBox):
    def __repr__(self) -> str:
        return f"<{type(self).__name__}: run this cell in JupyterLab to use it>"
