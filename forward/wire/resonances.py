"""Resonances and poles of one wire, from the response table."""

import warnings

import numpy as np

from forward.constants import ComplexArray, RealArray
from forward.wire.mesh import lagrange_basis
from forward.wire.table import MARGIN, REFERENCE_LOAD, STEP, ResponseTable

_LOWEST_Q = 0.7
_POLES_UP_TO = 5.6


def first_resonance(table: ResponseTable, radius: RealArray) -> RealArray:
    """βh at which the unloaded wire's input reactance first crosses zero upward, for each radius.

    NaN where it does not: a narrow gap in a thick wire keeps it capacitive.
    """
    near = slice(round(1.3 / STEP) + MARGIN, round(1.8 / STEP) + MARGIN)
    nodes = table.x[near]
    x, step = np.linspace(nodes[0], nodes[-1], 91, retstep=True)
    basis = lagrange_basis(np.linspace(-1, 1, len(nodes)), np.linspace(-1, 1, len(x)))
    reactance = (1 / (table.at(radius, near, functions=0)[:, :, 0] @ basis.T)).imag
    rising = (reactance[:, :-1] < 0) & (reactance[:, 1:] >= 0)
    wire, first = np.arange(len(radius)), rising.argmax(axis=1)
    below, above = reactance[wire, first], reactance[wire, first + 1]
    return np.where(rising.any(axis=1), x[first] + step * below / (below - above), np.nan)


def pole_search_points(table: ResponseTable) -> RealArray:
    """The βh at which `poles` needs the load."""
    return table.x[MARGIN:]


def poles(table: ResponseTable, radius: float, load: ComplexArray) -> ComplexArray:
    """The loaded wire's poles s·h/c that a broadside wave excites, lowest first, from a rational fit to its echo."""
    from scipy.interpolate import AAA

    x, entries, pairs = pole_search_points(table), table.at(np.array([radius]))[0, MARGIN:], len(table.heights)
    change = np.where(np.isinf(load), 1e13, load) - REFERENCE_LOAD
    gap_current, moment = entries[:, 1 : 1 + pairs].sum(axis=1), entries[:, 1 + pairs : 1 + 2 * pairs].sum(axis=1)
    echo = (moment - gap_current**2 * change / (1 + change * entries[:, 0])) / x
    with warnings.catch_warnings():
        # A tabulated load has corners, which no rational function follows to the last digit.
        warnings.simplefilter("ignore", RuntimeWarning)
        fit = AAA(x, echo, rtol=1e-6, max_terms=18, clean_up=False)
    s = 1j * fit.poles()
    ringing = (s.real < 0) & (s.imag > -2 * _LOWEST_Q * s.real) & (s.imag < _POLES_UP_TO)
    # The fit also spends faint poles on the delay along the wire and on the table's last digits.
    visible = np.abs(fit.residues()) > 0.15 * np.abs(s.real) * np.interp(s.imag, x, np.abs(echo))
    found = s[ringing & visible]
    return found[np.argsort(found.imag)]
