"""A measurement as an imager sees it: where each view was taken from, at which wavenumbers, and with what weight."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise, repeat
from typing import Literal

import numpy as np

from forward.constants import ComplexArray, IndexArray, RealArray
from invscat.errors import InputError
from invscat.imaging.windows import angle_weights, axis_weights, direction_weights
from invscat.measurement import ANTENNA_FIELDS, Measurement
from invscat.prepare.stacks import labels, stacks

Kind = Literal["turntable", "grid", "scan"]

FEWEST_VIEWS = 3
ONLY_STRONGEST = "Of each view's polarizations, only the strongest is shown."

_PLACES = ("incidence_deg", "azimuth_deg", "bistatic_deg", "elevation_deg", "theta_deg", "phi_deg", "position_m")


@dataclass(frozen=True, eq=False)
class Sweeps:
    """Views that share their frequencies.

    Attributes:
        wavenumber: The wavenumbers in the medium, in rad/m, rising.
        rows: The measurement's sample at each (view, frequency).
        weight: Density weight times window, at each (view, frequency).
        antennas: (antenna, view, xyz) for the transmitter and, if it stands apart, the receiver: unit vectors toward
            them, or for a scan the place in metres.
    """

    wavenumber: RealArray
    rows: IndexArray
    weight: RealArray
    antennas: RealArray

    @cached_property
    def bisectors(self) -> RealArray:
        """How much nearer a point comes for each metre along each axis, as (view, xyz)."""
        return self.antennas.mean(axis=0)

    def select(self, views: IndexArray | slice, frequencies: IndexArray | slice = slice(None)) -> "Sweeps":
        """Some of the views and frequencies."""
        rows, weight = self.rows[views][:, frequencies], self.weight[views][:, frequencies]
        return Sweeps(self.wavenumber[frequencies], rows, weight, self.antennas[:, views])


@dataclass(frozen=True, eq=False)
class Aperture:
    """Complex sweeps, in the frame of their own angles. For a grid, x and y are the array's and z is its normal."""

    measurement: Measurement
    kind: Kind
    groups: tuple[Sweeps, ...]
    notes: tuple[str, ...] = ()

    @classmethod
    def of(cls, measurement: Measurement, window: str) -> "Aperture":
        """The aperture of complex sweeps. Only each view's strongest polarization is used, as a sum could cancel."""
        require_phase(measurement)
        if measurement.kind == "transient":
            raise InputError(f"{measurement.name}: focusing takes complex sweeps; invscat.image transforms transients")
        kind: Kind = (
            "scan" if measurement.position_m is not None else "turntable" if measurement.theta_deg is None else "grid"
        )
        grids = stacks(measurement)
        firsts = np.concatenate([stack.rows[:, 0] for stack in grids])
        views = measurement.select(firsts)
        power = np.concatenate([np.mean(np.abs(measurement.values[stack.rows]) ** 2, axis=1) for stack in grids])
        kept = np.flatnonzero(_strongest_polarization(views, power))
        antennas, weights = _antennas(views), np.zeros(len(firsts))
        weights[kept] = _view_weights(views.select(kept), antennas[:, kept], window)
        groups, start = [], 0
        for stack in grids:
            own = kept[(kept >= start) & (kept < start + len(stack.rows))]
            if len(own):
                wavenumber = 2 * np.pi * stack.axis / measurement.wave_speed_m_per_s
                weight = np.outer(weights[own], axis_weights(wavenumber, window))
                groups.append(Sweeps(wavenumber, stack.rows[own - start], weight, antennas[:, own]))
            start += len(stack.rows)
        return cls(measurement, kind, tuple(groups), (ONLY_STRONGEST,) * (len(kept) < len(firsts)))

    @cached_property
    def bisectors(self) -> RealArray:
        """The bisectors of all the views, as (view, xyz)."""
        return np.vstack([group.bisectors for group in self.groups])

    @cached_property
    def views(self) -> int:
        """The number of distinct directions or positions."""
        return len(np.unique(self.bisectors.round(9) + 0.0, axis=0))

    @cached_property
    def band(self) -> tuple[float, float]:
        """The lowest and highest wavenumber."""
        return min(g.wavenumber[0] for g in self.groups), max(g.wavenumber[-1] for g in self.groups)

    @cached_property
    def period_m(self) -> float | None:
        """The range after which echoes repeat; None if no view has more than one frequency."""
        steps = np.concatenate([np.diff(group.wavenumber) for group in self.groups])
        # A sweep that all but repeats a frequency must not be given an unbounded unambiguous range.
        finest = (self.band[1] - self.band[0]) / (8 * max(len(group.wavenumber) for group in self.groups))
        if not len(steps):
            return None
        # Samples that are missing from an even grid leave its period as it is. Otherwise the coarse steps set it.
        is_even = np.abs(steps / steps.min() - np.rint(steps / steps.min())).max() < 0.02
        return float(np.pi / max(steps.min() if is_even else np.quantile(steps, 0.75), finest))

    def weighted(self, group: Sweeps, values: ComplexArray | None = None) -> ComplexArray:
        """A group's samples (view, frequency) times their share of the image, by default the measurement's own."""
        return (self.measurement.values if values is None else values)[group.rows] * self._share(group) / self._total

    def with_fewer_views(self, most: int) -> "Aperture":
        """A copy with about `most` views, chosen unevenly so that aliases form a low floor and not a ghost."""
        starts = np.cumsum([0, *(len(group.rows) for group in self.groups)])
        chosen = [_scattered(np.arange(start, stop), most / starts[-1]) for start, stop in pairwise(starts)]
        groups = (group.select(views) for group, views in zip(self.groups, chosen, strict=True) if len(views))
        return replace(self, groups=tuple(groups))

    def with_fewer_samples(self, most: int) -> "Aperture":
        """A copy with about `most` samples, made by dropping frequencies in the same way."""
        share = most / sum(group.rows.size for group in self.groups)
        chosen = (_scattered(np.arange(len(group.wavenumber)), share) for group in self.groups)
        return replace(self, groups=tuple(map(Sweeps.select, self.groups, repeat(slice(None)), chosen)))

    def _share(self, group: Sweeps) -> RealArray:
        # A polar grid's cells grow with the wavenumber.
        return group.weight * group.wavenumber

    @cached_property
    def _total(self) -> float:
        return sum(float(self._share(group).sum()) for group in self.groups)


