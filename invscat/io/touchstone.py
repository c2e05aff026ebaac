"""Touchstone files, versions 1 and 2."""

import io
import re
import warnings
from array import array
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from forward.constants import ComplexArray
from invscat.errors import InputError
from invscat.io import cells, limits
from invscat.io.table import SourceTable
from invscat.io.text import numbered_lines, shown

_SUFFIX = re.compile(r"\.(?:[syzgh](\d{1,4})p|ts)$", re.IGNORECASE)
_CHOICES = {"unit": ("ghz", "hz", "khz", "mhz", "thz"), "parameter": tuple("syzgh"), "form": ("ma", "db", "ri")}
"""The first of each is the standard's default."""
_OPTION_WORD = r"(?:[kmgt]?hz|[syzghr]|db|ma|ri|[\d.,]+(?:e[-+]?\d+)?)"
_OPTION_LINE = re.compile(rf"^[ \t]*#[ \t]*(?:{_OPTION_WORD}(?:[ \t]+|(?=!)|$))*(?:!.*)?$", re.I | re.MULTILINE)
_HEAD_CHARACTERS = 1 << 20


@dataclass
class _Content:
    option_line: str = ""
    keywords: dict[str, str] = field(default_factory=dict)
    numbers: "array[float]" = field(default_factory=lambda: array("d"))
    lines: list[int] = field(default_factory=list)
    widths: list[int] = field(default_factory=list)


def is_touchstone(text: str, name: str) -> bool:
    """By its option line, which under another suffix must be complete and have no header row after it."""
    option = _OPTION_LINE.search(text, 0, _HEAD_CHARACTERS)
    if option is None:
        return False
    if re.search(r"(?m)^[ \t]*[a-zA-Z\"]", text[option.end() : option.end() + 200].rpartition("\n")[0]):
        return bool(_SUFFIX.search(name)) and len(option[0].split()) > 2 and "frequency_hz" not in text[:4096]
    complete = re.search(r"(?i)\b[syzgh]\s+(?:ri|ma|db)\b", option[0]) or "[version]" in text[:4096].lower()
    return bool(_SUFFIX.search(name) or complete)


def read_touchstone(text: str, name: str) -> SourceTable:
    """One complex column for each S-parameter."""
    content = _split(text)
    words = content.option_line.lower().lstrip("#").split()
    option = {key: next((word for word in words if word in known), known[0]) for key, known in _CHOICES.items()}
    ports = _port_count(content, name)
    if ports <= 2 and option["parameter"] == "s" and not content.keywords:
        table = _plain_table(content, ports, option)
    else:
        table = _matrix_table(content, ports, option)
    if assumed := [value.upper() for value in option.values() if value not in words]:
        table.notes.append(f"the option line leaves out {', '.join(assumed)}, Touchstone's default")
    if option["parameter"] != "s":
        table.notes.append(f"{option['parameter'].upper()}-parameters converted to S-parameters")
    return table


def parameter_columns(matrices: NDArray[Any]) -> dict[str, NDArray[Any]]:
    """S11, S21 ... from an array of shape (frequencies, ports, ports)."""
    ports = range(matrices.shape[1])
    comma = "," if len(ports) > 9 else ""
    return {f"S{row + 1}{comma}{column + 1}": matrices[:, row, column] for column in ports for row in ports}


def from_pairs(first: NDArray[Any], second: NDArray[Any], form: str) -> ComplexArray:
    """Complex numbers from pairs in the form ri, ma or db, with angles in degrees."""
    if form == "ri":
        return first + 1j * second
    return (10 ** (first / 20) if form == "db" else first) * np.exp(1j * np.radians(second))


def _split(text: str) -> _Content:
    content, keyword = _Content(), "network data"
    marks: set[str] = set()
    for number, line in numbered_lines(text):
        if not (line := line.partition("!")[0].strip()):
            continue
        if line.startswith("#"):
            _take_option_line(content, line, number)
        elif line.startswith("["):
            keyword, _, value = line[1:].lower().partition("]")
            content.keywords[keyword] = value.strip()
        elif keyword == "reference" and len(content.keywords[keyword].split()) < _declared(content, "ports"):
            content.keywords[keyword] += f" {line}"
        elif content.option_line and keyword not in ("noise data", "begin information", "end"):
            marks |= {mark for mark in ".," if mark in line}
            if len(marks) > 1:
                raise InputError(f"line {number}: the numbers have both commas and points; use decimal points alone")
            row = _numbers(line, number)
            content.numbers.extend(row)
            content.lines.append(number)
            content.widths.append(len(row))
    if not content.lines:
        raise InputError("the Touchstone file has no rows of data after its option line; export it again")
    return content


def _take_option_line(content: _Content, line: str, number: int) -> None:
    if not _OPTION_LINE.match(line):
        return
    if content.option_line and line != "#" and line.lower().split() != content.option_line.lower().split():
        raise InputError(f"line {number}: a second option line differs from the first; keep one sweep in each file")
    content.option_line = content.option_line or line


