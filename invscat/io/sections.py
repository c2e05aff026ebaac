"""Naming the parts of a file by the text above them that tells them apart."""

import re
from collections import Counter
from collections.abc import Sequence

_CLOCK = r"(?:\d{1,4}[-/.]\d\d?[-/.]\d{1,4}|\d\d?:\d\d)(?:[\W\d]|[ap]m|t|z|utc)*"
_SAYS_NOTHING = re.compile(
    r"\W*+(?:(?:begin|end)\W*|(?:\w+ )?(?:sweep|run|repeat|scan|pass|shot)(?:[\W\d]|of)*"
    rf"|(?:date|time(?:stamp)?)\b(?! ?(?:delay|gate|shift|offset)).*|{_CLOCK})?",
    re.IGNORECASE,
)
_LISTING = re.compile(r"[^{}]*\{(.*=.*)\}\W*")
_KEY = re.compile(r"[^=:]{1,60}(?=[=:])")
_MOST_KEYS = 1000


def says_nothing(line: str) -> bool:
    """Whether the line is only a rule, a date, or the number of a repeat."""
    return bool(_SAYS_NOTHING.fullmatch(line))


def differences(parts: Sequence[Sequence[str]]) -> list[str]:
    """For each part, its statements that not all the parts share."""
    counts = Counter(statement for part in parts for statement in set(part))
    return [" ".join(statement for statement in part if counts[statement] < len(parts)) for part in parts]


def titles_from(remarks: Sequence[Sequence[str]]) -> list[str]:
    """A title for each part, given the remarks above each. A remark holds until a later one replaces it."""
    parsed = [_statements(lines) for lines in remarks]
    restated = {key for keyed, _ in parsed[1:] for key in keyed}
    heading = next((free for _, free in parsed[1:] if free), [])
    # Above the first part stands also what is said of the whole file.
    settings = {key: text for key, text in parsed[0][0].items() if key in restated}
    current = heading if set(heading) <= set(parsed[0][1]) else parsed[0][1][-len(heading) :]
    parts = [[*current, *settings.values()]]
    for keyed, free in parsed[1:]:
        settings, current = settings | keyed if len(settings) < _MOST_KEYS else keyed, free or current
        parts.append([*current, *settings.values()])
    return differences(parts)


def _statements(lines: Sequence[str]) -> tuple[dict[str, str], list[str]]:
    """Settings by their keys, and free text."""
    keyed: dict[str, str] = {}
    free = []
    for line in lines:
        listing = _LISTING.fullmatch(line) if line.count("{") == 1 else None
        for item in listing[1].split(";") if listing else [line]:
            text = " ".join(item.strip(' \t,;"#!%').split())
            if key := _KEY.match(text):
                name = key[0].strip()
                keyed[f"{name} {len(keyed)}" if name in keyed else name] = text
            elif text:
                free.append(text)
    return keyed, free
