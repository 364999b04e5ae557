"""What the papers print, to set beside our results. No solver reads this."""

import json
from decimal import Decimal

import pandas as pd

from workbench import resources
from workbench.errors import InputError

_FILE = resources.folder("data") / "published.json"


def values(paper: str | None = None, where: str = "", quantity: str = "") -> pd.DataFrame:
    """The printed values of the deterministic examples, one to a row.

    `where` is an example, a table, or both, as in "Table 1" or "Example 3.5, Table 1".
    data/README.md describes the columns.
    """
    records = [
        record
        for record in json.loads(_FILE.read_text("utf-8"))["records"]
        if paper in (None, record["paper"])
        and where in ("", record["where"], *record["where"].split(", "))
        and quantity in ("", record["quantity"])
    ]
    if not records:
        raise InputError(f"Nothing is recorded for {paper!r}, {where!r}, {quantity!r}.")
    return pd.DataFrame(records)


def table(name: str) -> pd.DataFrame:
    """A printed table of a random experiment or of timings, such as "chen2012 Table 5"."""
    tables = json.loads(_FILE.read_text("utf-8"))["tables"]
    if name not in tables:
        raise InputError(f"No table {name!r} is recorded. There are: {', '.join(tables)}.")
    return pd.DataFrame(tables[name])


def agrees(value: float, printed: str) -> bool:
    """Whether `value`, rounded or truncated, gives the printed figure (or its sign, for "<0")."""
    if printed in ("<0", ">0"):
        return bool(value < 0 if printed == "<0" else value > 0)
    figure = Decimal(printed)
    last_digit = 10.0 ** int(figure.as_tuple().exponent)
    excess = (value - float(figure)) * (-1 if figure < 0 else 1)
    return bool(-0.5000001 * last_digit <= excess < last_digit)
