"""A mast: one long, thick rod behind the elements and parallel to them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from forward.constants import SPEED_OF_LIGHT, RealArray
from forward.macro.tables import REACHES
from invscat.model.arrangement import Arrangement, Conductors
from invscat.model.model import Model
from invscat.model.moves import (
    Candidate,
    Effort,
    Fitted,
    LayoutChange,
    Move,
    combinations,
    one_move,
    residual_image,
    varied,
    with_parts,
)
from invscat.model.parameters import Parameter, model_error
from invscat.model.part import Part, Stage
from invscat.model.priors import LogUniform, Normal, Uniform
from invscat.model.problem import Point, Problem, Values, batch
from invscat.model.tuning import EXPLAINED_WITHIN, ROUGH_FIT
from invscat.parts.free import Free, in_target_frame
from invscat.parts.lattice import Lattice
from invscat.parts.surroundings import (
    couples_to_wires,
    few_rows,
    from_the_front,
    half_extents,
    placed,
    with_plain_wires,
)

# The ranges of the mast's x and half-length, in the elements' half-lengths.
_DEPTHS, _LENGTHS = (-6.0, -0.35), (1.3, 8.0)
_IMAGE_STEP = 0.2
_TRIED_PLACES = 70
_OF_EVERY_MAST = {
    "mast_radius_m": Parameter(LogUniform(1e-3, 0.06), per="mast_half_length_m"),
    "model_error": model_error(0.015, 1.0),
}


@dataclass(frozen=True)
class Mast(Part):
    """It stands at `mast_x_m` along the normal and `mast_y_m` across the wires, from the array's centre.

    If it `is_offset`, its middle lies `mast_z_m` along the wires from theirs. One view rarely tells which way.
    """

    role = "mast"
    stage = Stage.SURROUNDINGS
    name = "mast"
    probability = 0.1
    has_own_echo = True
    signed = ("mast_x_m", "mast_y_m")
    takes_priors = reported = (*signed, "mast_half_length_m", "mast_radius_m")

    is_offset: bool = False

    @property
    def label(self) -> str:
        return "with a mast" + ", off centre" * self.is_offset

    def suits(self, problem: Problem, model: Model) -> bool:
        return bool(model.find(Lattice)) and couples_to_wires(problem, model)

    def log_prior(self, problem: Problem, model: Model) -> float:
        return super().log_prior(problem, model) + float(np.log(0.5))

    def parameters(self, problem: Problem, model: Model, start: Point) -> dict[str, Parameter]:
        across = half_extents(model, start)[0] / start.get("half_length_m", np.inf)
        # Behind a ground plane it would not be seen.
        before_ground = Parameter(Uniform(-0.9, -0.2), per="ground_distance_m")
        is_grounded = any(part.name == "ground" for part in model.parts)
        offset = {"mast_z_m": Parameter(Normal(0, 1.5), per="half_length_m")} if self.is_offset else {}
        return offset | {
            "mast_x_m": before_ground if is_grounded else Parameter(Uniform(*_DEPTHS), per="half_length_m"),
            "mast_y_m": Parameter(Normal(0, 1 + round(0.5 * across)), per="half_length_m"),
            "mast_half_length_m": Parameter(LogUniform(*_LENGTHS), per="half_length_m"),
            **_OF_EVERY_MAST,
        }

    def arrange(self, arrangement: Arrangement) -> None:
        values = arrangement.values
        centres = placed(arrangement.along, values["mast_x_m"][:, None], values["mast_y_m"][:, None])
        centres[..., arrangement.along] = values["mast_z_m"][:, None] if self.is_offset else 0.0
        arrangement.conductors[self.name] = Conductors(centres, values["mast_half_length_m"], values["mast_radius_m"])

    @classmethod
    def typical(cls, row: Candidate) -> Iterator[Candidate]:
        for one in few_rows(row):
            reach = 0.35 * one.model.layout.slots * one.start["spacing_m"]
            places = {"mast_x_m": np.array([-1, -1.8, -2.7, -3.6]), "mast_y_m": np.arange(-reach, reach, 0.6)}
            yield varied(one, cls(), **places, mast_half_length_m=(2.9, 3.5, 4.2, 5), mast_radius_m=[0.03])

    @classmethod
    def offers(cls, fitted: Fitted, effort: Effort) -> Iterator[Move]:
        problem, model, point = fitted.problem, fitted.model, fitted.point
        if effort is not Effort.PARTS or model.has(cls.role) or not cls().suits(problem, model):
            return

        def candidates() -> Iterator[Candidate]:
            h = point["half_length_m"]
            reach, step = half_extents(model, point)[0] + h, _IMAGE_STEP * h
            deepest = -0.9 * point["ground_distance_m"] if "ground_distance_m" in point else 0.75 * _DEPTHS[0] * h
            across = np.linspace(-reach, reach, min(int(2 * reach / step), 120) + 1)
            places = combinations(mast_x_m=np.arange(deepest, max(-0.45 * h, deepest / 2), step), mast_y_m=across)
            centres = placed(model.along, *places.values())
            for side in from_the_front(fitted):
                brightest = np.argsort(-residual_image(side, centres))[:_TRIED_PLACES]
                trials = {name: column[brightest] for name, column in places.items()}
                candidate = with_plain_wires(side, cls(), trials)
                sizes = {"mast_half_length_m": 2.8 * h, "mast_radius_m": 0.04 * h}
                # One or two stray echoes may have been fitted in the mast's place.
                has_few_strays = sum(name.startswith("stray") for name in point) < 3
                kept = candidate.model.without("strays") if has_few_strays else candidate.model
                yield Candidate(kept, {**candidate.start, **sizes}, candidate.trials)

        to_beat = None if cls.name in problem.options.stated_parts else Candidate(model.without("strays"), point)
        yield Move(cls.name, candidates, steps=8, to_beat=to_beat)

    def moves(self, fitted: Fitted, effort: Effort) -> Iterator[Move]:
        if effort is not Effort.LOCAL:
            return
        # Noise can hide the misfit of a wrong length or place.
        if fitted.misfit.most > EXPLAINED_WITHIN:
            yield from _other_optima(fitted)
        # A short row's spacing and load can make up for an offset, so a close fit does not rule one out.
        if not self.is_offset and fitted.misfit.least < ROUGH_FIT:
            offsets = fitted.point["half_length_m"] * np.array([-1.6, -0.9, -0.4, 0.4, 0.9, 1.6])
            yield one_move("mast's offset", with_parts(fitted, Mast(is_offset=True), trials={"mast_z_m": offsets}))

    def adapted(self, fitted: Fitted, change: LayoutChange) -> tuple[Part | None, Point]:
        return self, {"mast_y_m": fitted.point["mast_y_m"] - change.shift[3 - change.model.along]}


@dataclass(frozen=True)
class FreeMast(Mast):
    """A mast among the elements of a free layout, in their frame. It is too long to resonate within the band."""

    def suits(self, problem: Problem, model: Model) -> bool:
        return bool(model.find(Free))

    def parameters(self, problem: Problem, model: Model, start: Point) -> dict[str, Parameter]:
        place = Parameter(Normal(0, 3 * problem.shortest_wavelength))
        length = Parameter(LogUniform(*mast_lengths(problem)))
        return {"mast_x_m": place, "mast_y_m": place, "mast_half_length_m": length, **_OF_EVERY_MAST}

    def arrange(self, arrangement: Arrangement) -> None:
        values = arrangement.values
        centres = in_target_frame((values["mast_x_m"] + 1j * values["mast_y_m"])[:, None], arrangement)
        arrangement.conductors[self.name] = Conductors(centres, values["mast_half_length_m"], values["mast_radius_m"])

    def quantities(self, problem: Problem, model: Model, draws: Values) -> dict[str, RealArray]:
        """Its place is reported from the elements' centre, and in their axes."""
        arrangement = model.arrangement(problem, problem.channels[0], draws)
        x, y, _ = (arrangement.conductors[self.name].centres[:, 0] - arrangement.centres.mean(axis=1)).T
        return {"mast_x_m": x, "mast_y_m": y}

    def moves(self, fitted: Fitted, effort: Effort) -> Iterator[Move]:
        if effort is Effort.LOCAL and fitted.misfit.most > EXPLAINED_WITHIN:
            yield _other_lengths(fitted, mast_lengths(fitted.problem))


