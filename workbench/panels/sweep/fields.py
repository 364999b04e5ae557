"""Controls that say beside themselves what is wrong with them, and what has been chosen."""

import functools
from collections.abc import Callable, Iterable, Mapping, Sequence

import ipywidgets
import traitlets

from workbench.errors import InputError
from workbench.experiments.tables import cell_text
from workbench.panels import widgets
from workbench.panels.ranges import read_count

NO_SETTING = "(none)"
_LONGEST_PREVIEW = 6  # values that are spelt out beside their box


class Entry(ipywidgets.HBox):
    """A box of text, whose `reader` gives its meaning or raises an `InputError`."""

    def __init__(
        self, label: str, text: str, reader: Callable[[str], object], width: int, **look: str
    ):
        self.box = ipywidgets.Text(text, **look, **widgets.labelled(label, width))
        self.message = ipywidgets.HTML(layout={"margin": "0 10px 0 2px"})
        self._reader = reader
        super().__init__([self.box, self.message], layout=widgets.ROW)
        self.box.observe(lambda _: self.check(), ["value", "disabled"])
        self.check()

    def read(self) -> object:
        return self._reader(self.box.value)

    def check(self) -> None:
        try:
            self.message.value = "" if self.box.disabled else self._remark(self.read())
        except InputError as error:
            self.message.value = widgets.error_html(error)
        widgets.set_shown(self.message, bool(self.message.value))

    def _remark(self, meaning: object) -> str:
        """The values of a range."""
        if not isinstance(meaning, list) or ":" not in self.box.value:
            return ""
        texts = [cell_text(value) or "None" for value in meaning]
        if len(texts) > _LONGEST_PREVIEW:
            texts = [*texts[:3], "…", f"{texts[-1]} ({len(texts)} values)"]
        return widgets.note_html(", ".join(texts))


class Counter(Entry):
    """A whole number. The browser's own box for one drops the keys "e" and "." in silence."""

    value = traitlets.CInt()
    disabled = traitlets.Bool(False)

    def __init__(self, label: str, value: int, width: int, least: int = 1):
        reader = functools.partial(read_count, name=label, least=least)
        super().__init__(label, str(value), reader, width)
        self.value = value
        traitlets.dlink((self, "disabled"), (self.box, "disabled"))
        self.observe(lambda _: self._write_value(), "value")
        self.box.observe(lambda _: self._take_text(), "value")

    def _typed(self) -> object:
        try:
            return self.read()
        except InputError:
            return None

    def _take_text(self) -> None:
        if isinstance(number := self._typed(), int):
            self.value = number

    def _write_value(self) -> None:
        if self._typed() != self.value:
            self.box.value = str(self.value)


class Choice(ipywidgets.HBox):
    """The chosen items as buttons that remove them, and a menu that adds others.

    `selection` holds the choice, and is not on the screen.
    """

    def __init__(self, label: str, titles: Mapping[str, str], chosen: Iterable[str]):
        options = [(title, name) for name, title in titles.items()]
        self.selection = ipywidgets.SelectMultiple(options=options, value=list(chosen))
        self.message = ipywidgets.HTML()
        self._menu = ipywidgets.Dropdown(**widgets.labelled(label, 150))
        self._menu.layout.margin = "2px 4px 2px 2px"
        self._buttons: dict[str, ipywidgets.Button] = {}
        super().__init__(layout=widgets.ROW)
        self._menu.options = [("add…", ()), *options]
        self._menu.index = 0
        self._menu.observe(lambda _: self._add(), "value")
        self.selection.observe(lambda _: self._show(), "value")
        self._show()

    def _add(self) -> None:
        if self._menu.index:
            self.selection.value = list(dict.fromkeys([*self.selection.value, self._menu.value]))
            self._menu.index = 0

    def _remove(self, name: str) -> None:
        self.selection.value = [other for other in self.selection.value if other != name]

    def _show(self) -> None:
        for name in self.selection.value:
            if name not in self._buttons:
                remove = functools.partial(self._remove, name)
                self._buttons[name] = widgets.button(name, remove, icon="times", tooltip="Remove")
        chosen = [self._buttons[name] for name in self.selection.value]
        self.children = [self._menu, *chosen, self.message]


class SettingRow(ipywidgets.HBox):
    """A setting to vary, and its values. `reader` gets the setting's name and the text."""

    def __init__(self, name: str, values: list[object], reader: Callable[[str, str], list[object]]):
        self.name = ipywidgets.Dropdown(options=[name], **widgets.labelled("setting", 200))
        self._reader = reader
        # Not every object can be read back from its text, so these stand while it is unchanged.
        self._given_values = values
        self._given_text = ", ".join(getattr(value, "__name__", str(value)) for value in values)
        examples = "1, 2, 5  or  0:4:0.5  or  0.01:100:*10"
        self._entry = Entry("values", self._given_text, self._read, 290, placeholder=examples)
        self.values = self._entry.box
        super().__init__([self.name, self._entry], layout=widgets.ROW)

    def read(self) -> list[object]:
        return self._read(self.values.value)

    def _read(self, text: str) -> list[object]:
        is_given = text == self._given_text
        return self._given_values if is_given else self._reader(self.name.value, text)

    def offer(self, names: Sequence[str]) -> None:
        """Offer these settings, and keep the chosen one if it is among them."""
        chosen = self.name.value
        self.name.options = [NO_SETTING, *names]
        self.name.value = chosen if chosen in names else NO_SETTING
        self.values.disabled = self.name.value == NO_SETTING
        self._entry.check()
