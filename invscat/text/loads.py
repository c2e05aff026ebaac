"""Loads as they are typed on the command line and in files."""

import re

from forward.loads import OPEN, Load, ParallelRLC, SeriesRLC
from invscat.errors import InputError

_PARTS = {"r": "resistance", "l": "inductance", "c": "capacitance"}


def parse_load(text: str) -> Load:
    """Read "72", "50+20j", "short", "open", "series(R=72,L=1e-8,C=2e-12)" or "parallel(...)", in SI units."""
    compact = text.lower().replace(" ", "")
    try:
        if circuit := re.fullmatch(r"(series|parallel)\((.*)\)", compact):
            parts = (part.split("=") for part in circuit[2].split(","))
            kind = SeriesRLC if circuit[1] == "series" else ParallelRLC
            return kind(**{_PARTS[letter]: float(value) for letter, value in parts})
        return {"short": 0.0, "open": OPEN}[compact] if compact.isalpha() else complex(compact)
    except (KeyError, ValueError):
        raise InputError(
            f"cannot read the load {text!r}; write ohms (72, 50+20j), short, open, "
            "series(R=72,L=1e-8,C=2e-12) or parallel(R=300,C=1e-12), with no part negative"
        ) from None
