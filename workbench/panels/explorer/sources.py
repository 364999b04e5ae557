"""Where the explorer's tensor comes from: the caller, the gallery, a typed polynomial or a file."""

import re
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import ipywidgets

from workbench.errors import InputError, collecting_notices
from workbench.experiments import gallery
from workbench.io.reading import load
from workbench.panels import widgets
from workbench.tensors import monomials
from workbench.tensors.convert import as_form, symmetric_part
from workbench.tensors.form import Form

_USER_ENTRY = "your own"
_TICK = 'If the file lists each entry of a symmetric tensor once, tick "unique entries".'
_OTHER_OPTIONS = (
    "For other ways to read it, call wb.explore(wb.load(path, ...)); see help(wb.load)."
)
_MOST_TERMS = 70  # in the polynomial box; a quartic in five variables has this many
_LARGEST_WRITTEN = 10  # n; a larger gallery tensor is built only in the background


@dataclass(frozen=True, eq=False)
class Source:
    """`build` gives the tensor, or raises its error each time. `code` is the same in Python."""

    build: Callable[[], Form]
    code: str = ""
    notices: tuple[str, ...] = ()
    error: Exception | None = None


def _read(reader: Callable[[], object], code: str) -> Source:
    """Read at once, and keep the notices or the error for the panel to show."""
    try:
        with collecting_notices(quiet=True) as notices:
            tensor, _ = as_form(reader())
    except Exception as error:
        return _failing_source(error)
    return Source(lambda: tensor, code, tuple(dict.fromkeys(notices)))


def _read_upload(name: str, content: bytes, symmetric: bool) -> Source:
    """The file, with messages that name only what the panel has."""
    options = ", symmetric=True" if symmetric else ""
    code = f"wb.load({name!r}{options})  # give the path of the file that you uploaded"
    source = _read(lambda: _load_upload(name, content, symmetric), code)
    if isinstance(source.error, InputError):
        return _failing_source(InputError(_for_panel(str(source.error), symmetric)))
    return replace(source, notices=tuple(_for_panel(text, symmetric) for text in source.notices))


def _for_panel(message: str, symmetric: bool) -> str:
    """The remedy of one click first, then the facts, and no sentence on an option of `load`."""
    sentences = re.split(r"(?<=\.) (?=[A-Za-z])", message)
    advice = [each for each in sentences[1:] if re.search(r"\(--|\bwb\.\w|\bspheres=", each)]
    if not advice and "(--" not in message:
        return message
    facts = [each for each in sentences if each not in advice]
    can_tick = not symmetric and "--symmetric" in message
    has_others = not can_tick or any("--symmetric" not in each for each in advice)
    if can_tick:
        facts.insert(0, _TICK)
    if has_others:
        facts.append(_OTHER_OPTIONS)
    return " ".join(facts)


def _failing_source(error: Exception) -> Source:
    def build() -> Form:
        raise error.with_traceback(None)

    return Source(build, error=error)


def _load_upload(name: str, content: bytes, symmetric: bool) -> object:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "upload" + "".join(Path(name).suffixes[-2:]))
        path.write_bytes(content)
        try:
            return load(path, symmetric=symmetric)
        except InputError as error:
            raise InputError(str(error).replace(str(path), name)) from None


def _polynomial_text(source: Source) -> str:
    """The tensor's form as text, if that is short and is read back with the same variables."""
    try:
        tensor = source.build()
    except Exception:  # the worker meets this error too, and reports it
        return ""
    if tensor.term_count > _MOST_TERMS:
        return ""
    names = [str(name) for name in tensor.names or []]
    names = names or [f"x{index + 1}" for index in range(tensor.dimension)]
    rows, entries = tensor.nonzero()
    terms = []
    for row, coefficient in zip(rows, entries * monomials.orderings(rows), strict=True):
        factors = [f"{abs(coefficient):.15g}"]
        if factors == ["1"]:
            factors = []
        for index, power in Counter(row.tolist()).items():
            factors.append(names[index] if power == 1 else f"{names[index]}^{power}")
        terms += ["-" if coefficient < 0 else "+", "*".join(factors)]
    text = " ".join(terms).removeprefix("+ ")
    try:
        names_read = _read(lambda: text, "").build().names
    except InputError:
        return ""
    return text if list(map(str, names_read or [])) == names else ""


