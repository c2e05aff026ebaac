"""Text for a terminal, where a control character in a user's text could act as a command."""

from collections.abc import Sequence


def aligned_text(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """Printable columns. A row shorter than the header does not set their widths."""
    lines = [[printable(cell) for cell in line] for line in (header, *rows)]
    widths = [max(len(line[i]) for line in lines if len(line) == len(header)) for i in range(len(header))]
    return "\n".join("   ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


def printable(text: str) -> str:
    """With control characters and undecodable bytes spelt out."""
    return "".join(sign if sign.isprintable() else ascii(sign)[1:-1] for sign in text)
