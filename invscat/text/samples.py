"""Frequencies, angles or times as people write them in a flag or a study file."""

from typing import Any

import numpy as np

from forward.constants import RealArray
from invscat.errors import InputError

_MOST_SAMPLES = 10_000_000


def parse_samples(name: str, given: Any) -> RealArray:
    """A number, a list of numbers, or the text "A,B,C", or "START:STOP:COUNT" for evenly spaced ones."""
    found = np.zeros(0)
    try:
        if isinstance(given, str) and ":" in given:
            start, stop, count = given.split(":")
            if int(count) <= _MOST_SAMPLES and np.isfinite([float(start), float(stop)]).all():
                found = np.linspace(float(start), float(stop), int(count))
        elif isinstance(given, str):
            found = np.array([float(item) for item in given.split(",")])
        elif all(type(item) in (int, float) for item in (given if isinstance(given, list) else [given])):
            found = np.atleast_1d(np.array(given, dtype=float))
    except (ValueError, OverflowError):
        pass
    if not (found.size and np.isfinite(found).all()):
        raise InputError(f"{name} takes a number, a list of numbers or START:STOP:COUNT, not {given!r}; give no units")
    return found
