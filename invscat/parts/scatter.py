"""Elements that differ a little from each other, in their places and their sizes."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from forward.constants import RealArray
from invscat.model.arrangement import Arrangement
from invscat.model.model import Model
from invscat.model.moves import Effort, Fitted, LayoutChange, Move, one_move, with_parts
from invscat.model.notes import Note
from invscat.model.parameters import Parameter
from invscat.model.part import Part, Stage
from invscat.model.priors import Normal
from invscat.model.problem import Point, Problem, Values
from invscat.model.tuning import ROUGH_FIT
from invscat.parts.identifiability import has_lobe_in_view
from invscat.parts.lattice import lattice_of

_MOST_ELEMENTS = 64
# In spacings: shifts with a larger standard deviation are no building tolerance, and let a wrong count fit.
_LARGEST_TOLERANCE = 0.05
# A point's echo changes by about this many times a change of its size, as a resonant wire's does.
STRENGTH_PER_SIZE = 12


@dataclass(frozen=True)
class Scatter(Part):
    """Random departures, with standard deviations `places` and `depths` in spacings, and `sizes` as a share.

    A row that is `uneven` was not built to a lattice, so its shifts have no mean and no trend, and the spacing stays
    that of the best-fitting one. Otherwise the spacing and the size are the nominal ones.
    """

    role = "scatter"
    stage = Stage.DEFECTS
    name = "scatter"
    probability = 0.12
    reported = ("place_scatter_m", "size_scatter")

    places: float = 0.01
    sizes: float = 0.01
    depths: float = 0.0
    share: float = 0.5

    @property
    def uneven(self) -> bool:
        """Whether the shifts are too large for a tolerance."""
        return self.places > _LARGEST_TOLERANCE or not self.sizes

    @property
    def is_nuisance(self) -> bool:  # type: ignore[override]
        return self.places > _LARGEST_TOLERANCE

    @property
    def label(self) -> str:
        return (
            "unevenly spaced" if self.uneven else f"scattered by {max(self.places, self.sizes):.1%}".replace("%", " %")
        )

    def suits(self, problem: Problem, model: Model) -> bool:
        return 2 + self.uneven <= (model.count or 0) <= _MOST_ELEMENTS and not (
            self.uneven and len(model.layout.counts) > 1
        )

    def log_prior(self, problem: Problem, model: Model) -> float:
        return super().log_prior(problem, model) + float(np.log(self.share))

    def _names(self, model: Model) -> dict[str, list[str]]:
        count, layout = model.layout.count or 0, model.layout
        kinds = {f"shift_{axis}": count - 2 * self.uneven for axis, n in enumerate(layout.counts) if n != 1}
        kinds |= {"size": count * bool(self.sizes), "depth": count * bool(self.depths)}
        return {kind: [f"{kind}_{number + 1}" for number in range(size)] for kind, size in kinds.items() if size}

    def parameters(self, problem: Problem, model: Model, start: Point) -> dict[str, Parameter]:
        spreads = {"size": self.sizes, "depth": self.depths}
        return {
            name: Parameter(Normal(0, spreads.get(kind, self.places)))
            for kind, names in self._names(model).items()
            for name in names
        }

    def _departures(self, model: Model, values: Values) -> dict[str, RealArray]:
        """Each kind of departure as (batch, element), by name."""
        found = {kind: np.column_stack([values[name] for name in names]) for kind, names in self._names(model).items()}
        if self.uneven:
            places = lattice_of(model).places[model.layout.occupied, 0]
            found["shift_0"] = found["shift_0"] @ np.linalg.qr(np.vander(places, 2), mode="complete")[0].T[2:]
        return found

    def arrange(self, arrangement: Arrangement) -> None:
        model, values = arrangement.model, arrangement.values
        departures = self._departures(model, values)
        centres = np.array(np.broadcast_to(arrangement.centres, (arrangement.size, *arrangement.centres.shape[1:])))
        for axis in range(len(model.layout.counts)):
            centres[..., 1 + axis] += (
                departures.get(f"shift_{axis}", 0) * lattice_of(model).pitch(axis, values)[:, None]
            )
        centres[..., 0] += departures.get("depth", 0) * lattice_of(model).pitch(0, values)[:, None]
        arrangement.centres, arrangement.is_lattice, arrangement.sizes = centres, False, departures.get("size")

    @classmethod
    def offers(cls, fitted: Fitted, effort: Effort) -> Iterator[Move]:
        model, misfit, own = fitted.model, fitted.misfit, fitted.model.find(cls)
        if effort is Effort.LOCAL or model.is_unequal or not cls().suits(fitted.problem, model):
            return
        if effort is Effort.VARIANTS:
            kinds = [kind for kind in (_FINE, _USUAL, _LOOSE, _SHIFTED) if own and kind != own and not own.depths]
            kinds += [kind for kind in (_ROUGH, _IRREGULAR) if own and own.depths and kind != own]
            kinds += [_FINE] * (not own and misfit.least > 0.01)
        elif own:
            kinds = [UNEVEN] * (own != UNEVEN and misfit.least > ROUGH_FIT and effort is Effort.PARTS)
        elif effort is Effort.PARTS:
            kinds = [_USUAL if model.has_termination else _ROUGH] * (misfit.least < 4 * ROUGH_FIT)
            kinds += [UNEVEN] * (misfit.least > ROUGH_FIT)
        else:
            kinds = [_ROUGH if not model.has_termination else _LOOSE]
        # Without a grating lobe in view, free places would only let a wrong count fit.
        if kinds and (cls.name in fitted.problem.options.stated_parts or has_lobe_in_view(fitted)):
            for kind in (kind for kind in kinds if kind.suits(fitted.problem, model)):
                keeps_shifts = own and own.uneven == kind.uneven
                afresh = {} if keeps_shifts else dict.fromkeys(kind._names(model).get("shift_0", ()), 0.0)
                yield one_move(
                    kind.label,
                    with_parts(fitted, kind, start=afresh),
                    steps=12 if kind.uneven else 6,
                    is_basic=kind == UNEVEN and model == model.bare and model.layout.slots <= 12,
                )

    def adapted(self, fitted: Fitted, change: LayoutChange) -> tuple[Part | None, Point]:
        """Elements that keep their slots keep their departures."""
        start = {name: 0.0 for names in self._names(fitted.model).values() for name in names}
        if not self.uneven:
            numbers = {int(slot): number for number, slot in enumerate(change.model.layout.occupied, 1)}
            for kind, names in self._names(fitted.model).items():
                for name, slot in zip(names, fitted.model.layout.occupied.tolist(), strict=True):
                    if (new := change.slots.get(slot)) in numbers:
                        start[f"{kind}_{numbers[new]}"] = fitted.point[name]
        return self, start

    def quantities(self, problem: Problem, model: Model, draws: Values) -> dict[str, RealArray]:
        departures = self._departures(model, draws)
        axis = 0 if "shift_0" in departures else 1
        found = {"place_scatter_m": departures[f"shift_{axis}"].std(axis=1) * lattice_of(model).pitch(axis, draws)}
        if "size" in departures and model.element.kind == "wire":
            found["size_scatter"] = departures["size"].std(axis=1)
            found["half_lengths_m"] = draws["half_length_m"][:, None] * np.exp(departures["size"])
        return found

    def warnings(self, fitted: Fitted, draws: Values) -> Iterator[Note]:
        if self.uneven:
            yield Note("not_uniform")


_FINE, _USUAL, _LOOSE = Scatter(0.004, 0.004, share=0.3), Scatter(share=0.35), Scatter(0.025, 0.025, share=0.1)
_SHIFTED, UNEVEN = Scatter(0.025, 0.0, share=0.1), Scatter(0.12, 0.0, share=0.15)
# For unknown elements, these replace all of the above but `UNEVEN`.
_ROUGH, _IRREGULAR = Scatter(0.015, 0.02, 0.02, share=0.6), Scatter(0.05, 0.035, 0.06, share=0.25)


def rough_row(shifts: RealArray, sizes: RealArray, depths: RealArray) -> tuple[Scatter, Point]:
    """The `Scatter` part that suits unknown elements with those departures, and its starting values."""
    scatter = _ROUGH if max(shifts.std() / _ROUGH.places, depths.std() / _ROUGH.depths) < 1.6 else _IRREGULAR
    kinds = {"shift_0": shifts, "size": sizes, "depth": depths}
    return scatter, {f"{kind}_{n}": float(one) for kind, own in kinds.items() for n, one in enumerate(own, 1)}
