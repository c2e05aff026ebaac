"""Rows with one feed: a Yagi's driven element, or one line through all the elements."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

import numpy as np

import forward
from forward import lines
from forward.constants import SPEED_OF_LIGHT, ComplexArray, RealArray
from invscat.model.arrangement import Arrangement
from invscat.model.feeds import Feeds
from invscat.model.model import Model
from invscat.model.moves import Effort, Fitted, LayoutChange, Move, combinations, one_move, with_parts
from invscat.model.parameters import Parameter
from invscat.model.part import Part, Stage
from invscat.model.priors import Fixed, LogNormal, LogUniform
from invscat.model.problem import Point, Problem, Values
from invscat.model.tuning import EXPLAINED_WITHIN, ROUGH_FIT
from invscat.parts.load import GAP_CAPACITANCE, LumpedLoad, Termination, may_be_wired
from invscat.parts.surroundings import plain_wires
from invscat.parts.unequal import Taper

STARTING_LOSS_OHM = 15.0
"""A fit's starting loss in every element. It damps a row's guided waves, whose sharp resonances would trap the fit."""

_LOSS = Parameter(LogUniform(0.01, 60))
MOST_ON_A_LINE = 32


@dataclass(frozen=True)
class _OneFeed(Termination):
    """A termination with one feed. The elements have no load of their own but a small loss, `element_loss_ohm`."""

    is_shared = True

    def impedance(self, problem: Problem, frequency_hz: RealArray, values: Values) -> ComplexArray:
        return values["element_loss_ohm"][:, None].astype(complex)

    def fed_slot(self, model: Model) -> int:
        """The slot of the element that is fed, counted from 0."""
        raise NotImplementedError

    def quantities(self, problem: Problem, model: Model, draws: Values) -> dict[str, RealArray]:
        return {"driven": np.full(len(draws["element_loss_ohm"]), self.fed_slot(model) + 1.0)}


@dataclass(frozen=True)
class Driven(_OneFeed):
    """The element in `slot` has `driven_ohm` across its feed, and the others are parasitic."""

    takes_priors = ("driven_ohm",)

    slot: int = 1

    @property
    def label(self) -> str:
        return f"element {self.slot + 1} driven"

    def suits(self, problem: Problem, model: Model) -> bool:
        return model.is_unequal and model.element.kind == "wire" and self.slot < model.layout.slots

    def log_prior(self, problem: Problem, model: Model) -> float:
        """The driven element is usually the second from either end."""
        count = model.layout.slots
        return float(np.log(0.3 / count + 0.35 * ((self.slot == 1) + (self.slot == count - 2))))

    def parameters(self, problem: Problem, model: Model, start: Point) -> dict[str, Parameter]:
        return {"driven_ohm": Parameter(LogUniform(2, 600)), "element_loss_ohm": _LOSS}

    def fed_slot(self, model: Model) -> int:
        return self.slot

    def arrange(self, arrangement: Arrangement) -> None:
        super().arrange(arrangement)
        arrangement.other_loads[self.slot] = arrangement.load + arrangement.values["driven_ohm"][:, None]

    def connect(self, feeds: Feeds) -> None:
        name, ohms = feeds.names[self.slot], feeds.own_ohm[self.slot] - feeds.usual_ohm
        feeds.series_ohm[self.slot], feeds.ports[name] = (
            feeds.usual_ohm,
            forward.Port(name, termination=feeds.load(ohms)),
        )

    @classmethod
    def offers(cls, fitted: Fitted, effort: Effort) -> Iterator[Move]:
        problem, model, own = fitted.problem, fitted.model, fitted.model.find(cls)
        if effort is Effort.WIDE or not may_be_wired(problem, model, cls(0)) or model.find(Feeder):
            return
        if own and effort is Effort.VARIANTS:
            yield one_move("no element driven", with_parts(fitted, LumpedLoad("short")))
        if not own or effort is not Effort.LOCAL or fitted.misfit.least > EXPLAINED_WITHIN:
            start = {"driven_ohm": 50.0} | ({} if own else {"element_loss_ohm": STARTING_LOSS_OHM / 4})
            others = [cls(slot) for slot in range(model.layout.slots) if cls(slot) != own]
            yield one_move("driven", *(with_parts(fitted, other, start=start) for other in others))

    def adapted(self, fitted: Fitted, change: LayoutChange) -> tuple[Part | None, Point]:
        return Driven(min(change.slots.get(self.slot, self.slot), change.model.layout.slots - 1)), {}


@dataclass(frozen=True)
class Feeder(_OneFeed):
    """A line of `feeder_ohm` from feed to feed, with `feeder_load_ohm` across the first or the last.

    Beyond the other end it is open, or goes on for `feeder_stub_m` to a short. Its waves travel at `feeder_velocity`
    times light's speed. `parasitic` counts the elements at each end of the row that are not on the line.
    """

    # The lines' lengths are known only once the elements are in place.
    stage = Stage.VIEW
    name = "feeder"
    probability = 0.02
    nuisance_above = ROUGH_FIT
    takes_priors = ("feeder_ohm", "feeder_load_ohm", "feeder_velocity")
    reported = ("feeder_ohm", "feeder_load_ohm")

    is_fed_first: bool = True
    crossed: bool = True
    has_stub: bool = False
    parasitic: tuple[int, int] = (0, 0)

    @property
    def label(self) -> str:
        some = f"all but {sum(self.parasitic)} " * any(self.parasitic)
        return f"{some}on one {'crossed' if self.crossed else 'straight'} line{' with a stub' * self.has_stub}"

    def suits(self, problem: Problem, model: Model) -> bool:
        is_short_row = len(model.layout.counts) == 1 and 2 <= (model.count or 0) - sum(self.parasitic) <= MOST_ON_A_LINE
        return is_short_row and not model.layout.missing and model.element.kind == "wire" and model.along == 2

    def log_prior(self, problem: Problem, model: Model) -> float:
        """A regular taper implies a feeder, so with one the feeder's own low prior probability is not charged."""
        odds = 0.0 if model.find(Taper) else Part.log_prior(self, problem, model)
        return odds - float(np.log(8)) - sum(self.parasitic)

    def parameters(self, problem: Problem, model: Model, start: Point) -> dict[str, Parameter]:
        stub = {"feeder_stub_m": Parameter(LogUniform(0.1, 4), per="half_length_m")} if self.has_stub else {}
        return stub | {
            "feeder_ohm": Parameter(LogNormal(110, 0.6)),
            "feeder_load_ohm": Parameter(LogNormal(60, 0.8)),
            "feeder_velocity": Parameter(Fixed(1.0)),
            "gap_capacitance_f": GAP_CAPACITANCE,
            "element_loss_ohm": _LOSS,
        }

    def fed_slot(self, model: Model) -> int:
        return self._wired(model)[0 if self.is_fed_first else -1]

    def _wired(self, model: Model) -> list[int]:
        """The slots of the elements on the line."""
        return list(range(self.parasitic[0], model.layout.slots - self.parasitic[1]))

    def _lengths(self, arrangement: Arrangement) -> RealArray:
        """The lengths (batch, section) of the line between neighbouring feeds, in metres."""
        return np.linalg.norm(np.diff(arrangement.centres[:, self._wired(arrangement.model)], axis=1), axis=2)

    def arrange(self, arrangement: Arrangement) -> None:
        from forward.scene.system import SharedNetwork

        super().arrange(arrangement)
        values, frequency = arrangement.values, arrangement.channel.grid.frequency_hz
        ohms = values["feeder_ohm"][:, None]
        # A trace of loss keeps the line's own resonances finite.
        per_metre: ComplexArray = (
            (1e-5 + 1j) * 2 * np.pi * frequency / (values["feeder_velocity"][:, None] * SPEED_OF_LIGHT)
        )
        sections = per_metre[..., None] * self._lengths(arrangement)[:, None]
        fed, far = 1 / values["feeder_load_ohm"][:, None], np.zeros(1, dtype=complex)
        if self.has_stub:
            far = 1 / lines.input_impedance(ohms, per_metre * values["feeder_stub_m"][:, None], -1)
        first, last = (fed, far) if self.is_fed_first else (far, fed)
        gaps = 2j * np.pi * frequency[:, None] * self._gap_farads(arrangement)[:, None]
        matrix = lines.feeder_impedances(ohms, sections, self.crossed, first, last, gaps)
        arrangement.network = SharedNetwork(
            np.eye(arrangement.model.layout.slots)[:, self._wired(arrangement.model)], matrix
        )

    def connect(self, feeds: Feeds) -> None:
        point, names = feeds.point, [feeds.names[n] for n in self._wired(feeds.arrangement.model)]
        fed, far = (names[0], names[-1]) if self.is_fed_first else (names[-1], names[0])
        line = partial(forward.TransmissionLine, line_ohm=point["feeder_ohm"], velocity_factor=point["feeder_velocity"])
        for ends, length in zip(pairwise(names), self._lengths(feeds.arrangement)[0].tolist(), strict=True):
            feeds.network.append(line(ends, length=length, crossed=self.crossed))
        if self.has_stub:
            feeds.network += [line((far, "stub"), length=point["feeder_stub_m"]), forward.Shunt(["stub"], 0.0)]
        farads = np.broadcast_to(self._gap_farads(feeds.arrangement)[0], len(names))
        feeds.add_capacitance(np.pad(farads, self.parasitic).tolist())
        feeds.ports[fed] = forward.Port(fed, termination=point["feeder_load_ohm"])

    def _gap_farads(self, arrangement: Arrangement) -> RealArray:
        """The gaps' capacitances (batch, feed). They slow the line's wave; a fit without them lengthens the boom."""
        farads = arrangement.values.get("gap_capacitance_f", np.zeros(1))[:, None]
        return (
            farads
            if arrangement.sizes is None
            else farads * np.exp(arrangement.sizes[:, self._wired(arrangement.model)])
        )

    @classmethod
    def offers(cls, fitted: Fitted, effort: Effort) -> Iterator[Move]:
        problem, model, h = fitted.problem, fitted.model, fitted.point.get("half_length_m", 0.0)
        is_due = effort is (
            Effort.PARTS if model.is_unequal or cls.name in problem.options.stated_parts else Effort.WIDE
        )
        if is_due and not model.find(cls) and may_be_wired(problem, model, cls()):
            trials = combinations(half_length_m=h * np.array([0.88, 1, 1.13]), feeder_ohm=(60, 150, 400))
            kinds = [cls(is_fed_first, crossed) for is_fed_first in (True, False) for crossed in (True, False)]
            start = {"element_loss_ohm": STARTING_LOSS_OHM}
            yield one_move(cls.name, *(plain_wires(fitted, model.with_(one), trials, start) for one in kinds), steps=9)

    def moves(self, fitted: Fitted, effort: Effort) -> Iterator[Move]:
        if effort is Effort.VARIANTS or (effort is Effort.LOCAL and fitted.misfit.least > EXPLAINED_WITHIN):
            stubs = combinations(feeder_stub_m=fitted.point["half_length_m"] * np.geomspace(0.15, 3, 24))
            ends = (
                with_parts(fitted, replace(self, has_stub=True), trials=stubs),
                with_parts(fitted, replace(self, has_stub=False)),
            )
            yield one_move("feeder's end", *ends, steps=9)
        if effort is Effort.PARTS:
            others = replace(self, crossed=not self.crossed), replace(self, is_fed_first=not self.is_fed_first)
            yield one_move("feeder's wiring", *(with_parts(fitted, other) for other in others), steps=9)
