"""Scope records that have no time column, only a start and a step in their header."""

import re

from invscat.io import cells
from invscat.io.dialect import is_comment

_HEADER = re.compile(r'(?im)^[ "]*(?:ch|math|d\d)[^\n,;\t]*([,;\t])[^\n]*\b(increment|tinc)\b.*$')
_HEAD_CHARACTERS = 8192


def with_sample_numbers(text: str) -> tuple[str, list[str]]:
    """The text with a first column that counts the samples, as other Rigol scopes write it, and warnings.

    Any other text is returned as it is.
    """
    if not (header := _HEADER.search(text[:_HEAD_CHARACTERS])):
        return text, []
    separator, lines = header[1], text[header.end() :].split("\n")
    filled = [index for index, line in enumerate(lines) if line.strip(f' "{separator}') and not is_comment(line)]
    if filled and header[2].lower() == "increment":  # The row of units, with the start and the step.
        lines[filled[0]] = f"Sequence{separator}{lines[filled[0]]}"
        del filled[0]
    while filled and cells.kind_of(lines[filled[-1]].partition(separator)[0].strip(' "')) == "text":
        filled.pop()
    for count, index in enumerate(filled):
        lines[index] = f"{count}{separator}{lines[index]}"
    warnings = []
    if filled and filled[-1] - filled[0] >= len(filled):
        gap = next(index for count, index in enumerate(filled) if index - filled[0] > count)
        number = text.count("\n", 0, header.end()) + gap
        warnings.append(f"line {number} holds no sample; if one is missing there, the later times are too early")
    return f"{text[: header.start()]}X{separator}{header[0]}" + "\n".join(lines), warnings
