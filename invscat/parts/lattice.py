"""Rows and grids: a lattice along one or two axes, with empty slots, or solid along an axis."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from forward.constants import ComplexArray, RealArray
from invscat.model.arrangement import Arrangement
from invscat.model.model import Model
from invscat.model.moves import Candidate, Fitted, varied
from invscat.model.notes import Note
from invscat.model.parameters import Parameter, complex_parameters, complex_value
from invscat.model.part import Element, Layout, Quantiles, Stage
from invscat.model.priors import LogUniform, Normal
from invscat.model.problem import Point, Problem, Values
from invscat.parts.axes import Axis, allows, axes_of, counts_along, seen_axes

# Prior probabilities: of one element along an axis, of a solid along it, and of an empty slot.
_SINGLE, _SOLID, _EMPTY_SLOT = 0.1, 0.1, 0.05


@dataclass(frozen=True)
class Lattice(Layout):
    """`counts` slots along y and, for a grid, along z; None where it is solid. Slots count from 0, along y first."""

    takes_priors = ("spacing_m", "spacing_x_m", "spacing_y_m", "rows", "columns")

    @property
    def axes(self) -> tuple[Axis, ...]:
        """The row's axis or the grid's two, with the names of their parameters."""
        return axes_of(len(self.counts))

    @cached_property
    def places(self) -> RealArray:
        """Every slot's place (slot, axis), in spacings from the centre."""
        lines = [np.arange(count or 1) - ((count or 1) - 1) / 2 for count in self.counts]
        return np.column_stack([grid.ravel() for grid in np.meshgrid(*lines)])

    @property
    def mirrored(self) -> "Lattice":
        """The lattice with its slots numbered from the other end."""
        return replace(self, missing=tuple(sorted(self.slots - 1 - slot for slot in self.missing)))

    def describe(self, element: Element) -> str:
        if None in self.counts and all(count in (None, 1) for count in self.counts):
            return f"one {element.noun(False)}" if len(self.counts) == 1 else "one solid strip or plate"
        if self.slots == 1:
            return f"one {element.noun(False)}"
        sides = [
            f"{count} {axis.count}" if count else f"solid along {axis.letter}"
            for axis, count in zip(self.axes, self.counts, strict=True)
            if count != 1
        ]
        size = str(self.count) if len(self.counts) == 1 else f"{' × '.join(reversed(sides))} of"
        empty = f" (slot {' and '.join(str(slot + 1) for slot in self.missing)} of {self.slots} empty)"
        return f"{size} {element.noun(True)}{empty * bool(self.missing)}"

    def is_allowed(self, problem: Problem) -> bool:
        """Whether it agrees with the counts that the user stated."""
        return allows(problem, self.counts, len(self.missing))

    def log_prior(self, problem: Problem, model: Model) -> float:
        """Each octave of counts is as likely as the next; empty slots are rare, and as likely anywhere."""
        share = 1.0
        for axis in seen_axes(problem):
            count = self.counts[axis]
            octaves = sum(1 / other for other in counts_along(problem, axis) if other > 1) or 1
            share *= _SOLID if count is None else _SINGLE if count == 1 else (1 - _SOLID - _SINGLE) / count / octaves
        for already in range(len(self.missing)):
            share *= _EMPTY_SLOT * (1 + 3 * already) * (already + 1) / max(self.slots - 2 - already, 1)
        return float(np.log(share))

    def parameters(self, problem: Problem, model: Model, start: Point) -> dict[str, Parameter]:
        parameters, wavelength = {}, problem.shortest_wavelength
        for axis, count in zip(self.axes, self.counts, strict=True):
            if count is None:
                prior = LogUniform(0.3 * wavelength, 500 * wavelength)
                parameters[axis.width] = Parameter(prior, systematic=model.element.spacing_systematic)
                # A real plate's edges return more than physical optics gives them. A `SolidBody` has its own.
                parameters |= complex_parameters(f"edge_{axis.letter}", 0.3) if len(self.counts) > 1 else {}
            elif count > 1:
                prior = LogUniform(*(limit * wavelength for limit in axis.spacing_wavelengths))
                parameters[axis.spacing] = Parameter(prior, systematic=model.element.spacing_systematic)
            if count != 1 and model.element.phase_centre_error and axis.spacing not in problem.options.priors:
                parameters[_centre_error(axis)] = Parameter(Normal(0, 1), instrumental=True, discrepancy=True)
        return parameters

    def true_values(self, problem: Problem, model: Model, shown: Values) -> Values:
        """The echo shows the distance between the phase centres of the two ends, not that between the ends."""
        error, true = model.element.phase_centre_error * problem.shortest_wavelength, {}
        for axis, count in zip(self.axes, self.counts, strict=True):
            if _centre_error(axis) in shown:
                name, gaps = (axis.spacing, count - 1) if count else (axis.width, 1)
                true[name] = shown[name] * np.exp(shown[_centre_error(axis)] * error / (shown[name] * gaps))
        return true

    def pitch(self, axis: int, values: Values) -> RealArray:
        """The spacing (batch,) in metres along an axis, or a solid's width; zero for one element."""
        names = self.axes[axis]
        return np.zeros(1) if self.counts[axis] == 1 else values[names.spacing if self.counts[axis] else names.width]

    def width(self, axis: int, values: Values) -> RealArray:
        """Count times spacing, in metres."""
        return self.pitch(axis, values) * (self.counts[axis] or 1)

    def slot_centres(self, values: Values) -> RealArray:
        """Every slot's place (batch, slot, xyz) in metres."""
        pitches = np.broadcast_arrays(*(self.pitch(axis, values) for axis in range(len(self.counts))))
        centres = np.zeros((len(pitches[0]), self.slots, 3))
        centres[..., 1 : 1 + len(pitches)] = np.column_stack(pitches)[:, None] * self.places
        return centres

    def arrange(self, arrangement: Arrangement) -> None:
        centres = self.slot_centres(arrangement.values)
        arrangement.centres = centres[:, self.occupied] if self.missing else centres

    def array_factor(self, arrangement: Arrangement, pair_echoes: Sequence[ComplexArray] = ()) -> ComplexArray:
        """The sum (batch, point) of the elements' phasors, and of one echo from midway between each two neighbours."""
        from forward.scene.kernels import phasor

        slopes, values, factor = arrangement.slopes, arrangement.values, np.ones((1, 1), dtype=complex)
        for axis, count in enumerate(self.counts):
            if count == 1:
                continue
            half = self.pitch(axis, values)[:, None] * slopes[1 + axis] / 2 + 1e-9
            if count is None:
                edge = complex_value(values, f"edge_{self.axes[axis].letter}")
                across = self.pitch(axis, values)[:, None] * arrangement.channel.wavenumber
                factor = factor * (np.sin(half) / half + edge * np.cos(half) / (1 + across))
            else:
                pairs = pair_echoes[axis] * np.sin((count - 1) * half) if pair_echoes else 0.0
                factor = factor * (np.sin(count * half) + pairs) / np.sin(half)
        for centre in self.slot_centres(values)[:, list(self.missing)].swapaxes(0, 1) if self.missing else ():
            factor = factor - phasor(np.sum(centre.T[:, :, None] * slopes, axis=0))
        return factor

    @classmethod
    def typical(cls, row: Candidate) -> Iterator[Candidate]:
        """The row as it is, and with each inner slot empty."""
        slots = row.model.layout.slots
        yield varied(row, resistance_ohm=(5, 60, 170))
        yield from (varied(row, cls((slots,), (slot,))) for slot in range(1, slots - 1) if slots > 3)

    def quantities(self, problem: Problem, model: Model, draws: Values) -> dict[str, RealArray]:
        if len(self.counts) > 1 or "spacing_m" not in draws:
            return {}
        # Later parts move no element, and a scan's would compute every view of every draw.
        row = Model(tuple(part for part in model.parts if part.stage <= Stage.DEFECTS))
        places = row.arrangement(problem, problem.channels[0], draws).centres[..., 1]
        return {"positions_m": places - places[:, :1]}

    def obstacle(self, fitted: Fitted, name: str, quantiles: Quantiles) -> Note | None:
        lone = [axis for axis, count in zip(self.axes, self.counts, strict=True) if count == 1 and axis.spacing == name]
        return Note("one_element_along", axis=lone[0].letter) if lone and len(self.counts) > 1 else None

    def warnings(self, fitted: Fitted, draws: Values) -> Iterator[Note]:
        problem = fitted.problem
        for axis in seen_axes(problem):
            allowed = counts_along(problem, axis)
            if self.counts[axis] == allowed[-1] > allowed[0]:
                count, name = allowed[-1], self.axes[axis].count
                yield Note("count_at_limit" if len(self.counts) == 1 else "axis_at_limit", count=count, axis=name)
        is_even = not self.missing and not fitted.model.has("scatter", "fault")
        has_no_sign = all(c in problem.without_angle or c.kind == "amplitude" for c in problem.channels)
        if not is_even and has_no_sign and not any("incidence_deg" in c.directions for c in problem.channels):
            yield Note("either_end")
        if self.slots == 1 and problem.without_angle:
            yield Note("single_may_be_broadside")


def lattice_of(model: Model) -> Lattice:
    """The layout of a model that is a row or a grid."""
    assert isinstance(model.layout, Lattice)
    return model.layout


def _centre_error(axis: Axis) -> str:
    return f"phase_centre_error_{axis.letter}"
