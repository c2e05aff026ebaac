"""Mutual impedances between two groups of wires, with their images in a ground plane.

The sum over every two dipoles of two wires depends on their axial separation alone, so it is replaced by a sum over a
few separations.
"""

from functools import lru_cache

import numpy as np
from numpy.polynomial import chebyshev, legendre

from forward.constants import FREE_SPACE_IMPEDANCE, ComplexArray, IndexArray, RealArray
from forward.scene.kernels import couple
from forward.scene.links import Links
from forward.scene.wires import Currents, WireGroup, upper_heights
from forward.wire.mesh import EVEN, ODD

Motion = tuple[float, float, float, float]
"""The velocity of the left wire along x, y and z, and that of the ground plane away from it."""


def mutual_impedances(
    groups: tuple[WireGroup, WireGroup],
    currents: tuple[Currents, Currents],
    links: Links,
    wavenumber: RealArray,
    ground: RealArray | None,
    motion: Motion | None = None,
) -> ComplexArray:
    """Ohms as (batch, link, left function, right function, frequency), or their rate of change.

    Between a wire and itself only the image counts. The ground plane lies at x = -`ground` (batch,).
    """
    (one, other), (left, right) = groups, currents
    if not len(links.pairings):
        shape = (len(one.centres), len(links.left), len(left.parities), len(right.parities), len(wavenumber))
        return np.zeros(shape, dtype=complex)
    a, b = one.centres.take(links.left, axis=1), other.centres.take(links.right, axis=1)
    apart = (a - b)[:, :, None]
    staggered = bool((motion and motion[2]) or np.count_nonzero(apart[..., 2]))
    rule = (
        (1 + (ODD in left.parities), 1 + (ODD in right.parities)),
        max(one.resolution.separations, other.resolution.separations) * (1 + staggered),
        0.0 if staggered else min(one.resolution.clearance, other.resolution.clearance) / 2,
    )
    pairs = one.resolution.pairs, other.resolution.pairs
    if one is other and one.half_length.shape[1] == 1:
        (nodes, weights), span = _equal_rule(*rule, pairs), 2 * one.half_length
    else:
        own, theirs = one.half_length[:, links.pairings[:, 0]], other.half_length[:, links.pairings[:, 1]]
        share = own / (own + theirs)
        if (share == 0.5).all():
            nodes, weights = _equal_rule(*rule, pairs)
        else:
            nodes, weights = _separation_rule(*rule, pairs, share[:1] if (share == share[0]).all() else share)
        span = one.half_length[:, one.variant[links.left]] + other.half_length[:, other.variant[links.right]]
    if ground is not None:
        apart = apart.repeat(2, axis=2)
        apart[:, :, 1, 0] = a[..., 0] + b[..., 0] + 2 * ground[:, None]
    squares = apart * apart
    across, along = squares[..., :1] + squares[..., 1:2], apart[..., 2:] + span[:, :, None, None] * nodes
    coincide = (across + squares[..., 2:] if staggered else across) == 0
    terms = _kernel_terms(across + coincide, along)
    if motion:
        rates = np.array([motion[:2], (motion[0] + 2 * motion[3], motion[1])])[: apart.shape[2]]
        across_rate = 2 * (apart[..., :2] * rates).sum(axis=3, keepdims=True)
        terms = _kernel_rates(terms, along * motion[2] + across_rate / 2, across_rate)
    terms[1:] *= ~coincide
    if ground is not None:
        terms[1:, :, :, 1] *= -1
    odd = _odd(left.parities), _odd(right.parities)
    return couple(left.moments, right.moments, odd, weights, links.pairings, terms, wavenumber)


@lru_cache(maxsize=64)
def _odd(parities: tuple[int, ...]) -> IndexArray:
    return np.equal(parities, ODD).astype(np.intp)


def _kernel_terms(across: RealArray, along: RealArray) -> RealArray:
    """A point dipole's axial field, as `couple` takes it. `across` is the square of the distance from its axis."""
    square = across + along**2
    terms, sine = np.zeros((5, *square.shape)), across / square
    terms[0] = distance = np.sqrt(square)
    terms[2] = (3 * sine - 2) / square
    terms[1] = -terms[2] / distance
    terms[3] = sine / distance
    return terms