def _numbers(line: str, number: int) -> list[float]:
    words = line.replace(",", ".").split()
    try:
        if "_" not in line:
            return list(map(float, words))
    except ValueError:
        pass
    bad = next((word for word in line.split() if cells.number(word) is None), line)
    raise InputError(f"line {number}: {shown(bad)} is not a number; correct it, or start the line with ! to skip it")


def _declared(content: _Content, what: str) -> int:
    value = content.keywords.get(f"number of {what}", "0")
    if not re.fullmatch(r"[0-9]{1,9}", value):
        raise InputError(f"[Number of {what.title()}] is {shown(value)}; make it a whole number")
    return int(value)


def _port_count(content: _Content, name: str) -> int:
    suffix = _SUFFIX.search(name)
    ports = _declared(content, "ports") or int((suffix and suffix[1]) or 0)
    if not ports and len(set(content.widths)) == 1:
        ports = {3: 1, 5: 1, 9: 2}.get(content.widths[0], 0)
    if not ports:
        raise InputError("the number of ports is not stated; give the file its Touchstone suffix, such as .s4p")
    limits.check_limit(ports, limits.MAX_PORTS, "ports")
    return ports


def _plain_table(content: _Content, ports: int, option: dict[str, str]) -> SourceTable:
    """Read here because scikit-rf takes a descending two-port sweep for noise data and refuses one-path files."""
    widths, numbers = np.array(content.widths), np.array(content.numbers)
    width = int(widths[0]) if widths[0] in (3, 5, 9) else 1 + 2 * ports**2
    count = int((widths != width).argmax()) or int(widths[0] == width) * len(widths)
    is_noise = (
        count and width == 9 and (widths[count:] == 5).all() and numbers[9 * count :][:1] <= numbers[9 * count - 9]
    )
    if count < len(widths) and not is_noise:
        raise InputError(
            f"line {content.lines[count]} has {widths[count]} numbers where {width} are expected; "
            "the file is cut off or damaged, so export it again or remove the line"
        )
    rows = numbers[: count * width].reshape(count, width)
    values = from_pairs(rows[:, 1::2], rows[:, 2::2], option["form"])
    columns = dict(zip(("S11", "S21", "S12", "S22"), values.T, strict=False))
    table = SourceTable.of({f"frequency ({option['unit']})": rows[:, 0], **columns}, content.lines[:count])
    if width == 5:
        table.notes.append("rows of five numbers read as S11 and S21, as one-path analysers write them")
    return table


def _matrix_table(content: _Content, ports: int, option: dict[str, str]) -> SourceTable:
    from skrf.io.touchstone import Touchstone

    full = content.keywords.get("matrix format", "full") == "full"
    width = 1 + (2 * ports**2 if full else ports * (ports + 1))
    starts = np.cumsum([0, *content.widths])
    count = int(starts[-1] // width)
    if starts[-1] % width or not np.isin(np.arange(count) * width, starts).all():
        raise InputError(f"the rows do not make matrices of {ports} ports; the file is cut off or has the wrong suffix")
    if (declared := _declared(content, "frequencies")) not in (0, count):
        raise InputError(f"the file declares {declared} frequencies but holds {count}; export it again")
    rows = np.array(content.numbers).reshape(count, width)
    order = np.argsort(rows[:, 0], kind="stable")
    # scikit-rf gets only text that was checked here, never a path, which it might unpickle.
    tidy = io.StringIO(
        "\n".join(_tidy_header(content, ports, option) + [" ".join(map(repr, r)) for r in rows[order].tolist()])
    )
    tidy.name = f"network.s{ports}p"
    try:
        with warnings.catch_warnings(action="ignore"):
            matrices = Touchstone(tidy).s[np.argsort(order)]
    except (ValueError, IndexError, TypeError, AttributeError, np.linalg.LinAlgError) as error:
        raise InputError(f"the Touchstone keywords do not fit the data ({error}); export the file again") from None
    lines = np.array(content.lines)[np.searchsorted(starts, np.arange(count) * width)]
    return SourceTable.of({f"frequency ({option['unit']})": rows[:, 0], **parameter_columns(matrices)}, lines)


def _tidy_header(content: _Content, ports: int, option: dict[str, str]) -> list[str]:
    resistance = re.search(r"(?i)\br\s+(\S+)", content.option_line)
    ohms = resistance[1].replace(",", ".") if resistance else "50"
    header = [f"# hz {option['parameter']} {option['form']} r {ohms}"]
    if not content.keywords:
        return header
    reference = [cells.number(word.replace(",", ".")) for word in content.keywords.get("reference", "").split()]
    if "reference" in content.keywords and (len(reference) != ports or None in reference):
        raise InputError(f"[Reference] must list one resistance for each of the {ports} ports")
    header = ["[version] 2.0", *header, f"[number of ports] {ports}"]
    header += [f"[reference] {' '.join(map(str, reference))}"] if reference else []
    kept = ("two-port data order", "matrix format", "mixed-mode order")
    return [*header, *(f"[{key}] {content.keywords[key]}" for key in kept if key in content.keywords), "[network data]"]
