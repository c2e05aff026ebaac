"""Elements that have failed."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import product

import numpy as np

from forward.constants import SPEED_OF_LIGHT, ComplexArray
from invscat.model.arrangement import Arrangement
from invscat.model.feeds import Feeds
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
from invscat.model.parameters import Parameter
from invscat.model.part import Part, Stage
from invscat.model.priors import Normal
from invscat.model.problem import Point, Problem
from invscat.model.tuning import EXPLAINED_WITHIN, ROUGH_FIT
from invscat.parts.identifiability import suspect_slots
from invscat.parts.lattice import Lattice, lattice_of
from invscat.parts.load import PERMITTIVITY, LumpedLoad, Termination
from invscat.parts.rearrangement import rearranged
from invscat.parts.scatter import Scatter
from invscat.parts.wire_fields import is_coupled

STATES = ("open", "shorted", "detuned")

Failure = tuple[int, str]

_MOST_FAILURES = 4
# The odds of each further failure, once there is one.
_ANOTHER = 0.2
_RESONANT_BETA_H = 1.5


@dataclass(frozen=True)
class Fault(Part):
    """The element in `slot` (counted from 0) is in that `state`; `more` lists any in later slots.

    A detuned element has `fault_reactance_ohm` more at resonance, and is longer by the share `fault_length`.
    """

    role = "fault"
    stage = Stage.DEFECTS
    name = "fault"
    probability = 0.05
    takes_priors = signed = ("fault_reactance_ohm", "fault_length")

    slot: int = 0
    state: str = "open"
    more: tuple[Failure, ...] = ()

    @classmethod
    def of(cls, failures: Iterable[Failure]) -> "Fault | None":
        """The part with these (slot, state) failures; None if there are none."""
        ordered = sorted(failures)
        return cls(*ordered[0], tuple(ordered[1:])) if ordered else None

    @property
    def failures(self) -> dict[int, str]:
        """Each failed element's state, by slot."""
        return dict(((self.slot, self.state), *self.more))

    @property
    def reported(self) -> tuple[str, ...]:  # type: ignore[override]
        return self.takes_priors if "detuned" in self.failures.values() else ()

    @property
    def label(self) -> str:
        return ", ".join(f"element {slot + 1} {state}" for slot, state in self.failures.items())

    def suits(self, problem: Problem, model: Model) -> bool:
        termination, states = model.find(Termination), list(self.failures.values())
        if not termination or (model.count or 0) <= 2 * len(states) or model.is_unequal:
            return False
        # A short across one feed would change a shared network, and is not modelled.
        usual = termination.family if isinstance(termination, LumpedLoad) else "short" if termination.is_shared else "-"
        # A rough equivalent of the surroundings has errors as large as a detuned element's effect.
        most_detuned = 0 if any(part.is_equivalent for part in model.parts) else 1
        is_unlike_them = (
            not any(state.startswith(usual) for state in states) and states.count("detuned") <= most_detuned
        )
        return is_unlike_them and is_coupled(model) and set(self.failures) <= set(model.layout.occupied.tolist())

    def log_prior(self, problem: Problem, model: Model) -> float:
        further = sum(np.log(_ANOTHER * (number + 1)) for number in range(1, len(self.failures)))
        choices = len(self.failures) * np.log(len(STATES) * model.layout.slots)
        return super().log_prior(problem, model) + float(further - choices)

    def parameters(self, problem: Problem, model: Model, start: Point) -> dict[str, Parameter]:
        """The two halves of an open element resonate where the capacitance across the break puts them."""
        by_state = {
            "open": {"fault_capacitance_f": Parameter(Normal(0, 0.04 * PERMITTIVITY), per="half_length_m")},
            "detuned": {"fault_reactance_ohm": Parameter(Normal(0, 100)), "fault_length": Parameter(Normal(0, 0.06))},
        }
        return {name: one for state in self.failures.values() for name, one in by_state.get(state, {}).items()}

    def arrange(self, arrangement: Arrangement) -> None:
        for slot, state in self.failures.items():
            element = int(np.searchsorted(arrangement.model.layout.occupied, slot))
            arrangement.other_loads[element] = _load(arrangement, state)
            if state == "detuned":
                arrangement.other_sizes[element] = arrangement.values["fault_length"]

    def connect(self, feeds: Feeds) -> None:
        """An open or shorted element has lost its own port. A detuned one has its reactance in series with the port."""
        termination = feeds.arrangement.model.find(Termination)
        for slot, state in self.failures.items() if termination and not termination.is_shared else ():
            element = feeds.names.index(name := str(slot + 1))
            if (port := feeds.ports.get(name)) and state == "detuned":
                feeds.ports[name] = replace(port, termination=feeds.load(feeds.usual_ohm))
                feeds.series_ohm[element] = feeds.own_ohm[element] - feeds.usual_ohm
            else:
                feeds.ports.pop(name, None)
                feeds.series_ohm[element] = feeds.own_ohm[element]

    @classmethod
    def is_possible(cls, problem: Problem, model: Model) -> bool:
        """Whether an element of that model can fail in any way."""
        return bool(model.find(Lattice)) and any(
            cls(int(model.layout.occupied[0]), one).suits(problem, model) for one in STATES
        )

    @classmethod
    def typical(cls, row: Candidate) -> Iterator[Candidate]:
        return (varied(row, cls(*failure)) for failure in product(range(row.model.layout.slots), STATES[:2]))

    @classmethod
    def offers(cls, fitted: Fitted, effort: Effort) -> Iterator[Move]:
        problem, model, misfit = fitted.problem, fitted.model, fitted.misfit
        if not cls.is_possible(problem, model):
            return
        # A close fit has spread the fault over all the loads, so even the right slot starts with a larger residual.
        is_close = misfit.least < 2 * ROUGH_FIT
        # One failure leaves about this misfit.
        could_hide = misfit.most > 0.2 / np.sqrt(model.layout.slots) or model.has(cls.role)
        if effort is (Effort.LOCAL if is_close else Effort.PARTS):
            yield Move("open for absent", lambda: _refilled(fitted), is_basic=True)
        if effort is Effort.PARTS or (effort is Effort.VARIANTS and misfit.least > 0):
            yield Move("open end", lambda: _with_an_open_end(fitted), to_beat=with_parts(fitted), is_basic=True)
        if effort is Effort.VARIANTS and not model.has(cls.role):
            yield Move("fault for scatter", lambda: _odd_one_out(fitted))
        if effort is Effort.PARTS or (effort is Effort.VARIANTS and could_hide):
            is_stated = cls.name in problem.options.stated_parts
            keep, screened = (2, 8 if effort is Effort.PARTS else 0) if is_close else (1, 3)
            # A detuned element can make up for much of a wrong layout.
            states = STATES if is_close or is_stated else STATES[:2]
            candidates = partial(_suspected, fitted, states, is_close, effort is Effort.PARTS)
            to_beat = None if is_close or is_stated else with_parts(fitted)
            yield Move(cls.name, candidates, keep, screened=screened, is_basic=True, to_beat=to_beat)

    def moves(self, fitted: Fitted, effort: Effort) -> Iterator[Move]:
        problem, model = fitted.problem, fitted.model
        if effort is Effort.LOCAL and self.more:
            fewer = (self.of(one for one in self.failures.items() if one[0] != slot) for slot in self.failures)
            yield one_move("fewer faults", *(with_parts(fitted, one) for one in fewer if one))
        # Sound elements differ a little too, so scatter is tried in place of the fault.
        is_due = effort is (Effort.LOCAL if fitted.misfit.least < EXPLAINED_WITHIN else Effort.VARIANTS)
        if is_due and not model.has("scatter") and problem.options.allows(Scatter.name):
            sound = model.without(self.role).with_(Scatter()).tidied(problem)
            yield one_move("scatter for a fault", Candidate(sound, fitted.point))
        for slot, state in self.failures.items() if effort is Effort.VARIANTS else ():
            layout = Lattice(model.layout.counts, tuple(sorted((*model.layout.missing, slot))))
            is_inner = len(layout.counts) > 1 or 0 < slot < layout.slots - 1
            if state != "shorted" and is_inner and layout.is_allowed(problem):
                rest = self.of(one for one in self.failures.items() if one[0] != slot)
                absent = model.without(self.role).with_(layout, *[rest] if rest else ()).tidied(problem)
                yield one_move("absent for failed", Candidate(absent, fitted.point))

    def adapted(self, fitted: Fitted, change: LayoutChange) -> tuple[Part | None, Point]:
        return self.of((change.slots[slot], state) for slot, state in self.failures.items() if slot in change.slots), {}


