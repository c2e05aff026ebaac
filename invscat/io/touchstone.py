"""Touchstone files, versions 1 and 2.

scikit-rf's reader takes a descending sweep for noise data, scales version 1's Y, H and G as it does Z, and leaves part
of a two-port triangle unset.
"""

import re
from dataclasses import dataclass, field

import numpy as np

from forward.constants import ComplexArray, IndexArray, RealArray
from invscat.errors import InputError
from invscat.io import cells, limits
from invscat.io.networks import OptionLine, PortMode, from_pairs, parameter_columns, port_modes, scattering_from
from invscat.io.records import NumberLines, bare_lines
from invscat.io.sections import says_nothing, titles_from
from invscat.io.table import SourceTable
from invscat.io.text import shown

_SUFFIX = re.compile(r"\.(?:[syzgh](\d{1,4})p|ts)$", re.IGNORECASE)
_OPTION_WORD = r"(?:[kmgt]?hz|[syzghr]|db|ma|ri|[\d.,]++(?:e[-+]?\d+)?)"
_OPTION_LINE = re.compile(rf"^[ \t]*+#[ \t]*+(?:{_OPTION_WORD}(?:[ \t]++|(?=!)|$))*(?:!.*)?$", re.I | re.MULTILINE)
_HEAD_CHARACTERS = 1 << 20
_KEYWORDS = (
    *("version", "number of ports", "two-port data order", "number of frequencies", "number of noise frequencies"),
    *("reference", "matrix format", "mixed-mode order", "network data", "noise data", "end"),
    *("begin information", "end information"),
)
_NOISE_WIDTH = 5


@dataclass
class _TouchstoneText:
    """`comments` holds those above each line of numbers, by that line's number."""

    option_line: str = ""
    keywords: dict[str, str] = field(default_factory=dict)
    rows: NumberLines = field(default_factory=NumberLines)
    comments: dict[int, list[str]] = field(default_factory=dict)


def is_touchstone(text: str, name: str) -> bool:
    """By its option line, which under another suffix must be complete and have no header row after it."""
    option = _OPTION_LINE.search(text, 0, _HEAD_CHARACTERS)
    if option is None:
        return False
    if re.search(r"(?im)^[ \t]*\[version\]", text[: option.end() + 200]):
        return True
    if re.search(r"(?m)^[ \t]*[a-zA-Z\"]", text[option.end() : option.end() + 200].rpartition("\n")[0]):
        return bool(_SUFFIX.search(name)) and len(option[0].split()) > 2 and "frequency_hz" not in text[:4096]
    return bool(_SUFFIX.search(name) or re.search(r"(?i)\b[syzgh]\s+(?:ri|ma|db)\b", option[0]))


def read_touchstone(text: str, name: str) -> SourceTable:
    """One complex column for each S-parameter."""
    content = _split(text)
    option, ports = OptionLine.of(content.option_line), _port_count(content, name)
    notes = option.notes
    if _drop_noise(content, ports) or "noise data" in content.keywords:
        notes.append("the noise parameters are left out")
    width = content.rows.widths[0]
    if ports <= 2 and option.parameter == "s" and not content.keywords and width in (3, 5, 9):
        # Some analysers save only the measured parameters, whatever number of ports the suffix names.
        rows, lines = _single_lines(content.rows, width)
        values = from_pairs(rows[:, 1::2], rows[:, 2::2], option.form)
        columns = dict(zip(("S11", "S21", "S12", "S22"), values.T, strict=False))
        notes += ["rows of five numbers read as S11 and S21, as one-path analysers write them"] * (width == 5)
    else:
        rows, lines, columns = _matrix_columns(content, ports, option, notes)
    table = SourceTable.of({f"frequency ({option.unit})": rows[:, 0], **columns}, lines)
    table.notes += notes
    table.warnings += [f"the keyword {shown(key)} is ignored" for key in content.keywords if key not in _KEYWORDS][:8]
    _divide_sweeps(table, content.comments)
    return table


