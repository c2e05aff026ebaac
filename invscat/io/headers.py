"""Finding the labels of a table's columns in the lines above it."""

import re
from collections.abc import Iterator
from itertools import takewhile

from invscat.io import cells
from invscat.io.dialect import is_comment, split
from invscat.io.labels import COORDINATES, LEVELS, PARTS, meaning_of
from invscat.io.unit_names import POSITION_UNITS, unit_named

_LEAD = re.compile(r"^\s*(?:[#!%]+|//)\s*(?:(?:DATA|columns?:)\s+(?=\w))?", re.IGNORECASE)
_BRACKETS = r"\((?:[^()]|\([^()]*\))*\)|\[[^\[\]]*\]"
_SPACED_LABEL = re.compile(rf"(?:{_BRACKETS}|(?<=\S)\s+/\s+|(?<=\S)\s+(?=[(\[])|\S)+")
_INNER_COMMAS = rf"{_BRACKETS}|\bS\d+,\d+\b|/(?:abs|arg),(?:linear|dB|deg|rad)"
_WORD = re.compile(r"[^\W_]+")
_SEARCHED_LINES = 60
_LONGEST_SEARCHED = 500


def uncommented(line: str) -> str:
    """The line without its comment sign."""
    return _LEAD.sub("", line)


def states_unit(line: str) -> bool:
    """Whether the line is a setting such as "FREQ UNIT Hz" or "Vertical Units,V"."""
    return bool(re.match(r'(?i)\W{0,4}(?:\w+[ _]){0,2}units?[\s:=,;"]', line))


def names_coordinate(labels: list[str]) -> bool:
    """Whether these labels include a frequency, a time or an angle."""
    return any(meaning_of(label).role in (*COORDINATES, "angle") for label in labels)


def is_padding(line: str) -> bool:
    """Whether the line is one that may stand between a header and its rows: a rule, BEGIN or a unit."""
    return bool(re.fullmatch(r"(?i)\W*(?:begin\W*)?", line)) or states_unit(line)


def is_header(line: str, separator: str) -> bool:
    """Whether the line could be a row of labels."""
    row = split(uncommented(line), separator)
    return len(row) > 1 and names_coordinate(row) and not _has_numbers(row)


def find_labels(preamble: list[str], separator: str, filled: list[bool]) -> list[str] | None:
    """The header nearest the data, joined with its row of units or of group names. `filled` marks columns in use."""
    lines = [line for line in preamble[-_SEARCHED_LINES:] if re.search(r"\w|°", line)][::-1]
    if len(lines) > 1 and (labels := _spread(lines[1], lines[0], separator, filled)):
        return labels
    commented: list[list[str]] = []
    unrecognised = None
    for index, line in enumerate(lines):
        if (row := _fitting(line, separator, filled)) is None:
            continue
        above = lines[index + 1] if index + 1 < len(lines) else ""
        may_join = not _has_numbers(row) and (is_comment(line) or _only_units(row) or not is_comment(above))
        upper = _fitting(above, separator, filled) if may_join else None
        labels = _joined(upper, row) if upper else row
        if names_coordinate(labels) and not (_has_numbers(row) and (index or is_comment(line))):
            if not is_comment(line) and not commented:
                return labels
            commented.append(labels)
        elif not index and not is_comment(line):
            unrecognised = labels
    # A remark may have as many words as there are columns, but more of a header's words are known labels.
    return max(commented, key=_roles_named, default=unrecognised)


def unused_header_lines(preamble: list[str], labels: list[str]) -> Iterator[str]:
    """The lines just above the rows that name parts of values, such as real and imag, which the labels lack."""
    used = set(map(_part_named, labels)) | set(map(_part_named, _WORD.findall(" ".join(labels))))
    for line in [line for line in preamble[-_SEARCHED_LINES:] if not is_padding(line)][-2:]:
        words = _WORD.findall(uncommented(line)[:_LONGEST_SEARCHED])
        parts = [_part_named(word) for word in words if _is_part(word)]
        is_labels = len(parts) > 1 and 2 * len(parts) >= len(words)
        if (missing := set(parts) - used) and (is_labels or "imag" in missing):
            yield line


def _part_named(label: str) -> str:
    role = meaning_of(label).role
    return "value" if role in LEVELS else "phase" if role == "angle" else role


