"""A cable behind each element, which ends in a mismatch or at a junction with all the others."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

import forward
from forward import lines
from forward.constants import SPEED_OF_LIGHT, ComplexArray, RealArray
from invscat.model.arrangement import Arrangement
from invscat.model.feeds import Feeds
from invscat.model.model import Model
from invscat.model.moves import Candidate, Effort, Fitted, Move, combinations, one_move, with_parts
from invscat.model.parameters import Parameter
from invscat.model.part import Part
from invscat.model.priors import LogNormal, LogUniform, Normal, Uniform
from invscat.model.problem import Point, Problem, Values
from invscat.model.tuning import EXPLAINED_WITHIN, ROUGH_FIT, SUPPORTED_WITHIN
from invscat.parts.load import GAP_CAPACITANCE, LumpedLoad, Termination, may_be_wired
from invscat.parts.surroundings import plain_wires
from invscat.parts.wire_fields import is_coupled

# The cable's length in free space, in half-lengths. A shorter one is a lumped load.
_LENGTHS = (0.5, 60.0)
_LONGEST_SCANNED = 26.0
# In half-lengths: this turns the round trip by a radian at resonance.
_SCAN_STEP = 0.33
_USUAL_OHMS = 60.0
# Loss damps the resonances between element and cable, which would otherwise trap the fit.
_START = {"cable_ohm": _USUAL_OHMS, "cable_loss_db": 1.0, "cable_phase_deg": 0.0}


@dataclass(frozen=True)
class Cable(Termination):
    """Equal, lossy lines. `cable_delay_s` is one way, and `cable_loss_db` one way at the band's centre.

    The far end reflects `cable_reflection`, which is negative below the line's impedance, and a reactance there turns
    it by `cable_phase_deg`.
    """

    name = "cable"
    probability = 0.08
    nuisance_above = ROUGH_FIT
    signed: ClassVar[tuple[str, ...]] = ("cable_reflection", "cable_phase_deg")
    takes_priors: ClassVar[tuple[str, ...]] = ("cable_delay_s", "cable_ohm", "cable_loss_db", *signed)
    reported = ("cable_delay_s", "cable_ohm", "cable_reflection", "cable_loss_db")

    @property
    def label(self) -> str:
        return "a cable on each"

    def suits(self, problem: Problem, model: Model) -> bool:
        return model.element.kind == "wire"

    def log_prior(self, problem: Problem, model: Model) -> float:
        return Part.log_prior(self, problem, model)

    def parameters(self, problem: Problem, model: Model, start: Point) -> dict[str, Parameter]:
        return {
            "cable_delay_s": Parameter(LogUniform(*np.divide(_LENGTHS, SPEED_OF_LIGHT)), per="half_length_m"),
            "cable_ohm": Parameter(LogNormal(_USUAL_OHMS, 0.4)),
            "cable_loss_db": Parameter(LogUniform(0.003, 6)),
            "gap_capacitance_f": GAP_CAPACITANCE,
            **self._end_parameters(),
        }

    def _end_parameters(self) -> dict[str, Parameter]:
        return {"cable_reflection": Parameter(Uniform(-1, 1)), "cable_phase_deg": Parameter(Normal(0, 40))}

    def _line(self, problem: Problem, frequency_hz: RealArray, values: Values) -> tuple[RealArray, ComplexArray]:
        delay, loss = values["cable_delay_s"][:, None], values["cable_loss_db"][:, None]
        return values["cable_ohm"][:, None], lines.propagation(frequency_hz, delay, loss, np.mean(problem.band_hz))

    def end_reflection(self, values: Values) -> ComplexArray:
        """The complex reflection coefficient (batch, 1) of the cable's far end."""
        turn = np.exp(1j * np.radians(values["cable_phase_deg"]))
        return (values["cable_reflection"] * turn).astype(complex)[:, None]

    def impedance(self, problem: Problem, frequency_hz: RealArray, values: Values) -> ComplexArray:
        return lines.input_impedance(*self._line(problem, frequency_hz, values), self.end_reflection(values))

    def connect(self, feeds: Feeds) -> None:
        """A port lies across each gap. With a capacitance there, the cable is given only by its impedance."""
        point, reflection = feeds.point, complex(self.end_reflection(feeds.arrangement.values)[0, 0])
        end = point["cable_ohm"] * (1 + reflection) / (1 - reflection) if reflection != 1 else forward.OPEN
        loss = {"loss_db": point["cable_loss_db"], "loss_at_hz": float(np.mean(feeds.arrangement.problem.band_hz))}
        cable = forward.CableLoad(point["cable_delay_s"], end, line_ohm=point["cable_ohm"], **loss)
        feeds.add_port_on_each(None if point.get("gap_capacitance_f") else cable)

    def matched(self, values: Values) -> Values:
        """The values with so much cable loss that nothing comes back."""
        return {**values, "cable_loss_db": np.full_like(values["cable_loss_db"], 300.0)}

    @classmethod
    def offers(cls, fitted: Fitted, effort: Effort) -> Iterator[Move]:
        problem, model = fitted.problem, fitted.model
        if effort is not Effort.PARTS or not may_be_wired(problem, model, cls()):
            return
        if own := model.find(Cable):
            if type(own) is not cls:
                yield one_move(cls.name, cls()._from(fitted), steps=9)
        elif model.find(LumpedLoad) and not model.is_unequal:
            # A close fit's load already imitates the cable, so even the right delay starts with a larger residual.
            is_needed = cls.name in problem.options.stated_parts or fitted.misfit.least < SUPPORTED_WITHIN
            plain = None if is_needed else with_parts(fitted)
            yield Move(
                cls.name, lambda: [cls()._scanned(fitted)], keep=1, steps=9, screened=3, to_beat=plain, is_basic=True
            )

    def moves(self, fitted: Fitted, effort: Effort) -> Iterator[Move]:
        if effort is Effort.LOCAL and fitted.misfit.least > EXPLAINED_WITHIN:
            yield Move("cable's delay", lambda: [self._scanned(fitted, (0.95, 1.0, 1.05))], keep=2, steps=9)
        if effort is Effort.VARIANTS:
            # Where little comes back from the far end, a junction and separate ends fit alike.
            other = Cable() if type(self) is Junction else Junction()
            if may_be_wired(fitted.problem, fitted.model, other):
                yield one_move(other.name, other._from(fitted))
            # Half a turn more in the round trip is much like the opposite mismatch.
            yield from self._aliases(fitted)

    def _aliases(self, fitted: Fitted) -> Iterator[Move]:
        delay, quarter = fitted.point["cable_delay_s"], fitted.point["half_length_m"] / SPEED_OF_LIGHT
        trials = combinations(cable_delay_s=[one for one in (delay - quarter, delay + quarter) if one > 0])
        opposite = {"cable_reflection": -fitted.point["cable_reflection"]}
        yield one_move("opposite mismatch", with_parts(fitted, trials=trials, start=opposite))

    def _end_trials(self, model: Model) -> dict[str, list[float]]:
        return {"cable_reflection": [-0.7, 0.7]}

    def _from(self, fitted: Fitted) -> Candidate:
        """A candidate with this kind of end, on the cable of a fit that has the other kind."""
        lengths = fitted.point["cable_delay_s"] + fitted.point["half_length_m"] / SPEED_OF_LIGHT * np.array([-1, 0, 1])
        return with_parts(
            fitted, self, trials=combinations(cable_delay_s=lengths[lengths > 0], **self._end_trials(fitted.model))
        )

    def about(self, model: Model, wire: Point) -> Values:
        """Trial values around a `wire` and cable that a matched filter found without coupling."""
        h, ends = wire["half_length_m"], self._end_trials(model)
        delays = wire["cable_delay_s"] + h / SPEED_OF_LIGHT * _SCAN_STEP * np.array([-1, 0, 1])
        ends = {"cable_reflection": [wire["cable_reflection"]]} if "cable_reflection" in ends else ends
        return combinations(half_length_m=h * np.array([0.95, 1, 1.05]), cable_delay_s=delays, **ends)

    def _scanned(self, fitted: Fitted, stretches: tuple[float, ...] = (0.85, 0.93, 1.0, 1.08, 1.17)) -> Candidate:
        h = fitted.point["half_length_m"]
        trials = combinations(
            half_length_m=h * np.array(stretches),
            cable_delay_s=_delays(fitted.problem, h),
            **self._end_trials(fitted.model),
        )
        return plain_wires(fitted, fitted.model.without("scatter", "strays", "mismatch").with_(self), trials, _START)


