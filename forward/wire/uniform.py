"""A LinearArray on the fast path, in SI units."""

import numpy as np

from forward.constants import SPEED_OF_LIGHT, ComplexArray, RealArray
from forward.geometry import LinearArray, Wire
from forward.loads import load_impedance
from forward.wire.mesh import reach_for
from forward.wire.table import THICKEST, THINNEST
from forward.wire.validity import warn_unless_thin
from forward.wire.views import SampleGrid

CLOSEST_SPACING = 1.0
"""In half-lengths. Closer wires need the general solver."""
NARROWEST_GAP = 0.02
"""In half-lengths. A narrower gap's capacitance changes with the radius faster than the table follows."""


def has_fast_path(array: LinearArray) -> bool:
    """Whether the wires are alike, far enough apart, and of a radius and gap that the table covers."""
    return (
        not isinstance(array.load, tuple)
        and THINNEST <= array.radius / array.half_length <= THICKEST
        and array.spacing >= CLOSEST_SPACING * array.half_length
        and (array.gap is None or array.gap >= NARROWEST_GAP * array.half_length)
    )


def uniform_amplitudes(
    array: LinearArray, frequency_hz: RealArray, incidence_deg: RealArray, observation_deg: RealArray
) -> ComplexArray:
    """√σ in metres for each sample in the H plane."""
    # Importing Numba takes longer than importing the rest of the package.
    from forward.wire.row import Reduction, Rows, centred_places, row_amplitudes

    h, load = array.half_length, array.loads[0]
    wire = Wire(h, array.radius, load, gap=array.gap)
    grid = SampleGrid.of(frequency_hz)
    x = 2 * np.pi * h / SPEED_OF_LIGHT * grid.frequency_hz
    reach = reach_for(x[-1])
    warn_unless_thin([wire], x[-1] / h, array.spacing if array.count > 1 else np.inf)
    waves = [incidence_deg] if (incidence_deg == observation_deg).all() else [incidence_deg, observation_deg]
    sines = np.stack([grid.arrange(np.sin(np.radians(angle))) for angle in waves], axis=1)
    rows = Rows(
        x=x[None],
        radius=np.array([array.radius / h]),
        load=load_impedance(load, grid.frequency_hz)[None],
        spacing=np.array([array.spacing / h]),
        places=centred_places(array.count),
    )
    echo = row_amplitudes(rows, sines[None], Reduction.converged(x[-1], array.spacing / h), reach, wire.gap_ratio)
    return h * echo[0, grid.view, grid.column]
