"""Priors. Each maps a standard normal variable to its parameter, so fits and samplers meet no bounds or units."""

import math
from abc import ABC, abstractmethod
from dataclasses import astuple, dataclass
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from forward.constants import RealArray
from invscat.errors import InputError

_EDGE = 1e-5


class Prior(ABC):
    """What is known of one parameter before the data."""

    @abstractmethod
    def value(self, z: ArrayLike) -> RealArray:
        """The parameter at standard normal `z`."""

    @abstractmethod
    def standardise(self, value: ArrayLike) -> RealArray:
        """The inverse of `value`; what lies outside the prior maps to its edge."""

    def _require(self, condition: bool, need: str) -> None:
        if not (condition and all(math.isfinite(number) for number in astuple(self))):  # type: ignore[call-overload]
            raise InputError(f"{self} needs finite numbers with {need}")


@dataclass(frozen=True)
class Uniform(Prior):
    """Anywhere from `low` to `high`."""

    low: float
    high: float

    def __post_init__(self) -> None:
        self._require(self.low < self.high, "low below high")

    def value(self, z: ArrayLike) -> RealArray:
        return self.low + (self.high - self.low) * ndtr(z)

    def standardise(self, value: ArrayLike) -> RealArray:
        return ndtri(np.clip((np.asarray(value) - self.low) / (self.high - self.low), _EDGE, 1 - _EDGE))


@dataclass(frozen=True)
class LogUniform(Prior):
    """From `low` to `high`, with every octave as likely."""

    low: float
    high: float

    def __post_init__(self) -> None:
        self._require(0 < self.low < self.high, "0 < low < high")

    def value(self, z: ArrayLike) -> RealArray:
        return self.low * (self.high / self.low) ** ndtr(z)

    def standardise(self, value: ArrayLike) -> RealArray:
        share = np.log(np.maximum(value, self.low) / self.low) / math.log(self.high / self.low)
        return ndtri(np.clip(share, _EDGE, 1 - _EDGE))


@dataclass(frozen=True)
class Normal(Prior):
    """About `mean`, with standard deviation `sd`."""

    mean: float
    sd: float

    def __post_init__(self) -> None:
        self._require(self.sd > 0, "sd above zero")

    def value(self, z: ArrayLike) -> RealArray:
        return self.mean + self.sd * np.asarray(z, dtype=float)

    def standardise(self, value: ArrayLike) -> RealArray:
        return (np.asarray(value, dtype=float) - self.mean) / self.sd


@dataclass(frozen=True)
class LogNormal(Prior):
    """About `median`; `spread` is the standard deviation of the natural logarithm."""

    median: float
    spread: float

    def __post_init__(self) -> None:
        self._require(self.median > 0 and self.spread > 0, "median and spread above zero")

    def value(self, z: ArrayLike) -> RealArray:
        return self.median * np.exp(np.clip(self.spread * np.asarray(z, dtype=float), -40, 40))

    def standardise(self, value: ArrayLike) -> RealArray:
        return np.log(np.maximum(np.asarray(value) / self.median, 1e-17)) / self.spread


@dataclass(frozen=True)
class Fixed(Prior):
    """Known exactly."""

    known: float

    def __post_init__(self) -> None:
        self._require(True, "no NaN")

    def value(self, z: ArrayLike) -> RealArray:
        return np.full(np.shape(z), float(self.known))

    def standardise(self, value: ArrayLike) -> RealArray:
        return np.zeros(np.shape(value))


PRIOR_NAMES: dict[str, type[Prior]] = {
    "uniform": Uniform,
    "loguniform": LogUniform,
    "normal": Normal,
    "lognormal": LogNormal,
    "fixed": Fixed,
}


def as_prior(name: str, given: object) -> Prior:
    """Parse a prior: a fixed number, a pair of bounds, or text such as "0.2..0.4", "0.3+-0.01" or `prior_text`'s."""
    try:
        if isinstance(given, Prior):
            return given
        if isinstance(given, Real):
            return Fixed(float(given))
        if isinstance(given, list | tuple):
            return Uniform(*map(float, given))
        text = str(given).strip().lower().replace("±", "+-")
        if text.endswith(")"):
            kind, _, numbers = text[:-1].partition("(")
            return PRIOR_NAMES[kind](*map(float, numbers.split(",")))
        if ".." in text:
            return Uniform(*map(float, text.split("..")))
        return Normal(*map(float, text.split("+-"))) if "+-" in text else Fixed(float(text))
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    except (KeyError, TypeError, ValueError):
        raise InputError(
            f"{name}: cannot read {given!r}; give, in SI units, a value (0.3), bounds (0.2..0.4), "
            "a mean and standard deviation (0.3+-0.01), loguniform(low,high) or lognormal(median,spread)"
        ) from None


def prior_text(prior: Prior) -> str:
    """Text that `as_prior` reads back."""
    return f"{type(prior).__name__.lower()}({','.join(repr(float(number)) for number in vars(prior).values())})"
