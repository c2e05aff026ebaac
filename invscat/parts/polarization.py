"""Elements that respond to one direction of the field, under antennas that are not kept aligned with it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from forward.constants import RealArray
from invscat.model.arrangement import Arrangement
from invscat.model.channels import Channel
from invscat.model.model import Model
from invscat.model.moves import Effort, Fitted, Move, combinations, one_move, with_parts
from invscat.model.notes import Note
from invscat.model.parameters import Parameter
from invscat.model.part import Part, Quantiles, Stage
from invscat.model.priors import Normal, Uniform
from invscat.model.problem import Point, Problem, Values
from invscat.parts.direction import of_dipole
from invscat.parts.wire import ASKEW_DEG


@dataclass(frozen=True)
class Polarized(Part):
    """Elements along `polarization_deg`. For grid data that state none, the antennas' is `turn_deg`, from θ̂ to φ̂."""

    role = "polarization"
    stage = Stage.ILLUMINATION
    takes_priors = signed = ("polarization_deg",)

    turn_deg: float = 0.0

    def suits(self, problem: Problem, model: Model) -> bool:
        return not model.has_slant

    def log_prior(self, problem: Problem, model: Model) -> float:
        return 0.0 if problem.has_polarization or not problem.is_grid else float(np.log(0.25))

    def parameters(self, problem: Problem, model: Model, start: Point) -> dict[str, Parameter]:
        if problem.is_grid and model.has_termination:
            # The solver's wires lie along one of the grid's axes.
            return {"polarization_deg": Parameter(Normal(90.0 * (model.along == 2), ASKEW_DEG))}
        direction = start.get("polarization_deg", 0.0)
        return {"polarization_deg": Parameter(Uniform(direction - 90, direction + 90), systematic=0.15)}

    def arrange(self, arrangement: Arrangement) -> None:
        channel, direction = arrangement.channel, arrangement.values["polarization_deg"]
        if channel.is_grid:
            # A line in the grid's plane, as the antennas see it: its angle from θ̂ toward φ̂.
            across = np.radians(direction + arrangement.values.get("orientation_deg", 0))[:, None]
            across = across - channel.directions["phi_deg"]
            seen = np.degrees(np.arctan2(np.sin(across), np.cos(across) * np.cos(channel.directions["theta_deg"])))
            arrangement.factor = arrangement.factor * polarization_factor(channel, seen, self.turn_deg)
        elif channel in arrangement.problem.polarized:
            arrangement.factor = arrangement.factor * polarization_factor(channel, direction[:, None])

    @classmethod
    def offers(cls, fitted: Fitted, effort: Effort) -> Iterator[Move]:
        problem = fitted.problem
        if problem.is_grid and effort is Effort.LOCAL and not fitted.model.has(cls.role):
            trials = None if fitted.model.has_termination else combinations(polarization_deg=range(-75, 90, 15))
            turns = (0.0,) if trials or problem.has_polarization else (0.0, 90.0)
            yield one_move("polarized", *(with_parts(fitted, cls(turn), trials=trials) for turn in turns))

    def moves(self, fitted: Fitted, effort: Effort) -> Iterator[Move]:
        if effort is Effort.VARIANTS and not fitted.problem.is_grid:
            # Co-polar sweeps at two rotations fit the direction's mirror image in either of them as well.
            turns = np.unique(np.concatenate([c.measurement.polarization_deg for c in fitted.problem.polarized]) % 180)
            if len(turns) == 2:
                mirrors = (2 * turn - fitted.point["polarization_deg"] for turn in turns)
                yield one_move(
                    "mirror direction", *(with_parts(fitted, start={"polarization_deg": m % 180}) for m in mirrors)
                )
        elif effort is Effort.LOCAL and fitted.problem.is_grid and not fitted.problem.has_polarization:
            yield one_move("aligned", replace(with_parts(fitted), model=fitted.model.without(self.role)))

    def quantities(self, problem: Problem, model: Model, draws: Values) -> dict[str, RealArray]:
        """The dipoles' slant, which is `polarization_deg` when the whole row is turned."""
        return {} if problem.is_grid else {of_dipole(0, "slant_deg"): draws["polarization_deg"]}

    def obstacle(self, fitted: Fitted, name: str, quantiles: Quantiles) -> Note | None:
        if name != "polarization_deg" or not fitted.problem.is_grid or fitted.model.has_termination:
            return None
        if fitted.problem.has_polarization:
            turns = [c.coordinate("phi_deg") + c.coordinate("polarization_deg") for c in fitted.problem.channels]  # type: ignore[operator]
            if len(np.unique(np.concatenate(turns).round(3) % 180)) > 2:
                return None
        return Note("grid_polarization")


def polarization_factor(channel: Channel, direction_deg: RealArray, unstated_deg: float = 0.0) -> NDArray:
    """The share (batch, point) of the field that the antennas exchange with elements along `direction_deg`.

    It is real unless an antenna is elliptical.
    """
    if channel.measurement.polarization_deg is None:
        return np.cos(np.radians(unstated_deg - direction_deg)) ** 2
    along_h, along_v = np.cos(np.radians(direction_deg)), np.sin(np.radians(direction_deg))
    antennas = (antenna if antenna.imag.any() else antenna.real for antenna in channel.polarizations)
    sent, received = (h * along_h + v * along_v for h, v in antennas)
    return sent * received * np.ones(len(channel.frequency_hz))


def is_stated(problem: Problem) -> bool:
    """Whether every channel gives its polarization."""
    return problem.has_polarization