def mast_lengths(problem: Problem) -> tuple[float, float]:
    """A free mast's half-lengths in metres: from resonant at the band's low end to the solver's longest."""
    longest = 0.95 * REACHES[-1] * problem.shortest_wavelength / (2 * np.pi)
    return min(SPEED_OF_LIGHT / (4 * problem.band_hz[0]), longest / 2), longest


def _other_lengths(fitted: Fitted, limits: tuple[float, float]) -> Move:
    """A move that tries many lengths, since the mast's own resonances give its length many optima."""
    lengths = np.geomspace(1.1 * limits[0], 0.95 * limits[1], 28)
    radii = np.minimum(fitted.point["mast_radius_m"], 0.05 * lengths)
    sizes = {"mast_half_length_m": lengths, "mast_radius_m": radii}
    return one_move("mast's length", with_parts(fitted, trials=sizes), keep=2)


def _other_optima(fitted: Fitted) -> Iterator[Move]:
    point, h = fitted.point, fitted.point["half_length_m"]
    yield _other_lengths(fitted, (h * _LENGTHS[0], h * _LENGTHS[1]))
    # One view fixes the mast's delay, and only coupling its place across the line of sight.
    channel = fitted.problem.channels[0]
    if channel.views == 1:
        arrangement = fitted.model.arrangement(fitted.problem, channel, batch(point))
        toward = arrangement.slopes[[0, 3 - arrangement.along], 0, 0]
        if abs(toward[1]) > 0.1 * abs(toward[0]):
            depths = h * np.arange(-4.5, -0.4, 0.17)
            across = point["mast_y_m"] - (depths - point["mast_x_m"]) * toward[0] / toward[1]
            yield one_move("mast's depth", with_parts(fitted, trials={"mast_x_m": depths, "mast_y_m": across}), keep=2)
