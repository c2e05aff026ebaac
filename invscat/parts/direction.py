"""Dipoles that are not upright: one slanted dipole at each site, or a crossed pair."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar

import numpy as np

from forward.constants import RealArray
from forward.loads import load_impedance
from forward.macro.shapes import DIPOLE
from invscat.model.arrangement import Arrangement, Dipole
from invscat.model.feeds import Feeds
from invscat.model.model import Model
from invscat.model.moves import Candidate, Effort, Fitted, Move, combinations, one_move, with_parts
from invscat.model.notes import Note
from invscat.model.parameters import Parameter, model_error
from invscat.model.part import Part, Quantiles, Stage
from invscat.model.priors import Fixed, LogUniform, Normal, Uniform
from invscat.model.problem import Point, Problem, Values, batch
from invscat.model.tuning import ROUGH_FIT
from invscat.parts.ground import Ground
from invscat.parts.lattice import Lattice
from invscat.parts.leakage import Leakage
from invscat.parts.load import LumpedLoad, plain_load, resonant_lengths
from invscat.parts.macro_fields import second_gap
from invscat.parts.resonance import first_resonance_hz


@dataclass(frozen=True)
class Slanted(Part):
    """`slant_deg` runs from H toward V in the elements' face: the row's own, or `across_row` as in a Yagi."""

    role = "direction"
    # It acts after the feeder, so that `Crossed` can copy the feeder's lines for its second dipoles.
    stage = Stage.ILLUMINATION
    name = "slanted"
    probability = 0.15
    signed = takes_priors = ("slant_deg",)

    is_usually_backed: ClassVar[bool] = False

    across_row: bool = False

    @property
    def label(self) -> str:
        return self.name + " about the row" * self.across_row

    def suits(self, problem: Problem, model: Model) -> bool:
        is_row = len(model.layout.counts) == 1 and model.along == 2 and not problem.is_scan
        return problem.has_polarization and is_row and model.element.kind == "wire" and not problem.without_angle

    def parameters(self, problem: Problem, model: Model, start: Point) -> dict[str, Parameter]:
        middle = start.get("slant_deg", 90.0)
        return {"slant_deg": Parameter(Uniform(middle - 90, middle + 90), systematic=0.15)}

    def dipoles(self, values: Values) -> list[Dipole]:
        """The dipoles at each site."""
        return [Dipole(np.radians(values["slant_deg"]))]

    def arrange(self, arrangement: Arrangement) -> None:
        arrangement.shapes = arrangement.shapes or [DIPOLE] * arrangement.centres.shape[1]
        arrangement.dipoles = self.dipoles(arrangement.values)
        arrangement.heading = arrangement.heading + np.pi / 2 * self.across_row
        arrangement.polarizations = [jones[:, None] for jones in arrangement.channel.polarizations]

    def quantities(self, problem: Problem, model: Model, draws: Values) -> dict[str, RealArray]:
        """Slants are as seen from the side that faces the antennas. The dipoles are numbered in order of slant.

        `polarization_deg` is a lone dipole's direction as the antennas see it, in the view that is nearest face on.
        """
        arrangement, found = model.arrangement(problem, problem.channels[0], draws), dict[str, RealArray]()
        facing = _facing(arrangement)
        side = -1 if facing.mean() < -1e-3 else 1
        slants = [(90 + side * (np.degrees(dipole.slant) - 90), dipole) for dipole in arrangement.dipoles]
        # The order wraps at 158°, an unusual slant, so that all hypotheses agree on it.
        for number, (slant, dipole) in enumerate(sorted(slants, key=lambda pair: (np.median(pair[0]) + 22) % 180)):
            size = draws["half_length_m"] * dipole.size
            resonance = first_resonance_hz(DIPOLE, {**draws, "half_length_m": size})
            own = {
                "slant_deg": slant - 180 * (np.median(slant) // 180),
                "half_length_m": size,
                "resonance_hz": resonance,
            }
            found |= {of_dipole(number, name): column for name, column in own.items()}
        found["slant_deg"] = found[of_dipole(0, "slant_deg")]
        if len(slants) == 1:
            slant, nearest = np.radians(found["slant_deg"]), (side * facing).max(axis=1)
            found["polarization_deg"] = np.degrees(np.arctan2(np.sin(slant), np.cos(slant) * nearest)) % 180
        return found

    def obstacle(self, fitted: Fitted, name: str, quantiles: Quantiles) -> Note | None:
        return Note("one_polarization") if name == "polarization_deg" and not fitted.problem.polarized else None

    def warnings(self, fitted: Fitted, draws: Values) -> Iterator[Note]:
        problem = fitted.problem
        facing = _facing(fitted.model.arrangement(problem, problem.channels[0], batch(fitted.point)))[0]
        if facing.min() < -0.5 and facing.max() > 0.5:
            angles = problem.channels[0].angle_deg
            yield Note("side_of_slant", azimuth=float(angles[np.argmax(facing if facing.mean() >= -1e-3 else -facing)]))

    @classmethod
    def trials(cls) -> dict[str, RealArray]:
        """The directions to start from."""
        return combinations(slant_deg=np.arange(15, 180, 30))

    @classmethod
    def offers(cls, fitted: Fitted, effort: Effort) -> Iterator[Move]:
        problem, model = fitted.problem, fitted.model
        # Several polarizations show at once that the direction is wrong, so it is corrected first.
        is_urgent = bool(problem.polarized) and not model.find(Crossed) and fitted.misfit.least > ROUGH_FIT
        is_due = effort in (Effort.LOCAL if is_urgent else Effort.PARTS, Effort.VARIANTS)
        if is_due and type(model.roles.get(cls.role)) is not cls and cls().suits(problem, model):
            # Unbalanced channels spoil the right direction's fit too, so it must not be judged without them.
            move = partial(Move, steps=8, is_basic=True, then=_with_leakage, then_below=1.0)
            yield move(cls.name, partial(cls._candidates, fitted))
            may_be_backed = not model.has("backing") and problem.options.allows(Ground.name)
            if cls.is_usually_backed and may_be_backed and effort is not Effort.VARIANTS and not model.is_unequal:
                yield move(f"{cls.name} panel", partial(cls._candidates, fitted, True))

    @classmethod
    def _candidates(cls, fitted: Fitted, is_backed: bool = False) -> Iterator[Candidate]:
        """Candidates with fresh trials of length and load, whose fitted values made up for the wrong direction."""
        problem, model, start = fitted.problem, fitted.model.without("polarization"), dict(fitted.point)
        trials = cls.trials()
        if not model.is_unequal:
            model = model.bare.with_(*(part for part in model.parts if part.name == "ground"))
            model = model.with_(plain_load(problem)) if model.find(LumpedLoad) else model
            lengths = np.geomspace(*resonant_lengths(problem), 7) if problem.has_band else [start["half_length_m"]]
            grid = combinations(trial=range(len(trials["slant_deg"])), half_length_m=lengths)
            index = grid.pop("trial").astype(int)
            trials = {name: column[index] for name, column in trials.items()} | grid
            start |= {"resistance_ohm": 50.0, "radius_m": 0.003 * start["half_length_m"]}
        if is_backed:
            model, trials = model.with_(Ground()), trials | {"ground_distance_m": trials["half_length_m"]}
        for across_row in (False, True)[: 1 + bool(model.is_unequal and model.find(Lattice))]:
            yield Candidate(model.with_(cls(across_row)).tidied(problem), start, trials)

    def moves(self, fitted: Fitted, effort: Effort) -> Iterator[Move]:
        if effort is Effort.VARIANTS:
            yield one_move("mirrored slant", with_parts(fitted, start={"slant_deg": 180 - fitted.point["slant_deg"]}))


@dataclass(frozen=True)
class Crossed(Slanted):
    """A second dipole at a right angle to the first, and `crossed_depth` half-lengths in front of it.

    Unless they `are_alike`, it is `crossed_ratio` times as long, and its load has `crossed_ohm` more. No echo shows
    `feed_phase_deg`, by which it leads the first when they transmit.
    """

    name = "crossed"
    probability = 0.1
    signed = takes_priors = ("feed_phase_deg",)

    is_usually_backed = True

    are_alike: bool = False

    def log_prior(self, problem: Problem, model: Model) -> float:
        """Either dipole of a pair may be called the first."""
        return super().log_prior(problem, model) + float(np.log(0.5))

    def parameters(self, problem: Problem, model: Model, start: Point) -> dict[str, Parameter]:
        middle = start.get("slant_deg", 45.0)
        own = {"slant_deg": Parameter(Uniform(middle - 45, middle + 45), systematic=0.15)}
        # The field where they cross is finer than any solver's mesh resolves.
        own["model_error"] = model_error(0.015, 1.0)
        own["crossed_depth"] = Parameter(Normal(0, 0.06))
        if "feed_phase_deg" in problem.options.priors:
            own["feed_phase_deg"] = Parameter(Fixed(0.0), instrumental=True, discrepancy=True)
        if not self.are_alike:
            own["crossed_ratio"] = Parameter(LogUniform(0.45, 2.2), systematic=0.5)
            own["crossed_ohm"] = Parameter(Normal(0, 40))
        return own

    def dipoles(self, values: Values) -> list[Dipole]:
        slant, depth = np.radians(values["slant_deg"]), values["crossed_depth"] / 2
        ratio, ohms = (1.0, 0.0) if self.are_alike else (values["crossed_ratio"], values["crossed_ohm"])
        return [Dipole(slant, depth=-depth), Dipole(slant + np.pi / 2, ratio, ohms, depth)]

    def connect(self, feeds: Feeds) -> None:
        """The second dipoles are wired as the first. They are driven only where the user stated `feed_phase_deg`."""
        point, first = feeds.point, list(feeds.ports.values())
        source = np.exp(1j * np.radians(point["feed_phase_deg"])) if "feed_phase_deg" in point else 0
        more = point.get("crossed_ohm", 0.0)
        for port in first:
            ohms = load_impedance(port.termination, feeds.frequency_hz) + more
            termination = feeds.load(np.maximum(ohms.real, 0) + 1j * ohms.imag)
            feeds.ports[second_gap(port.terminals)] = replace(
                port, terminals=second_gap(port.terminals), source=source, termination=termination
            )
        feeds.network += [replace(one, terminals=tuple(map(second_gap, one.terminals))) for one in feeds.network]  # type: ignore[arg-type]

    def obstacle(self, fitted: Fitted, name: str, quantiles: Quantiles) -> Note | None:
        is_of_one = name == "polarization_deg" or (name in ("resonance_hz", "half_length_m") and not self.are_alike)
        return Note("see_dipoles") if is_of_one else None

    @classmethod
    def trials(cls) -> dict[str, RealArray]:
        return combinations(slant_deg=np.arange(0, 180, 45), crossed_ratio=(0.87,))

    def moves(self, fitted: Fitted, effort: Effort) -> Iterator[Move]:
        yield from super().moves(fitted, effort)
        if effort is Effort.LOCAL and abs(np.log(fitted.point.get("crossed_ratio", 2.0))) < 0.05:
            yield one_move("alike dipoles", with_parts(fitted, replace(self, are_alike=True)))
        elif effort is Effort.VARIANTS and self.are_alike:
            yield one_move("unlike dipoles", with_parts(fitted, replace(self, are_alike=False)))


def _facing(arrangement: Arrangement) -> RealArray:
    """The cosine (batch, point) of the azimuth of the antennas from the normal of the dipoles' face."""
    x, y = np.mean(np.broadcast_arrays(*arrangement.looks), axis=0)[:2]
    return np.cos(np.arctan2(y, x) - np.reshape(arrangement.heading, (-1, 1)))


def _with_leakage(fitted: Fitted) -> Iterator[Move]:
    is_calibrated = all(channel.measurement.leakage_db is not None for channel in fitted.problem.polarized)
    if fitted.misfit.least > ROUGH_FIT and not is_calibrated and fitted.problem.options.allows(Leakage.name):
        yield from Leakage.offers(fitted, Effort.PARTS)


def of_dipole(number: int, name: str) -> str:
    """The name of a quantity of one of a site's dipoles, counted from 0."""
    return f"dipole_{number + 1}_{name}"
