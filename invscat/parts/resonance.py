"""A wire's electrical length and first resonance, with the errors that no echo shows."""

import numpy as np

from forward.constants import SPEED_OF_LIGHT, RealArray
from forward.geometry import DEFAULT_GAP_RATIO
from forward.macro.shapes import DIPOLE, Shape
from forward.macro.tables import Table
from forward.wire.mesh import LOWEST_REACH
from forward.wire.resonances import first_resonance
from forward.wire.table import response_table
from invscat.model.problem import Values

# Solvers, and real wires with their end caps, differ in electrical length: by a share of the length and of the radius.
_LENGTH_ERROR, _END_ERROR = 0.0025, 0.3


def electrical_half_length(values: Values) -> RealArray:
    """The half-length in metres at which the solver's wire acts as the real wire does."""
    if "length_error" not in values:
        return values["half_length_m"]
    return values["half_length_m"] * np.exp(values["length_error"] * _length_spread(values))


def first_resonance_hz(shape: Shape, draws: Values) -> RealArray:
    """The first resonance of a lone, unloaded element of that shape, whose size is `half_length_m`."""
    # The reactance at the feed differs between solvers, and between real feeds, in a way that no echo shows.
    size = electrical_half_length(draws) * np.exp(draws.get("resonance_error", 0.0) * _length_spread(draws))
    if shape == DIPOLE:
        x = first_resonance(response_table(DEFAULT_GAP_RATIO, LOWEST_REACH), draws["radius_m"] / size)
    else:
        x = Table.reaching(shape, 0.0, is_even=True, is_fine=False).resonance(draws["radius_m"] / size)
    return np.where(np.isnan(x), 1.4, x) * SPEED_OF_LIGHT / (2 * np.pi * size)


def _length_spread(values: Values) -> RealArray:
    return np.hypot(_LENGTH_ERROR, _END_ERROR * values["radius_m"] / values["half_length_m"])