def failures_in(model: Model) -> dict[int, str]:
    """Each failed element's state, by slot; empty if the model has no fault."""
    return fault.failures if (fault := model.find(Fault)) else {}


def _failing(problem: Problem, sound: Candidate, failures: dict[int, str]) -> Iterator[Candidate]:
    """The candidate with those failures in place of its own, if they are possible."""
    fault = Fault.of(failures.items())
    if fault and len(failures) <= _MOST_FAILURES and fault.suits(problem, sound.model):
        is_new = "detuned" in failures.values() and "fault_length" not in sound.start
        trials = combinations(fault_reactance_ohm=(-90, -35, 35, 90)) if is_new else None
        yield Candidate(sound.model.with_(fault), sound.start, trials)


def _suspected(fitted: Fitted, states: tuple[str, ...], is_close: bool, one_more: bool) -> Iterator[Candidate]:
    """Candidates with a lone failure moved to another slot or state, and with a first failure or `one_more`."""
    problem, layout, known = fitted.problem, fitted.model.layout, failures_in(fitted.model)
    # In one view of a rough fit, coupling puts the residual's peaks beside the wrong slots.
    is_short = layout.slots <= (6 if is_close or not problem.is_swept else 14)
    suspects = layout.occupied.tolist() if is_short else suspect_slots(fitted, 3 if is_close else 6)
    beside = [slot + step for slot in known for step in (-1, 0, 1)]
    for slot, state in product(dict.fromkeys((*beside, *suspects)) if len(known) == 1 else (), states):
        yield from _failing(problem, with_parts(fitted), {slot: state})
    for slot, state in product(suspects if one_more or not known else (), states):
        yield from _failing(problem, with_parts(fitted), {**known, slot: state})


