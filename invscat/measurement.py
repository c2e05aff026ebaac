"""The one type for sweeps, patterns and transients."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from forward.constants import SPEED_OF_LIGHT, RealArray
from invscat.errors import InputError
from invscat.polarization import AntennaPair

Kind = Literal["complex", "amplitude", "transient"]

COORDINATES = (
    "frequency_hz",
    "time_s",
    "incidence_deg",
    "azimuth_deg",
    "bistatic_deg",
    "polarization_deg",
    "receive_polarization_deg",
    "theta_deg",
    "phi_deg",
    "elevation_deg",
    "position_m",
    "ellipticity_deg",
    "receive_ellipticity_deg",
)
"""The fields that say where each sample was taken; also their column names in the native file."""

VIEW_FIELDS = COORDINATES[2:]
"""The coordinates that are constant within one sweep or trace."""

ANTENNA_FIELDS = AntennaPair._fields
"""The coordinates that identify a sample's polarization channel."""

PER_SAMPLE = ("values", *COORDINATES, "relative_noise")

FEWEST_SAMPLES = 16
"""The shortest sweep, pattern or transient that can be fitted."""

BROADSIDE_SINE = 0.05
"""Within 3° of the normal, the elements' echoes arrive together."""

# Slower than any wave that is used for ranging. A smaller number must be in m/ns, or a fraction of light's speed.
_SLOWEST_M_PER_S = 10.0


@dataclass(frozen=True)
class Source:
    """A file that a measurement came from. `role` is target, background, reference or campaign."""

    name: str
    sha256: str
    role: str = "target"


