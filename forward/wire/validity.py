"""The thin-wire range."""

import warnings
from collections.abc import Sequence

from forward.checks import ModelRangeWarning
from forward.geometry import Wire

THICKEST_RATIO = 0.02
LARGEST_CIRCUMFERENCE = 0.1
CLOSEST_RADII = 8


def warn_unless_thin(wires: Sequence[Wire], wavenumber: float, nearest: float) -> None:
    """Warn where currents stop being axial and even round the wire. `nearest` is the closest two axes come, in m."""
    radius = max(wire.radius for wire in wires)
    ratio = max(wire.radius / wire.half_length for wire in wires)
    if ratio > THICKEST_RATIO * (1 + 1e-9):
        problem = f"the radius is {ratio:.3g} of the half-length (limit {THICKEST_RATIO})"
    elif wavenumber * radius > LARGEST_CIRCUMFERENCE:
        problem = f"the circumference reaches {wavenumber * radius:.3g} wavelengths (limit {LARGEST_CIRCUMFERENCE})"
    elif nearest < CLOSEST_RADII * radius:
        problem = f"two wires are {nearest / radius:.3g} radii apart (limit {CLOSEST_RADII})"
    else:
        return
    warnings.warn(f"outside the thin-wire range: {problem}", ModelRangeWarning, stacklevel=4)
