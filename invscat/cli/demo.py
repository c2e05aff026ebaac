"""`invscat demo`: characterize a shipped sweep."""

import json
from pathlib import Path

import typer

_EXAMPLES = Path(__file__).parents[1] / "examples"


def demo() -> None:
    """Characterize a sweep simulated with nec2c, and show the truth beside the answer."""
    import invscat

    found = invscat.characterize(invscat.read(_EXAMPLES / "demo-sweep.csv")).to_dict()
    for name, value in json.loads((_EXAMPLES / "demo-truth.json").read_text()).items():
        typer.echo(f"{name}: {found[name]}, truth {value}")
