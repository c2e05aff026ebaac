"""Each view's echo against range."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from forward.constants import ComplexArray, RealArray
from invscat.errors import InputError
from invscat.imaging.aperture import Aperture, require_views
from invscat.imaging.focusing import scan_reach
from invscat.imaging.image import decibels
from invscat.imaging.spectra import spectra_of
from invscat.imaging.transforms import along_range, step_of
from invscat.imaging.windows import DEFAULT_WINDOW
from invscat.measurement import Measurement
from invscat.prepare.traces import cyclic_span, is_occupied

_KEYS = ("position_m", "incidence_deg", "azimuth_deg", "theta_deg", "phi_deg", "elevation_deg", "bistatic_deg")
_POINTS_A_CELL = 6
_MOST_POINTS = 4000
_MOST_SEARCHED_VIEWS = 400
_FAINTEST_ECHO = 3e-3
# Where even the quiet ranges hold this share of the peak's power, the echoes have no ends to find.
_FULL = 0.15


@dataclass(frozen=True, eq=False, repr=False)
class RangeProfiles:
    """Complex `values` (view, range). A point scatterer reads its own echo at its `range_m`, half the round trip.

    Attributes:
        key: The coordinate that tells most views apart, such as azimuth_deg or position_m; None if there is none.
        views: Its value in each row, rising.
    """

    range_m: RealArray
    values: ComplexArray
    key: str | None
    views: RealArray
    calibrated: bool = False
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"<RangeProfiles: {len(self.views)} of {len(self.range_m)} ranges>"

    @property
    def db(self) -> RealArray:
        """20 log10 of the magnitude: dBsm, if the data are calibrated."""
        return decibels(self.values)


def range_profiles(measurements: Measurement | Sequence[Measurement], *, window: str = DEFAULT_WINDOW) -> RangeProfiles:
    """Every view's echo over the ranges that hold any. A scan loses its direct wave first."""
    aperture = Aperture.of(spectra_of(measurements), window)
    return profiles_of(aperture, *shown_span(aperture))


def shown_span(aperture: Aperture) -> tuple[float, float]:
    """The ranges that hold echoes, with a margin."""
    if aperture.period_m is None:
        require_views(aperture)
        raise InputError(f"{aperture.measurement.name}: there is no range profile of a single frequency; sweep it")
    if aperture.kind == "scan":
        return scan_reach(aperture)
    start, stop = echo_span(aperture)
    margin = min(0.25 * (stop - start) + 2 * range_cell(aperture), (aperture.period_m - stop + start) / 2)
    return start - margin, stop + margin


def range_cell(aperture: Aperture) -> float:
    """The resolution in range, in metres."""
    return np.pi / (aperture.band[1] - aperture.band[0])


def profiles_of(aperture: Aperture, start: float, stop: float, values: ComplexArray | None = None) -> RangeProfiles:
    """From one range to another, of the measurement's own values or of others."""
    measurement = aperture.measurement
    count = int(np.clip(_POINTS_A_CELL * (stop - start) / range_cell(aperture), 200, _MOST_POINTS))
    ranges = np.linspace(start, stop, count)
    firsts = np.concatenate([group.rows[:, 0] for group in aperture.groups])
    columns = {key: column[firsts] for key in _KEYS if (column := getattr(measurement, key)) is not None}
    key = max(columns, key=lambda name: len(np.unique(columns[name])), default=None)
    views = np.zeros(len(firsts)) if key is None else columns[key]
    order = np.argsort(views, kind="stable")
    table, notes = profile_table(aperture, ranges, values)[order], (*measurement.notes, *aperture.notes)
    return RangeProfiles(ranges, table, key, views[order], measurement.calibrated, notes, measurement.warnings)


def profile_table(aperture: Aperture, ranges: RealArray, values: ComplexArray | None = None) -> ComplexArray:
    """(view, range) on even `ranges`, with the views in the aperture's order."""
    samples, tables = aperture.measurement.values if values is None else values, []
    for group in aperture.groups:
        sweeps = samples[group.rows] * group.weight / group.weight.sum(axis=1, keepdims=True)
        tables.append(along_range(group.wavenumber, sweeps, ranges[0], step_of(ranges), len(ranges)))
    return np.vstack(tables)


def echo_span(aperture: Aperture) -> tuple[float, float]:
    """The ranges that hold echoes in any view. Of their aliases, those in the gate, or else the first."""
    period, cell = aperture.period_m, range_cell(aperture)
    assert period is not None
    gate = aperture.measurement.gate_s
    # An echo late in the period is more likely just before the zero, as after calibration.
    middle = sum(gate) * aperture.measurement.wave_speed_m_per_s / 4 if gate else 0.35 * period
    count = max(int(2 * period / cell), 8)
    ranges = middle + period * (np.arange(count) / count - 0.5)
    power = np.abs(profile_table(aperture.with_fewer_views(_MOST_SEARCHED_VIEWS), ranges)) ** 2
    first, length = cyclic_span(is_occupied(power.mean(axis=0), len(power), _FAINTEST_ECHO))
    if length > 0.9 * count or np.quantile(power.mean(axis=0), 0.2) > _FULL * power.mean(axis=0).max():
        first, length = (int(power.mean(axis=0).argmax()) - count // 2) % count, count
    start, width = float(ranges[first]), length * period / count
    start -= period * round((start + width / 2 - middle) / period)
    return start, start + width