@dataclass(frozen=True)
class Junction(Cable):
    """The cables meet in parallel across `junction_ohm`, so that what one element receives leaves by the others."""

    name = "feed"
    probability = 0.05
    is_shared = True
    signed = ()
    takes_priors = ("cable_delay_s", "cable_ohm", "cable_loss_db", "junction_ohm")
    reported = ("cable_delay_s", "cable_ohm", "cable_loss_db", "junction_ohm")

    @property
    def label(self) -> str:
        return "cables to one junction"

    def suits(self, problem: Problem, model: Model) -> bool:
        return super().suits(problem, model) and (model.count or 0) > 1 and is_coupled(model)

    def _end_parameters(self) -> dict[str, Parameter]:
        return {"junction_ohm": Parameter(LogUniform(0.5, 500))}

    def impedance(self, problem: Problem, frequency_hz: RealArray, values: Values) -> ComplexArray:
        """The line's own impedance, which is one element's load if nothing comes back from the junction."""
        return values["cable_ohm"][:, None].astype(complex)

    def arrange(self, arrangement: Arrangement) -> None:
        from forward.scene.system import SharedNetwork

        values, count = arrangement.values, arrangement.model.count or 1
        frequency = arrangement.channel.grid.frequency_hz
        line = self._line(arrangement.problem, frequency, values)
        own, shared = lines.junction_impedances(count, *line, values["junction_ohm"][:, None])
        # The gap's capacitance stands across each feed, whatever the currents in the others.
        odd, even = (self.with_gap(ohms, frequency, values) for ohms in (own, own + count * shared))
        arrangement.load = odd
        arrangement.network = SharedNetwork(np.ones((count, 1)), ((even - odd) / count)[..., None, None])

    def connect(self, feeds: Feeds) -> None:
        point, length = feeds.point, feeds.point["cable_delay_s"] * SPEED_OF_LIGHT
        loss, centre_hz = point["cable_loss_db"] / length, float(np.mean(feeds.arrangement.problem.band_hz))
        feeds.series_ohm -= feeds.usual_ohm
        feeds.network += [
            forward.TransmissionLine(
                (name, "junction"), point["cable_ohm"], length, loss_db_per_m=loss, loss_at_hz=centre_hz
            )
            for name in feeds.names
        ]
        feeds.add_capacitance([point.get("gap_capacitance_f", 0.0)] * len(feeds.names))
        feeds.ports["junction"] = forward.Port("junction", termination=point["junction_ohm"])

    def _end_trials(self, model: Model) -> dict[str, list[float]]:
        return {"junction_ohm": [_USUAL_OHMS / (model.count or 1), _USUAL_OHMS]}

    def _aliases(self, fitted: Fitted) -> Iterator[Move]:
        return iter(())


