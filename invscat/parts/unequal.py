"""Rows whose elements were made to differ in size and spacing, as a Yagi's and a log-periodic's are."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from forward.constants import RealArray
from invscat.model.arrangement import Arrangement
from invscat.model.model import Model
from invscat.model.moves import Candidate, Effort, Fitted, LayoutChange, Move, followed, one_move
from invscat.model.notes import Note
from invscat.model.parameters import Parameter
from invscat.model.part import Part, Quantiles, Stage
from invscat.model.priors import Normal, Uniform
from invscat.model.problem import Point, Problem, Values, batch, member
from invscat.parts.lattice import Lattice, lattice_of

MOST_ELEMENTS = 24

# Standard deviations of the logarithms: of a gap, of a size, and of the sizes' trend from one element to the next.
_GAPS, _SIZES, _TREND = 0.35, 0.04, 0.03
# In half-lengths: the solver does not reach closer wires.
_NEAREST = 0.16
_SYSTEMATIC = 0.5


@dataclass(frozen=True)
class Unequal(Part):
    """Every gap and size is free. `spacing_m` is the mean gap, and `half_length_m` the geometric mean of the sizes."""

    role = "scatter"
    stage = Stage.DEFECTS
    name = "unequal"
    probability = 0.05

    @property
    def label(self) -> str:
        return "of unequal sizes and spacings"

    @property
    def makes_unequal(self) -> bool:
        return True

    def suits(self, problem: Problem, model: Model) -> bool:
        is_full_row = len(model.layout.counts) == 1 and not model.layout.missing and model.along == 2
        return is_full_row and 2 <= (model.count or 0) <= MOST_ELEMENTS and model.element.kind != "equivalent dipole"

    def parameters(self, problem: Problem, model: Model, start: Point) -> dict[str, Parameter]:
        count = model.layout.slots
        gaps = {f"gap_{number}": Parameter(Normal(0, _GAPS), systematic=_SYSTEMATIC) for number in range(1, count)}
        sizes = {
            f"unequal_size_{number + 1}": Parameter(Normal(0, _SIZES), systematic=_SYSTEMATIC)
            for number in range(count)
        }
        return gaps | sizes | {"size_trend": Parameter(Normal(0, _TREND))}

    def _logarithms(self, count: int, values: Values) -> tuple[RealArray, RealArray]:
        """The logarithms of the gaps (batch, gap) and of the sizes (batch, element), each up to a constant."""
        gaps = np.column_stack([values[f"gap_{number}"] for number in range(1, count)])
        sizes = np.column_stack([values[f"unequal_size_{number + 1}"] for number in range(count)])
        return gaps, sizes + values["size_trend"][:, None] * np.arange(count)

    def row(self, model: Model, values: Values) -> tuple[RealArray, RealArray]:
        """The places in metres from the boom's middle, and the logarithms of the relative sizes: (batch, element)."""
        count = model.layout.slots
        gaps, sizes = self._logarithms(count, values)
        places = np.cumsum(np.pad(np.exp(gaps), ((0, 0), (1, 0))), axis=1)
        places = (places / places[:, -1:] - 0.5) * (values["spacing_m"][:, None] * (count - 1))
        return places, sizes - sizes.mean(axis=1, keepdims=True)

    def values(self, places: RealArray, sizes: RealArray) -> dict[str, RealArray]:
        """The parameters for which `row` comes nearest to these places (m) and log sizes."""
        gaps, steps = np.diff(places), np.arange(places.shape[1]) - (places.shape[1] - 1) / 2
        logs, sizes = np.log(gaps), sizes - sizes.mean(axis=1, keepdims=True)
        trend = sizes @ steps / (steps @ steps + (_SIZES / _TREND) ** 2)
        own = {f"gap_{n}": column for n, column in enumerate((logs - logs.mean(axis=1, keepdims=True)).T, 1)}
        own |= {f"unequal_size_{n}": column for n, column in enumerate((sizes - trend[:, None] * steps).T, 1)}
        return own | {"size_trend": trend, "spacing_m": gaps.mean(axis=1)}

    def penalties(self, problem: Problem, model: Model, values: Values) -> Sequence[RealArray]:
        if "half_length_m" not in values:
            return ()
        places, sizes = self.row(model, values)
        room = np.diff(places) / (values["half_length_m"][:, None] * np.exp(sizes[:, 1:] / 2 + sizes[:, :-1] / 2))
        return [np.maximum(np.log(_NEAREST / room.min(axis=1)), 0) / 0.05]

    def arrange(self, arrangement: Arrangement) -> None:
        places, arrangement.sizes = self.row(arrangement.model, arrangement.values)
        arrangement.centres, arrangement.is_lattice = places[..., None] * [0.0, 1, 0], False

    def moves(self, fitted: Fitted, effort: Effort) -> Iterator[Move]:
        places, sizes = (column[0] for column in self.row(fitted.model, batch(fitted.point)))
        if effort is Effort.LOCAL:
            yield Move("death", lambda: self._deaths(fitted, places, sizes), steps=10, screened=3)
            yield Move("birth", lambda: self._births(fitted, places, sizes), steps=10, screened=4)
        if effort is Effort.PARTS:
            yield Move("respaced", lambda: self._respaced(fitted, places, sizes), keep=2, steps=12, screened=3)
        if effort is Effort.VARIANTS:
            yield from self._other_kind(fitted, places, sizes)
            even = fitted.model.without(self.role).tidied(fitted.problem)
            yield one_move("equal elements", Candidate(even, fitted.point))

    def _other_kind(self, fitted: Fitted, places: RealArray, sizes: RealArray) -> Iterator[Move]:
        """The move between free sizes and a regular taper."""
        if len(places) > 3 and "half_length_m" in fitted.point and abs(fitted.point["size_trend"]) > _TREND / 2:
            yield Move("regular taper", lambda: Taper()._through(fitted, places, sizes, {}))

    def _deaths(self, fitted: Fitted, places: RealArray, sizes: RealArray) -> Iterator[Candidate]:
        """Candidates with one element removed."""
        for gone in range(len(places)):
            slots = {old: old - (old > gone) for old in range(len(places)) if old != gone}
            yield from self._through(fitted, np.delete(places, gone), np.delete(sizes, gone), slots)

    def _births(self, fitted: Fitted, places: RealArray, sizes: RealArray) -> Iterator[Candidate]:
        """Candidates with one element added, in each gap or beyond either end."""
        gaps, count = np.diff(places), len(places)
        new = [(n + 1, places[n] + gaps[n] / 2, sizes[n : n + 2].mean()) for n in range(count - 1)]
        for stretch in (0.7, 1.0, 1.4):
            new.append((0, places[0] - stretch * gaps[0], sizes[0] + np.clip(sizes[0] - sizes[1], -0.02, 0.05)))
            new.append(
                (count, places[-1] + stretch * gaps[-1], sizes[-1] + np.clip(sizes[-1] - sizes[-2], -0.02, 0.05))
            )
        for slot, place, size in new:
            slots = {old: old + (old >= slot) for old in range(count)}
            yield from self._through(fitted, np.insert(places, slot, place), np.insert(sizes, slot, size), slots)

    def _respaced(self, fitted: Fitted, places: RealArray, sizes: RealArray) -> Iterator[Candidate]:
        """Candidates on the same boom: resampled with one element more or fewer, and reversed."""
        old, count = np.linspace(0, 1, len(places)), len(places)
        for other in (count - 1, count + 1):
            new, slots = np.linspace(0, 1, other), {n: n + (other - count) * (n >= count / 2) for n in range(count)}
            yield from self._through(fitted, np.interp(new, old, places), np.interp(new, old, sizes), slots)
        yield from self._through(fitted, -places[::-1], sizes[::-1], {n: count - 1 - n for n in range(count)})

    def _through(self, fitted: Fitted, places: RealArray, sizes: RealArray, slots: dict[int, int]) -> list[Candidate]:
        """The fit with elements at these places (m) and log sizes, if allowed. `slots` maps old slots to new."""
        model = fitted.model.with_(self, Lattice((len(places),)))
        if not (self.suits(fitted.problem, model) and lattice_of(model).is_allowed(fitted.problem)):
            return []
        start = {**fitted.point, **member(self.values(places[None], sizes[None]), 0)}
        if "half_length_m" in start:
            start["half_length_m"] *= float(np.exp(sizes.mean()))
        ratio = start["spacing_m"] / fitted.point["spacing_m"]
        start |= {name: value * ratio for name, value in start.items() if name.startswith("projected_spacing_m")}
        slots = slots or {slot: slot for slot in range(len(places))}
        return [followed(fitted, LayoutChange(model, start, np.array([0, (places[0] + places[-1]) / 2, 0]), slots))]

    def quantities(self, problem: Problem, model: Model, draws: Values) -> dict[str, RealArray]:
        if "half_length_m" not in draws:
            return {}
        # The error in electrical length is shared by all the wires, and is part of each one's interval.
        return {"half_lengths_m": draws["half_length_m"][:, None] * np.exp(self.row(model, draws)[1])}

    def obstacle(self, fitted: Fitted, name: str, quantiles: Quantiles) -> Note | None:
        is_of_one = name in ("resonance_hz", "half_length_m") and "half_length_m" in fitted.point
        return Note("lengths_differ") if is_of_one else None

    def warnings(self, fitted: Fitted, draws: Values) -> Iterator[Note]:
        yield Note("mean_spacing")