@dataclass(frozen=True, eq=False)
class Measurement:
    """Samples of an echo, taken with one instrument. Every array has one entry a sample; scalars are repeated.

    Attributes:
        values: Complex amplitudes, linear magnitudes (real, with `frequency_hz`), or a real field (with `time_s`).
        frequency_hz, time_s: The axis; exactly one is given.
        incidence_deg: Known angle from the array's normal, positive toward the last element.
        azimuth_deg: Instead, a turntable angle whose zero is unknown.
        bistatic_deg: Angle between transmitter and receiver; the angle above is then their bisector.
        polarization_deg: Rotation of the antennas about the line of sight. H is 0 and V is 90.
        receive_polarization_deg: Rotation of the receiving antenna, where it differs from the transmitter's.
        theta_deg, phi_deg: For planar arrays, the angle from the normal and the angle about it.
        relative_noise: Each sample's noise standard deviation up to a common factor, where it is not uniform.
        calibrated: Whether `values` are √σ in metres, so that the gain is known.
        gate_s: Start and stop of the delays that were kept when clutter was removed, on these data's own delay axis.
        name: A label for messages and plots.
        sources: The files read.
        notes: What was assumed or done in reading and calibrating.
        warnings: What the user should know before trusting a result from these data.
        elevation_deg: The antennas' angle out of the plane in which the incidence or azimuth is measured.
        position_m: In place of an angle, a monostatic antenna's place along a straight scan. The scan runs along +y
            and the antenna looks toward −x.
        velocity_m_per_s: The wave's speed in the medium; None for light's.
        ellipticity_deg: Of antennas that are not linear: +45 is left-handed circular and −45 right-handed, as the IEEE
            names them. `polarization_deg` is then the tilt of the ellipse.
        receive_ellipticity_deg: The receiving antenna's, where it differs from the transmitter's.
        leakage_db: The leakage and imbalance between channels that remain after a polarimetric calibration, in dB, such
            as −40. None without such a calibration.
    """

    values: NDArray[Any]
    frequency_hz: RealArray | None = None
    time_s: RealArray | None = None
    incidence_deg: RealArray | None = None
    azimuth_deg: RealArray | None = None
    bistatic_deg: RealArray | None = None
    polarization_deg: RealArray | None = None
    receive_polarization_deg: RealArray | None = None
    theta_deg: RealArray | None = None
    phi_deg: RealArray | None = None
    relative_noise: RealArray | None = None
    calibrated: bool = False
    gate_s: tuple[float, float] | None = None
    name: str = "measurement"
    sources: tuple[Source, ...] = ()
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    elevation_deg: RealArray | None = None
    position_m: RealArray | None = None
    velocity_m_per_s: float | None = None
    ellipticity_deg: RealArray | None = None
    receive_ellipticity_deg: RealArray | None = None
    leakage_db: float | None = None

    def __post_init__(self) -> None:
        values = self._numbers("values", self.values, complex if np.iscomplexobj(self.values) else float)
        if values.ndim != 1 or not values.size:
            raise InputError(f"{self.name}: values must be a one-dimensional array of at least one sample")
        object.__setattr__(self, "values", values)
        for field in PER_SAMPLE[1:]:
            if (given := getattr(self, field)) is not None:
                column = self._numbers(field, given, float)
                if column.shape not in ((), values.shape):
                    raise InputError(f"{self.name}: {field} has shape {column.shape}, but there are {len(self)} values")
                object.__setattr__(self, field, np.broadcast_to(column, values.shape))
        if self.velocity_m_per_s is not None:
            object.__setattr__(self, "velocity_m_per_s", self._velocity(self.velocity_m_per_s))
        if self.leakage_db is not None:
            if (level := self._numbers("leakage_db", self.leakage_db, float)).ndim:
                raise InputError(f"{self.name}: leakage_db is one number for all the samples")
            object.__setattr__(self, "leakage_db", float(level))
        self._check_consistency()

    def _velocity(self, given: Any) -> float:
        try:
            velocity = float(given)
        except (TypeError, ValueError):
            velocity = np.nan
        # The slack lets 3e8 pass.
        if not _SLOWEST_M_PER_S <= velocity <= 1.001 * SPEED_OF_LIGHT:
            raise InputError(
                f"{self.name}: the velocity is in metres a second and at most light's, such as 1.13e8 for 0.113 m/ns; "
                f"not {given!r}"
            )
        return velocity

    def _numbers(self, field: str, given: ArrayLike, dtype: type) -> NDArray[Any]:
        try:
            array: NDArray[Any] = np.array(given, dtype=dtype)
        except (TypeError, ValueError) as error:
            raise InputError(f"{self.name}: {field} must be numbers ({error})") from None
        if not (finite := np.isfinite(array)).all():
            raise InputError(f"{self.name}: {field} is NaN or infinite at sample {finite.argmin() + 1}; remove it")
        array.flags.writeable = False
        return array

    def _check_consistency(self) -> None:
        ellipticities = [one for one in (self.ellipticity_deg, self.receive_ellipticity_deg) if one is not None]
        problems = {
            "give either frequency_hz or time_s": (self.frequency_hz is None) == (self.time_s is None),
            "give incidence_deg (a known angle) or azimuth_deg (zero unknown), not both": (
                self.incidence_deg is not None and self.azimuth_deg is not None
            ),
            "theta_deg and phi_deg go together": (self.theta_deg is None) != (self.phi_deg is None),
            "receive_polarization_deg needs polarization_deg": (
                self.receive_polarization_deg is not None and self.polarization_deg is None
            ),
            "an ellipticity needs polarization_deg, the tilt of the ellipse": (
                bool(ellipticities) and self.polarization_deg is None
            ),
            "an ellipticity must lie between -45 and 45": any(np.abs(one).max() > 45 for one in ellipticities),
            "a circular or elliptical polarization has no real transient; give linear ones": (
                self.time_s is not None and any(one.any() for one in ellipticities)
            ),
            "elevation_deg must lie between -90 and 90": (
                self.elevation_deg is not None and np.abs(self.elevation_deg).max() >= 90
            ),
            "theta_deg and phi_deg give the whole direction; drop the elevation": (
                self.elevation_deg is not None and self.theta_deg is not None
            ),
            "position_m stands in place of an angle; drop the incidence, azimuth or theta": (
                self.position_m is not None and (self.angle_deg is not None or self.theta_deg is not None)
            ),
            "a scan along position_m is monostatic and level; drop the bistatic angle or the elevation": (
                self.position_m is not None
                and any(angle is not None and angle.any() for angle in (self.bistatic_deg, self.elevation_deg))
            ),
            "a transient's values must be real": self.time_s is not None and np.iscomplexobj(self.values),
            "frequencies must not be negative": self.frequency_hz is not None and self.frequency_hz.min() < 0,
            "magnitudes must not be negative; are these decibels?": self.kind == "amplitude" and self.values.min() < 0,
            "relative_noise must be above zero": self.relative_noise is not None and self.relative_noise.min() <= 0,
        }
        for problem, found in problems.items():
            if found:
                raise InputError(f"{self.name}: {problem}")

    def __len__(self) -> int:
        return len(self.values)

    def __repr__(self) -> str:
        return f"<Measurement {self.name!r}: {len(self)} {self.kind} samples>"

    @property
    def kind(self) -> Kind:
        """The kind of the values: "complex", "amplitude" or "transient"."""
        if self.time_s is not None:
            return "transient"
        return "complex" if np.iscomplexobj(self.values) else "amplitude"

    @property
    def axis(self) -> RealArray:
        """Frequency in Hz or time in seconds, whichever these data have."""
        axis = self.frequency_hz if self.time_s is None else self.time_s
        assert axis is not None
        return axis

    @property
    def angle_deg(self) -> RealArray | None:
        """The incidence or else the azimuth, if there is either."""
        return self.azimuth_deg if self.incidence_deg is None else self.incidence_deg

    @property
    def wave_speed_m_per_s(self) -> float:
        """The stated velocity, or else the speed of light."""
        return self.velocity_m_per_s or SPEED_OF_LIGHT

    @property
    def antennas(self) -> RealArray | None:
        """Degrees as (sample, 4): the tilts and then the ellipticities, transmitter first. None if not stated."""
        if (tilt := self.polarization_deg) is None:
            return None
        ellipticity = np.zeros(len(self)) if self.ellipticity_deg is None else self.ellipticity_deg
        receive_tilt = tilt if self.receive_polarization_deg is None else self.receive_polarization_deg
        receive_ellipticity = ellipticity if self.receive_ellipticity_deg is None else self.receive_ellipticity_deg
        return np.column_stack([tilt, receive_tilt, ellipticity, receive_ellipticity])

    def with_antennas(self, antennas: ArrayLike | None) -> "Measurement":
        """A copy with other `antennas`: four angles, for all samples or for each. None leaves them unstated."""
        unstated: dict[str, Any] = dict.fromkeys(ANTENNA_FIELDS)
        return replace(self, **(unstated if antennas is None else antenna_columns(antennas)))

    def channels(self) -> dict[str, "Measurement"]:
        """The samples of each stated channel, by a name such as HV, RL or 45/-45, transmitter first."""
        if self.polarization_deg is None:
            return {}
        return {part.antenna_pair.name: part for part in self.split(*ANTENNA_FIELDS)}

    @property
    def antenna_pair(self) -> AntennaPair:
        """The first sample's channel, which is VV unless it is stated."""
        antennas = self.select(slice(1)).antennas
        return AntennaPair.named("VV") if antennas is None else AntennaPair(*antennas[0].tolist())

    def select(self, rows: NDArray[Any] | slice) -> "Measurement":
        """The samples picked by a mask, indices or a slice."""
        columns = {field: getattr(self, field) for field in PER_SAMPLE}
        return replace(self, **{field: column[rows] for field, column in columns.items() if column is not None})

    def split(self, *fields: str) -> list["Measurement"]:
        """One measurement for each combination of the named coordinates, sorted along its axis.

        With no names, the parts are the single sweeps or traces: every coordinate but the axis is constant in each.
        """
        keys = [key for field in fields or VIEW_FIELDS if (key := getattr(self, field)) is not None]
        keys = [key for key in keys if key.min() != key.max()]
        if not keys and (np.diff(self.axis) >= 0).all():
            return [self]
        order = np.lexsort([self.axis, *reversed(keys)])
        starts = np.flatnonzero(np.any([np.diff(key[order]) for key in keys], axis=0)) + 1
        return [self.select(rows) for rows in np.split(order, starts)]


def antenna_columns(antennas: ArrayLike) -> dict[str, Any]:
    """The Measurement fields for `antennas` (..., 4). A field that equals its default is None."""
    tilt, receive_tilt, ellipticity, receive_ellipticity = np.moveaxis(np.asarray(antennas, dtype=float), -1, 0)
    needed = (True, (receive_tilt != tilt).any(), ellipticity.any(), (receive_ellipticity != ellipticity).any())
    columns = zip(ANTENNA_FIELDS, (tilt, receive_tilt, ellipticity, receive_ellipticity), needed, strict=True)
    return {name: column if is_needed else None for name, column, is_needed in columns}
