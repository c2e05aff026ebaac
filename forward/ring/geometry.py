"""The ring array, in metres and in electrical size."""

import math
import warnings
from dataclasses import astuple, dataclass
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from forward.checks import ModelRangeWarning, frequency_array, require_count, require_positive
from forward.constants import SPEED_OF_LIGHT

_LARGEST_SIZE = 1e5
_NARROWEST_FILL = 1e-4


@dataclass(frozen=True)
class RingArray:
    """`count` parallel-plate guides that open, evenly spaced, on a conducting cylinder of `radius` (m).

    `aperture` is each opening's arc width (m). A lossless sleeve `cover_thickness` thick (m; 0 for none), of relative
    `permittivity`, lies on the cylinder. The magnetic field is along the axis.
    """

    count: int
    radius: float
    aperture: float
    cover_thickness: float
    permittivity: float

    def __post_init__(self) -> None:
        require_count(count=self.count)
        require_positive(radius=self.radius, aperture=self.aperture)
        for name, least in (("cover_thickness", 0), ("permittivity", 1)):
            value = getattr(self, name)
            if not (isinstance(value, Real) and least <= float(value) < math.inf):
                raise ValueError(f"{name} must be a finite real number of at least {least}, not {value!r}")
        if not _NARROWEST_FILL <= self.aperture / self.pitch <= 1 + 1e-9:
            raise ValueError(
                f"the aperture ({self.aperture:g} m) must lie between {_NARROWEST_FILL:g} of the pitch and "
                f"the whole pitch, 2π radius / count = {self.pitch:g} m"
            )

    @property
    def pitch(self) -> float:
        """Arc distance between neighbouring apertures, in metres."""
        return 2 * math.pi * self.radius / self.count


@dataclass(frozen=True)
class ElectricalRing:
    """A ring at one frequency: radii times the free-space wavenumber, aperture over pitch, refractive index.

    For the harmonic series alone, the last four may be columns (batch, 1), to solve many rings at once.
    """

    count: int
    inner: Any
    outer: Any
    fill: Any
    index: Any

    def widened(self) -> "ElectricalRing":
        """With one more trailing axis, to broadcast against a table of orders."""
        return ElectricalRing(self.count, *(np.expand_dims(size, -1) for size in astuple(self)[1:]))

    @property
    def asymptotic_order(self) -> float:
        """The order above which every cylinder function involved is far into its evanescent range."""
        return float(2.2 * np.max(self.index * self.outer) + 40)

    @property
    def fock_scale(self) -> float:
        """The width, in orders, of the transition from propagating to evanescent harmonics."""
        return (self.outer / 2) ** (1 / 3)

    def spectrum(self, order: NDArray) -> NDArray:
        """The spectrum s(ν) of the uniform aperture field."""
        return np.sinc(order * (self.fill / self.count))


def at_frequency(ring: RingArray, frequency_hz: ArrayLike) -> ElectricalRing:
    """`ring` at a single frequency."""
    frequency = frequency_array(frequency_hz)
    if frequency.size != 1:
        raise ValueError("frequency_hz must be one frequency; call once for each")
    k = 2 * math.pi * frequency.item() / SPEED_OF_LIGHT
    outer, index = k * (ring.radius + ring.cover_thickness), math.sqrt(ring.permittivity)
    if index * outer > _LARGEST_SIZE:
        raise ValueError(f"a ring {outer:.3g} wavelengths round is too large; check the units (metres and Hz)")
    if k * ring.aperture > math.pi * (1 + 1e-9):
        warnings.warn(
            "the aperture is wider than half a wavelength, so its field is unlikely to be uniform",
            ModelRangeWarning,
            stacklevel=3,
        )
    return ElectricalRing(int(ring.count), k * ring.radius, outer, ring.aperture / ring.pitch, index)
