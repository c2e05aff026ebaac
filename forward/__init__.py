"""Scattering by antenna arrays. SI units, angles in degrees, time factor exp(+jωt)."""

from forward.checks import ModelRangeWarning
from forward.geometry import LinearArray, Wire, WireArray
from forward.loads import OPEN, ParallelRLC, SeriesRLC, TabulatedLoad

__all__ = ["OPEN", "LinearArray", "ModelRangeWarning", "ParallelRLC", "SeriesRLC", "TabulatedLoad", "Wire", "WireArray"]
