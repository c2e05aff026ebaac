"""Writing the stored files."""

import json
import runpy
from collections.abc import Mapping
from pathlib import Path
from typing import Any

REPOSITORY = Path(__file__).parents[2]


def place(root: Path, name: str) -> Path:
    """The file's path, in a folder that exists."""
    (root / name).parent.mkdir(parents=True, exist_ok=True)
    return root / name


def write_entries(path: Path, entries: Mapping[str, Any]) -> None:
    """JSON with one entry to a line."""
    lines = [f"{json.dumps(name)}: {json.dumps(entry)}" for name, entry in entries.items()]
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def names_in(test: str) -> dict[str, Any]:
    """What a test file defines, for data whose targets the test states."""
    return runpy.run_path(str(REPOSITORY / "tests" / test))