def _refilled(fitted: Fitted) -> Iterator[Candidate]:
    """Candidates with an open element in each empty slot, since an open element returns little at resonance."""
    layout = lattice_of(fitted.model)
    for slot in layout.missing:
        full = replace(layout, missing=tuple(other for other in layout.missing if other != slot))
        if full.is_allowed(fitted.problem):
            yield from _failing(fitted.problem, with_parts(fitted, full), {**failures_in(fitted.model), slot: "open"})


def _with_an_open_end(fitted: Fitted) -> Iterator[Candidate]:
    """Candidates with one more element, open, at either end of the row, where a fit may have missed it."""
    layout = fitted.model.layout
    for first, slot in ((1, 0), (0, layout.slots)) if len(layout.counts) == 1 else ():
        longer = rearranged(fitted, Lattice((layout.slots + 1,)), first=(first,))
        if lattice_of(longer.model).is_allowed(fitted.problem):
            yield from _failing(fitted.problem, longer, {**failures_in(longer.model), slot: "open"})


def _odd_one_out(fitted: Fitted) -> Iterator[Candidate]:
    """A candidate in which the element whose fitted size differs most is detuned, and the others are equal."""
    model = fitted.model
    if "size_1" in fitted.point and model.find(Scatter):
        sizes = np.array([fitted.point[f"size_{number + 1}"] for number in range(model.count or 0)])
        odd = int(np.argmax(np.abs(sizes - np.median(sizes))))
        sound = Candidate(model.without(Scatter.role), {**fitted.point, "fault_length": sizes[odd] - np.median(sizes)})
        yield from _failing(fitted.problem, sound, {int(model.layout.occupied[odd]): "detuned"})


def _load(arrangement: Arrangement, state: str) -> ComplexArray:
    """A failed element's load in ohms (batch, frequency). Detuning adds a series inductor or capacitor."""
    values, omega = arrangement.values, 2 * np.pi * arrangement.channel.grid.frequency_hz
    if state == "open":
        return np.asarray(1 / (1e-9 + 1j * omega * values["fault_capacitance_f"][:, None]), dtype=complex)
    if state == "shorted":
        return np.zeros((1, 1), dtype=complex)
    tuning = omega * values["half_length_m"][:, None] / (_RESONANT_BETA_H * SPEED_OF_LIGHT)
    reactance = values["fault_reactance_ohm"][:, None]
    return np.asarray(arrangement.load + 1j * reactance * tuning ** np.sign(reactance), dtype=complex)
