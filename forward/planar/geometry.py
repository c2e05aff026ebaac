"""The planar array, and directions toward it."""

from collections.abc import Callable, Iterator
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from forward.checks import broadcast, frequency_array, require_count, require_positive
from forward.constants import ComplexArray, RealArray
from forward.loads import load_impedance
from forward.planar.elements import Dipole, Element, HalfWaveDipole, load_of, reflection_of


@dataclass(frozen=True)
class PlanarArray:
    """A grid of dipoles in the x-y plane, all along x, centred on the origin.

    A row runs along x and holds `columns` dipoles `spacing_x` metres apart; the rows are `spacing_y` apart.
    Give the termination as `load` (ohms, or one function of frequency) or as `reflection`, Γ = (Z_L - Z_a*) /
    (Z_L + Z_a) against the isolated element. Either is one value or a rows × columns table; the default is a short.
    """

    rows: int
    columns: int
    spacing_x: float
    spacing_y: float
    element: Element = field(default_factory=HalfWaveDipole)
    _: KW_ONLY
    load: ArrayLike | Callable[[Any], ArrayLike] | None = None
    reflection: ArrayLike | None = None

    def __post_init__(self) -> None:
        require_count(rows=self.rows, columns=self.columns)
        require_positive(spacing_x=self.spacing_x, spacing_y=self.spacing_y)
        if not isinstance(self.element, Element):
            raise ValueError(f"element must be a Dipole, HalfWaveDipole() or PaperDipole(), not {self.element!r}")
        if isinstance(self.element, Dipole):
            self._require_clearance(self.element)
        if self.reflection is not None:
            if self.load is not None:
                raise ValueError("give either load or reflection, not both")
            if np.abs(self._freeze("reflection")).max() > 1 + 1e-9:
                raise ValueError("reflection is a ratio of fields, of magnitude at most 1 for a passive load; not dB")
        elif self.load is not None and not callable(self.load):
            self._freeze("load")

    @property
    def x(self) -> RealArray:
        """The columns' coordinates."""
        return np.linspace(-0.5, 0.5, self.columns) * (self.columns - 1) * self.spacing_x

    @property
    def y(self) -> RealArray:
        """The rows' coordinates."""
        return np.linspace(-0.5, 0.5, self.rows) * (self.rows - 1) * self.spacing_y

    def loads(self, frequency_hz: float) -> ComplexArray:
        """Ohms at one frequency: one value, or rows × columns."""
        frequency = frequency_array(frequency_hz)
        if self.reflection is not None:
            return load_of(np.asarray(self.reflection, dtype=complex), self.element.impedance(frequency))
        if callable(self.load):
            return load_impedance(self.load, frequency)
        return np.asarray(0 if self.load is None else self.load, dtype=complex)

    def reflections(self, frequency_hz: float) -> ComplexArray:
        """Γ at one frequency: one value, or rows × columns."""
        if self.reflection is not None:
            return np.asarray(self.reflection, dtype=complex)
        return reflection_of(self.loads(frequency_hz), self.element.impedance(frequency_array(frequency_hz)))

    def _freeze(self, name: str) -> ComplexArray:
        """Check a termination, and store it so that it cannot change and arrays compare by value."""
        values = np.asarray(getattr(self, name), dtype=complex)
        if values.shape not in ((), (self.rows, self.columns)):
            raise ValueError(f"{name} must be one value or {self.rows} × {self.columns} values, not {values.shape}")
        if (np.isnan(values) & ~np.isinf(values)).any():
            raise ValueError(f"{name} holds NaN")
        object.__setattr__(self, name, tuple(map(tuple, values.tolist())) if values.ndim else values.item())
        return values

    def _require_clearance(self, dipole: Dipole) -> None:
        if self.columns > 1 and self.spacing_x <= 2 * dipole.half_length:
            raise ValueError(f"dipoles {2 * dipole.half_length:g} m long touch at a spacing_x of {self.spacing_x:g} m")
        if self.rows > 1 and self.spacing_y <= 2 * dipole.radius:
            raise ValueError(f"dipoles of radius {dipole.radius:g} m touch at a spacing_y of {self.spacing_y:g} m")


@dataclass(frozen=True)
class Views:
    """Samples of one shape: frequency, the radar's direction cosines, and the co-polar share of an x dipole's echo."""

    frequency_hz: RealArray
    u: RealArray
    v: RealArray
    w: RealArray
    alignment: RealArray

    @classmethod
    def of(
        cls, frequency_hz: ArrayLike, theta_deg: ArrayLike, phi_deg: ArrayLike, polarization_deg: ArrayLike = 0.0
    ) -> "Views":
        """Polarization turns the electric field from θ̂ toward φ̂."""
        frequency, *angles = broadcast(
            frequency_hz=frequency_array(frequency_hz),
            theta_deg=theta_deg,
            phi_deg=phi_deg,
            polarization_deg=polarization_deg,
        )
        theta, phi, polarization = np.radians(angles)
        dipole = np.arctan2(-np.sin(phi), np.cos(theta) * np.cos(phi))
        u, v = np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi)
        return cls(frequency, *map(np.asarray, (u, v, np.cos(theta), np.cos(polarization - dipole) ** 2)))

    def by_frequency(self) -> Iterator[tuple[float, NDArray[np.bool_]]]:
        """Each distinct frequency, with a mask of its samples."""
        for frequency in np.unique(self.frequency_hz):
            yield float(frequency), self.frequency_hz == frequency
