"""One unit of a design, as the element of a model."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

import forward
from forward.constants import ComplexArray, RealArray
from invscat.model.arrangement import Arrangement
from invscat.model.channels import Channel
from invscat.model.model import Model
from invscat.model.moves import Fitted
from invscat.model.notes import Note
from invscat.model.parameters import Parameter, model_error
from invscat.model.part import Element, Quantiles
from invscat.model.priors import LogNormal, Normal
from invscat.model.problem import Point, Problem, batch, member
from invscat.parts.design.departures import (
    DEFAULT_TOLERANCE,
    FAILURES,
    KINDS,
    LOADS,
    SHARED,
    Change,
    Failures,
    Nominal,
    wire_ends,
)
from invscat.parts.design.pose import STEP, Pose
from invscat.parts.design.solver import UnitSolver
from invscat.parts.unmodelled import Unmodelled

SPREADS_IN_A_TOLERANCE = 4
"""A sound element lies this many standard deviations inside the tolerance."""

# The prior odds of one more large change.
_ANOTHER_CHANGE = 0.3
# Standard deviations of what all elements share. Insulation, a boom, and NEC-2's error on stepped or thick tubes each
# change the electrical length by a per cent or two. Against a good unit they are a fifth as large.
_SHARED = {"length": 0.015, "scale": 0.004, "radius": 0.15, "resistance_ohm": 3.0, "reactance_ohm": 5.0}
_SLOWING = LogNormal(0.003, 1.2)
_OF_A_FAMILY, _AGAINST_A_GOOD_UNIT = 0.006, 0.2
# The median model error: of a deck, and of a good unit whose own error cancels unless an element has failed.
_DECK_ERROR, _REPEAT_ERROR = 0.02, 0.006
# The median misfit of this design, with departures, when fitted to another antenna: in a sweep, and in a turn.
_MISFIT_OF_ANOTHER = 0.15, 0.25
# Nominal microseconds, for moving the mesh and for each sample.
_CALL_COST, _SAMPLE_COST = 15e3, 6.0
# A batch up to this size is cheaper solved one by one than by derivatives.
_MOST_DIFFERENCED = 7


@dataclass(frozen=True)
class Unit(Element):
    """A design, with small departures in every element and large `changes` in a few.

    Attributes:
        spread: The standard deviation of the small ones, as a share of length. At zero the unit is rigid, and only
            the length that all elements share is free.
        shape, residual: At a channel's points: the shape of a good run's gain, and that run's residual.
    """

    kind = "wire"

    solver: UnitSolver
    spread: float = 0.0
    changes: frozenset[Change] = frozenset()
    shape: Callable[[Channel], ComplexArray] | None = None
    residual: Callable[[Channel], ComplexArray] | None = None

    @property
    def nominal(self) -> Nominal:
        """The design from which the unit departs."""
        return self.solver.nominal

    @property
    def failures(self) -> Failures:
        """The discrete changes: open, shorted and absent elements."""
        return frozenset(change for change in self.changes if change.kind in FAILURES)

    def with_changes(self, changes: frozenset[Change], spread: float | None = None) -> "Unit":
        """A copy with these changes in place of its own, and another `spread` if one is given."""
        return replace(self, changes=changes, spread=self.spread if spread is None else spread)

    def noun(self, plural: bool) -> str:
        bodies = self.nominal.bodies
        changes = [
            f"{'all elements' if change.body == SHARED else 'element ' + bodies[change.body].name} "
            f"{KINDS[change.kind].state.replace('shared', 'scaled')}"
            for change in sorted(self.changes)
        ]
        return ", ".join(dict.fromkeys([self.nominal.target.name or "the design", *changes]))

    def count(self, model: Model) -> int:
        count = self.nominal.target.count
        return count - sum(change.kind == "absent" and change.body < count for change in self.changes)

    def log_odds(self, change: Change) -> float:
        """The log prior odds of a unit with that change against one without."""
        return float(np.log(_ANOTHER_CHANGE * KINDS[change.kind].share / len(self.nominal.bodies)))

    def log_prior(self, problem: Problem, model: Model) -> float:
        return sum(map(self.log_odds, self.changes))

    def spreads(self, problem: Problem) -> dict[Change, float]:
        """The prior standard deviation of each continuous departure."""
        nominal = self.nominal
        is_loaded = sum(change.kind == LOADS[0] for change in nominal.departures) > 1
        spreads = {
            Change(SHARED, kind): spread * (_AGAINST_A_GOOD_UNIT if nominal.is_measured else 1)
            for kind, spread in _SHARED.items()
            if kind == "length" or (self.spread and (kind not in LOADS or is_loaded))
        }
        for change in nominal.departures if self.spread else ():
            is_cut_off = change.kind in LOADS and any(failure.body == change.body for failure in self.failures)
            if not (is_cut_off or Change(change.body, "absent") in self.changes):
                spreads[change] = self.spread * nominal.unit(change.kind)
        # The capacitance across a break is unknown, and tunes the halves much as their length does.
        large = self.changes | {Change(change.body, "length") for change in self.changes if change.kind == "open"}
        return spreads | {change: self.large(problem, change) for change in large & spreads.keys()}

    def large(self, problem: Problem, change: Change) -> float:
        """The standard deviation of a large change, which must reach well beyond the tolerance."""
        tolerance = problem.options.tolerance or DEFAULT_TOLERANCE
        return max(self.nominal.unit(change.kind, large=True), 3 * tolerance * self.nominal.unit(change.kind))

    def parameters(self, problem: Problem, model: Model, start: Point) -> dict[str, Parameter]:
        spreads = {change.name: spread for change, spread in self.spreads(problem).items()}
        if not self.nominal.is_measured:
            spreads |= {f"family_{n}_length": _OF_A_FAMILY for n in range(1, len(self.nominal.families) + 1)}
        error = _REPEAT_ERROR if self.nominal.is_measured and not self.failures else _DECK_ERROR
        own = {name: Parameter(Normal(0, spread), step=STEP) for name, spread in spreads.items()}
        if not self.nominal.is_measured:
            own["shared_slowing"] = Parameter(_SLOWING, step=STEP)
        return own | {"model_error": model_error(error, 0.8)}

    def scatter(self, arrangement: Arrangement) -> ComplexArray:
        channel, values, pose = arrangement.channel, arrangement.values, arrangement.model.find(Pose)
        assert pose is not None
        arrangement.solver.cost[channel] = _CALL_COST + _SAMPLE_COST * len(channel.frequency_hz)
        geometry, rotations = self.nominal.geometry(values), pose.rotations(channel, values)
        distances = values.get("distance_m", np.zeros(arrangement.size))
        # The solver has no derivatives by the distance or the slowing, so members that differ in those are solved.
        is_linear = (distances == distances[0]) & (arrangement.solver.nearby and arrangement.size > _MOST_DIFFERENCED)
        slowing = values.get("shared_slowing", np.zeros(arrangement.size))
        is_linear &= slowing == slowing[0]
        if self.nominal.target.ground or distances[0]:
            # Otherwise a change of pose is only a motion of every body.
            is_linear &= (rotations == rotations[0]).all(axis=(1, 2))
        fields = np.zeros((arrangement.size, len(channel.frequency_hz)), dtype=complex)
        for index in np.flatnonzero(~is_linear | (np.arange(arrangement.size) == 0)).tolist():
            sight = pose.sight(channel, rotations[index], member(values, index))
            fields[index] = self.solver.echo(geometry[index], self.failures, sight)
            if is_linear[index]:
                slopes = self.solver.slopes(channel, geometry[0], self.failures, sight, fields[0].copy())
                steps = self._steps(geometry[is_linear], rotations[is_linear])
                fields[is_linear] = fields[0] + (steps @ slopes.view(float)).view(complex)
        return fields * (self.shape(channel) if self.shape else 1) + (self.residual(channel) if self.residual else 0)

    def _steps(self, geometry: RealArray, rotations: RealArray) -> RealArray:
        """Each member's small difference from the first, in geometry and pose, as (batch, body and then column)."""
        steps, relative = geometry - geometry[0], rotations[0].T @ rotations
        turn = (relative - relative.swapaxes(1, 2))[:, None, [2, 0, 1], [1, 2, 0]] / 2
        centres = [body.centre for body in self.nominal.bodies] - self.nominal.centre + geometry[0, :, :3]
        steps[..., :3] += np.cross(turn, centres)
        steps[..., 3:6] += np.degrees(turn)
        return steps.reshape(len(steps), -1)

    def whole_target(self, point: Point) -> forward.Target:
        return self.nominal.built(self.nominal.geometry(batch(point))[0], self.failures)

    def error_coordinates(self, arrangement: Arrangement) -> RealArray:
        """The phase, both ways, across the design along each of its axes; and that of an element's ringing."""
        ends = wire_ends(self.nominal.target.wires)
        widths = np.hypot(0.4 * np.ptp(ends, axis=0), self.nominal.wavelength / 8)
        ringing = arrangement.channel.wavenumber * self.nominal.wavelength
        return np.vstack([arrangement.slopes[:, 0] * widths[:, None], ringing])

    def obstacle(self, fitted: Fitted, name: str, quantiles: Quantiles) -> Note | None:
        return None if name == "count" else Note("given_by_design")


@dataclass(frozen=True)
class OtherAntenna(Unmodelled):
    """The hypothesis that another antenna gave an echo roughly like this design's."""

    def parameters(self, problem: Problem, model: Model, start: Point) -> dict[str, Parameter]:
        median = _MISFIT_OF_ANOTHER[not problem.is_swept]
        return {"model_error": model_error(median, 0.6)}
