"""The active admittance Y(ν) = Σ s²(ν + mN) y(ν + mN), in units of 1/(η × pitch)."""

import math
from functools import lru_cache

import numpy as np
from numpy.polynomial import chebyshev, legendre
from numpy.typing import NDArray

from forward.constants import ComplexArray, RealArray
from forward.ring.geometry import ElectricalRing
from forward.ring.sleeve import any_harmonics, evanescent_admittance, whole_harmonics

_TAIL_NODES = np.cos((np.arange(9) + 0.5) * np.pi / 9)
_TERMS_AT_ONCE = 200_000


def whole_admittance(ring: ElectricalRing) -> tuple[ComplexArray, ComplexArray]:
    """Y for ν = 0…N-1, and 1/D from order 0 up to where it has long vanished."""
    count, first = ring.count, _first_tail_period(ring)
    modal, inverse = whole_harmonics(ring, (first - 1) * count + count // 2)
    terms = ring.spectrum(np.arange(modal.shape[-1])) ** 2 * modal
    order = np.arange(count // 2 + 1)
    near = terms[..., np.abs(order + count * np.arange(1 - first, first)[:, None])].sum(axis=-2)
    # The tail is a smooth even function of ν, so a few samples of it serve every order.
    nodes = np.array(count / 2 * np.sqrt((1 + _TAIL_NODES) / 2), ndmin=near.ndim)
    half = near + _tail(ring, nodes, first) @ _tail_interpolator(count).T
    return np.concatenate([half, half[..., (count - 1) // 2 : 0 : -1]], axis=-1), inverse


def any_admittance(ring: ElectricalRing, order: NDArray) -> ComplexArray:
    """Y at any complex orders."""
    first = _first_tail_period(ring)
    reduced = np.ravel(order - ring.count * np.round(order.real / ring.count)).astype(complex)
    orders = reduced + ring.count * np.arange(1 - first, first)[:, None]
    orders = np.where(orders.real < 0, -orders, orders)
    far = orders.real > ring.asymptotic_order
    modal = np.empty_like(orders)
    modal[far] = evanescent_admittance(ring, orders[far])
    if not far.all():
        modal[~far] = any_harmonics(ring, orders[~far])[0]
    pieces = np.array_split(reduced, min(reduced.size, 1 + reduced.size * _tail_length(ring) // _TERMS_AT_ONCE))
    tail = np.concatenate([_tail(ring, piece, first) for piece in pieces])
    return ((ring.spectrum(orders) ** 2 * modal).sum(axis=0) + tail).reshape(order.shape)


def transmission(admittance: ComplexArray, matched: complex | ComplexArray) -> ComplexArray:
    """T = 1 + Γ behind a lossless network that matches the admittance `matched`."""
    return 2 * matched.real / (admittance + matched.conjugate())


def _first_tail_period(ring: ElectricalRing) -> int:
    return max(2, math.ceil(ring.asymptotic_order / ring.count + 0.5))


def _tail_length(ring: ElectricalRing) -> int:
    """Periods summed term by term: enough to pass several lobes of the aperture's spectrum."""
    return 24 + math.ceil(6 / np.min(ring.fill))


def _tail(ring: ElectricalRing, order: NDArray, first: int) -> ComplexArray:
    """The terms with |m| ≥ first, for |Re ν| ≤ N/2. Beyond those summed singly, an integral takes over."""
    length, wide = _tail_length(ring), ring.widened()
    offset = np.stack([order, -order])[..., None] / ring.count
    periods, edge = offset + np.arange(first, first + length), offset + (first + length - 0.5)
    nodes, weights = _unit_gauss()
    modal = evanescent_admittance(wide, ring.count * np.concatenate([periods, edge / nodes], axis=-1))
    summed = (np.sinc(wide.fill * periods) ** 2 * modal[..., :length]).sum(axis=-1)
    edge = edge[..., 0]
    mean = modal[..., length:] @ weights / (2 * (np.pi * ring.fill) ** 2 * edge)
    return (summed + mean * (1 - _ripple(ring.fill, edge, first + length - 0.5))).sum(axis=0)


def _ripple(fill: RealArray, edge: NDArray, middle: float) -> NDArray:
    """Σ cos(2π fill p) / p³ over Σ 1 / p³, for p = edge + ½, edge + 1½, …; `middle` is the edge for ν = 0."""
    from scipy.special import exp1

    whole = np.round(fill)
    turn = 2 * np.pi * (fill - whole)
    w = -1j * turn * middle
    # 2 exp(w) E₃(w): the integral of the oscillating terms over that of steady ones.
    envelope = 1 - w + w * w * np.exp(w) * exp1(np.where(turn == 0, 1, w))
    phase = 2 * np.pi * fill * edge + np.pi * whole
    return (envelope.real * np.cos(phase) - envelope.imag * np.sin(phase)) / np.sinc(fill - whole)


@lru_cache(maxsize=1)
def _unit_gauss() -> tuple[RealArray, RealArray]:
    nodes, weights = legendre.leggauss(8)
    return (nodes + 1) / 2, weights / 2


@lru_cache(maxsize=16)
def _tail_interpolator(count: int) -> RealArray:
    degree = _TAIL_NODES.size - 1
    wanted = 2 * (2 * np.arange(count // 2 + 1) / count) ** 2 - 1
    return chebyshev.chebvander(wanted, degree) @ np.linalg.inv(chebyshev.chebvander(_TAIL_NODES, degree))