def count_views(measurement: Measurement) -> int:
    """The number of distinct directions or positions."""
    return int(labels(measurement, _PLACES).max()) + 1


def require_phase(measurement: Measurement) -> None:
    """Raise InputError if the data are magnitudes, which give no image."""
    if measurement.kind == "amplitude":
        raise InputError(
            f"{measurement.name}: there is no image, because these are magnitudes only and it is the phase that places "
            "an echo; export complex data. The array can still be characterized"
        )


def require_views(aperture: Aperture) -> None:
    """Raise InputError if there are too few views for an image."""
    if aperture.views >= FEWEST_VIEWS:
        return
    name, place = aperture.measurement.name, "position" if aperture.kind == "scan" else "angle"
    views = f"a single {place}" if aperture.views == 1 else f"two {place}s"
    if aperture.period_m is None:
        raise InputError(f"{name}: there is no image of a single frequency at {views}; sweep either, or better both")
    raise InputError(
        f"{name}: there is no image from {views}, only a range profile; measure at many {place}s to place echoes across"
    )


def _scattered(index: IndexArray, share: float) -> IndexArray:
    return np.flatnonzero(index.astype(float) ** 2 * 0.6180339887 % 1 < share)


def _strongest_polarization(views: Measurement, power: RealArray) -> np.ndarray:
    setting, place = labels(views, ANTENNA_FIELDS), labels(views, _PLACES)
    rank = np.argsort(np.argsort(np.bincount(setting, power) / np.bincount(setting)))[setting]
    best = np.zeros(place.max() + 1, dtype=int)
    np.maximum.at(best, place, rank)
    return rank == best[place]


def _antennas(views: Measurement) -> RealArray:
    def radians(column: RealArray | None) -> RealArray:
        return np.zeros(len(views)) if column is None else np.radians(column)

    if views.position_m is not None:
        return np.outer(views.position_m, (0.0, 1.0, 0.0))[None]
    if views.theta_deg is not None:
        theta, phi = radians(views.theta_deg), radians(views.phi_deg)
        return np.column_stack([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)])[None]
    angle, apart, up = radians(views.angle_deg), radians(views.bistatic_deg), radians(views.elevation_deg)
    sides = (angle - apart / 2, angle + apart / 2) if apart.any() else (angle,)
    return np.array([np.column_stack([np.cos(up) * np.cos(a), np.cos(up) * np.sin(a), np.sin(up)]) for a in sides])


def _view_weights(views: Measurement, antennas: RealArray, window: str) -> RealArray:
    bisectors = antennas.mean(axis=0)
    if not np.ptp(bisectors, axis=0).any():
        return np.ones(len(views))
    if views.position_m is not None:
        # Each point has an aperture of its own, so a taper would only dim the scan's ends.
        distinct, which, repeats = np.unique(views.position_m, return_inverse=True, return_counts=True)
        return (axis_weights(distinct, "none") / repeats)[which]
    if views.theta_deg is not None:
        return direction_weights(bisectors[:, :2], window)
    angle = np.zeros(len(views)) if views.angle_deg is None else views.angle_deg
    # A wide bistatic angle shortens the wave vector, and so the area that each sample covers.
    return angle_weights(angle, window) * np.maximum(np.sum(bisectors[:, :2] ** 2, axis=1), 1e-6)
