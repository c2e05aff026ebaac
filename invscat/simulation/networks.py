"""A row of resonant elements behind a passive network, up to the backscatter bound."""

from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import ArrayLike

from forward.bound import max_backscatter, relative_backscatter
from forward.bound.kernel import dipole_gain
from forward.bound.network import require_element
from forward.bound.precise import Element
from forward.checks import broadcast, frequency_array, require_count, require_positive
from forward.constants import SPEED_OF_LIGHT, RealArray


@dataclass(frozen=True, eq=False)
class NetworkArray:
    """`count` elements `spacing` metres apart, each resonant at every frequency, as in `forward.bound`.

    Attributes:
        network: One load, one for each element, or an impedance matrix, over the element's radiation resistance.
            By default, the lossless network that reaches the bound.
        tuned_deg: The incidence for which that network is made, anew at each frequency. By default it is made anew
            for each incidence too, which traces the bound itself.
        element: "dipole" (parallel half-wave dipoles) or "isotropic".
    """

    count: int
    spacing: float
    _: KW_ONLY
    network: ArrayLike | None = None
    tuned_deg: float | None = None
    element: Element = "dipole"

    def __post_init__(self) -> None:
        require_count(count=self.count)
        require_positive(spacing=self.spacing)
        require_element(self.element)
        if self.network is not None and self.tuned_deg is not None:
            raise ValueError("give either a network or the incidence to tune the optimum one for, not both")

    def cross_section(self, frequency_hz: ArrayLike, incidence_deg: ArrayLike) -> RealArray:
        """The monostatic RCS in m²; incidence is from the normal, and broadcasts against frequency."""
        frequency, incidence = broadcast(frequency_hz=frequency_array(frequency_hz), incidence_deg=incidence_deg)
        wavelength = SPEED_OF_LIGHT / frequency
        relative = np.empty(frequency.shape)
        for each in np.unique(wavelength):
            relative[wavelength == each] = self._relative(self.spacing / each, 90 - incidence[wavelength == each])
        gain = dipole_gain(np.pi / 2) if self.element == "dipole" else 1.0
        return relative * (wavelength * gain) ** 2 / np.pi

    def _relative(self, spacing: float, from_axis_deg: RealArray) -> ArrayLike:
        network, is_tuned = self.network, self.tuned_deg is not None
        if self.tuned_deg is not None:
            network = max_backscatter(self.count, spacing, 90 - self.tuned_deg, element=self.element).loads
        if network is None:
            return max_backscatter(self.count, spacing, from_axis_deg, element=self.element).value
        return [
            relative_backscatter(
                self.count, spacing, angle, network, element=self.element, cancel_mutual_reactance=is_tuned
            )
            for angle in from_axis_deg
        ]
