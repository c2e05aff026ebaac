"""What a scan's own echoes show of the antenna's beam and pulse."""

from typing import NamedTuple

import numpy as np

from forward.constants import RealArray
from invscat.imaging.aperture import Aperture

_NARROWEST, _WIDEST = 0.01, 1.0
# A correlation below this fraction of that between neighbours is taken for noise.
_FAINTEST_CORRELATION = 0.05


class Beam(NamedTuple):
    """The echo's mean `wavenumber` and rms `bandwidth` in radians a metre, and the rms sine of its angles."""

    wavenumber: float
    bandwidth: float
    spread: float

    @property
    def rayleigh_m(self) -> float:
        """The depth to which a Gaussian beam of that spread keeps the antenna's width."""
        return 1 / (4 * self.wavenumber * self.spread**2)

    @property
    def spot_m(self) -> RealArray:
        """The standard deviations of a point's image, in depth and along the scan."""
        return 1 / (np.sqrt(8) * np.array([self.bandwidth, self.wavenumber * self.spread]))


def beam_of(aperture: Aperture) -> Beam:
    """Estimate the beam from how fast the traces decorrelate along the scan: the faster, the wider the beam.

    Each trace is compared with others and never with itself, so that noise does not count.
    """
    group = max(aperture.groups, key=lambda one: one.rows.size)
    order = np.argsort(group.bisectors[:, 1], kind="stable")
    places, sweeps = group.bisectors[order, 1], aperture.measurement.values[group.rows[order]]
    sweeps = sweeps / (np.abs(sweeps).max() or 1)
    power = np.abs(np.sum(sweeps[1:] * sweeps[:-1].conj(), axis=0)) + 1e-12
    k = float(np.average(group.wavenumber, weights=power))
    # At one frequency, the beam's angles alone resolve the depth.
    bandwidth = max(float(np.sqrt(np.average((group.wavenumber - k) ** 2, weights=power))), 0.02 * k)
    nearest = abs(np.vdot(sweeps[1:], sweeps[:-1]))
    for lag in range(2, len(places)):
        if (correlation := abs(np.vdot(sweeps[lag:], sweeps[:-lag]))) < nearest / 2:
            fall = -np.log(max(correlation / nearest, _FAINTEST_CORRELATION))
            apart = np.mean(places[lag:] - places[:-lag]) ** 2 - np.mean(np.diff(places)) ** 2
            spread = np.sqrt(fall / 2 / apart) / k if apart > 0 else _WIDEST
            return Beam(k, bandwidth, float(np.clip(spread, _NARROWEST, _WIDEST)))
    return Beam(k, bandwidth, _WIDEST)
