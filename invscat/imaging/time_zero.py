"""The error in a scan's time zero, from the depth at which its strongest echo comes into focus."""

import numpy as np
from scipy import fft

from invscat.imaging.aperture import Aperture
from invscat.imaging.beam import Beam
from invscat.imaging.focusing import scan_reach
from invscat.prepare.stacks import even_step

# Any depth whose peak power reaches this fraction of the best is in focus, so that the record's own zero is kept if it
# can be.
_SHARP_ENOUGH = 0.9
# Trial depths lie half a Rayleigh distance apart, or by this fraction of the depth where that is more.
_DEPTH_STEP, _MOST_DEPTHS = 0.05, 160


def focusing_range(aperture: Aperture, beam: Beam) -> float:
    """The `range_m` to form the scan's image with. A delay line or a water path makes it positive."""
    group = max(aperture.groups, key=lambda one: one.rows.size)
    k, places, (nearest, _) = group.wavenumber, group.bisectors[:, 1], scan_reach(aperture)
    span = float(np.ptp(places))
    if len(k) < 4 or not (step := even_step(k, 0.02)) or not span:
        return 0.0
    # Plane waves within the beam, and within what the steps along the scan can tell apart.
    widest = min(2 * k[-1] * min(4 * beam.spread, 1), np.pi * (len(places) - 1) / span)
    across = np.linspace(-widest, widest, int(1.5 * widest * span / np.pi) + 3)
    sweeps = aperture.measurement.values[group.rows] * np.exp(2j * k * nearest)
    waves = np.exp(-1j * np.outer(across, places)) @ sweeps
    # Their phase for each metre of depth, less that of the wave straight down, so that an apex keeps its delay.
    lag = np.sqrt(np.maximum(4 * k**2 - across[:, None] ** 2, 0)) - 2 * k
    depths = beam.rayleigh_m / 2 / _DEPTH_STEP * np.sinh(_DEPTH_STEP * np.arange(1, _MOST_DEPTHS))
    depths = depths[: np.searchsorted(depths, span / beam.spread) + 1]
    size, powers, ranges = (fft.next_fast_len(2 * len(across)), fft.next_fast_len(3 * len(k))), [], []
    for depth in depths:
        profile = np.abs(fft.ifft2(waves * np.exp(1j * lag * depth), size)).max(axis=0)
        powers.append(profile.max() ** 2)
        ranges.append(nearest + np.pi / step * profile.argmax() / size[1] - depth)
    sharp = np.array(ranges)[np.array(powers) >= _SHARP_ENOUGH * max(powers)]
    return float(np.clip(0.0, sharp.min(), sharp.max()))
