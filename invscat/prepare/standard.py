"""The known echo of the calibration standard."""

import math
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from forward.sphere import sphere_backscatter
from invscat.errors import InputError
from invscat.measurement import Measurement
from invscat.prepare.matching import Companion
from invscat.prepare.stacks import Stack
from invscat.text.units import engineering

_LARGEST_SPHERE = 3.0


class Standard:
    """A conducting sphere of a diameter in metres, or a table of √σ in metres."""

    def __init__(self, sphere_diameter: float | None, table: Measurement | None) -> None:
        if (sphere_diameter is None) == (table is None):
            raise InputError(
                "a reference needs exactly one of --sphere-diameter (metres) and --reference-response (a table)"
            )
        if table is not None and table.kind == "transient":
            raise InputError(f"{table.name}: a reference response must be against frequency, not time")
        if sphere_diameter is not None:
            if not (isinstance(sphere_diameter, Real) and math.isfinite(sphere_diameter) and sphere_diameter > 0):
                raise InputError(
                    f"the sphere's diameter must be a number of metres above zero, not {sphere_diameter!r}"
                )
            if sphere_diameter > _LARGEST_SPHERE:
                raise InputError(f"a sphere of {sphere_diameter:g} m is too large; give its diameter in metres")
        self.diameter = sphere_diameter
        self.table = None if table is None else Companion(table, "reference response")

    def __str__(self) -> str:
        if self.diameter is None:
            return str(self.table)
        return f"a conducting sphere of {engineering(self.diameter, 'm', 5)} diameter"

    @property
    def has_phase(self) -> bool:
        """False for a table of magnitudes."""
        return self.table is None or self.table.measurement.kind == "complex"

    def usable(self, reference: Measurement) -> Measurement:
        """The reference's sweeps in which this standard echoes: a sphere gives no cross-polar echo."""
        if self.table or reference.receive_polarization_deg is None:
            return reference
        co_polar = reference.receive_polarization_deg == reference.polarization_deg
        if not co_polar.any():
            raise InputError(f"{reference.name}: a sphere has no cross-polar echo; measure it co-polar")
        return replace(reference.select(co_polar), receive_polarization_deg=None)

    def echo(self, measurement: Measurement, stack: Stack, reference: Measurement) -> NDArray[Any]:
        """√σ in metres as the reference was measured, for each of the stack's sweeps."""
        if self.table:
            echo = self.table.match(measurement, stack).values
            if not echo.all():
                raise InputError(f"{self.table} is zero at some frequency, so it cannot calibrate there; cut the band")
            return echo
        assert self.diameter is not None
        bistatic = _setting("bistatic_deg", 0.0, measurement, stack, reference)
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
    """How the antennas stood for the reference sweep that goes with each of the stack's."""
    own, theirs = getattr(reference, field), getattr(measurement, field)
    if own is not None and not np.ptp(own):
        return np.full(len(stack.rows), own[0])
    if theirs is None:
        return np.full(len(stack.rows), default)
    if own is None and np.ptp(theirs):
        raise InputError(f"{reference.name}: a sphere's bistatic echo depends on {field}; state it for the reference")
    return theirs[stack.rows[:, 0]]
