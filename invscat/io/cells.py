"""Parsing the text of a table's cells as numbers."""

import math
import re
from collections.abc import Iterable
from typing import Literal

from invscat.io.unit_names import Unit, unit_named

Kind = Literal["number", "missing", "damaged", "text"]

_MISSING = {"", "-", "--", "---", "?", "nan", "-nan", "na", "n/a", "n.a.", "<na>", "null", "none", "-1.#ind", "1.#qnan"}
_MISSING |= {"#n/a", "#nv", "#div/0!", "#value!", "#num!", "#ref!", "#name?", "#null!"}
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_GROUPED = re.compile(r"([-+]?[1-9]\d{0,2}([., '])\d{3}(?:\2\d{3})*)(?:(?!\2)([.,])(\d+))?")
_PLAIN = re.compile(r"[-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[ed][-+]?\d+)?|[-+]?inf(?:inity)?", re.IGNORECASE)
_WITH_UNIT = re.compile(r"(.*\d) ?([^\d\s.,]+)")
_STARTS_AS_NUMBER = re.compile(r"[-+(~<>'$]{0,2}[.,]?\d")
_LONGEST_NUMBER = 80


def number(cell: str, mark: str | None = ".") -> float | None:
    """The real number in `cell`. `mark` is the decimal mark, which only settles forms such as 1,234."""
    if len(cell) > _LONGEST_NUMBER:
        return None
    if either := _EITHER.fullmatch(cell):
        if mark is None:
            return None
        return float(cell.replace(either[1], "." if either[1] == mark else ""))
    if _PLAIN.fullmatch(cell):
        return float(cell.lower().replace(",", ".").replace("d", "e"))
    if grouped := _GROUPED.fullmatch(cell):
        return float(f"{grouped[1].replace(grouped[2], '')}.{grouped[4] or 0}")
    return None


def parse(cell: str, mark: str | None = ".") -> tuple[float | complex, Unit | None] | None:
    """The number in `cell` (NaN for a missing one) and the unit written beside it; None for anything else."""
    if (real := number(cell, mark)) is not None:
        return real, None
    if cell.lower() in _MISSING:
        return math.nan, None
    if len(cell) > _LONGEST_NUMBER or not _STARTS_AS_NUMBER.match(cell):
        return None
    if cell.rstrip(")").endswith(("i", "j", "I", "J")) and "_" not in cell:
        try:
            return complex(re.sub(r" ?([-+]) ?", r"\1", cell).lower().replace("i", "j").replace(",", ".")), None
        except ValueError:
            return None
    quantity = _WITH_UNIT.fullmatch(cell)
    if quantity and (unit := unit_named(quantity[2])) and (real := number(quantity[1], mark)) is not None:
        return real, unit
    return None


def kind_of(cell: str) -> Kind:
    """A damaged cell starts as a number does, but is none."""
    if cell.lower() in _MISSING:
        return "missing"
    if parse(cell) is not None:
        return "number"
    return "damaged" if _STARTS_AS_NUMBER.match(cell) else "text"


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that these cells prove to be in use."""
    marks = set()
    for cell in cells:
        cell = cell.rstrip("°%").split(" ")[0] if cell[-1:].isalpha() else cell
        if _EITHER.fullmatch(cell):
            continue
        if _PLAIN.fullmatch(cell):
            marks |= {".", ","} & set(cell)
        elif grouped := _GROUPED.fullmatch(cell):
            marks |= set(grouped[3] or {".": ",", ",": "."}.get(grouped[2], ""))
    return marks
