"""Count and lobe period from a sweep against frequency."""

from dataclasses import dataclass

import numpy as np

from invscat.errors import InputError
from invscat.estimate.interval import Estimate
from invscat.estimate.recipes.comb import read_comb
from invscat.estimate.recipes.curves import Series
from invscat.estimate.recipes.traces import SETTINGS, require_constant
from invscat.measurement import Measurement


@dataclass(frozen=True)
class SweepReading:
    """The count and the period Δf of the grating lobes, with the lobes in the band and the minima that were used."""

    count: Estimate
    lobe_period_hz: Estimate
    lobes_hz: tuple[float, ...]
    minima_hz: tuple[float, ...]


def read_sweep(sweep: Measurement) -> SweepReading:
    """Sledge's count, one more than the minima between two grating lobes, from the magnitude of one sweep."""
    if sweep.frequency_hz is None:
        raise InputError(f"{sweep.name}: this is a transient; use read_echo_train")
    require_constant(sweep, "incidence_deg", "azimuth_deg", *SETTINGS)
    curve = Series.from_samples(sweep.frequency_hz, np.abs(sweep.values))
    comb = read_comb(curve, "widen the band, average longer or turn the array farther from broadside")
    return SweepReading(comb.count, comb.period, tuple(comb.lobes.tolist()), tuple(comb.minima.tolist()))
