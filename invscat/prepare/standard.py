"""The known echo of the calibration standard."""

import math
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from forward.constants import SPEED_OF_LIGHT
from forward.sphere import sphere_backscatter
from invscat.errors import InputError
from invscat.measurement import Measurement
from invscat.prepare.matching import Companion
from invscat.prepare.stacks import Stack
from invscat.text.units import engineering

_LARGEST_SPHERE = 3.0
# In wavelengths across. The edges of a smaller plate change its echo by a decibel or more.
_SMALLEST_PLATE = 2.0


class Standard:
    """A conducting sphere of a diameter in metres, a flat plate of an area in m², or a table of √σ in metres."""

    def __init__(self, sphere_diameter: float | None, table: Measurement | None, plate_area: float | None) -> None:
        if sum(given is not None for given in (sphere_diameter, table, plate_area)) != 1:
            raise InputError(
                "a reference needs exactly one of --sphere-diameter (metres), --plate-area (m²) and "
                "--reference-response (a table)"
            )
        if plate_area is not None and not (isinstance(plate_area, Real) and 0 < plate_area <= _LARGEST_SPHERE**2):
            raise InputError(f"the plate's area is in m², from 0 to {_LARGEST_SPHERE**2:g}; not {plate_area!r}")
        if table is not None and table.kind == "transient":
            raise InputError(f"{table.name}: a reference response must be against frequency, not time")
        if sphere_diameter is not None:
            if not (isinstance(sphere_diameter, Real) and math.isfinite(sphere_diameter) and sphere_diameter > 0):
                raise InputError(
                    f"the sphere's diameter must be a number of metres above zero, not {sphere_diameter!r}"
                )
            if sphere_diameter > _LARGEST_SPHERE:
                raise InputError(f"a sphere of {sphere_diameter:g} m is too large; give its diameter in metres")
        self.diameter, self.area = sphere_diameter, plate_area
        self.table = None if table is None else Companion(table, "reference response")

    def __str__(self) -> str:
        if self.area is not None:
            return f"a flat plate of {self.area:g} m², face on"
        if self.diameter is None:
            return str(self.table)
        return f"a conducting sphere of {engineering(self.diameter, 'm', 5)} diameter"

    @property
    def has_phase(self) -> bool:
        """Whether the standard's echo has phase, which a table of magnitudes lacks."""
        return self.table is None or self.table.measurement.kind == "complex"

    def usable(self, reference: Measurement) -> Measurement:
        """The reference's sweeps in which this standard has an echo. A sphere keeps a tilt, and reverses a hand."""
        if self.table or (antennas := reference.antennas) is None:
            return reference
        echoing = (antennas[:, 0] == antennas[:, 1]) & (antennas[:, 2] == -antennas[:, 3])
        if not echoing.any():
            remedy = "measure it in RL or LR" if antennas[:, 2:].any() else "measure it co-polar"
            raise InputError(f"{reference.name}: a sphere has no cross-polar echo; {remedy}")
        return replace(reference.select(echoing), receive_polarization_deg=None, receive_ellipticity_deg=None)

    def warnings(self, measurement: Measurement) -> tuple[str, ...]:
        """Warnings about errors that this standard leaves in these data."""
        if not self.has_phase and measurement.kind != "amplitude":
            return (
                "The reference response has no phase, so its own phase stays in the data and may shift the resonance.",
            )
        if self.area and measurement.axis.min() < (lowest := _SMALLEST_PLATE * SPEED_OF_LIGHT / math.sqrt(self.area)):
            return (f"Below {engineering(lowest, 'Hz')} the plate is too small for physical optics; use a sphere.",)
        return ()

    def echo(self, measurement: Measurement, stack: Stack, reference: Measurement) -> NDArray[Any]:
        """√σ in metres as the reference was measured, for each of the stack's sweeps."""
        if self.table:
            echo = self.table.match(measurement, stack).values
            if not echo.all():
                raise InputError(f"{self.table} is zero at some frequency, so it cannot calibrate there; cut the band")
            return echo
        bistatic = _setting("bistatic_deg", 0.0, measurement, stack, reference)
        if self.area is not None:
            # Physical optics, with the plate's normal halfway between the antennas.
            shown = self.area * np.cos(np.radians(bistatic[:, None]) / 2)
            return -2j * np.sqrt(np.pi) * shown * stack.axis / SPEED_OF_LIGHT
        assert self.diameter is not None
        polarization = _setting("polarization_deg", 90.0, measurement, stack, reference) if bistatic.any() else bistatic
        settings, which = np.unique(np.c_[bistatic, polarization], axis=0, return_inverse=True)
        try:
            echo = sphere_backscatter(
                self.diameter, stack.axis, bistatic_deg=settings[:, :1], polarization_deg=settings[:, 1:]
            )
        except ValueError as error:
            raise InputError(f"{reference.name}: {error}") from None
        return echo[which.ravel()]


def _setting(field: str, default: float, measurement: Measurement, stack: Stack, reference: Measurement) -> Any:
    """The value of `field` in the reference sweep that goes with each of the stack's sweeps."""
    own, theirs = getattr(reference, field), getattr(measurement, field)
    if own is not None and not np.ptp(own):
        return np.full(len(stack.rows), own[0])
    if theirs is None:
        return np.full(len(stack.rows), default)
    if own is None and np.ptp(theirs):
        raise InputError(f"{reference.name}: a sphere's bistatic echo depends on {field}; state it for the reference")
    return theirs[stack.rows[:, 0]]
