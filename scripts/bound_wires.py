"""Print how far real wires, behind their best network, exceed the bound for sinusoidal currents."""

import itertools
from dataclasses import replace

import numpy as np

from forward import LinearArray, backscatter, currents
from forward.bound.kernel import dipole_gain, relative_bound
from forward.constants import FREE_SPACE_IMPEDANCE, SPEED_OF_LIGHT, ComplexArray, RealArray
from forward.geometry import DEFAULT_GAP_RATIO

INCIDENCE_DEG = np.arange(0.0, 91, 15)
COUNTS, SPACINGS = (1, 2, 4, 8), (0.25, 0.4, 0.7, 0.9)


def gap_currents(array: LinearArray) -> ComplexArray:
    """Mean current across each gap at a wavelength of 1 m, as (incidence, wire)."""
    heights = ((np.arange(40) + 0.5) / 40 - 0.5) * DEFAULT_GAP_RATIO
    return currents(array, SPEED_OF_LIGHT, INCIDENCE_DEG, heights=heights).mean(axis=-1)


def best_of_real_wires(shorted: LinearArray) -> RealArray:
    """The greatest RCS in m²: the structural mode plus the strongest antenna mode, in phase."""
    short_circuit = gap_currents(shorted)
    columns = []
    for port, loads in enumerate(50 * np.eye(shorted.count)):
        loaded = gap_currents(replace(shorted, load=loads))[0]
        columns.append((short_circuit[0] - loaded) / (50 * loaded[port]))
    impedance = np.linalg.inv(np.transpose(columns))
    voltage = short_circuit @ impedance
    matched_current = voltage @ np.linalg.inv(2 * impedance.real)
    radiation = 1j * FREE_SPACE_IMPEDANCE * np.sqrt(np.pi)
    change = radiation * (voltage * (short_circuit - matched_current)).sum(axis=1)
    structural = backscatter(shorted, SPEED_OF_LIGHT, INCIDENCE_DEG) + change
    return (np.abs(structural) + np.abs(radiation * (voltage.conj() * matched_current).sum(axis=1))) ** 2


def excess_db(count: int, spacing: float, length: float, thickness: float) -> RealArray:
    """The best of real wires over the bound, at any length."""
    kh, cosine = np.pi * length, np.sin(np.radians(INCIDENCE_DEG))
    bound = dipole_gain(kh) ** 2 / np.pi * relative_bound(count, 2 * np.pi * spacing, cosine, kh)
    return 10 * np.log10(best_of_real_wires(LinearArray(count, spacing, length / 2, thickness * length / 2)) / bound)


def main() -> None:
    print("length/λ  radius/half-length  least and greatest excess (dB): one wire, arrays")
    for length, thickness in itertools.product((0.2, 0.5, 0.6, 0.8, 1.0, 1.5), (0.002, 0.02)):
        excess = np.array([[excess_db(count, d, length, thickness) for d in SPACINGS] for count in COUNTS])
        print(f"{length:8} {thickness:8} {excess[0].max():+8.2f} {excess[1:].min():+8.2f} {excess[1:].max():+8.2f}")


if __name__ == "__main__":
    main()