class TensorControls:
    """The row of controls that sets `current`, and then calls `on_change`."""

    def __init__(self, tensor: object, on_change: Callable[[], None]):
        self._on_change = on_change
        self._argument = _failing_source(InputError("Type a polynomial or upload a file."))
        if tensor is not None:
            code = repr(tensor) if isinstance(tensor, str) else ""
            self._argument = _read(lambda: tensor, code)
            self._argument.build()  # a bad argument raises in the caller's cell
        self._argument_text = (
            tensor if isinstance(tensor, str) else _polynomial_text(self._argument)
        )
        self._user_source = self._argument
        self._user_text = self._argument_text
        self._is_typed = False
        self._is_filling_box = False

        names = [
            name for name in gallery.names() if symmetric_part(gallery.get(name, 4)) is not None
        ]
        self.source = ipywidgets.Dropdown(
            options=[_USER_ENTRY, *names],
            value=names[0] if tensor is None else _USER_ENTRY,
            **widgets.labelled("tensor", 200),
        )
        self.size = ipywidgets.BoundedIntText(3, min=2, max=60, **widgets.labelled("n", 80))
        self.polynomial = ipywidgets.Text(
            placeholder="x^4 + y^4 - 3x^2yz, then Enter",
            continuous_update=False,
            **widgets.labelled("polynomial", 340),
        )
        self.upload = ipywidgets.FileUpload(description="File", layout={"width": "90px"})
        self.symmetric = widgets.switch("unique entries")
        self.symmetric.tooltip = "The file lists each entry of a symmetric tensor once"
        self._file: tuple[str, bytes] | None = None  # while it is the user's tensor
        self._file_name = ipywidgets.HTML()
        file_controls = self.upload, self._file_name, self.symmetric
        self.row = widgets.row(self.source, self.size, self.polynomial, *file_controls)

        self._set_current()
        for control in (self.source, self.size):
            control.observe(lambda _: self._on_selection(), "value")
        self.polynomial.observe(lambda _: self._on_typing(), "value")
        self.upload.observe(lambda _: self._on_upload(), "value")
        self.symmetric.observe(lambda _: self._on_symmetric(), "value")

    def _set_current(self) -> None:
        name = self.source.value
        size = self.size.value
        has_size = name in gallery.names(sized=True)
        self.size.disabled = not has_size
        self.size.layout.display = None if has_size else "none"
        file = name == _USER_ENTRY and self._file
        self._file_name.value = widgets.note_html(file[0] if file else "")
        if name == _USER_ENTRY:
            self.current = self._user_source
            self._fill_box(self._user_text)
        else:
            code = f"wb.gallery.{name}({size if has_size else ''})"
            self.current = Source(lambda: as_form(gallery.get(name, size))[0], code)
            is_large = has_size and size > _LARGEST_WRITTEN
            self._fill_box("" if is_large else _polynomial_text(self.current))

    @contextmanager
    def _filling(self) -> Iterator[None]:
        """Changes within this block are not the user's."""
        self._is_filling_box = True
        try:
            yield
        finally:
            self._is_filling_box = False

    def _fill_box(self, text: str) -> None:
        with self._filling():
            self.polynomial.value = text

    def _on_selection(self) -> None:
        self._set_current()
        self._on_change()

    def _select_user_source(self, source: Source, text: str, is_typed: bool) -> None:
        self._user_source = source
        self._user_text = text
        self._is_typed = is_typed
        if self.source.value == _USER_ENTRY:
            self._on_selection()
        else:
            self.source.value = _USER_ENTRY

    def _on_typing(self) -> None:
        if self._is_filling_box:
            return
        text = self.polynomial.value.strip()
        if text:
            self._file = None
            self._select_user_source(_read(lambda: text, repr(text)), text, is_typed=True)
        elif self._is_typed and self.source.value == _USER_ENTRY:
            self._select_user_source(self._argument, self._argument_text, is_typed=False)

    def _on_upload(self) -> None:
        if self.upload.value:
            file = self.upload.value[-1]
            self._file = file["name"], bytes(file["content"])
            self.upload.value = ()  # so that choosing the same file again is a change
            self._select_file(_read_upload(*self._file, self.symmetric.value))

    def _on_symmetric(self) -> None:
        """Read the file again. The box goes back if the tensor on the screen needs it as it was."""
        if self._file is None or self._is_filling_box:
            return
        source = _read_upload(*self._file, self.symmetric.value)
        if source.error and not self._user_source.error:
            state = "ticked" if self.symmetric.value else "unticked"
            cause = str(source.error).removeprefix(_TICK).strip()
            text = f'"unique entries" cannot be {state} for this file. {cause}'
            source = replace(self._user_source, notices=(text,))
            with self._filling():
                self.symmetric.value = not self.symmetric.value
        self._select_file(source)

    def _select_file(self, source: Source) -> None:
        self._select_user_source(source, _polynomial_text(source), is_typed=False)
