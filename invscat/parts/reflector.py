"""A finite reflector behind the elements: a screen of rods, which also stands for a plate or a mesh."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from forward.constants import SPEED_OF_LIGHT, RealArray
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
    varied,
    with_parts,
)
from invscat.model.parameters import Parameter, model_error
from invscat.model.part import Part, Stage
from invscat.model.priors import Fixed, LogUniform, Uniform
from invscat.model.problem import Point, Problem, Values
from invscat.model.tuning import EXPLAINED_WITHIN, SUPPORTED_WITHIN
from invscat.parts.gain import FLAT
from invscat.parts.lattice import lattice_of
from invscat.parts.load import plain_load
from invscat.parts.surroundings import (
    couples_to_wires,
    few_rows,
    from_the_front,
    half_extents,
    placed,
    with_plain_wires,
)
from invscat.parts.wire import DipoleElement

_MOST_RODS = 72
_LONGEST_BETA_H = 12.0
# In shortest wavelengths: close enough to reflect over the whole band.
_USUAL_PITCH = 0.25
# The numbers of rods that are told apart, for the prior.
_CHOICES = 8
_SHARPEST_WIRES = 8.0


@dataclass(frozen=True)
class Reflector(Part):
    """A screen of `rods`. It extends `reflector_overhang_m` and `reflector_height_m` past the outermost centres."""

    role = "backing"
    stage = Stage.SURROUNDINGS
    name = "reflector"
    probability = 0.1
    has_own_echo = True
    is_equivalent = True
    signed = ("reflector_overhang_m", "reflector_offset_m")
    takes_priors = ("reflector_distance_m", "reflector_height_m", "reflector_radius_m", *signed)
    reported = ("reflector_distance_m", "reflector_width_m", "reflector_length_m")

    rods: int = 0

    @classmethod
    def spanning(cls, problem: Problem, model: Model, point: Point, pitch_m: float) -> "Reflector":
        """A screen behind the whole array, with rods about `pitch_m` apart."""
        width = 2 * (half_extents(model, point)[0] + point["reflector_overhang_m"])
        return cls(int(np.clip(round(width / pitch_m) + 1, 3, _MOST_RODS)))

    @property
    def label(self) -> str:
        return f"before a reflector of {self.rods} rods"

    def suits(self, problem: Problem, model: Model) -> bool:
        return couples_to_wires(problem, model)

    def log_prior(self, problem: Problem, model: Model) -> float:
        return super().log_prior(problem, model) - float(np.log(_CHOICES))

    def parameters(self, problem: Problem, model: Model, start: Point) -> dict[str, Parameter]:
        ratios = {
            "reflector_distance_m": LogUniform(0.35, 3.0),
            "reflector_overhang_m": Uniform(-0.3, 5.0),
            "reflector_height_m": LogUniform(0.95, 3.5),
            "reflector_radius_m": LogUniform(1e-3, 0.08),
            "reflector_offset_m": Fixed(0.0),
        }
        parameters = {name: Parameter(prior, per="half_length_m") for name, prior in ratios.items()}
        # Loss damps the waves that run along a screen, whose sharp resonances would otherwise trap the fit.
        parameters["reflector_loss_ohm"] = Parameter(LogUniform(0.1, 100))
        return parameters | {"model_error": model_error(0.03, 1.0)}

    def penalties(self, problem: Problem, model: Model, values: Values) -> Sequence[RealArray]:
        return [
            np.maximum(np.log(2 * np.pi * values["reflector_height_m"] / problem.shortest_wavelength / 24), 0) / 0.05
        ]

    def arrange(self, arrangement: Arrangement) -> None:
        values, along = arrangement.values, arrangement.along
        half_width, half_length = self._halves(arrangement.model, values, along)
        across = half_width[:, None] * np.linspace(-1, 1, self.rods) + values["reflector_offset_m"][:, None]
        centres = placed(along, -values["reflector_distance_m"][:, None], across)
        sizes = half_length, values["reflector_radius_m"], values["reflector_loss_ohm"]
        arrangement.conductors[self.name] = Conductors(centres, *sizes)

    def _halves(self, model: Model, values: Values, along: int) -> tuple[RealArray, RealArray]:
        corner = lattice_of(model).slot_centres(values)[:, -1]
        half_width = np.maximum(corner[:, 3 - along] + values["reflector_overhang_m"], 0.2 * values["half_length_m"])
        return half_width, corner[:, along] + values["reflector_height_m"]

    @classmethod
    def typical(cls, row: Candidate) -> Iterator[Candidate]:
        for one in few_rows(row):
            rods = round(((one.model.layout.slots - 1) * one.start["spacing_m"] + 2) / 0.6) + 1
            sizes = {"reflector_height_m": [1.45], "reflector_radius_m": [0.012], "reflector_loss_ohm": [15.0]}
            yield varied(one, cls(rods), reflector_distance_m=(0.8, 1.2), reflector_overhang_m=(0.55, 1, 1.45), **sizes)

    @classmethod
    def offers(cls, fitted: Fitted, effort: Effort) -> Iterator[Move]:
        problem, model, point = fitted.problem, fitted.model, fitted.point
        is_stated = cls.name in problem.options.stated_parts
        # A board holds its elements close, which makes them ring for longer than wires before a screen do.
        if effort is Effort.PARTS and "board_width_m" in point and point.get("ringing_q", np.inf) < _SHARPEST_WIRES:
            yield Move("reflector for a board", lambda: cls._for_a_board(fitted), steps=9, is_basic=True)
        if (
            effort is not (Effort.PARTS if is_stated or model.has(cls.role) else Effort.WIDE)
            or model.find(cls)
            or not cls().suits(problem, model)
        ):
            return
        (across, along), h = half_extents(model, point), point["half_length_m"]
        is_too_large = 2 * np.pi * (along + h) / problem.shortest_wavelength > _LONGEST_BETA_H
        # A screen is costly, so it is tried only on a fit that explains some of the echo but not all.
        if (
            is_too_large
            or 2 * across / problem.shortest_wavelength > _MOST_RODS * _USUAL_PITCH
            or not (EXPLAINED_WITHIN < fitted.misfit.least < 2 * SUPPORTED_WITHIN or is_stated)
        ):
            return
        # Wires that were fitted alone may have taken the rods' longer length.
        pitch = _USUAL_PITCH * problem.shortest_wavelength
        ratios = combinations(length=(0.7, 0.85, 1.0, 1.15), depth=(0.65, 0.9, 1.25), height=(1.3, 1.65))
        trials = {"half_length_m": h * ratios["length"]}
        trials |= {
            f"reflector_{name}_m": trials["half_length_m"] * ratios[key]
            for name, key in (("distance", "depth"), ("height", "height"))
        }

        def candidates() -> Iterator[Candidate]:
            for side in from_the_front(fitted):
                for row in _with_fewer_elements(side):
                    for overhang in (1.6 * pitch, 3.2 * pitch):
                        start = {**row.start, "reflector_overhang_m": overhang, "reflector_loss_ohm": 15}
                        screen = cls.spanning(problem, row.model, start, pitch)
                        plain = with_plain_wires(side, screen, trials)
                        start |= {
                            "reflector_radius_m": 0.024 * pitch,
                            "resistance_ohm": plain.start.get("resistance_ohm", 0),
                        }
                        yield Candidate(plain.model.with_(row.model.layout).tidied(problem), start, plain.trials)

        yield Move(cls.name, candidates, keep=2, steps=7, is_basic=model.has(cls.role))

    @classmethod
    def _for_a_board(cls, printed: Fitted) -> Iterator[Candidate]:
        problem, point = printed.problem, printed.point
        model = printed.model.without(cls.role, "scatter").with_(DipoleElement(), plain_load(problem), FLAT)
        pitch, length = _USUAL_PITCH * problem.shortest_wavelength, (model.layout.slots - 1) * point["spacing_m"]
        start = {**point, "reflector_overhang_m": max(point["board_width_m"] - length, 0.0) / 2}
        start |= {"reflector_loss_ohm": 15, "reflector_radius_m": 0.024 * pitch, "resistance_ohm": 40.0}
        # The screen pulls the wires' resonance down.
        ratios = combinations(length=(0.7, 0.79, 0.89, 1.0), depth=(0.75, 1.1), height=(1.3, 1.6))
        h = ratios["length"] * 1.45 * SPEED_OF_LIGHT / (2 * np.pi * point["ringing_hz"])
        trials = {"half_length_m": h, "radius_m": 0.004 * h}
        trials |= {"reflector_distance_m": ratios["depth"] * h, "reflector_height_m": ratios["height"] * h}
        screen = cls.spanning(problem, model, start, pitch)
        if screen.suits(problem, model) and point["board_width_m"] < 1.5 * screen.rods * pitch:
            yield Candidate(model.with_(screen), start, trials)

    def moves(self, fitted: Fitted, effort: Effort) -> Iterator[Move]:
        """Try other heights and rod counts. In a sweep, always: a missed sharp resonance looks like white noise."""
        if effort is not Effort.LOCAL or not (fitted.problem.is_swept or fitted.misfit.least > EXPLAINED_WITHIN):
            return
        # Without loss, the screen's sharp resonances lie where only a close trial finds them. They move with the pitch.
        heights = combinations(reflector_height_m=fitted.point["reflector_height_m"] * np.geomspace(0.93, 1.07, 29))
        yield one_move(
            "reflector's height", with_parts(fitted, trials=heights, start={"reflector_loss_ohm": 2}), steps=9
        )
        if fitted.misfit.least < SUPPORTED_WITHIN:
            others = {round(self.rods * x) for x in (0.75, 0.87, 1.15, 1.3, 1.5)} | {self.rods - 1, self.rods + 1}
            near = combinations(reflector_height_m=fitted.point["reflector_height_m"] * np.geomspace(0.968, 1.03, 7))
            screens = [Reflector(n) for n in sorted(others) if 3 <= n <= _MOST_RODS]
            yield one_move(
                "reflector's rods",
                *(with_parts(fitted, one, trials=near, start={"reflector_loss_ohm": 3}) for one in screens),
                steps=9,
            )

    def adapted(self, fitted: Fitted, change: LayoutChange) -> tuple[Part | None, Point]:
        """The screen keeps its pitch; and its width, unless the elements would then stand beyond it."""
        problem, point = fitted.problem, fitted.point
        half_width = half_extents(fitted.model, point)[0] + point["reflector_overhang_m"]
        overhang = half_width - half_extents(change.model, change.start)[0]
        overhang = overhang if overhang > 0 else point["reflector_overhang_m"]
        start = {"reflector_overhang_m": overhang, "reflector_offset_m": 0.0}
        return self.spanning(problem, change.model, {**change.start, **start}, 2 * half_width / (self.rods - 1)), start

    def quantities(self, problem: Problem, model: Model, draws: Values) -> dict[str, RealArray]:
        half_width, half_length = self._halves(model, draws, model.along)
        return {"reflector_width_m": 2 * half_width, "reflector_length_m": 2 * half_length}


def _with_fewer_elements(fitted: Fitted) -> Iterator[Candidate]:
    """The fit, and its row with one to three elements fewer, since the reflector's edges echo like elements."""
    layout = lattice_of(fitted.model)
    yield Candidate(fitted.model, fitted.point)
    for count in (
        range(layout.slots - 1, layout.slots - 4, -1) if len(layout.counts) == 1 and fitted.problem.is_swept else ()
    ):
        if count > 1 and (row := replace(layout, counts=(count,), missing=())).is_allowed(fitted.problem):
            yield Candidate(fitted.model.with_(row), fitted.point)
