"""Tidy tables, and their forms as CSV and JSON."""

import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from invscat.io.atomic import write_atomically
from invscat.text.spreadsheet import inert

if TYPE_CHECKING:
    import pandas as pd

Row = dict[str, Any]


def table_of(rows: Iterable[Row], columns: Sequence[str]) -> "pd.DataFrame":
    """A table that has its columns even with no rows. A list in a cell becomes text, so that it can be grouped by."""
    import pandas as pd

    flat = [{key: _list_text(cell) if isinstance(cell, list) else cell for key, cell in row.items()} for row in rows]
    return pd.DataFrame(flat, columns=list(columns))


def write_csv(table: "pd.DataFrame", path: Path) -> None:
    """Write the table as CSV, with text made safe by `csv_text`."""
    write_atomically(path, csv_text(table).encode(errors="replace"))


def csv_text(table: "pd.DataFrame") -> str:
    """The table as CSV. An apostrophe goes before any text that a spreadsheet would take for a formula."""
    safe = table.astype(object).map(lambda cell: inert(cell) if isinstance(cell, str) else cell)
    safe = safe.astype({name: kind for name, kind in table.dtypes.items() if kind.kind in "biuf"})
    return str(safe.to_csv(index=False, lineterminator="\n"))


def records(table: "pd.DataFrame") -> list[Row]:
    """Rows for JSON, with null for what is missing or infinite."""
    return [
        {key: None if isinstance(cell, float) and not math.isfinite(cell) else cell for key, cell in row.items()}
        for row in table.to_dict("records")
    ]


def setting_text(value: Any) -> str:
    """A setting as it would be typed."""
    if not isinstance(value, float):
        return str(value).lower() if isinstance(value, bool) else str(value)
    return f"{value:g}".replace("e+0", "e").replace("e+", "e") if float(f"{value:g}") == value else repr(value)


def is_missing(cell: Any) -> bool:
    """Whether a cell is empty."""
    import pandas as pd

    return bool(pd.isna(cell))


def _list_text(items: list[Any]) -> str:
    return f"[{' '.join(map(setting_text, items))}]"
