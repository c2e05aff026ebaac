"""Antennas whose two polarizations leak into each other, and differ in gain, phase and delay."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from invscat.model.arrangement import Arrangement
from invscat.model.model import Model
from invscat.model.moves import Effort, Fitted, Move, combinations, one_move, with_parts
from invscat.model.parameters import Parameter, complex_value
from invscat.model.part import Part, Stage
from invscat.model.priors import LogNormal, Normal, Prior, Uniform
from invscat.model.problem import Point, Problem
from invscat.model.tuning import EXPLAINED_WITHIN

_SIDES = ("transmit", "receive")
# The prior of a leak's real and imaginary parts: about -21 dB in all.
_LEAK = Normal(0, 0.06)


@dataclass(frozen=True)
class Leakage(Part):
    """On each side, the H port also sends `_h_leak` of V, and the V port `_v_leak` of H.

    The V port has a `_v_gain` over the H port's, a `_v_phase_deg` at the band's centre and a longer `_v_path_m`.
    """

    role = "leakage"
    stage = Stage.INSTRUMENT
    name = "leakage"
    probability = 0.4
    reported = tuple(f"{side}_v_{name}" for side in _SIDES for name in ("gain", "phase_deg"))

    @property
    def label(self) -> str:
        return "with leakage and imbalance between polarizations"

    def suits(self, problem: Problem, model: Model) -> bool:
        return bool(problem.polarized) and model.has_slant

    def parameters(self, problem: Problem, model: Model, start: Point) -> dict[str, Parameter]:
        priors: dict[str, Prior] = {}
        # A polarimetric calibration states how much leakage it leaves.
        levels = [channel.measurement.leakage_db for channel in problem.polarized]
        leak = _LEAK if None in levels else Normal(0, 10 ** (max(level or 0.0 for level in levels) / 20))
        for side in _SIDES:
            phase = start.get(f"{side}_v_phase_deg", 0.0)
            priors |= {f"{side}_{port}_leak_{part}": leak for port in "hv" for part in ("real", "imag")}
            priors[f"{side}_v_gain"] = LogNormal(1, 0.3)
            priors[f"{side}_v_phase_deg"] = Uniform(phase - 180, phase + 180)
            priors[f"{side}_v_path_m"] = Normal(0, 0.1 * problem.shortest_wavelength)
        return {name: Parameter(prior) for name, prior in priors.items()}

    def arrange(self, arrangement: Arrangement) -> None:
        channel, ideal, arrangement.polarizations = arrangement.channel, arrangement.polarizations, []
        detuning = channel.wavenumber - np.mean(channel.wavenumber[[0, -1]])
        for side, (h, v) in zip(_SIDES, ideal, strict=True):
            own = {name.removeprefix(f"{side}_"): column[:, None] for name, column in arrangement.values.items()}
            of_h, of_v = (complex_value(arrangement.values, f"{side}_{port}_leak") for port in "hv")
            v = v * own["v_gain"] * np.exp(1j * (np.radians(own["v_phase_deg"]) - detuning * own["v_path_m"]))
            arrangement.polarizations.append(np.array([h + of_v * v, v + of_h * h]))

    @classmethod
    def offers(cls, fitted: Fitted, effort: Effort) -> Iterator[Move]:
        if not fitted.model.has(cls.role) and cls().suits(fitted.problem, fitted.model):
            if effort is Effort.VARIANTS:
                yield one_move(cls.name, with_parts(fitted, cls()))
            elif effort is Effort.PARTS and fitted.misfit.least > EXPLAINED_WITHIN:
                phases = combinations(**dict.fromkeys(cls.reported[1::2], range(-120, 180, 60)))
                yield one_move(cls.name, with_parts(fitted, cls(), trials=phases), steps=10, is_basic=True)