@dataclass(frozen=True)
class Taper(Unequal):
    """Each element and gap is a fixed ratio of the one before. `radius_taper` is 1 if the radii follow, 0 if not."""

    reported = ("taper_ratio",)

    @property
    def label(self) -> str:
        return "regularly tapered"

    def suits(self, problem: Problem, model: Model) -> bool:
        return super().suits(problem, model) and model.layout.slots > 2 and model.element.kind == "wire"

    def parameters(self, problem: Problem, model: Model, start: Point) -> dict[str, Parameter]:
        trend = Parameter(Normal(0, 0.15), systematic=_SYSTEMATIC)
        return {"size_trend": trend, "radius_taper": Parameter(Uniform(-0.1, 1.1))}

    def _logarithms(self, count: int, values: Values) -> tuple[RealArray, RealArray]:
        sizes = values["size_trend"][:, None] * np.arange(count)
        return sizes[:, 1:], sizes

    def values(self, places: RealArray, sizes: RealArray) -> dict[str, RealArray]:
        trend = np.polyfit(np.arange(places.shape[1]), sizes.T, 1)[0]
        return {"size_trend": trend, "spacing_m": np.diff(places).mean(axis=1)}

    def arrange(self, arrangement: Arrangement) -> None:
        super().arrange(arrangement)
        arrangement.thicknesses = (
            self.row(arrangement.model, arrangement.values)[1] * arrangement.values["radius_taper"][:, None]
        )

    def _other_kind(self, fitted: Fitted, places: RealArray, sizes: RealArray) -> Iterator[Move]:
        if fitted.misfit.least > 0.01:
            yield Move("free taper", lambda: Unequal()._through(fitted, places, sizes, {}))

    def _deaths(self, fitted: Fitted, places: RealArray, sizes: RealArray) -> Iterator[Candidate]:
        for first in (0, 1):
            kept = slice(first, len(places) - 1 + first)
            slots = {old: old - first for old in range(len(places))[kept]}
            yield from self._through(fitted, places[kept], sizes[kept], slots)

    def _births(self, fitted: Fitted, places: RealArray, sizes: RealArray) -> Iterator[Candidate]:
        trend, gaps, count = sizes[1] - sizes[0], np.diff(places), len(places)
        before = np.r_[places[0] - gaps[0] / np.exp(trend), places], np.r_[sizes[0] - trend, sizes]
        after = np.r_[places, places[-1] + gaps[-1] * np.exp(trend)], np.r_[sizes, sizes[-1] + trend]
        yield from self._through(fitted, *before, {old: old + 1 for old in range(count)})
        yield from self._through(fitted, *after, {})

    def quantities(self, problem: Problem, model: Model, draws: Values) -> dict[str, RealArray]:
        return super().quantities(problem, model, draws) | {"taper_ratio": np.exp(-np.abs(draws["size_trend"]))}