def _split(text: str) -> _TouchstoneText:
    content, keyword = _TouchstoneText(), "network data"
    has_points = has_commas = False
    comments: list[str] = []
    for number, whole in bare_lines(text):
        line, _, comment = whole.partition("!")
        if not (line := line.strip()):
            comments.append(comment)
        elif keyword == "begin information" and not re.match(r"(?i)\[(?:end information|network data)", line):
            continue
        elif line.startswith("#"):
            _take_option_line(content, line, number)
        elif line.startswith("["):
            keyword = _take_keyword(content, line, number)
        elif _continues(content, keyword, line):
            content.keywords[keyword] += f" {line}"
        elif keyword == "end":
            raise InputError(f"line {number}: there is more after [End]; keep one sweep in each file")
        elif content.option_line and keyword != "noise data":
            has_points, has_commas = has_points or "." in line, has_commas or "," in line
            if has_points and has_commas:
                raise InputError(f"line {number}: the numbers have both commas and points; use decimal points alone")
            content.rows.add(_numbers(line, number), number)
            if comments:
                content.comments[number], comments = comments, []
    if not content.rows.lines:
        raise InputError("the Touchstone file has no rows of data after its option line; export it again")
    return content


def _take_option_line(content: _TouchstoneText, line: str, number: int) -> None:
    if not _OPTION_LINE.match(line):
        return
    if content.option_line and line != "#" and line.lower().split() != content.option_line.lower().split():
        raise InputError(f"line {number}: a second option line differs from the first; keep one sweep in each file")
    content.option_line = content.option_line or line


def _take_keyword(content: _TouchstoneText, line: str, number: int) -> str:
    keyword, _, value = line[1:].lower().partition("]")
    keyword = " ".join(keyword.replace("_", " ").split())
    if keyword.startswith("sparse"):
        raise InputError(f"line {number}: a sparse matrix is not read; export the full one")
    if keyword in content.keywords and keyword in _KEYWORDS:
        raise InputError(f"line {number}: [{keyword.title()}] is given a second time; keep one sweep in each file")
    content.keywords[keyword] = value.strip()
    return keyword


def _continues(content: _TouchstoneText, keyword: str, line: str) -> bool:
    """Whether the line holds more of a list that may take several lines."""
    if keyword == "reference":
        return len(content.keywords[keyword].split()) < min(_declared(content, "ports"), limits.MAX_PORTS)
    return keyword == "mixed-mode order" and line[0].isalpha()


def _numbers(line: str, number: int) -> list[float]:
    words = line.replace(",", ".").split()
    try:
        if "_" not in line:
            return list(map(float, words))
    except ValueError:
        pass
    bad = next((word for word in line.split() if cells.number(word) is None), line)
    raise InputError(f"line {number}: {shown(bad)} is not a number; correct it, or start the line with ! to skip it")


def _declared(content: _TouchstoneText, what: str) -> int:
    value = content.keywords.get(f"number of {what}", "0")
    if not re.fullmatch(r"[0-9]{1,9}", value):
        raise InputError(f"[Number of {what.title()}] is {shown(value)}; make it a whole number")
    return int(value)


def _chosen(content: _TouchstoneText, keyword: str, choices: tuple[str, ...]) -> str:
    if (value := content.keywords.get(keyword, choices[0])) not in choices:
        raise InputError(f"[{keyword.title()}] is {shown(value)}; make it one of {', '.join(choices)}")
    return value


def _port_count(content: _TouchstoneText, name: str) -> int:
    suffix, widths = _SUFFIX.search(name), content.rows.widths
    ports = _declared(content, "ports") or int((suffix and suffix[1]) or 0)
    if not ports and set(widths) <= {widths[0], _NOISE_WIDTH}:
        ports = {3: 1, 5: 1, 9: 2}.get(widths[0], 0)
    if not ports:
        raise InputError("the number of ports is not stated; give the file its Touchstone suffix, such as .s4p")
    limits.check_limit(ports, limits.MAX_PORTS, "ports")
    return ports


