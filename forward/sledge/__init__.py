"""The two-term model of O. D. Sledge, NRL Report 6681 (1968). Equation numbers are the report's."""

from forward.sledge.interference import backscatter_lobes_deg, grating_lobes_deg, interference_factor, minima_deg
from forward.sledge.model import Solution, solve
from forward.sledge.reports import frequency_at, model_array

__all__ = [
    "Solution",
    "backscatter_lobes_deg",
    "frequency_at",
    "grating_lobes_deg",
    "interference_factor",
    "minima_deg",
    "model_array",
    "solve",
]
