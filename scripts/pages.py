"""Markdown tables, and how they get into the manual."""

import os
import platform
import re
from collections.abc import Iterable, Mapping, Sequence
from importlib.metadata import version
from pathlib import Path

import invscat

DOCS = Path(__file__).parents[1] / "docs"


def table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Empty if there are no rows."""
    lines = ["| " + " | ".join(map(str, row)) + " |" for row in [headings, *rows]]
    return "\n".join([lines[0], "|---" * len(headings) + "|", *lines[1:]]) if lines[1:] else ""


def write_into(page: Path, sections: Mapping[str, str]) -> None:
    """Put each text between the page's `<!-- begin NAME -->` and `<!-- end NAME -->`."""
    text = page.read_text(encoding="utf-8")
    for name, section in sections.items():
        before, begin, rest = text.partition(f"<!-- begin {name} -->")
        _, end, after = rest.partition(f"<!-- end {name} -->")
        if not end:
            raise ValueError(f"{page} has no place for the section {name!r}")
        text = f"{before}{begin}\n\n{section or 'Not measured.'}\n\n{end}{after}"
    page.write_text(text, encoding="utf-8")


def machine() -> str:
    """The hardware and the versions that a figure was measured with."""
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    hardware = f"{os.cpu_count()} cores of {named[1] if named else platform.machine()}"
    software = f"Python {platform.python_version()}, NumPy {version('numpy')} and Numba {version('numba')}"
    return f"invscat {invscat.__version__} on {hardware}, under {platform.system()} with {software}"
