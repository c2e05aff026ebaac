"""What a measurement's sampling allows to be determined, before any fit."""

from dataclasses import dataclass

import numpy as np

from forward.constants import RealArray
from invscat.measurement import BROADSIDE_SINE, FEWEST_SAMPLES, Measurement
from invscat.text.units import engineering

_NARROWEST_BAND = 0.1
_MORE_SAMPLES = f"needs a sweep or a pattern of at least {FEWEST_SAMPLES} samples"


@dataclass(frozen=True)
class Identifiable:
    """Whether data sampled like these can determine a quantity, and why or what is missing."""

    possible: bool
    reason: str


@dataclass(frozen=True)
class RangeCoverage:
    """The band in Hz, and the finest and the longest difference in range that it resolves, in metres."""

    band_hz: tuple[float, float] | None
    resolution_m: float | None = None
    unambiguous_m: float | None = None


def coverage_of(measurement: Measurement) -> RangeCoverage:
    """The range resolution c/2B and the unambiguous range c/2Δf; for a transient, up to the Nyquist frequency."""
    axis, speed = measurement.axis, measurement.wave_speed_m_per_s
    sweep = axis if (np.diff(axis) > 0).all() else np.unique(max(measurement.split(), key=len).axis)
    band = None if measurement.kind == "transient" else (float(axis.min()), float(axis.max()))
    step = float(np.median(np.diff(sweep))) if len(sweep) > 1 else 0.0
    if step < 1e-30:
        return RangeCoverage(band)
    span = float(sweep[-1] - sweep[0])
    if band is None:
        return RangeCoverage((0.0, 0.5 / step), speed * step, speed * span / 2)
    return RangeCoverage(band, speed / (2 * span), speed / (2 * step))


def identifiability_of(measurement: Measurement, coverage: RangeCoverage) -> dict[str, Identifiable]:
    """Whether the sampling allows count, spacing, resonance and polarization. Noise may still hide them."""
    swept = coverage.resolution_m is not None and _distinct(measurement.axis) >= FEWEST_SAMPLES
    views = max(_distinct(angle) for angle in (measurement.angle_deg, measurement.theta_deg, measurement.phi_deg))
    count = _count(measurement, coverage, swept, views)
    return {
        "count": count,
        "spacing": _spacing(measurement, views) if count.possible else count,
        "resonance": _resonance(measurement, coverage) if swept else Identifiable(False, "needs a sweep of frequency"),
        "polarization": _polarization(measurement),
    }


def _distinct(values: RealArray | None) -> int:
    if values is None:
        return 0
    return len(values) if (np.diff(values) > 0).all() else 1 if not np.ptp(values) else len(np.unique(values))


def _count(measurement: Measurement, coverage: RangeCoverage, swept: bool, views: int) -> Identifiable:
    if (places := _distinct(measurement.position_m)) > 1:
        if measurement.kind == "amplitude":
            return Identifiable(False, "a scan needs phase, to take out the direct wave and to focus")
        return Identifiable(True, f"of the elements under the scan's {places} positions")
    if views >= FEWEST_SAMPLES:
        return Identifiable(True, f"from the lobes across {views} angles")
    if not swept or coverage.resolution_m is None:
        return Identifiable(False, _MORE_SAMPLES)
    incidence = measurement.incidence_deg
    if incidence is not None and max(abs(np.sin(np.radians(np.unique(incidence))))) < BROADSIDE_SINE:
        return Identifiable(False, "at broadside every element echoes at once; measure at an oblique angle")
    resolution = engineering(coverage.resolution_m, "m")
    return Identifiable(True, f"if the array is deeper than about {resolution} along the line of sight")


def _spacing(measurement: Measurement, views: int) -> Identifiable:
    if measurement.incidence_deg is not None or measurement.theta_deg is not None:
        return Identifiable(True, "the angle from the array's normal is known")
    if _distinct(measurement.position_m) > 1:
        return Identifiable(True, "the positions along the scan are known")
    if views > 1:
        return Identifiable(True, f"{views} views also give the array's orientation")
    return Identifiable(False, "only spacing × sin(incidence); give --incidence, or add a view at another azimuth")


def _resonance(measurement: Measurement, coverage: RangeCoverage) -> Identifiable:
    low, high = coverage.band_hz or (0.0, 0.0)
    if high - low < _NARROWEST_BAND * (high + low) / 2:
        return Identifiable(True, "as a natural frequency, if this narrow band holds its whole peak or dip")
    where = "the pulse excites it" if measurement.kind == "transient" else "it lies in or near the band"
    return Identifiable(True, f"if {where}" + ("" if measurement.calibrated else "; a reference target sharpens it"))


def _polarization(measurement: Measurement) -> Identifiable:
    if (antennas := measurement.antennas) is not None:
        transmit, receive = (antennas[:, :2] % 180 + 360 * antennas[:, 2:]).T
        settings = len(np.unique(np.minimum(transmit, receive) + 1j * np.maximum(transmit, receive)))
        if settings > 2:
            return Identifiable(True, f"from {settings} polarizations")
        if settings == 2:
            return Identifiable(False, "two polarizations leave a mirror image; add a third angle, or HV")
    return Identifiable(False, "only one polarization was measured; rotate the antennas to three or more angles")
