"""Currents and H-plane fields of a linear array in the two-term approximation."""

import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from forward.checks import ModelRangeWarning, broadcast, finite_array, frequency_array
from forward.constants import ComplexArray, RealArray
from forward.geometry import LinearArray
from forward.sledge import basis, equations
from forward.sledge.interference import phase_step

MAX_BETA_H = 4.05
"""The first report's limit is 5π/4; the second uses the model up to here."""
MAX_BETA_A = 0.01
_WORKING_SIZE = 500_000
"""Numbers in the largest temporary array."""


@dataclass(frozen=True, eq=False)
class Solution:
    """The currents that `solve` found, in the report's units.

    The incident field is E₀ = 30 V / h, with zero phase at the first wire. Results have the shape of `frequency_hz`
    and `incidence_deg`, broadcast; quantities of each wire add a last axis.
    """

    array: LinearArray
    frequency_hz: RealArray
    incidence_deg: RealArray
    _coefficients: ComplexArray

    @property
    def beta_h(self) -> RealArray:
        """The wires' electrical half-length in radians."""
        return equations.electrical_half_length(self.array, self.frequency_hz)

    @property
    def scattering_coefficients(self) -> ComplexArray:
        """G exp(jγ) of each wire in the H plane (eq. 29)."""
        return self._combine(basis.moments(self.beta_h))

    @property
    def reflection_factor(self) -> ComplexArray:
        """The normalised field in the reflected direction. Times the interference factor it gives eq. 32."""
        return self.normalised_field(-self.incidence_deg)

    def currents(self, height: float = 0.0) -> ComplexArray:
        """Amperes on each wire at `height` metres from its centre (eq. 18)."""
        return self._combine(basis.shapes(self.beta_h, self._relative(height)))

    def normalised_field(self, observation_deg: ArrayLike) -> ComplexArray:
        """E_θ in the H plane without its factor 60 exp(−jβr)/r, where r is measured from the first wire (eq. 30)."""
        _, observation = broadcast(frequency_hz=self.frequency_hz, observation_deg=observation_deg)
        step = phase_step(self.array, self.frequency_hz, 0.0, observation)
        phases = np.exp(1j * step[..., None] * np.arange(self.array.count))
        return 1j * np.sum(self.scattering_coefficients * phases, axis=-1)

    def residual(self, height: float) -> tuple[RealArray, RealArray]:
        """Appendix A's check: how far the two sides of eq. 19 differ on each wire, `height` metres from its centre.

        Returns the difference of their magnitudes in percent of the mean, and of their angles in degrees. Both sides
        vanish at the wire's tip, and the check is undefined for an open load.
        """
        z = self._relative(height)
        numerator, denominator = equations.load_ratios(self.array, self.frequency_hz.ravel())
        if z == 1 or not denominator.all():
            raise ValueError("the residual is undefined at a wire's tip and for an open load")
        x = self.beta_h.ravel()
        coefficients = self._coefficients.reshape(x.size, 2, -1)
        here, at_end = (
            np.einsum("fxmi,xfi->xm", equations.mutual_potentials(self.array, x, at), coefficients) for at in (z, 1.0)
        )
        f_c, f_s = basis.shapes(x, z)[0, :, None], np.sin(x * (1 - z))[:, None]
        left = (here - at_end) * np.cos(x)[:, None] - at_end * f_c
        right = equations.illumination(self.array, x, self.incidence_deg.ravel()) * f_c
        right -= numerator * self.currents().reshape(x.size, -1) * f_s
        ratio = (left / right).reshape(*self.frequency_hz.shape, -1)
        return 200 * np.abs(np.abs(ratio) - 1) / (np.abs(ratio) + 1), np.abs(np.angle(ratio, deg=True))

    def _combine(self, weights: RealArray) -> ComplexArray:
        return np.einsum("f...,...fi->...i", weights, self._coefficients)

    def _relative(self, height: float) -> float:
        z = abs(float(finite_array("height", height))) / self.array.half_length
        if z > 1 + 1e-12:
            raise ValueError(f"a height of {height:g} m is beyond the wires' half-length, {self.array.half_length:g} m")
        return min(z, 1.0)


def solve(
    array: LinearArray, frequency_hz: ArrayLike, incidence_deg: ArrayLike = 0.0, *, equation_23: bool = False
) -> Solution:
    """Solve eqs. 20 and 21 for a plane wave in the H plane. Frequency and angle broadcast together.

    At βh = π/2 the report switches to eq. 23, which differs from the limit of the others by several percent. Sweeps
    here are continuous; `equation_23` makes the switch, as the printed tables need.
    """
    if not isinstance(array, LinearArray):
        raise ValueError('Sledge\'s model needs a LinearArray; use model="wire" for other geometries')
    frequency, incidence = broadcast(frequency_hz=frequency_array(frequency_hz), incidence_deg=incidence_deg)
    _warn_outside_range(array, frequency)
    coefficients = np.empty((frequency.size, 2 * array.count), dtype=complex)
    order = np.argsort(frequency, axis=None)
    batch = max(1, _WORKING_SIZE // (array.count * (4 * array.count + 300)))
    for start in range(0, order.size, batch):
        rows = order[start : start + batch]
        coefficients[rows] = _coefficients(array, frequency.flat[rows], incidence.flat[rows], equation_23)
    return Solution(array, frequency, incidence, coefficients.reshape(*frequency.shape, 2, array.count))


def scattering_amplitude(
    array: LinearArray, frequency_hz: RealArray, incidence_deg: RealArray, observation_deg: RealArray
) -> ComplexArray:
    """The co-polar √σ in metres, with its phase at the array's centre."""
    field = solve(array, frequency_hz, incidence_deg).normalised_field(observation_deg)
    to_centre = np.exp(-0.5j * (array.count - 1) * phase_step(array, frequency_hz, incidence_deg, observation_deg))
    # E_θ points along −z, and 60/E₀ is 2h.
    return -2 * np.sqrt(4 * np.pi) * array.half_length * field * to_centre


def _coefficients(array: LinearArray, frequency: RealArray, incidence: RealArray, equation_23: bool) -> ComplexArray:
    distinct, which = np.unique(frequency, return_inverse=True)
    response = equations.two_term_response(array, distinct)
    half_wave = np.isclose(equations.electrical_half_length(array, distinct), np.pi / 2, rtol=1e-6)
    if equation_23 and half_wave.any():
        response[half_wave] = equations.half_wave_response(array, distinct[half_wave])
    sources = equations.illumination(array, equations.electrical_half_length(array, frequency), incidence)
    return np.einsum("xci,xi->xc", response[which], sources)


def _warn_outside_range(array: LinearArray, frequency: RealArray) -> None:
    beta_h = equations.electrical_half_length(array, frequency).max(initial=0)
    beta_a = beta_h * array.radius / array.half_length
    if beta_h > MAX_BETA_H * (1 + 1e-9) or beta_a > MAX_BETA_A:
        warnings.warn(
            f"Sledge's model is meant for βh up to about 4 and βa up to {MAX_BETA_A}, but they reach "
            f'{beta_h:.3g} and {beta_a:.3g}; use model="wire"',
            ModelRangeWarning,
            stacklevel=3,
        )
