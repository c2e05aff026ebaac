"""Mutual impedances between two groups of wires, with their images in a ground plane.

The sum over every two dipoles of two wires depends on their axial separation alone, so it is replaced by a sum over a
few separations. Pairs of wires that lie alike, as in a uniform row, share one link and are computed once.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.polynomial import chebyshev, legendre

from forward.constants import ComplexArray, IndexArray, RealArray
from forward.scene.kernels import couple
from forward.scene.wires import Currents, WireGroup, upper_heights

Motion = tuple[float, float, float, float]
"""How fast the left wire moves along x, y and z, and the ground plane away from it."""


@dataclass(frozen=True)
class Links:
    """One pair of wires (`left[i]`, `right[i]`) for each link, ordered by their variants."""

    left: IndexArray
    right: IndexArray


def distinct_links(
    one: WireGroup, other: WireGroup, pairs: Links, over_ground: bool, signed: bool = False
) -> tuple[Links, IndexArray]:
    """The links that `pairs` need, and each pair's link. Unless `signed`, mirror images across a wire are alike."""
    # Members of the batch may lie differently, which the sum of two of them with odd weights will show.
    ends = [group.centres[[0, len(group.centres) // 2, -1]] for group in (one, other)]
    ends = [np.concatenate([some, _mixed(group.centres)]) for some, group in zip(ends, (one, other), strict=True)]
    a, b = ends[0][:, pairs.left], ends[1][:, pairs.right]
    apart = a - b
    if not signed:
        apart[..., :2] = np.abs(apart[..., :2])
    measure = np.tensordot(apart @ [0.7548776662, 0.5698402910, 0.4301597090], [1, 0.618034, 0.41421, 0.7320], (0, 0))
    if over_ground:
        measure = measure + 0.3247179572 * (a + b)[..., 0].sum(axis=0)
    pairing = one.variant[pairs.left] * other.half_length.shape[1] + other.variant[pairs.right]
    key = pairing + 1j * np.rint(1e11 * measure / (np.abs(measure).max() or 1))
    _, first, link_of = np.unique(key, return_index=True, return_inverse=True)
    return Links(pairs.left[first], pairs.right[first]), link_of


def _mixed(centres: RealArray) -> RealArray:
    weights = 1 + np.arange(len(centres)) * 0.618034 % 1
    return np.tensordot(weights, centres, 1)[None]


def mutual_impedances(
    groups: tuple[WireGroup, WireGroup],
    currents: tuple[Currents, Currents],
    links: Links,
    wavenumber: RealArray,
    ground: RealArray | None,
    motion: Motion | None = None,
) -> RealArray:
    """Ohms as (batch, link, left function, right function, real or imaginary, frequency), or their rate of change.

    Between a wire and itself only the image counts. The ground plane lies at x = -`ground` (batch,).
    """
    one, other = groups
    a, b = one.centres[:, links.left], other.centres[:, links.right]
    blocks = np.zeros((*a.shape[:2], len(currents[0].parities), len(currents[1].parities), 2, len(wavenumber)))
    if ground is None and (a == b).all():
        return blocks
    variants = np.column_stack([one.variant[links.left], other.variant[links.right]])
    starts = np.flatnonzero(np.append(True, (variants[1:] != variants[:-1]).any(axis=1)))
    lengths = one.half_length[:, variants[:, 0]], other.half_length[:, variants[:, 1]]
    share = (lengths[0] / (lengths[0] + lengths[1]))[:, starts]
    apart = (a - b)[:, :, None]
    staggered = bool(apart[..., 2].any() or (motion and motion[2]))
    rule = (
        (currents[0].parities, currents[1].parities),
        (one.resolution.pairs, other.resolution.pairs),
        max(one.resolution.separations, other.resolution.separations) * (1 + staggered),
        0.0 if staggered else min(one.resolution.clearance, other.resolution.clearance) / 2,
    )
    nodes, weights = _equal_rule(*rule, len(starts)) if (share == 0.5).all() else _separation_rule(*rule, share)
    strength = (apart != 0).any(axis=3) * 1.0
    rates = np.array([motion[:3]] if motion else [[0.0] * 3])
    if ground is not None:
        imaged = apart.copy()
        imaged[:, :, 0, 0] = a[..., 0] + b[..., 0] + 2 * ground[:, None]
        apart, strength = np.concatenate([apart, imaged], 2), np.concatenate([strength, 0 * strength - 1], 2)
        rates = np.vstack([rates, rates + np.array([2 * motion[3] if motion else 0, 0, 0])])
    across = np.where(strength == 0, 1.0, apart[..., 0] ** 2 + apart[..., 1] ** 2)[..., None]
    along = apart[..., 2:] + (lengths[0] + lengths[1])[:, :, None, None] * nodes
    if motion:
        across_rate = 2 * np.sum(apart[..., :2] * rates[:, :2], axis=3, keepdims=True)
        terms = _kernel_rates(across, along, across_rate, motion[2])
    else:
        terms = _kernel_terms(across, along)
    terms[..., 1:] *= strength[..., None, None]
    left = split_parts(currents[0].moments)
    right = left if currents[1] is currents[0] else split_parts(currents[1].moments)
    bounds = np.append(starts, len(variants))
    couple(as_rows(left), as_rows(right), weights, variants[starts], bounds, terms, wavenumber, as_rows(blocks))
    return blocks


def split_parts(numbers: ComplexArray) -> RealArray:
    """(..., frequency) as (..., real or imaginary, frequency), on which the compiled loops run fastest."""
    parts = np.empty((*numbers.shape[:-1], 2, numbers.shape[-1]))
    parts[..., 0, :], parts[..., 1, :] = numbers.real, numbers.imag
    return parts


def as_rows(parts: RealArray) -> RealArray:
    """The same with all leading axes as one."""
    return parts.reshape(-1, *parts.shape[-2:])


def _kernel_terms(across: RealArray, along: RealArray) -> RealArray:
    """A point dipole's axial field, as `couple` takes it. `across` is the square of the distance from its axis."""
    square = across + along**2
    terms = np.zeros((*square.shape, 5))
    terms[..., 0] = distance = np.sqrt(square)
    terms[..., 2] = (3 * across - 2 * square) / square**2
    terms[..., 1] = -terms[..., 2] / distance
    terms[..., 3] = across / (square * distance)
    return terms


def _kernel_rates(across: RealArray, along: RealArray, across_rate: RealArray, along_rate: float) -> RealArray:
    """The derivative of the same."""
    distance, static, induction, radiation, _ = np.moveaxis(_kernel_terms(across, along), -1, 0)
    rate = (across_rate / 2 + along * along_rate) / distance
    static_rate = (4 * distance * rate - 3 * across_rate) / distance**5 - 5 * static * rate / distance
    radiation_rate = across_rate / distance**3 - 3 * radiation * rate / distance
    terms = distance, static_rate, -static_rate * distance, radiation_rate - rate * induction, rate * radiation
    return np.stack(terms, axis=-1)


Parities = tuple[tuple[int, ...], tuple[int, ...]]


@lru_cache(maxsize=128)
def _equal_rule(
    parities: Parities, pairs: tuple[int, int], count: int, clearance: float, pairings: int
) -> tuple[RealArray, RealArray]:
    return _separation_rule(parities, pairs, count, clearance, np.full((1, pairings), 0.5))


def _separation_rule(
    parities: Parities, pairs: tuple[int, int], count: int, clearance: float, share: RealArray
) -> tuple[RealArray, RealArray]:
    """Separations over the sum of two half-lengths, of which the left has that `share`; and the weights of `couple`.

    Between wires abreast, the coupling is smoother in the distance at the `clearance` than in the separation itself.
    """
    points, to_weights = _interpolation(count)
    left = share[..., None, None] * upper_heights(pairs[0])[:, None]
    right = (1 - share[..., None, None]) * upper_heights(pairs[1])
    separation = np.stack([left - right, left + right, -left - right, right - left], axis=2)
    nodes, span = points, (np.hypot(clearance, 1) - clearance) / 2
    if clearance:
        nodes = np.sqrt((clearance + span * (points + 1)) ** 2 - clearance**2)
        separation = (np.hypot(clearance, separation) - clearance) / span - 1
    signs = np.array([[[1, b, a, a * b] for b in parities[1]] for a in parities[0]]) / 4
    basis = np.moveaxis(chebyshev.chebvander(separation, count - 1) @ to_weights, -1, 3)
    weights = signs.reshape(-1, 4) @ basis.reshape(*basis.shape[:3], -1)
    return nodes, weights.reshape(*share.shape, *signs.shape[:2], *basis.shape[3:])


@lru_cache(maxsize=32)
def _interpolation(count: int) -> tuple[RealArray, RealArray]:
    points = legendre.leggauss(count)[0]
    return points, np.linalg.inv(chebyshev.chebvander(points, count - 1)).astype(float)
