"""Lines of numbers in the formats that separate them by spaces, also once a spreadsheet has saved them again."""

import re
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from forward.constants import IndexArray, RealArray
from invscat.errors import InputError
from invscat.io import cells
from invscat.io.text import numbered_lines, shown

LINE_START = r'^[ \t"]*'
"""What may stand before a line's first word."""

_QUOTED_CELL = re.compile(r'(?<![^\t,;])"((?:[^"]|"")*+)"(?![^\t,;])')
_DECIMAL_COMMA = re.compile(r"(?<=\d),(?=\d)")


def bare_lines(text: str) -> Iterator[tuple[int, str]]:
    """Each line that is not empty with its number, less the quotes and empty cells that a spreadsheet adds."""
    for number, line in numbered_lines(text):
        if '"' in line:
            line = _QUOTED_CELL.sub(lambda cell: cell[1].replace('""', '"'), line)
        if line := line.strip(" \t,;"):
            yield number, line


def number_words(line: str) -> list[str]:
    """The cells of a row. A comma is a decimal mark if the row has no point and other signs separate its cells."""
    if "," in line and "." not in line and re.search(r"[^,\s][\s;]+[^,\s]", line):
        line = _DECIMAL_COMMA.sub(".", line)
    return line.replace(",", " ").replace(";", " ").split()


def numbers_in(line: str, number: int) -> list[float]:
    """The numbers of the row at line `number`."""
    values = []
    for word in number_words(line):
        if (value := cells.number(word)) is None:
            raise InputError(f"line {number}: {shown(word)} is not a number; correct it, or export the file again")
        values.append(value)
    return values


@dataclass
class NumberLines:
    """Lines of numbers, of which one record may take several."""

    numbers: "array[float]" = field(default_factory=lambda: array("d"))
    lines: list[int] = field(default_factory=list)
    widths: list[int] = field(default_factory=list)

    def add(self, row: list[float], line: int) -> None:
        """Append the numbers of one line."""
        self.numbers.extend(row)
        self.lines.append(line)
        self.widths.append(len(row))

    def keep(self, count: int) -> None:
        """Drop all but the first `count` lines."""
        del self.numbers[sum(self.widths[:count]) :], self.lines[count:], self.widths[count:]

    def records(self, width: int, what: str) -> tuple[RealArray, IndexArray]:
        """Records of `width` numbers, and the line on which each starts. `what` names them in a refusal."""
        starts = np.cumsum([0, *self.widths])
        wanted = np.arange(0, starts[-1] + width, width)
        if not (fits := np.isin(wanted, starts)).all():
            row = int(np.searchsorted(starts, wanted[fits.argmin() - 1]))
            raise InputError(
                f"line {self.lines[row]} has {self.widths[row]} numbers, and the rows from there do not make {what} "
                f"({width} numbers each); the file is cut off or damaged, so export it again"
            )
        return np.array(self.numbers).reshape(-1, width), np.array(self.lines)[np.searchsorted(starts, wanted[:-1])]
