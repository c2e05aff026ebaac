"""Starts for rows of unequal wires: the usual designs of Yagis and log-periodics, at every size."""

from collections.abc import Iterator

import numpy as np

from forward.constants import SPEED_OF_LIGHT, RealArray
from invscat.model.model import Model
from invscat.model.moves import Candidate
from invscat.model.parts.feeder import STARTING_LOSS_OHM, Driven, Feeder
from invscat.model.parts.lattice import Lattice
from invscat.model.parts.unequal import Taper, Unequal
from invscat.model.problem import Point, Problem

_RADIUS = 0.004


def _spread(count: int, first: int, *bounds: tuple[float, float]) -> list[RealArray]:
    """Points that fill a box evenly, on a logarithmic scale. Those from another `first` fall between them."""
    steps = np.sqrt([2, 3, 5, 7, 11, 13, 17])
    share = (0.5 + (first + np.arange(count)) * steps[: len(bounds), None]) % 1
    return [low * (high / low) ** own for own, (low, high) in zip(share, bounds, strict=True)]


def yagis(
    base: Model, start: Point, count: int, trials: int, lengths: tuple[float, float], first: int = 0
) -> Iterator[Candidate]:
    """A reflector, a driven element with a half-length within `lengths` (m), and directors; facing either way."""
    h, gap, growth, behind, director, taper = _spread(
        trials, first, lengths, (0.55, 1.45), (0.01, 1.0), (0.6, 1.05), (0.9, 0.965), (0.001, 0.013)
    )
    directors = np.arange(count - 2)
    gaps = gap[:, None] * (
        1 - 0.7 * (growth[:, None] > 0.1) * np.maximum(1 - directors / (3 / growth[:, None] ** 0.3), 0)
    )
    places = np.cumsum(np.column_stack([0 * h, behind, gaps]), axis=1) * h[:, None]
    sizes = np.log(np.column_stack([0 * h + 1.055, 0 * h + 1, director[:, None] - taper[:, None] * directors]))
    own = {"half_length_m": h * np.exp(sizes.mean(axis=1)), "radius_m": _RADIUS * h}
    start = {**start, "driven_ohm": 30.0, "element_loss_ohm": STARTING_LOSS_OHM}
    for slot, row in ((1, (places, sizes)), (count - 2, (-places[:, ::-1], sizes[:, ::-1]))):
        yield Candidate(base.with_(Lattice((count,)), Unequal(), Driven(slot)), start, own | Unequal().values(*row))


def log_periodics(
    base: Model, start: Point, count: int, trials: int, lengths: tuple[float, float], first: int = 0
) -> Iterator[Candidate]:
    """On a crossed feeder, with a middle half-length within `lengths` (m); facing either way."""
    h, sigma, step, ohms = _spread(trials, first, lengths, (0.055, 0.19), (0.04, min(0.25, 1.6 / count)), (60, 200))
    spacing = 4 * sigma * h * np.exp(step[:, None] * (np.arange(1, count) - (count - 1) / 2)).mean(axis=1)
    own = {"half_length_m": h, "radius_m": _RADIUS * h, "spacing_m": spacing, "feeder_ohm": ohms}
    start = {**start, "element_loss_ohm": STARTING_LOSS_OHM}
    for sign in (1, -1):
        model = base.with_(Lattice((count,)), Taper(), Feeder(is_fed_first=sign > 0))
        yield Candidate(model, start, own | {"size_trend": sign * step})


def resonant_lengths(problem: Problem) -> tuple[float, float]:
    """Half-lengths (m) of wires that resonate well within the band."""
    low, high = problem.band_hz
    margin = (high / low) ** 0.2
    return tuple(1.45 * SPEED_OF_LIGHT / (2 * np.pi * hz) for hz in (high / margin, low * margin))  # type: ignore[return-value]