def _drop_noise(content: _TouchstoneText, ports: int) -> bool:
    """Version 1 marks a two-port's noise rows only by their five numbers and a frequency that does not rise."""
    rows = content.rows
    count = max((index + 1 for index, width in enumerate(rows.widths) if width != _NOISE_WIDTH), default=0)
    size = sum(rows.widths[:count])
    if ports > 2 or content.keywords or count in (0, len(rows.widths)) or size % 9 or rows.widths[0] == 3:
        return False
    if is_noise := rows.numbers[size] <= max(rows.numbers[:size:9]):
        rows.keep(count)
    return is_noise


def _single_lines(rows: NumberLines, width: int) -> tuple[RealArray, IndexArray]:
    if set(rows.widths) != {width}:
        row = next(row for row, found in enumerate(rows.widths) if found != width)
        raise InputError(
            f"line {rows.lines[row]} has {rows.widths[row]} numbers where {width} are expected; "
            "the file is cut off or damaged, so export it again or remove the line"
        )
    return rows.records(width, "rows")


def _matrix_columns(
    content: _TouchstoneText, ports: int, option: OptionLine, notes: list[str]
) -> tuple[RealArray, IndexArray, dict[str, ComplexArray]]:
    rows, columns = _places(content, ports)
    records, lines = content.rows.records(1 + 2 * len(rows), f"matrices of {ports} ports")
    if (declared := _declared(content, "frequencies")) not in (0, len(records)):
        raise InputError(f"the file declares {declared} frequencies but holds {len(records)}; export it again")
    if content.keywords and len(rows) == 4 and "two-port data order" not in content.keywords:
        notes.append("[Two-Port Data Order] is missing, so S21 is taken to come before S12")
    values = from_pairs(records[:, 1::2], records[:, 2::2], option.form)
    matrices = np.empty((len(records), ports, ports), complex)
    matrices[:, columns, rows] = values  # The half that a triangle leaves out.
    matrices[:, rows, columns] = values
    order = content.keywords.get("mixed-mode order")
    modes = None if order is None else port_modes(order, ports)
    if modes:
        notes.append(f"mixed-mode data ({(order or '').upper()}); pairs are numbered by their lowest port")
    ohms = _references(content, ports, option, modes)
    if option.parameter != "s":
        # Version 1 divides by the resistance, and version 2 does not.
        matrices = scattering_from(matrices, option.parameter, ohms if content.keywords else None)
        notes.append(f"{option.parameter.upper()}-parameters converted to S-parameters")
    return records, lines, parameter_columns(matrices, modes)


def _places(content: _TouchstoneText, ports: int) -> tuple[IndexArray, IndexArray]:
    """The row and the column of each pair of numbers in a record."""
    shape = _chosen(content, "matrix format", ("full", "lower", "upper"))
    if shape != "full":
        rows, columns = (np.tril_indices if shape == "lower" else np.triu_indices)(ports)
        return rows, columns
    rows, columns = np.divmod(np.arange(ports**2), ports)
    is_by_column = ports == 2 and _chosen(content, "two-port data order", ("21_12", "12_21")) == "21_12"
    return (columns, rows) if is_by_column else (rows, columns)


def _references(content: _TouchstoneText, ports: int, option: OptionLine, modes: list[PortMode] | None) -> RealArray:
    """The reference resistance of each row of the matrix, in ohms."""
    ohms = np.resize(option.ohms, ports)
    if "reference" in content.keywords:
        listed = [cells.number(word.replace(",", ".")) for word in content.keywords["reference"].split()]
        if len(listed) != ports or None in listed:
            raise InputError(f"[Reference] must list one resistance for each of the {ports} ports")
        ohms = np.array(listed)
    return np.array([mode.ohms(ohms) for mode in modes]) if modes else ohms


def _divide_sweeps(table: SourceTable, comments: dict[int, list[str]]) -> None:
    """Sweeps that were pasted into one file are repeats only if the comments above them agree."""
    frequency = table.columns[0].values
    starts = np.flatnonzero(frequency == frequency[0])
    remarks = [[line for line in comments.get(table.lines[row], []) if not says_nothing(line)] for row in starts]
    table.divide(titles_from(remarks) if remarks else [], np.diff(starts, append=len(frequency)))