def _delays(problem: Problem, h: float) -> RealArray:
    """Every delay that the sweep resolves behind a wire of that half-length, since each has an optimum of its own."""
    if stated := problem.options.priors.get("cable_delay_s"):
        low, high = stated.value([-3.0, 3.0])
        return np.linspace(low, high, int(min((high - low) * SPEED_OF_LIGHT / (_SCAN_STEP * h), 400)) + 2)
    farthest = min(channel.unambiguous_range for channel in problem.channels if channel.is_wideband) / 2
    return np.arange(_LENGTHS[0] * 1.2, min(_LONGEST_SCANNED, max(farthest / h, 2)), _SCAN_STEP) * h / SPEED_OF_LIGHT


def cable_trials(problem: Problem, lengths: tuple[float, float]) -> dict[str, RealArray]:
    """Trials of half-lengths within `lengths` (m), each with every cable delay and both signs of mismatch."""
    each = [
        combinations(
            half_length_m=[h], radius_m=[0.004 * h], cable_delay_s=_delays(problem, h), cable_reflection=(-0.9, 0.8)
        )
        for h in np.geomspace(*lengths, int(np.log(lengths[1] / lengths[0]) / 0.09) + 2)
    ]
    trials = {name: np.concatenate([own[name] for own in each]) for name in each[0]}
    return trials | {name: np.full(len(trials["radius_m"]), value) for name, value in _START.items()}
