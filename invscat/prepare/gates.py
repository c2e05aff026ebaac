"""The gate as users state it."""

import math
import re
from collections.abc import Iterable
from typing import Any, Literal

from invscat.errors import InputError

Gate = Literal["auto"] | tuple[float, float] | None

_SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "μs": 1e-6, "ns": 1e-9, "ps": 1e-12}
_TIME = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*([muµμnp]?s)?\s*")
_LONGEST_BARE = 1e-3


def parse_gate(text: str) -> Gate:
    """Read "auto", "off", or a start and a stop such as "15ns,30ns", "15,30 ns" or "1.5e-8,3e-8" (seconds)."""
    word = text.strip().lower()
    if word == "auto":
        return "auto"
    if word in ("off", "none"):
        return None
    matches = [_TIME.fullmatch(part) for part in re.split("[,:]", word)]
    if len(matches) != 2 or not (matches[0] and matches[1]):
        raise InputError(f"cannot read the gate {text!r}; write auto, off, or a start and a stop such as 15ns,30ns")
    times = [match.groups() for match in matches if match]
    shared = times[1][1] or times[0][1]
    if not shared and max(abs(float(number)) for number, _ in times) > _LONGEST_BARE:
        raise InputError(f"the gate {text!r} needs a unit, as in 15ns,30ns")
    return checked_gate([float(number) * _SECONDS[unit or shared or "s"] for number, unit in times])


def checked_gate(gate: Any) -> Gate:
    """A gate given as text, None or two numbers of seconds, in its one proper form."""
    if gate is None or isinstance(gate, str):
        return None if gate is None else parse_gate(gate)
    try:
        start, stop = (float(time) for time in gate)
    except (TypeError, ValueError):
        raise InputError(f'the gate must be "auto", None or (start, stop) in seconds, not {gate!r}') from None
    if not (math.isfinite(start) and math.isfinite(stop) and start < stop):
        raise InputError(f"the gate must start before it stops, but runs from {start:g} s to {stop:g} s")
    return start, stop


def enclosing_gate(gates: Iterable[tuple[float, float] | None]) -> tuple[float, float] | None:
    """The shortest gate that holds all those given; None if there are none."""
    given = [gate for gate in gates if gate]
    return (min(start for start, _ in given), max(stop for _, stop in given)) if given else None
