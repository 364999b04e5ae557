"""A paper's printed numbers beside ours: a verdict on each, their tally, and a figure of rates."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from workbench.experiments import published
from workbench.experiments.tables import wilson
from workbench.views import style

COLUMNS = ("where", "case", "method", "kind", "ours", "printed", "verdict", "why")
VERDICTS = ("agrees", "differs", "cannot be checked")
RULES = (
    "A value agrees if ours, rounded or truncated, gives the printed digits. A success rate agrees "
    "if its 95% interval meets that of the printed rate. An iteration count agrees within a "
    "quarter, or two steps. Times, mean residuals and vectors are not counted."
)
_SHARE, _STEPS = 0.25, 2  # printed counts are often of a single run, and may count from 0


class Comparison:
    """Printed numbers, each under its table (`where`), row (`case`) and `method`.

    `unchecked` is the reason why a number cannot be judged, if there is one.
    """

    def __init__(self) -> None:
        self._rows: dict[tuple[str, ...], dict[str, object]] = {}  # a cell may be run twice

    def value(
        self, where: str, case: str, method: str, ours: float, printed: str, unchecked: str = ""
    ) -> bool:
        """Record a value, and return whether ours gives the `printed` digits."""
        agrees = published.agrees(ours, printed)
        self._add(("value", where, case, method), agrees, unchecked, ours=ours, printed=printed)
        return agrees

    def iterations(self, where: str, case: str, method: str, ours: float, printed: float) -> None:
        """Record an iteration count."""
        agrees = abs(ours - printed) <= max(_SHARE * printed, _STEPS)
        self._add(("iterations", where, case, method), agrees, "", ours=ours, printed=printed)

    def rate(
        self, where: str, case: str, method: str, successes: ArrayLike, printed: float,
        printed_trials: int, unchecked: str = "", counted: bool = True,
    ) -> None:  # fmt: skip
        """Record our trials beside a `printed` percentage. A variant of the paper's method is
        not `counted`: it is only drawn."""
        outcomes = np.asarray(successes, bool)
        if not len(outcomes):
            return
        wins = pd.Series([outcomes.sum(), printed * printed_trials / 100])
        low, high = (100 * end for end in wilson(wins, pd.Series([len(outcomes), printed_trials])))
        self._add(
            ("rate", where, case, method), low.max() <= high.min() if counted else None, unchecked,
            ours=100 * outcomes.mean(), printed=printed,
            low=low[0], high=high[0], printed_low=low[1], printed_high=high[1],
        )  # fmt: skip

    def _add(
        self, key: tuple[str, ...], agrees: bool | None, unchecked: str, **numbers: object
    ) -> None:
        verdict = "" if agrees is None else VERDICTS[2 if unchecked else not agrees]
        names = dict(zip(("kind", "where", "case", "method"), key, strict=True))
        self._rows[key] = names | {"verdict": verdict, "why": unchecked} | numbers

    def table(self) -> pd.DataFrame:
        """One row for each printed number that counts."""
        return pd.DataFrame([row for row in self._rows.values() if row["verdict"]], columns=COLUMNS)

    def tally(self) -> pd.DataFrame:
        """How many numbers of each kind agree, differ or cannot be checked."""
        return tally(self.table(), ["kind"])

    def draw(self, ax: Axes | None = None, *, where: str = "", methods: Sequence[str] = ()) -> Axes:
        """The rates of one table or some methods, or else all: ours as marks, hollow if they are
        not counted, and the printed as grey bands, both with their 95% intervals."""
        rows = pd.DataFrame(
            row
            for (kind, table, _, name), row in self._rows.items()
            if kind == "rate" and where in ("", table) and (name in methods or not methods)
        )
        ax = style.axes(ax, (6.4, 1.6 + 0.25 * len(rows)))
        if rows.empty:
            return ax
        keys = ["where", "case"]
        lines = rows.groupby(keys, sort=False)
        rows["line"], crowd = lines.ngroup(), lines.method.transform("size")
        rows["height"] = rows.line + 0.7 * ((lines.cumcount() + 0.5) / crowd - 0.5)
        first = rows.drop_duplicates(keys)
        widths = first.printed_high - first.printed_low
        ax.barh(first.line, widths, 0.8, first.printed_low, color="0.8")
        ax.vlines(first.printed, first.line - 0.4, first.line + 0.4, "0.25")
        ax.plot([], [], "s", color="0.8", markersize=9, label="printed")
        for name, look in style.line_styles(rows.method.unique()).items():
            own = rows[rows.method == name]
            look["linestyle"], look["markersize"] = "", 5
            errors = np.abs([own.ours - own.low, own.high - own.ours])
            face = look["color"] if own.verdict.any() else "white"
            ax.errorbar(own.ours, own.height, xerr=errors, markerfacecolor=face, **look)
        labels = first["where"] + ", " + first.case if first["where"].nunique() > 1 else first.case
        ax.set_yticks(first.line, map(style.plain, labels))
        ax.set(xlim=(-3, 103), ylim=(len(first) - 0.4, -0.6), xlabel="success rate (%)")
        ax.grid(axis="x", alpha=0.25)
        style.legend_below(ax, 2)
        return ax


def tally(table: pd.DataFrame, by: Sequence[str]) -> pd.DataFrame:
    """Count the verdicts of a `Comparison.table` in each group."""
    keys = table[list(by)].astype(object).fillna("")
    counts = keys.assign(**{name: table.verdict == name for name in VERDICTS})
    return counts.groupby(list(by), sort=False, as_index=False).sum()
