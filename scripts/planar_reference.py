"""Regenerate tests/data/planar/nec2c.json, simulated echoes that the planar tests read. Needs nec2c."""

import json
from pathlib import Path

import nec
import numpy as np
from numpy.typing import ArrayLike

from forward import OPEN, Wire
from forward.constants import SPEED_OF_LIGHT

TARGET = Path(__file__).parents[1] / "tests/data/planar/nec2c.json"
HALF_LENGTH, RADIUS, SEGMENTS = 0.235, 0.001, 41
THETA_DEG = [0, 10, 20, 30, 45, 60, 75]
PHI_DEG = [0, 30, 90]


def pairs(values: ArrayLike) -> list:
    """Complex numbers as [real, imaginary], to the digits that nec2c prints."""
    return np.stack([np.real(values), np.imag(values)], axis=-1).round(6).tolist()


def grid_case(spacing_x: float, spacing_y: float, loads: ArrayLike) -> dict:
    """Echoes at a wavelength of 1 m, polarized in the plane that holds the dipoles, as (φ, θ)."""
    ohms = np.asarray(loads, dtype=complex)
    rows, columns = ohms.shape
    wires = [
        Wire(HALF_LENGTH, RADIUS, ohms[r, c], y=(r - (rows - 1) / 2) * spacing_y, z=(c - (columns - 1) / 2) * spacing_x)
        for r, c in np.ndindex(rows, columns)
    ]
    theta, phi = np.meshgrid(np.radians(THETA_DEG), np.radians(PHI_DEG))
    azimuth = np.degrees(np.arctan2(np.sin(theta) * np.sin(phi), np.cos(theta)))
    elevation = np.degrees(np.arcsin(np.sin(theta) * np.cos(phi)))
    echo = nec.scatter(wires, SPEED_OF_LIGHT, azimuth, elevation_deg=elevation, segments=SEGMENTS)
    return {"spacing_x": spacing_x, "spacing_y": spacing_y, "loads": pairs(ohms), "echo": pairs(echo)}


def three_load_case() -> dict:
    """A dipole before a reflector wire, under a short, an open, 50 Ω and a conjugate match."""
    frequency = SPEED_OF_LIGHT * np.linspace(0.85, 1.2, 8)

    def antenna(load: complex) -> list[Wire]:
        return [Wire(HALF_LENGTH, RADIUS, load), Wire(0.27, RADIUS, x=-0.2)]

    impedance = nec.impedance(antenna(0), frequency, SEGMENTS)
    echoes = [nec.scatter(antenna(load), frequency, 20, segments=SEGMENTS) for load in (0, OPEN, 50)]
    matched = [
        nec.scatter(antenna(z.conj()), f, 20, segments=SEGMENTS) for f, z in zip(frequency, impedance, strict=True)
    ]
    return {"impedance": pairs(impedance), "short_open_50": pairs(echoes), "matched": pairs(matched)}


def main() -> None:
    reference = {
        "origin": f"Simulated by nec2c, {SEGMENTS} segments a wire: python scripts/planar_reference.py",
        "half_length": HALF_LENGTH,
        "radius": RADIUS,
        "theta_deg": THETA_DEG,
        "phi_deg": PHI_DEG,
        "grids": [
            grid_case(0.5, 0.5, np.full((4, 4), 110)),
            grid_case(0.6, 0.4, np.zeros((3, 5))),
            grid_case(0.7, 0.55, [[0, 50, 200j], [73, -80j, 300]]),
        ],
        "three_loads": three_load_case(),
    }
    TARGET.write_text(json.dumps(reference) + "\n")


if __name__ == "__main__":
    main()
