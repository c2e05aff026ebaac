"""Text for a CSV file, where a spreadsheet could take a user's words for a formula."""

import re

# A spreadsheet may also start a cell after any separator that its locale prefers, and skips spaces and quotes.
_FORMULA_START = re.compile(r"""(^|[,;\t])(?=[\s"]*[-+=@＝＋－＠])""")
_CONTROL = re.compile(r"[\x00-\x1f\x7f]")


def inert(text: str) -> str:
    """On one line, with an apostrophe before whatever would start a formula."""
    return _FORMULA_START.sub(r"\1'", _CONTROL.sub(" ", text))
