"""The maximum of the relative backscatter over all passive networks, and a network that reaches it."""

import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from forward.bound.kernel import relative_bound
from forward.bound.network import impedance_matrix, require_element
from forward.bound.precise import Element, optimal_reactances
from forward.checks import ModelRangeWarning, broadcast, require_count
from forward.constants import ComplexArray, RealArray


@dataclass(frozen=True)
class MaxBackscatter:
    """`value` is the greatest backscatter over that of one resonant element: a float, or an array if arrays were given.

    Impedances are over one element's radiation resistance, and infinite for an open circuit.
    """

    value: Any
    count: int
    spacing_wavelengths: Any
    angle_from_axis_deg: Any
    element: Element

    @cached_property
    def loads(self) -> ComplexArray:
        """The reactive load on each element, to be used with every mutual reactance cancelled."""
        if np.ndim(self.value):
            raise ValueError("a network belongs to one spacing and one angle; call max_backscatter with single numbers")
        loads = np.zeros(self.count, dtype=complex)
        loads.imag = optimal_reactances(self.count, self.spacing_wavelengths, self.angle_from_axis_deg, self.element)
        return loads

    @property
    def network(self) -> ComplexArray:
        """The impedance matrix of a lossless reciprocal network that reaches the maximum."""
        loads = np.diag(self.loads)
        array = impedance_matrix(self.count, self.spacing_wavelengths, element=self.element)
        if np.linalg.eigvalsh(array.real)[0] < 1e-12 * np.abs(array).max():
            warnings.warn(
                "at this spacing, rounding the network to floats detunes it; "
                "use .loads with relative_backscatter(..., cancel_mutual_reactance=True)",
                ModelRangeWarning,
                stacklevel=2,
            )
        return loads - 1j * array.imag


def max_backscatter(
    count: int, spacing_wavelengths: ArrayLike, angle_from_axis_deg: ArrayLike, *, element: Element = "isotropic"
) -> MaxBackscatter:
    """The most that `count` equally spaced elements can backscatter behind any passive network.

    The angle is 0° at endfire and 90° at broadside. `element="dipole"` means parallel half-wave dipoles side by side,
    lit in the plane perpendicular to them. Spacing and angle broadcast.
    """
    require_count(count=count)
    require_element(element)
    spacing, angle = broadcast(spacing_wavelengths=spacing_wavelengths, angle_from_axis_deg=angle_from_axis_deg)
    if (spacing <= 0).any():
        raise ValueError(f"spacing_wavelengths must be above zero, but holds {spacing.min():g}")
    cosine = np.cos(np.radians(angle))
    kh = np.pi / 2 if element == "dipole" else None
    value = np.empty(spacing.shape)
    for each in np.unique(spacing):
        chosen = spacing == each
        value[chosen] = relative_bound(count, 2 * np.pi * each, cosine[chosen], kh)
    if value.ndim:
        return MaxBackscatter(value, int(count), spacing.copy(), angle.copy(), element)
    return MaxBackscatter(float(value), int(count), float(spacing), float(angle), element)


def max_backscatter_grid(
    count: int, spacings_wavelengths: ArrayLike, angles_from_axis_deg: ArrayLike, *, element: Element = "isotropic"
) -> RealArray:
    """The maximum with a row for each spacing and a column for each angle, ready for a contour plot."""
    spacings, angles = np.ravel(spacings_wavelengths), np.ravel(angles_from_axis_deg)
    return np.asarray(max_backscatter(count, spacings[:, None], angles, element=element).value)