def _kernel_rates(terms: RealArray, half_square_rate: RealArray, across_rate: RealArray) -> RealArray:
    """The derivatives of `_kernel_terms`, given those of half the squared distance and of `across`."""
    distance, static, induction, radiation, _ = terms
    rate, cube = half_square_rate / distance, distance * distance * distance
    static_rate = ((4 * half_square_rate - 3 * across_rate) / cube / distance - 5 * static * rate) / distance
    radiation_rate = across_rate / cube - 3 * radiation * rate / distance
    return np.array(
        [distance, static_rate, -static_rate * distance, radiation_rate - rate * induction, rate * radiation]
    )


@lru_cache(maxsize=128)
def _equal_rule(
    parities: tuple[int, int], count: int, clearance: float, pairs: tuple[int, int]
) -> tuple[RealArray, RealArray]:
    """`_separation_rule` for wires of equal length, cached."""
    return _separation_rule(parities, count, clearance, pairs, np.full((1, 1), 0.5))


def _separation_rule(
    parities: tuple[int, int], count: int, clearance: float, pairs: tuple[int, int], share: RealArray
) -> tuple[RealArray, RealArray]:
    """Quadrature nodes, as separations over the sum of the half-lengths, and the weights that `couple` takes.

    `share` is the left wire's part of that sum. `parities` has, for each side, 1 for even currents alone and 2 with odd
    ones. Between wires abreast, the coupling is interpolated in the distance at the `clearance`, in which it is
    smoother than in the separation. Staggered wires have a clearance of 0.
    """
    nodes, to_weights = _interpolation(parities, count, clearance)
    constant, slope = _separations(pairs, staggered=not clearance)
    x = constant + slope * share.reshape(-1, 1)
    if clearance:
        x = (np.sqrt(x * x + clearance**2) - clearance) * (2 / (np.hypot(clearance, 1) - clearance)) - 1
    polynomials = np.empty((max(count, 2), *x.shape))
    polynomials[0], polynomials[1], twice = 1, x, 2 * x
    for n in range(2, count):
        np.subtract(twice * polynomials[n - 1], polynomials[n - 2], out=polynomials[n])
    weights = to_weights @ polynomials[:count].reshape(to_weights.shape[1], -1)
    return nodes, weights.reshape(*parities, count, *share.shape, *pairs)


@lru_cache(maxsize=64)
def _separations(pairs: tuple[int, int], staggered: bool) -> tuple[RealArray, RealArray]:
    """Axial separations of two wires' dipoles, as a constant and a slope in `share`; each (halves, 1, dipole pair)."""
    left, right = upper_heights(pairs[0])[:, None], upper_heights(pairs[1])
    halves = [(1, 1), (1, -1), (-1, 1), (-1, -1)][: 2 + 2 * staggered]
    constant, slope = np.array([(0 * left - j * right, i * left + j * right) for i, j in halves]).swapaxes(0, 1)
    return constant.reshape(len(halves), 1, -1), slope.reshape(len(halves), 1, -1)


@lru_cache(maxsize=128)
def _interpolation(parities: tuple[int, int], count: int, clearance: float) -> tuple[RealArray, RealArray]:
    """The nodes, and the map from Chebyshev polynomials (degree, halves) to weights (parity, parity, node) in ohms."""
    points, to_nodes = _gauss_points(count)
    signs = np.array([[1, b, a, a * b] for a in (EVEN, ODD)[: parities[0]] for b in (EVEN, ODD)[: parities[1]]]) / 4
    if clearance:
        points = np.sqrt((clearance + (np.hypot(clearance, 1) - clearance) / 2 * (points + 1)) ** 2 - clearance**2)
        signs = signs[:, :2] + signs[:, :1:-1]
    weights = FREE_SPACE_IMPEDANCE / (4 * np.pi) * signs[:, None, None] * to_nodes.T[:, :, None]
    return points, weights.reshape(len(signs) * count, -1)


@lru_cache(maxsize=64)
def _gauss_points(count: int) -> tuple[RealArray, RealArray]:
    points = legendre.leggauss(count)[0]
    return points, np.linalg.inv(chebyshev.chebvander(points, count - 1)).astype(float)
