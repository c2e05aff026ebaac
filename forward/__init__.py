"""Scattering by antenna arrays. SI units, angles in degrees, time factor exp(+jωt)."""

from forward.checks import ModelRangeWarning
from forward.element import natural_frequencies, resonance
from forward.geometry import LinearArray, Wire, WireArray
from forward.loads import OPEN, ParallelRLC, SeriesRLC, TabulatedLoad
from forward.scattering import backscatter, bistatic, currents, input_impedance, rcs

__all__ = [
    "OPEN",
    "LinearArray",
    "ModelRangeWarning",
    "ParallelRLC",
    "SeriesRLC",
    "TabulatedLoad",
    "Wire",
    "WireArray",
    "backscatter",
    "bistatic",
    "currents",
    "input_impedance",
    "natural_frequencies",
    "rcs",
    "resonance",
]
