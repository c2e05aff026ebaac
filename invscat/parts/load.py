"""The lumped load at a wire's centre."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from forward.constants import FREE_SPACE_IMPEDANCE, SPEED_OF_LIGHT, ComplexArray, RealArray
from forward.loads import load_impedance
from invscat.model.arrangement import Arrangement
from invscat.model.feeds import Feeds
from invscat.model.model import Model
from invscat.model.moves import Candidate, Effort, Fitted, Move, one_move, varied
from invscat.model.parameters import Parameter
from invscat.model.part import EssentialPart, Stage
from invscat.model.priors import LogUniform, Normal
from invscat.model.problem import Point, Problem, Values
from invscat.model.tuning import EXPLAINED_WITHIN, ROUGH_FIT

PERMITTIVITY = 1 / (FREE_SPACE_IMPEDANCE * SPEED_OF_LIGHT)
CIRCUIT = ("resistance_ohm", "inductance_h", "capacitance_f")
GAP_CAPACITANCE = Parameter(Normal(0, 0.025 * PERMITTIVITY), per="half_length_m", discrepancy=True)
"""The capacitance in farads across a real feed gap, or another solver's, in excess of the model's own."""

_PROBABILITY = {"short": 0.22, "resistive": 0.42, "series": 0.26, "parallel": 0.06, "open": 0.04, "given": 1.0}
_OHMS = {"resistive": (4, 2000), "series": (2, 1000), "parallel": (50, 20_000)}
_WORDS = {"short": "shorted", "open": "open", "series": "series RLC load", "parallel": "parallel RLC load"}
_TYPICAL_REACTANCE_OHM = 400.0
_TRIALS = {"short": 9, "resistive": 20, "series": 70, "parallel": 30, "open": 7, "given": 16}
# The reciprocal of the angular frequency at which a wire of one metre half-length resonates.
_SECONDS_PER_RADIAN_PER_METRE = 1 / (1.5 * SPEED_OF_LIGHT)


@dataclass(frozen=True)
class Termination(EssentialPart):
    """The load across the elements' terminals. If it `is_shared`, it is a network that joins the elements."""

    role = "termination"
    stage = Stage.TERMINATION

    def suits(self, problem: Problem, model: Model) -> bool:
        return model.element.kind != "unknown"

    def stand_in(self, problem: Problem, model: Model) -> "Termination | None":
        return None if model.element.kind == "unknown" else plain_load(problem)

    def impedance(self, problem: Problem, frequency_hz: RealArray, values: Values) -> ComplexArray:
        """The load's impedance in ohms, of shape (batch, frequency)."""
        raise NotImplementedError

    def across_gap(self, problem: Problem, frequency_hz: RealArray, values: Values) -> ComplexArray:
        """The `impedance` in parallel with the gap's excess capacitance."""
        return self.with_gap(self.impedance(problem, frequency_hz, values), frequency_hz, values)

    @staticmethod
    def with_gap(ohms: ComplexArray, frequency_hz: RealArray, values: Values) -> ComplexArray:
        """Any impedance (batch, frequency) in parallel with the gap's excess capacitance."""
        if "gap_capacitance_f" not in values:
            return ohms
        ohms = np.where(np.isinf(ohms), 1e12, ohms)
        return ohms / (1 + ohms * (2j * np.pi * frequency_hz * values["gap_capacitance_f"][:, None]))

    def matched(self, values: Values) -> Values | None:
        """The values at which nothing comes back from what the feeds are wired to; None if they are not wired."""
        return None

    def arrange(self, arrangement: Arrangement) -> None:
        arrangement.load = self.across_gap(
            arrangement.problem, arrangement.channel.grid.frequency_hz, arrangement.values
        )

    def connect(self, feeds: Feeds) -> None:
        """Add a port to each of equal elements. Unequal ones have one feed, which a common load does not locate."""
        if not feeds.arrangement.model.is_unequal:
            feeds.add_port_on_each()


