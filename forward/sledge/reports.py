"""The array and the loads that both reports study."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from forward.checks import finite_array, require_positive
from forward.constants import SPEED_OF_LIGHT, ComplexArray, RealArray
from forward.geometry import LinearArray
from forward.loads import Load, SeriesRLC


def model_array(load: Load | str = 72.0, *, half_length: float = 0.15) -> LinearArray:
    """Eight wires one length apart, each 1000 radii long.

    Besides any load, `load` may name one of the reports': "reactive" is 72 + j(300βh − 740/βh) Ω, and "matched" is
    −17 + 39βh + 9(βh)² + j(1160 − 743βh) Ω, which is not causal, and is active below βh = 0.4.
    """
    require_positive(half_length=half_length)
    if isinstance(load, str):
        transit_s = half_length / SPEED_OF_LIGHT
        named: dict[str, Load] = {
            "reactive": SeriesRLC(72.0, 300 * transit_s, transit_s / 740),
            "matched": _MatchedLoad(transit_s),
        }
        if load not in named:
            raise ValueError(f'the reports\' named loads are "reactive" and "matched", not {load!r}')
        load = named[load]
    return LinearArray(count=8, spacing=2 * half_length, half_length=half_length, radius=half_length / 500, load=load)


def frequency_at(array: LinearArray, beta_h: ArrayLike) -> RealArray:
    """The frequency in Hz at which the wires have the electrical half-length `beta_h`, the reports' axis."""
    return finite_array("beta_h", beta_h) * SPEED_OF_LIGHT / (2 * np.pi * array.half_length)


@dataclass(frozen=True)
class _MatchedLoad:
    transit_s: float

    def __call__(self, frequency_hz: ArrayLike) -> ComplexArray:
        x = 2 * np.pi * self.transit_s * np.asarray(frequency_hz)
        return -17 + 39 * x + 9 * x**2 + 1j * (1160 - 743 * x)
