"""Trial elements, spread evenly over the prior so that they respect whatever the user stated."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from forward.constants import ComplexArray, RealArray
from forward.wire.mesh import LOWEST_REACH
from invscat.estimate.channels import Channel
from invscat.estimate.instrument import FLAT
from invscat.estimate.linear.layout import Layout
from invscat.estimate.linear.targets import Wires
from invscat.estimate.objective import Objective
from invscat.estimate.problem import Point, Problem, batch_size, member
from invscat.estimate.target import Candidate

ELEMENT_PARAMETERS = ("half_length_m", "resistance_ohm", "inductance_h", "capacitance_f")

_BANK_SIZES = {"short": 28, "resistive": 48, "series": 64, "parallel": 12, "open": 6, "given": 40}
# A sharply tuned load makes a narrow line, which only a dense bank meets.
_THOROUGH = {"series": 16, "parallel": 8}
# Steps of irrational length fill a cube evenly at any number of points.
_STEPS = np.sqrt([2, 3, 5]) % 1


@dataclass(frozen=True)
class Element:
    """One wire and its load."""

    load: str
    values: Point


def trial_elements(problem: Problem, load: str, count: int, lengths: tuple[float, float]) -> dict[str, RealArray]:
    """A batch of `count` elements with half-lengths (m) between `lengths`, or in the user's prior if that differs."""
    objective = Objective(problem, Candidate(Wires(Layout(1), load), FLAT, {}))
    shares = np.column_stack([np.linspace(0.02, 0.98, count), (0.5 + np.outer(np.arange(count), _STEPS)) % 1])
    low, high = ndtr(objective.parameters["half_length_m"].prior.standardise(lengths))
    if high - low > 0.01:
        shares[:, 0] = low + (high - low) * shares[:, 0]
    z = np.zeros((count, len(objective.names)))
    for name, share in zip(ELEMENT_PARAMETERS, shares.T, strict=True):
        if name in objective.names:
            z[:, objective.names.index(name)] = ndtri(np.clip(share, 0.02, 0.98))
    kept = (*ELEMENT_PARAMETERS, "radius_m", "gap_capacitance_f")
    return {name: column for name, column in objective.values(z).items() if name in kept}


def usual_lengths(problem: Problem, thorough: bool) -> tuple[float, float]:
    """Half-lengths to search: first those up to two wavelengths long at the top of the band, then longer ones too."""
    radian = problem.shortest_wavelength / (2 * np.pi)
    return (0.6 * radian, 12.5 * radian) if thorough else (radian, 0.94 * LOWEST_REACH * radian)


class ElementBank:
    """Single wires, whose echoes are the templates of the search."""

    def __init__(self, problem: Problem, thorough: bool) -> None:
        self.problem, lengths = problem, usual_lengths(problem, thorough)
        self.trials = {
            load: trial_elements(
                problem, load, _BANK_SIZES[load] * (_THOROUGH.get(load, 2) if thorough else 1), lengths
            )
            for load in problem.options.load_families
        }
        self.elements = [
            Element(load, member(trials, index))
            for load, trials in self.trials.items()
            for index in range(batch_size(trials))
        ]

    def echoes(self, channel: Channel) -> ComplexArray:
        """Each element's echo (element, distinct frequency of the channel)."""
        return np.vstack(
            [
                Wires(Layout(1), load)
                .reaching(self.problem, trials["half_length_m"].max())
                .isolated_echo(self.problem, channel.grid.frequency_hz, trials)
                for load, trials in self.trials.items()
            ]
        )
