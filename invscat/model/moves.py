"""The interface between the parts and the search: a part sees a fit, and offers moves to other models."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Protocol

import numpy as np

from forward.constants import ComplexArray, RealArray
from invscat.model.model import Model
from invscat.model.part import Part
from invscat.model.problem import Point, Problem, Values, batch, batch_size

_PHASORS_AT_ONCE = 500_000


class Effort(IntEnum):
    """Which moves are wanted. The search goes on to the next of the first three only while the echo is unexplained."""

    LOCAL = 0
    PARTS = 1
    WIDE = 2
    VARIANTS = 3
    """Models that may fit about as well as one that already explains the echo."""
    AFRESH = 4
    """Starts for another kind of target, which reuse only the fit's instrument parameters."""


@dataclass(frozen=True)
class Misfit:
    """The part of a residual that is not white noise, as rms relative to the model's echo.

    Attributes:
        value: The estimate.
        least, most: Its lower and upper confidence limits, given the noise.
        mean_square: The whole residual, noise included, relative to the data.
        structured_share: A lower limit on the share of `mean_square` that is not white noise.
    """

    value: float
    least: float
    most: float
    mean_square: float
    structured_share: float


class Fitted(Protocol):
    """A model at its best values."""

    def __hash__(self) -> int: ...

    @property
    def problem(self) -> Problem: ...

    @property
    def model(self) -> Model: ...

    @property
    def point(self) -> Point: ...

    @property
    def misfit(self) -> Misfit: ...

    @property
    def residuals(self) -> Sequence[np.ndarray]:
        """Data less model, for each channel."""

    @property
    def unexplained(self) -> Sequence[np.ndarray]:
        """The residuals with any stray echoes left in, for each channel."""

    @property
    def carriers(self) -> Sequence[ComplexArray]:
        """The whole factor on the target's field at each point, gain included. For magnitudes it cancels the phase."""


@dataclass(frozen=True)
class Candidate:
    """A model, and values to start from; those not named start at their prior's median.

    Attributes:
        trials: A batch of values for some parameters, of which the best is taken.
        unplaced: Whether the target may stand anywhere on the turntable, rather than where `start` has it.
    """

    model: Model
    start: Point = field(default_factory=dict)
    trials: Values | None = None
    unplaced: bool = False


@dataclass(frozen=True)
class Move:
    """Candidates, made only if needed, of which the best `keep` are fitted for some `steps`.

    Attributes:
        to_beat: Candidates that start worse than this one are not fitted.
        then: Moves to make from each result that is not pruned, or whose mean square is below `then_below`.
        screened: How many of the candidates get a rough fit to a few samples first, to choose those to keep.
        screening_steps: The steps of those rough fits; by default `steps`.
        once: Whether its result is the same from any fit, so that it is made only once.
        is_basic: Whether it leads to a common target cheaply, and so is not left until the budget is spent.
        family: Names a line of search that its fits start, and that takes turns with the others.
    """

    name: str
    candidates: Callable[[], Iterable[Candidate]]
    keep: int = 1
    steps: int = 7
    to_beat: Candidate | None = None
    is_basic: bool = False
    screened: int = 0
    screening_steps: int = 0
    once: bool = False
    then: Callable[[Fitted], Iterable["Move"]] | None = None
    then_below: float = 0.0
    family: str = ""


@dataclass(frozen=True)
class LayoutChange:
    """The new model and start, how far (xyz, metres) the centre has moved, and each old slot's new number."""

    model: Model
    start: Point
    shift: RealArray
    slots: Mapping[int, int]


@dataclass(frozen=True, eq=False)
class _Restated:
    problem: Problem
    model: Model
    point: Point
    misfit: Misfit
    residuals: Sequence[np.ndarray]
    unexplained: Sequence[np.ndarray]
    carriers: Sequence[ComplexArray]


def restated(fitted: Fitted, model: Model, point: Point) -> Fitted:
    """A view of the fit with the same residuals, but with another model and values to make moves from."""
    return _Restated(fitted.problem, model, point, fitted.misfit, fitted.residuals, fitted.unexplained, fitted.carriers)


def with_parts(fitted: Fitted, *parts: Part, trials: Values | None = None, start: Point | None = None) -> Candidate:
    """A candidate that is the fitted model with these parts, starting from the fit's values and `start`."""
    return Candidate(fitted.model.with_(*parts).tidied(fitted.problem), {**fitted.point, **(start or {})}, trials)


def followed(fitted: Fitted, change: LayoutChange) -> Candidate:
    """A candidate with the changed layout, to which each remaining part of the fit has been adapted."""
    model, start = change.model, dict(change.start)
    for part in fitted.model.parts:
        if part.role != "layout" and change.model.roles.get(part.role) == part:
            adapted, changed = part.adapted(fitted, change)
            model, start = model.with_(adapted) if adapted else model.without(part.role), start | dict(changed)
    return Candidate(model.tidied(fitted.problem), start)


def one_move(name: str, *candidates: Candidate, keep: int = 1, steps: int = 7, is_basic: bool = False) -> Move:
    """A move whose candidates cost nothing to make."""
    return Move(name, lambda: candidates, keep, steps, is_basic=is_basic)


def combinations(**axes: Iterable[float]) -> dict[str, RealArray]:
    """Trials at every combination of the values."""
    grids = np.meshgrid(*(np.array(list(values), dtype=float) for values in axes.values()), indexing="ij")
    return {name: grid.ravel() for name, grid in zip(axes, grids, strict=True)}


def varied(candidate: Candidate, *parts: Part, **axes: Iterable[float]) -> Candidate:
    """The candidate with these parts, and with each of its trials at every combination of the values."""
    own = candidate.trials or {}
    trials = combinations(trial=range(batch_size(own) if own else 1), **axes)
    index = trials.pop("trial").astype(int)
    return Candidate(candidate.model.with_(*parts), candidate.start, {n: c[index] for n, c in own.items()} | trials)


def residual_image(fitted: Fitted, places: RealArray, weights: Sequence[ComplexArray] | None = None) -> RealArray:
    """The residual's matched-filter power at each of the `places` (place, xyz), for an echo of `weights`."""
    from forward.scene.kernels import phasor

    power = np.zeros(len(places))
    for index, channel in enumerate(fitted.problem.channels):
        missing = channel.transform(fitted.unexplained[index]) * fitted.carriers[index].conj()
        arrangement = fitted.model.arrangement(fitted.problem, channel, batch(fitted.point))
        matched = missing * (np.conj(arrangement.factor) if weights is None else weights[index].conj()).ravel()
        size = max(_PHASORS_AT_ONCE // len(missing), 1)
        for some in (slice(start, start + size) for start in range(0, len(places), size)):
            power[some] += np.abs(phasor(-places[some] @ arrangement.slopes[:, 0]) @ matched) ** 2
    return power
