"""A paper's published numbers beside ours: a verdict on each, their tally, and a figure."""

from collections.abc import Mapping, Sequence
from typing import cast

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from workbench.errors import InputError
from workbench.experiments import published
from workbench.experiments.fairness import is_proved
from workbench.experiments.intervals import Design, Estimate, rate_estimate, success_rate, wilson
from workbench.experiments.tables import rate_text
from workbench.notebook.side_by_side import (
    RATE_COLUMNS,
    Row,
    matching_row,
    one_row_per_method,
)
from workbench.plots import style

Key = tuple[str, str, str]  # the table, the case and the method

COLUMNS = ("where", "case", "method", "kind", "ours", "printed", "verdict", "why")
INFERRED = "agrees under an inferred reading"
VERDICTS = ("agrees", "differs", "cannot be checked", INFERRED)
RULES = (
    "A value agrees if ours, rounded or truncated, gives the published digits. A success rate "
    "agrees if its 95% interval meets that of the published rate. An iteration count agrees "
    "within a quarter, or two steps. A number that agrees only under a reading that we inferred, "
    "and that the paper does not state, has a column of its own. Each report says "
    "which published numbers it leaves out, such as times, mean residuals and vectors."
)
# Published iteration counts are often those of a single run, and may count from 0.
_RELATIVE_SLACK = 0.25
_ABSOLUTE_SLACK = 2

# Each case has a line of height 1 in the figure.
_BAND_HEIGHT = 0.8
_MARKER_SPREAD = 0.7


