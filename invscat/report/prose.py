"""The command line's sentences for a reader who has only the page: without flags and JSON keys."""

import re
from collections.abc import Iterable

from invscat.report.wording import label_of

_FLAG = r"--[a-z][a-z-]*(?: (?:\S*[=\d]\S*(?<![;,.)])|[A-Z]+\b))?"
_KEY = r"(?:[a-z]+_)+(?:m|hz|s|deg|ohm|db|h|f|modes|map)"
_REWORDED = (
    (r"(?:pass|try|add) --conjugate", "conjugate the data"),
    (r"^--conjugate\b", "Conjugating"),
    (r"state --count 1", "state that there is one element"),
    (r"pass --with \w+ or --without \w+", "state it"),
    (r"--load states", "stating the load says"),
    (r"state higher_modes=1 for open waveguides, or 0 for a", "state whether they are open waveguides or have a"),
    (rf"(?: with|, as in) {_FLAG}| \((?:--[^()]*|{_KEY})\)", ""),
    (r"\b(?:positions_m|half_lengths_m|element_map)\b", "the table of elements"),
    (r"each has its own under (?:groups|dipoles)", "each has its own"),
    (r"\bas_built\b", "the table of changes"),
    (r"\bspacing_m\b", "the spacing"),
)


def for_readers(text: str, verbatim: Iterable[str] = ()) -> str:
    """Reword a message without flags and JSON keys. `verbatim` texts, such as file names, are left as they are."""
    kept = sorted({words for words in verbatim if re.search("--|_", words) and words in text}, key=len, reverse=True)
    for number, words in enumerate(kept):
        text = text.replace(words, f"\0{number}\0")
    for pattern, words in _REWORDED:
        text = re.sub(pattern, words, text)
    text = re.sub(rf"(?<![\w./-]){_KEY}(?![\w/-]|\.\w)", lambda key: label_of(key[0]).lower(), text)
    text = re.sub(r"(?<![\w-])--([a-z][a-z-]*)", lambda flag: f"the {flag[1].replace('-', ' ')} setting", text)
    return re.sub("\0(\\d+)\0", lambda number: kept[int(number[1])], text)
