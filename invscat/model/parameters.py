"""A model's unknowns, and the map between their values and z, in which every prior is a standard normal."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr, ndtri

from forward.constants import ComplexArray, RealArray
from invscat.model.priors import Fixed, LogNormal, Normal, Prior
from invscat.model.problem import Point, Values, batch, batch_size

# Steps of irrational length fill a cube evenly at any number of points.
_PRIMES = (2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37)


@dataclass(frozen=True)
class Parameter:
    """One unknown.

    Attributes:
        prior: On the parameter, or on its ratio to the earlier one named by `per`.
        instrumental: Whether it leaves the target's field unchanged, as a range or a noise level does.
        discrepancy: Whether it describes the model's error, and so is left out of coarse fits and of bounds.
        systematic: Sets its systematic uncertainty: the share of the model error that may look like a change in it.
        step: The finite-difference step, in z.
    """

    prior: Prior
    per: str | None = None
    instrumental: bool = False
    discrepancy: bool = False
    systematic: float = 0.0
    step: float = 3e-7


def model_error(median: float, spread: float) -> Parameter:
    """The rms of the model's error relative to the echo, with a log-normal prior."""
    return Parameter(LogNormal(median, spread), discrepancy=True)


def complex_parameters(term: str, spread: float, mean: complex = 0) -> dict[str, Parameter]:
    """The real and imaginary parts of a complex amplitude, each with a normal prior."""
    return {f"{term}_real": Parameter(Normal(mean.real, spread)), f"{term}_imag": Parameter(Normal(mean.imag, spread))}


def complex_value(values: Values, term: str) -> ComplexArray:
    """The amplitude (batch, 1) whose parts `complex_parameters` names."""
    return np.asarray(values[f"{term}_real"] + 1j * values[f"{term}_imag"], dtype=complex)[:, None]


def stem(name: str) -> str:
    """A parameter's name without the suffix of its channel."""
    return name.partition("[")[0]


class Parameters:
    """Parameters by name, with the priors that the user `stated` in place of their own. `names` are the free ones."""

    def __init__(self, defaults: Mapping[str, Parameter], stated: Mapping[str, Prior]) -> None:
        self.all = {
            name: replace(default, prior=stated[stem(name)], per=None) if stem(name) in stated else default
            for name, default in defaults.items()
        }
        self.names = [name for name, parameter in self.all.items() if not isinstance(parameter.prior, Fixed)]

    def values(self, z: RealArray) -> dict[str, RealArray]:
        """All parameters, fixed ones included, in SI units and degrees, for a batch (rows) of z."""
        columns, values, zero = dict(zip(self.names, z.T, strict=True)), {}, np.zeros(len(z))
        for name, parameter in self.all.items():
            values[name] = parameter.prior.value(columns.get(name, zero))
            if parameter.per:
                values[name] = values[name] * values[parameter.per]
        return values

    def standardise(self, values: Values) -> RealArray:
        """The z of a batch; what is not named goes to its prior's median."""
        size = batch_size(values) if values else 1
        units = {parameter.per for parameter in self.all.values()}
        columns: dict[str, RealArray] = {}
        known: dict[str | None, RealArray | float] = {None: 1.0}
        for name, parameter in self.all.items():
            columns[name] = np.zeros(size)
            if name in values:
                columns[name] += parameter.prior.standardise(values[name] / known[parameter.per])
            if name in units:
                known[name] = parameter.prior.value(np.clip(columns[name], -6, 6)) * known[parameter.per]
        return np.clip(np.array([columns[name] for name in self.names]).reshape(-1, size).T, -6, 6)

    def locate(self, point: Point) -> RealArray:
        """The z of one point."""
        return self.standardise(batch(point))[0]

    def trials(
        self, names: Sequence[str], count: int, within: Mapping[str, tuple[float, float]] | None = None
    ) -> dict[str, RealArray]:
        """A batch spread evenly over the priors of `names`, limited to the bounds `within` where they overlap.

        It includes any of the `names` that are fixed, and the parameters that scale with one of them.
        """
        free = [name for name in names if name in self.names]
        count = count if free else 1
        z = np.zeros((count, len(self.names)))
        for place, name in enumerate(free):
            step = np.sqrt(_PRIMES[(place - 1) % len(_PRIMES)] + 41 * ((place - 1) // len(_PRIMES))) if place else 0
            share = (0.5 + np.arange(count) * step) % 1 if place else (np.arange(count) + 0.5) / count
            if within and name in within:
                low, high = ndtr(self.all[name].prior.standardise(within[name]))
                share = low + (high - low) * share if high - low > 0.01 else share
            z[:, self.names.index(name)] = ndtri(np.clip(share, 0.01, 0.99))
        return {name: column for name, column in self.values(z).items() if name in names or self.all[name].per in names}
