"""The harmonic series when the aperture's field is left to the guide's own modes instead of being taken as uniform."""

import math

import numpy as np

from forward.constants import ComplexArray, RealArray
from forward.ring.admittance import transmission
from forward.ring.geometry import ElectricalRing
from forward.ring.series import pattern_scale
from forward.ring.sleeve import evanescent_admittance, whole_harmonics

_MODES = np.arange(6)
# What later periods add is nearly the same susceptance for every phase sequence, which the match takes out.
_PERIODS = 12
# Keeps a harmonic off the removable singularity where it equals a mode.
_CLEARANCE = 1e-7


def guide_coefficients(rings: ElectricalRing) -> ComplexArray:
    """As `cosine_coefficients`, for a batch of rings whose air-filled guides carry six modes."""
    count, near = rings.count, math.ceil(rings.asymptotic_order)
    periods = max(_PERIODS, near // count + 2)
    order = np.arange(count // 2 + 1)[:, None] + count * np.arange(-periods, periods + 1)
    modal, inverse = whole_harmonics(rings, near)
    modal = np.hstack([modal, evanescent_admittance(rings, np.arange(near + 1.0, order.max() + 1)[None])])
    overlap = _overlap(rings.fill[..., None] * order / count + _CLEARANCE)
    modal, across = modal[:, np.abs(order)][:, :, None], overlap.swapaxes(2, 3)
    matrix = (overlap * modal.real) @ across + 1j * ((overlap * modal.imag) @ across)

    cutoff = _MODES[1:] * count / (2 * rings.fill * rings.inner)
    guide = 1j / (rings.fill * np.sqrt(cutoff**2 - 1 + 1e-9j))
    loaded = matrix[..., 1:, 1:] + guide[:, None, None] * np.eye(len(_MODES) - 1)
    higher = -np.linalg.solve(loaded, matrix[..., 1:, :1])[..., 0]
    admittance = matrix[..., 0, 0] + np.sum(matrix[..., 0, 1:] * higher, axis=-1)
    drive = transmission(admittance, admittance[:, :1]) * 2 * pattern_scale(rings, admittance[:, :1])

    sequence, period = np.nonzero(np.abs(order) <= near)
    shapes = across[:, sequence, period]
    spectrum = shapes[..., 0] + np.sum(shapes[..., 1:] * higher[:, sequence], axis=-1)
    terms = np.zeros_like(inverse)
    terms[:, np.abs(order[sequence, period])] = drive[:, sequence] * spectrum
    terms[:, 0] /= 2
    with np.errstate(under="ignore"):
        terms *= inverse * 1j ** (np.arange(near + 1) % 4)
    size = np.abs(terms).max(axis=0)
    return terms[:, : np.flatnonzero(size > 1e-12 * size.max())[-1] + 1]


def _overlap(turns: RealArray) -> RealArray:
    """Each mode's share (…, mode, harmonic) of harmonics that make so many `turns` across the aperture."""
    waves = np.stack([np.sin(np.pi * turns), np.cos(np.pi * turns)], axis=-2) * turns[..., None, :]
    norm = np.sqrt(np.where(_MODES, 2, 1))[:, None] / np.pi
    return waves[..., _MODES % 2, :] * norm / (turns[..., None, :] ** 2 - _MODES[:, None] ** 2 / 4)