@dataclass(frozen=True)
class LumpedLoad(Termination):
    """A circuit of one `family`, or the load that the user has "given"."""

    takes_priors = (*CIRCUIT, "gap_capacitance_f")
    signed = ("gap_capacitance_f",)

    family: str

    @property
    def label(self) -> str:
        return _WORDS.get(self.family, f"{self.family} load")

    def log_prior(self, problem: Problem, model: Model) -> float:
        return float(np.log(_PROBABILITY[self.family] / sum(_PROBABILITY[f] for f in problem.options.load_families)))

    def parameters(self, problem: Problem, model: Model, start: Point) -> dict[str, Parameter]:
        parameters = {}
        if self.family in _OHMS:
            parameters["resistance_ohm"] = Parameter(LogUniform(*_OHMS[self.family]))
        if self.family in ("series", "parallel"):
            # Each reactance lies between 20 Ω and 2 kΩ at the wire's resonance.
            unit = _SECONDS_PER_RADIAN_PER_METRE
            parameters["inductance_h"] = Parameter(LogUniform(20 * unit, 2000 * unit), per="half_length_m")
            parameters["capacitance_f"] = Parameter(LogUniform(unit / 2000, unit / 20), per="half_length_m")
        if self.family != "short":
            parameters["gap_capacitance_f"] = GAP_CAPACITANCE
        return parameters

    def impedance(self, problem: Problem, frequency_hz: RealArray, values: Values) -> ComplexArray:
        omega = 2 * np.pi * frequency_hz
        resistance, inductance, capacitance = (values.get(name, np.zeros(1))[:, None] for name in CIRCUIT)
        if self.family == "series":
            return np.asarray(resistance + 1j * (omega * inductance - 1 / (omega * capacitance)), dtype=complex)
        if self.family == "parallel":
            susceptance = omega * capacitance - 1 / (omega * inductance)
            return np.asarray(1 / (1 / (resistance + 1e-9) + 1j * susceptance), dtype=complex)
        if self.family == "given":
            return load_impedance(problem.options.load, frequency_hz)[None]  # type: ignore[arg-type]
        ohms = {"resistive": resistance, "open": np.full((1, 1), 1e12), "short": np.zeros((1, 1))}[self.family]
        return np.asarray(ohms, dtype=complex)

    @classmethod
    def typical(cls, row: Candidate) -> Iterator[Candidate]:
        """The layout's usual rows with a series circuit at the wire's resonance, which makes that much sharper."""
        unit, ohms = _SECONDS_PER_RADIAN_PER_METRE, _TYPICAL_REACTANCE_OHM
        for plain in row.model.layout.typical(row):
            yield varied(plain, cls("series"), inductance_h=[ohms * unit], capacitance_f=[unit / ohms])

    def moves(self, fitted: Fitted, effort: Effort) -> Iterator[Move]:
        families = fitted.problem.options.load_families
        anywhere = effort is Effort.PARTS
        if fitted.model.is_built_up and (fitted.model.is_unequal or fitted.misfit.least > ROUGH_FIT):
            return
        if fitted.model.is_built_up:
            # Each element's resistance was free before they were made alike, so only a reactance remains to try.
            families = tuple(family for family in families if family == "series" != self.family)
        if effort is Effort.WIDE or (effort is Effort.LOCAL and fitted.misfit.least < EXPLAINED_WITHIN):
            return
        has_parts = any(part.name for part in fitted.model.parts)
        is_certain = self.family in ("short", "resistive") and fitted.misfit.most < EXPLAINED_WITHIN
        if not is_certain and (effort is Effort.VARIANTS or (anywhere and has_parts)):
            # The length may have been fitted to a missing part's echo, or have been traded against a reactance.
            yield Move("plain wires of another length", lambda: _of_another_length(fitted), steps=8, is_basic=True)
        if anywhere and has_parts:
            return
        if effort is not Effort.VARIANTS:
            searched = ("resistive", "given", *["series"] * (not has_parts or self.family == "series"))
            # A resistance at its prior's lower edge suggests a short.
            searched += ("short",) * (fitted.point.get("resistance_ohm", np.inf) < 1.5 * _OHMS["resistive"][0])
            families = tuple(family for family in families if family in searched) or families
        for family in families:
            # Length trades against reactance, which gives a tuned load several optima.
            keep = 1 + (
                family == "series" and effort is not Effort.LOCAL and not has_parts and not fitted.model.is_built_up
            )
            name = f"{family} load{' of any length' * anywhere}"
            yield one_move(name, with_load(fitted, LumpedLoad(family), anywhere), keep=keep, steps=8)