class Comparison:
    """Collects a paper's published numbers beside ours, and judges whether they agree.

    Each number is recorded under its table (`where`), its row (`case`) and its `method`. Recording
    it again replaces it, so a notebook's cell may be run twice.

    Parameters
    ----------
    None
        A new comparison is empty. Fill it with `sweep`, or with `value`, `iterations` and `rate`.

    Examples
    --------
    >>> comparison = wb.notebook.Comparison()
    >>> comparison.value("Table 1", "n = 3", "sspm", ours=0.889322, printed="0.8893")
    True
    >>> comparison.iterations("Table 1", "n = 3", "sspm", ours=20, printed=8)
    >>> comparison.table()[["kind", "verdict"]]
             kind  verdict
    0       value   agrees
    1  iterations  differs
    """

    def __init__(self) -> None:
        self._rows: dict[tuple[str, ...], dict[str, object]] = {}

    def sweep(
        self,
        where: str,
        runs: pd.DataFrame,
        table: str | pd.DataFrame,
        *,
        by: Sequence[str] = ("n", "method"),
        case: str = "",
        statistics: Mapping[str, str] | None = None,
        variants: Mapping[str, str] | None = None,
        unchecked: str = "",
    ) -> pd.DataFrame:
        """Set a sweep beside a published table, and record every number that both have.

        Parameters
        ----------
        where : str
            The paper's table or example.
        runs : pandas.DataFrame
            The table that `wb.sweep` returns, with the methods labelled as in the paper.
        table : str or pandas.DataFrame
            The name of a `published.table`, rows of `published.values`, or a table like them.
            Its columns `success` (in percent, of `trials` trials), `iterations` and `value` (text)
            are judged. A column `unchecked` gives that argument for single rows.
        by : sequence of str
            The columns of `runs` that define a row. Those that `table` has select its row.
        case : str
            A template for the name of a row, such as "n = {n}". The default lists `by`.
        statistics : dict, optional
            The pandas aggregation of each further column to show, such as ``{"value": "min"}``.
            `iterations` and `seconds` are always shown, by default as means.
        variants : dict, optional
            For each of our variants, the published method beside which it stands without a verdict.
        unchecked : str
            The reason why the numbers cannot be judged, if there is one. Iteration counts are then
            not recorded.

        Returns
        -------
        pandas.DataFrame
            One row for each group of `runs`. Each of our columns is followed by the published one,
            if the paper has it, which is blank for a size or a method that the paper lacks. A rate
            against a reference value that is not certified is marked "unproved".

        Raises
        ------
        InputError
            If a column is missing, or several published rows match one of ours.

        Examples
        --------
        >>> runs = wb.sweep("diag_10i", {"FTR": "ftr"}, sizes=[2, 3], trials=10)
        >>> table = wb.published.values("li2023", "Table 1").assign(trials=1000)
        >>> both = wb.notebook.Comparison().sweep("Table 1", runs, table)
        >>> both["published success"].notna().tolist()
        [False, True]
        """
        table = one_row_per_method(published.table(table) if isinstance(table, str) else table)
        keys = [by] if isinstance(by, str) else list(by)
        timings = {column: "mean" for column in ("iterations", "seconds") if column in runs}
        statistics = timings | dict(statistics or {})
        variants = variants or {}
        if missing := [name for name in (*keys, "success", *statistics) if name not in runs]:
            raise InputError(f"The sweep's table has no column {missing[0]!r}.")

        rows = []
        for group_labels, group in runs.groupby(keys, sort=False, dropna=False):
            labels = dict(zip(keys, group_labels, strict=True))
            method = ", ".join(group.method.unique())
            source = variants.get(method, method)
            theirs = matching_row(table, labels | {"method": source})
            ours = {column: group[column].agg(how) for column, how in statistics.items()}
            key = (where, case.format(**labels) or _case_name(labels), method)
            reason = unchecked or str(theirs.get("unchecked", ""))
            rate = success_rate(group)
            self._record_rate(key, rate, theirs, reason, source)
            if method not in variants:
                self._record_statistics(key, ours, theirs, reason)

            row = labels | {"trials": len(group)}
            success = rate_text(*rate) + ("" if is_proved(group).all() else ", unproved")
            for column, cell in ({"success": success} | ours).items():
                row[column] = cell
                if column in table and table[column].notna().any():
                    row[f"published {column}"] = theirs.get(column)
            if "error" in runs and runs.error.fillna("").any():
                row["errors"] = group.error.fillna("").astype(bool).sum()
            rows.append(row | dict(zip(RATE_COLUMNS, rate, strict=True)))
        return pd.DataFrame(rows)

    def _record_rate(
        self, key: Key, rate: Estimate, theirs: Row, unchecked: str, source: str
    ) -> None:
        if "success" not in theirs:
            return
        if "trials" not in theirs:
            raise InputError("A published success rate needs the column `trials` beside it.")
        percent = cast(float, theirs["success"])
        trials = cast(int, theirs["trials"])
        self._add_rate(key, rate, percent, trials, unchecked, counted=source == key[-1])
        self._rows["rate", *key]["source"] = source

    def _record_statistics(self, key: Key, ours: dict[str, float], theirs: Row, why: str) -> None:
        if "value" in ours and "value" in theirs:
            self.value(*key, ours["value"], str(theirs["value"]), why)
        if "iterations" in ours and "iterations" in theirs and not why:
            self.iterations(*key, ours["iterations"], cast(float, theirs["iterations"]))

    def value(
        self, where: str, case: str, method: str, ours: float, printed: str, unchecked: str = ""
    ) -> bool:
        """Record a value. It agrees if ours, rounded or truncated, gives the published digits.

        Parameters
        ----------
        where, case, method : str
            The paper's table or example, its row, and the method.
        ours : float
            Our value.
        printed : str
            The published value, as text so that its digits are known.
        unchecked : str
            The reason why the number cannot be judged, if there is one.

        Returns
        -------
        bool
            Whether the values agree.
        """
        agrees = published.agrees(ours, printed)
        self._add(("value", where, case, method), agrees, unchecked, ours=ours, printed=printed)
        return agrees

    def iterations(self, where: str, case: str, method: str, ours: float, printed: float) -> None:
        """Record an iteration count. It agrees within a quarter, or within two steps.

        Parameters
        ----------
        where, case, method : str
            The paper's table or example, its row, and the method.
        ours : float
            Our count.
        printed : float
            The published count.
        """
        agrees = abs(ours - printed) <= max(_RELATIVE_SLACK * printed, _ABSOLUTE_SLACK)
        self._add(("iterations", where, case, method), agrees, "", ours=ours, printed=printed)

    def rate(
        self,
        where: str,
        case: str,
        method: str,
        successes: ArrayLike,
        printed: float,
        printed_trials: int,
        unchecked: str = "",
        counted: bool = True,
        instances: ArrayLike | None = None,
    ) -> None:
        """Record a success rate. It agrees if the two 95% intervals overlap.

        Parameters
        ----------
        where, case, method : str
            The paper's table or example, its row, and the method.
        successes : array_like of bool
            The outcome of each of our trials. If there are none, nothing is recorded.
        printed : float
            The published rate, in percent.
        printed_trials : int
            The number of trials behind the published rate.
        unchecked : str
            The reason why the number cannot be judged, if there is one.
        counted : bool
            False for a variant of the paper's method, which is drawn but gets no verdict.
        instances : array_like, optional
            The random tensor of each trial, if there are several. Their spread widens our interval.
        """
        outcomes = np.asarray(successes, bool)
        if not len(outcomes):
            return
        if instances is not None and np.shape(instances) != outcomes.shape:
            raise InputError(f"instances needs one item for each of the {len(outcomes)} trials.")
        labels = np.zeros(len(outcomes)) if instances is None else np.asarray(instances)
        rate = rate_estimate(outcomes, Design.of(pd.DataFrame({"instance": labels})))
        self._add_rate((where, case, method), rate, printed, printed_trials, unchecked, counted)

    def _add_rate(
        self, key: Key, rate: Estimate, printed: float, trials: int, unchecked: str, counted: bool
    ) -> None:
        ours, low, high = (100 * each for each in rate)
        ends = wilson(np.array(printed * trials / 100), np.array(trials))
        printed_low, printed_high = (100 * float(end) for end in ends)
        intervals_overlap = max(low, printed_low) <= min(high, printed_high)
        self._add(
            ("rate", *key),
            intervals_overlap if counted else None,
            unchecked,
            ours=ours,
            printed=printed,
            low=low,
            high=high,
            printed_low=printed_low,
            printed_high=printed_high,
            source="",
        )

    def _add(
        self, key: tuple[str, ...], agrees: bool | None, unchecked: str, **numbers: object
    ) -> None:
        if agrees is None:
            verdict = ""
        elif unchecked:
            verdict = "cannot be checked"
        else:
            verdict = "agrees" if agrees else "differs"
        labels = dict(zip(("kind", "where", "case", "method"), key, strict=True))
        self._rows[key] = labels | {"verdict": verdict, "why": unchecked} | numbers

    def inferred(self, where: str, why: str, methods: Sequence[str] = ()) -> None:
        """Count the agreements of one table apart, because they rest on an inferred reading.

        Parameters
        ----------
        where : str
            The paper's table or example, whose numbers have been recorded.
        why : str
            What was inferred.
        methods : sequence of str
            The methods that need this reading. The default is all methods.
        """
        for (_, table, _, method), row in self._rows.items():
            if table == where and row["verdict"] == "agrees" and (method in methods or not methods):
                row.update(verdict=INFERRED, why=why)

    def table(self) -> pd.DataFrame:
        """List the recorded numbers that have a verdict.

        Returns
        -------
        pandas.DataFrame
            The columns are `where`, `case`, `method`, `kind` ("value", "iterations" or "rate"),
            `ours`, `printed`, `verdict`, and `why` a number cannot be checked or what was inferred.
        """
        return pd.DataFrame([row for row in self._rows.values() if row["verdict"]], columns=COLUMNS)

    def tally(self) -> pd.DataFrame:
        """Count the verdicts.

        Returns
        -------
        pandas.DataFrame
            For each kind of number, how many have each verdict.
        """
        return tally(self.table(), ["kind"])

    def draw(self, ax: Axes | None = None, *, where: str = "", methods: Sequence[str] = ()) -> Axes:
        """Draw our success rates as markers and the published ones as grey bands.

        Both show their 95% intervals. The marker of a rate that is not counted is hollow.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. The default is a new figure.
        where : str
            Draw only this table of the paper. The default is all tables.
        methods : sequence of str
            Draw only these methods. The default is all methods.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        rates = pd.DataFrame(
            row
            for (kind, table, _, method), row in self._rows.items()
            if kind == "rate" and where in ("", table) and (method in methods or not methods)
        )
        ax = style.axes(ax, (6.4, 1.6 + 0.25 * len(rates)))
        if rates.empty:
            return ax

        # Each published rate gets a line, across which the markers of our methods are spread.
        line_keys = ["where", "case", "source", "printed"]
        by_case = rates.groupby(line_keys, sort=False)
        rates["line"] = by_case.ngroup()
        offsets = (by_case.cumcount() + 0.5) / by_case.method.transform("size") - 0.5
        rates["y"] = rates.line + _MARKER_SPREAD * offsets
        cases = rates.drop_duplicates(line_keys)
        _draw_published_rates(ax, cases)
        _draw_our_rates(ax, rates)

        labels = cases.case
        if cases.duplicated(["where", "case"]).any():
            labels = (labels + ", " + cases.source).str.removesuffix(", ")
        if cases["where"].nunique() > 1:
            labels = cases["where"] + ", " + labels
        ax.set_yticks(cases.line, map(style.plain, labels))
        ax.set(xlim=(-3, 103), ylim=(len(cases) - 0.4, -0.6), xlabel="success rate (%)")
        ax.grid(axis="x", alpha=0.25)
        style.legend_below(ax, 2)
        return ax


def _case_name(labels: Row) -> str:
    parts = [f"{column} = {label}" for column, label in labels.items() if column != "method"]
    return ", ".join(parts) or str(labels["method"])


def _draw_published_rates(ax: Axes, cases: pd.DataFrame) -> None:
    widths = cases.printed_high - cases.printed_low
    ax.barh(cases.line, widths, _BAND_HEIGHT, cases.printed_low, color="0.8")
    ax.vlines(cases.printed, cases.line - _BAND_HEIGHT / 2, cases.line + _BAND_HEIGHT / 2, "0.25")
    ax.plot([], [], "s", color="0.8", markersize=9, label="published")  # for the legend alone


def _draw_our_rates(ax: Axes, rates: pd.DataFrame) -> None:
    for method, line_style in style.line_styles(rates.method.unique()).items():
        rows = rates[rates.method == method]
        line_style["linestyle"] = ""
        line_style["markersize"] = 5
        errors = np.abs([rows.ours - rows.low, rows.high - rows.ours])
        fill = line_style["color"] if rows.verdict.any() else "white"
        ax.errorbar(rows.ours, rows.y, xerr=errors, markerfacecolor=fill, **line_style)


def tally(table: pd.DataFrame, by: Sequence[str]) -> pd.DataFrame:
    """Count the verdicts of a `Comparison.table` in each group."""
    groups = table[list(by)].astype(object).fillna("")
    indicators = groups.assign(**{verdict: table.verdict == verdict for verdict in VERDICTS})
    return indicators.groupby(list(by), sort=False, as_index=False).sum()
