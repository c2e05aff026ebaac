"""The resonances of one isolated wire."""

import numpy as np

from forward.constants import SPEED_OF_LIGHT, ComplexArray
from forward.geometry import Wire
from forward.loads import load_impedance
from forward.wire.mesh import LOWEST_REACH
from forward.wire.resonances import first_resonance, pole_search_points, poles
from forward.wire.table import THICKEST, THINNEST, ResponseTable, response_table
from forward.wire.validity import warn_unless_thin


def resonance(wire: Wire) -> float:
    """Where the wire's own input reactance, without its load, first crosses zero upward, in Hz."""
    x = first_resonance(_table(wire), np.array([wire.radius / wire.half_length]))[0]
    if np.isnan(x):
        raise ValueError("this wire's reactance does not cross zero: its gap is too narrow for so thick a wire")
    return float(x * SPEED_OF_LIGHT / (2 * np.pi * wire.half_length))


def natural_frequencies(wire: Wire) -> ComplexArray:
    """The loaded wire's poles s = σ + jω in rad/s, lowest first; a pole's Q is -ω/2σ.

    They are those that a broadside wave excites, with Q above 0.7, up to βh = 5.6.
    """
    table, rate = _table(wire), SPEED_OF_LIGHT / wire.half_length
    load = load_impedance(wire.load, pole_search_points(table) * rate / (2 * np.pi))
    return poles(table, wire.radius / wire.half_length, load) * rate


def _table(wire: Wire) -> ResponseTable:
    if not isinstance(wire, Wire):
        raise ValueError(f"expected one Wire, such as array.wires[0], not {type(wire).__name__}")
    if not THINNEST <= wire.radius / wire.half_length <= THICKEST:
        raise ValueError(f"resonances need a radius between {THINNEST:g} and {THICKEST:g} of the half-length")
    warn_unless_thin([wire], wavenumber=0.0, nearest=np.inf)
    return response_table(wire.gap_ratio, LOWEST_REACH)
