"""Elements of a planar array. Each gives its impedance and its two scattering modes."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from forward.constants import FREE_SPACE_IMPEDANCE, SPEED_OF_LIGHT, ComplexArray, RealArray
from forward.geometry import Wire
from forward.loads import OPEN, Load
from forward.scattering import backscatter, input_impedance


@dataclass(frozen=True)
class Modes:
    """Complex amplitudes √σ in metres. They add as fields, never as cross sections.

    The structural mode is the echo under a conjugate match; the antenna mode is what the load's mismatch re-radiates.
    """

    structural: ComplexArray
    antenna: ComplexArray

    @property
    def total(self) -> ComplexArray:
        """The whole echo."""
        return self.structural + self.antenna


@dataclass(frozen=True)
class Dipole:
    """A real wire, solved by the wire model. Lengths are in metres; `gap` is as for `Wire`."""

    half_length: float
    radius: float
    gap: float | None = None

    def __post_init__(self) -> None:
        self._wire(0.0)

    def impedance(self, frequency_hz: RealArray) -> ComplexArray:
        """Ohms, in isolation."""
        return np.asarray(input_impedance(self._wire(0.0), frequency_hz))

    def modes(self, frequency_hz: RealArray, along: RealArray) -> Modes:
        """Both modes for Γ = 1 and aligned polarization; `along` is the direction cosine along the dipole."""
        elevation = np.degrees(np.arcsin(along))
        # By the general solver, which gives the impedance too, so that the modes add up exactly.
        shorted, opened = (
            backscatter(self._wire(load), frequency_hz, elevation_deg=elevation, refinement=1) for load in (0, OPEN)
        )
        impedance = self.impedance(frequency_hz)
        antenna = (opened - shorted) * impedance / (2 * impedance.real)
        return Modes(opened - antenna, antenna)

    def _wire(self, load: Load) -> Wire:
        return Wire(self.half_length, self.radius, load, gap=self.gap)


@dataclass(frozen=True)
class HalfWaveDipole:
    """The textbook dipole: sinusoidal current, half a wavelength and resonant at any frequency, invisible when open."""

    def impedance(self, frequency_hz: RealArray) -> ComplexArray:
        """Ohms, in isolation."""
        from scipy.special import sici

        resistance = FREE_SPACE_IMPEDANCE / (4 * np.pi) * (np.euler_gamma + math.log(2 * np.pi) - sici(2 * np.pi)[1])
        return np.full(np.shape(frequency_hz), resistance, dtype=complex)

    def modes(self, frequency_hz: RealArray, along: RealArray) -> Modes:
        """Both modes for Γ = 1 and aligned polarization; `along` is the direction cosine along the dipole."""
        # cos(πu/2) / (π (1 - u²)), in a form that holds at u = ±1.
        length = np.sinc((1 - np.abs(along)) / 2) / (2 * (1 + np.abs(along)))
        return _minimum_scatterer(frequency_hz, along, length, self.impedance(frequency_hz))


@dataclass(frozen=True)
class PaperDipole:
    """The paper's element, with an effective length of λ/2 in every direction: 7.85 dB too strong at broadside."""

    def impedance(self, frequency_hz: RealArray) -> ComplexArray:
        """Ohms, by the paper's 24.7 (kl)^2.4 with l the half-length."""
        return np.full(np.shape(frequency_hz), 24.7 * (np.pi / 2) ** 2.4, dtype=complex)

    def modes(self, frequency_hz: RealArray, along: RealArray) -> Modes:
        """Both modes for Γ = 1 and aligned polarization; `along` is the direction cosine along the dipole."""
        return _minimum_scatterer(frequency_hz, along, 0.5, self.impedance(frequency_hz))


Element = Dipole | HalfWaveDipole | PaperDipole


def reflection_of(load: ComplexArray, impedance: ComplexArray) -> ComplexArray:
    """Γ = (Z_L - Z_a*) / (Z_L + Z_a), which is 1 for an open circuit."""
    is_open = np.isinf(load)
    return np.where(is_open, 1, 1 - 2 * impedance.real / (np.where(is_open, 0, load) + impedance))


def load_of(reflection: ComplexArray, impedance: ComplexArray) -> ComplexArray:
    """The load in ohms that has the given Γ."""
    is_open = reflection == 1
    return np.where(is_open, OPEN, 2 * impedance.real / (1 - np.where(is_open, 0, reflection)) - impedance)


def _minimum_scatterer(
    frequency_hz: RealArray, along: RealArray, length_wavelengths: ArrayLike, impedance: ComplexArray
) -> Modes:
    """An element of the given effective length whose modes cancel when it is open."""
    seen = np.square(length_wavelengths) * (1 - along**2) * SPEED_OF_LIGHT / frequency_hz
    antenna = np.asarray(1j * math.sqrt(4 * np.pi) * FREE_SPACE_IMPEDANCE * seen / (4 * impedance.real), dtype=complex)
    return Modes(-antenna, antenna)