def _of_another_length(fitted: Fitted) -> Iterator[Candidate]:
    """Trials of lengths far from the fitted one, which would otherwise always rank first."""
    plain = with_load(fitted, plain_load(fitted.problem), True)
    trials, own = plain.trials or {}, fitted.point.get("half_length_m")
    if own and "half_length_m" in trials and (is_other := np.abs(np.log(trials["half_length_m"] / own)) > 0.25).any():
        yield replace(plain, trials={name: column[is_other] for name, column in trials.items()})


def termination_of(model: Model) -> Termination:
    """The termination of a model whose elements have one."""
    termination = model.find(Termination)
    assert termination is not None
    return termination


def plain_load(problem: Problem) -> LumpedLoad:
    """The load to start from: resistive, unless the user's statements rule that out."""
    families = problem.options.load_families
    return LumpedLoad("resistive" if "resistive" in families else families[0])


def may_be_wired(problem: Problem, model: Model, termination: Termination) -> bool:
    """Whether that cable or network may replace the elements' load. It may not if the user stated a lumped load."""
    options = problem.options
    is_lumped = options.load is not None or bool(set(CIRCUIT) & set(options.priors))
    is_free = options.allows(termination.name) and not is_lumped and problem.has_band
    return is_free and model.has_termination and termination.suits(problem, model)


def usual_lengths(problem: Problem, thorough: bool = False) -> tuple[float, float]:
    """Half-lengths (m) to search: wires up to two wavelengths long at the top of the band; if `thorough`, longer."""
    radian = problem.shortest_wavelength / (2 * np.pi)
    return (0.6 * radian, 12.5 * radian) if thorough else (radian, 6 * radian)


def resonant_lengths(problem: Problem) -> tuple[float, float]:
    """Half-lengths (m) of wires that resonate well within the band."""
    low, high = problem.band_hz
    margin, unit = (high / low) ** 0.2, 1.45 * SPEED_OF_LIGHT / (2 * np.pi)
    return unit * margin / high, unit / (low * margin)


def wire_trials(problem: Problem, model: Model, count: int, lengths: tuple[float, float]) -> dict[str, RealArray]:
    """Lengths and loads spread over their priors, so that they respect whatever the user stated."""
    own = model.element.parameters(problem, model, {}) | termination_of(model).parameters(problem, model, {})
    names = ("half_length_m", *CIRCUIT, *{"radius_m"} & set(problem.options.priors))
    trials = model.parameters(problem, {}).trials(names, count, {"half_length_m": lengths})
    return {name: column for name, column in trials.items() if name in own}


def with_load(fitted: Fitted, load: LumpedLoad, anywhere: bool, model: Model | None = None) -> Candidate:
    """A candidate with this load, and with trial lengths near the fitted one or, if `anywhere`, over all usual ones."""
    model, half_length = (model or fitted.model).with_(load).tidied(fitted.problem), fitted.point.get("half_length_m")
    if anywhere or half_length is None:
        trials = wire_trials(fitted.problem, model, 3 * _TRIALS[load.family], usual_lengths(fitted.problem))
    else:
        spread = 1.15 if load.family == "short" else 1.4
        trials = wire_trials(fitted.problem, model, _TRIALS[load.family], (half_length / spread, half_length * spread))
        if "resistance_ohm" not in trials or load.family == "resistive":
            # A plain wire's best start may be the fitted wire itself.
            trials = {name: np.append(column, fitted.point.get(name, column.min())) for name, column in trials.items()}
    return Candidate(model, fitted.point, trials)
