"""Units as files spell them."""

import math
import re
from dataclasses import dataclass
from typing import Literal

from invscat.errors import InputError
from invscat.io.text import plain, shown

Family = Literal["frequency", "time", "angle", "level"]


@dataclass(frozen=True)
class Unit:
    """`scale` leads to Hz, seconds, degrees, or for a level to `base`: dB, linear (a field) or power."""

    name: str
    family: Family
    base: str
    scale: float = 1.0


_SPELLINGS = {
    Unit("Hz", "frequency", "Hz"): "hz hertz гц",
    Unit("kHz", "frequency", "Hz", 1e3): "khz кгц",
    Unit("MHz", "frequency", "Hz", 1e6): "mhz мгц",
    Unit("GHz", "frequency", "Hz", 1e9): "ghz ггц",
    Unit("THz", "frequency", "Hz", 1e12): "thz",
    Unit("s", "time", "s"): "s sec secs second seconds",
    Unit("ms", "time", "s", 1e-3): "ms msec milliseconds",
    Unit("µs", "time", "s", 1e-6): "us μs usec microseconds",
    Unit("ns", "time", "s", 1e-9): "ns nsec nanoseconds",
    Unit("ps", "time", "s", 1e-12): "ps psec picoseconds",
    Unit("fs", "time", "s", 1e-15): "fs",
    Unit("deg", "angle", "deg"): "deg degs degree degrees ° grad град",
    Unit("rad", "angle", "deg", math.degrees(1)): "rad radian radians",
    Unit("dB", "level", "dB"): "db db20 dbsm dbm2 dbm dbv dbmv dbuv dbμv dbw logmag log дб",
    Unit("linear", "level", "linear"): "linear lin linmag",
    Unit("V", "level", "linear"): "v volt volts",
    Unit("mV", "level", "linear", 1e-3): "mv",
    Unit("µV", "level", "linear", 1e-6): "uv μv",
    Unit("m²", "level", "power"): "m2 sqm sm meter2",
    Unit("cm²", "level", "power", 1e-4): "cm2",
    Unit("mm²", "level", "power", 1e-6): "mm2",
    Unit("W", "level", "power"): "w watt watts",
    Unit("mW", "level", "power", 1e-3): "mw",
}
UNITS = {spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings.split()}


def unit_named(text: str) -> Unit | None:
    """The unit that `text` is, in any letter case and with or without brackets."""
    return UNITS.get(text.strip(" \t\"'()[].").lower().replace("^", ""))


def parse_units(option: str | None) -> dict[Family, Unit]:
    """The units that `--unit` lists, by what they measure."""
    units: dict[Family, Unit] = {}
    for word in re.findall(r"[^,;\s]+", plain(option or "")):
        if (unit := unit_named(word)) is None:
            raise InputError(f"--unit {shown(word)} is not one of {', '.join(unit.name for unit in _SPELLINGS)}")
        if units.setdefault(unit.family, unit) != unit:
            raise InputError(f"--unit names both {units[unit.family].name} and {unit.name}; keep one")
    return units