def _is_part(word: str) -> bool:
    """Whether the word names a part of a value and nothing else, as real, dB and deg do."""
    return (meaning := meaning_of(word)).role in (*PARTS, "angle") and not meaning.name


def _spread(upper: str, lower: str, separator: str, filled: list[bool]) -> list[str] | None:
    """Labels from a line of names above one that repeats the parts of each, such as real and imag.

    The empty cells that would align the two lines are often lost.
    """
    words = re.findall(r'[^\s,;|"]+', uncommented(lower))
    parts = list(takewhile(_is_part, words))
    further = len(words) - len(parts)  # Columns that someone added on the right.
    if (each := len(set(parts))) < 2 or parts != parts[:each] * (len(parts) // each):
        return None
    for row in _splittings(uncommented(upper), separator):
        names = [name for name in row if name]
        places = len(names) - further - len(parts) // each
        is_placed = 0 < places <= sum(filled) - len(words) and all(names_coordinate([name]) for name in names[:places])
        if is_placed and not _has_numbers(names):
            groups = names[places : len(names) - further]
            labels = iter([*names[:places], *(f"{name} [{part}]" for name in groups for part in parts[:each])])
            return [next(labels, "") if used else "" for used in filled]
    return None


def _roles_named(labels: list[str]) -> int:
    return len({meaning_of(label).role for label in labels} - {"unknown", "skip"})


def _splittings(line: str, separator: str) -> Iterator[list[str]]:
    """The ways to split a header, which is often spaced or separated differently from its rows."""
    if separator == " " and "\t" not in line and '"' not in line and not re.search(r"[,;]\s", line):
        yield re.split(r"\s{2,}", line.strip())  # Aligned columns, whose labels may hold any other sign.
    for candidate in (separator, "\t", ";", ","):
        if candidate == "," and '"' not in line and "," in line:  # That of S1,1 or /abs,dB separates nothing.
            guarded = re.sub(_INNER_COMMAS, lambda group: group[0].replace(",", "\0"), line)
            yield [cell.replace("\0", ",") for cell in split(guarded, ",")]
            if separator != ",":
                continue
        if candidate != " " and candidate in line:
            yield split(line, candidate)
    if '"' in line:
        yield split(line, " ")
    yield _SPACED_LABEL.findall(line)
    yield re.split(r"\s{2,}", line.strip())
    yield line.split()


def _fitting(line: str, separator: str, filled: list[bool]) -> list[str] | None:
    """The line's labels, one for each column, if it can be split so."""
    if states_unit(line := uncommented(line)):
        return None
    for row in _splittings(line, separator):
        named = [label for label in row if label]
        if named and named[0].endswith((":", "=")):
            return None
        if len(named) == sum(filled) and not all(row[i : i + 1] > [""] for i, used in enumerate(filled) if used):
            remaining = iter(named)
            return [next(remaining) if used else "" for used in filled]
        if len(row) == len(filled) or (len(row) > len(filled) and separator != " " and separator in line):
            return row
        if separator != " " and separator in line and len(row) < len(filled) and row == split(line, separator):
            return None
    return None


def _has_numbers(row: list[str]) -> bool:
    return any(cells.number(label) is not None for label in row)


def _only_units(row: list[str]) -> bool:
    others = (label.strip("()[]-1 ").lower() for label in row if not unit_named(label))
    return any(map(unit_named, row)) and all(not label or label in POSITION_UNITS for label in others)


def _repeats(row: list[str]) -> bool:
    named = [label for label in row if label and meaning_of(label).role not in COORDINATES]
    return len(set(named)) < len(named)


def _joined(upper: list[str], lower: list[str]) -> list[str]:
    """The two rows as one where the lower cannot stand alone."""
    labels, group = [], ""
    for index, label in enumerate(lower):
        above = upper[index] if index < len(upper) else ""
        if above:  # A merged cell names the columns to its right as well.
            group = "" if not index or names_coordinate([above]) else above
        labels.append(f"{above or group} [{label}]" if label and (above or group) else label or above)
    if not names_coordinate(labels) and not _only_units(lower):
        return lower
    if not names_coordinate(lower) or _only_units(lower) or (_repeats(lower) and not _repeats(labels)):
        return labels
    return lower
