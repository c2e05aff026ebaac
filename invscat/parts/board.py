"""A finite board under printed elements: its specular echo and those of its two edges."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from forward.constants import ComplexArray
from invscat.model.arrangement import Arrangement
from invscat.model.model import Model
from invscat.model.moves import Candidate, Effort, Fitted, LayoutChange, Move, one_move
from invscat.model.parameters import Parameter, complex_parameters, complex_value, model_error
from invscat.model.part import Part, Stage
from invscat.model.priors import LogUniform, Normal
from invscat.model.problem import Point, Problem
from invscat.parts.point import PointElement, PrintedElement
from invscat.parts.resonator import as_resonators

# Each term's prior spread, in units of one element's echo. Those of the face are multiplied by the count.
_FACE, _EDGE = (3.0, 1.5, 1.0), (1.0, 1.0, 0.5, 0.5)
TERMS = tuple(f"board_{number}" for number in range(len(_FACE) + 2 * len(_EDGE)))


@dataclass(frozen=True)
class Board(Part):
    """Its centre is `board_offset_m` along the row from the elements', and `board_depth_m` behind them.

    Its material is unknown, so the face and each edge echo with a free amplitude that is smooth in frequency and angle.
    """

    role = "backing"
    stage = Stage.SURROUNDINGS
    name = "board"
    has_own_echo = True
    is_equivalent = True
    probability = 0.3
    signed = ("board_offset_m", "board_depth_m")
    takes_priors = reported = ("board_width_m", *signed)

    @property
    def label(self) -> str:
        return "on a board"

    def suits(self, problem: Problem, model: Model) -> bool:
        """One view cannot tell a board's echoes from the elements'."""
        is_row = len(model.layout.counts) == 1 and (model.count or 0) > 1
        is_seen = all(c.kind == "complex" and c.has_many_views and not c.is_scan for c in problem.channels)
        return is_row and is_seen and model.element.kind != "wire" and not model.has("distance")

    def stand_in(self, problem: Problem, model: Model) -> Part | None:
        """Without the board's smooth echo, a printed element's resonance cannot be told from the gain."""
        is_printed = model.find(PrintedElement) and PrintedElement.name not in problem.options.stated_parts
        return PointElement() if is_printed else None

    def parameters(self, problem: Problem, model: Model, start: Point) -> dict[str, Parameter]:
        count, wavelength = model.layout.slots, problem.shortest_wavelength
        spreads = [*np.multiply(_FACE, count), *_EDGE, *_EDGE]
        own = {
            "board_width_m": Parameter(LogUniform(count - 0.7, 2 * count + 4), per="spacing_m"),
            "board_offset_m": Parameter(Normal(0, 0.7), per="spacing_m"),
            "board_depth_m": Parameter(Normal(0, 0.15 * wavelength)),
            "model_error": model_error(0.1, 0.8),
        }
        for term, spread in zip(TERMS, spreads, strict=True):
            own |= complex_parameters(term, spread)
        return own

    def terms(self, arrangement: Arrangement) -> Iterator[ComplexArray]:
        """The echo (batch, point) of each of the `TERMS`."""
        from forward.scene.kernels import phasor

        values, slopes, band = arrangement.values, arrangement.slopes, arrangement.problem.band_hz
        width, offset, depth = (values[f"board_{name}_m"][:, None] for name in ("width", "offset", "depth"))
        centre = phasor(offset * slopes[1] - depth * slopes[0]) * arrangement.model.element.unit_echo(values)
        tone = (2 * arrangement.channel.frequency_hz - sum(band)) / max(band[1] - band[0], 1.0)
        half, sine = width * slopes[1] / 2 + 1e-9, slopes[1] / (2 * arrangement.channel.wavenumber)
        edge = phasor(half)
        face = centre * (edge.imag / half)
        yield from (face, face * tone, face * (1.5 * tone**2 - 0.5))
        for end in (centre * edge, centre * edge.conj()):
            yield from (end, end * sine, end * tone, end * (2 * sine**2 - 0.5))

    def arrange(self, arrangement: Arrangement) -> None:
        values = arrangement.values
        for name, term in zip(TERMS, self.terms(arrangement), strict=True):
            arrangement.added = arrangement.added + complex_value(values, name) * term
        arrangement.problem.spend(0.2 * arrangement.size * len(arrangement.channel.data))
        ends = values["board_offset_m"][0] + np.array([-0.5, 0.5]) * values["board_width_m"][0]
        arrangement.plates[self.name] = np.column_stack([np.full(2, -values["board_depth_m"][0]), ends, np.zeros(2)])

    @classmethod
    def offers(cls, fitted: Fitted, effort: Effort) -> Iterator[Move]:
        problem, model = fitted.problem, fitted.model
        if effort is not Effort.PARTS or model.has(cls.role) or "spacing_m" not in fitted.point:
            return
        # On a board, an element that fits as a wire is a printed strip, so it becomes a resonator.
        bare = as_resonators(fitted) if model.element.kind == "wire" else Candidate(model, fitted.point)
        if bare and cls().suits(problem, bare.model):
            start = {**bare.start, "board_width_m": (model.layout.slots + 0.3) * fitted.point["spacing_m"]}
            yield one_move(cls.name, Candidate(bare.model.with_(cls()), start, bare.trials), steps=14, is_basic=True)

    def adapted(self, fitted: Fitted, change: LayoutChange) -> tuple[Part | None, Point]:
        return self, {"board_offset_m": fitted.point["board_offset_m"] - change.shift[1]}


def amplitudes(coefficients: ComplexArray) -> Point:
    """The parameters that give the `TERMS` these coefficients."""
    pairs = zip(TERMS, coefficients, strict=True)
    return {f"{term}_{part}": getattr(value, part) for term, value in pairs for part in ("real", "imag")}
