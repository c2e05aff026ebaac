"""Write datasets/turntable: a row of dipoles with one open element on a turntable, simulated by nec2c."""

from pathlib import Path

import nec
import numpy as np

from forward import OPEN, Wire
from forward.constants import SPEED_OF_LIGHT

FOLDER = Path(__file__).parents[1] / "datasets" / "turntable"
COUNT, OPEN_ELEMENT, LOAD_OHM = 6, 4, 50
SPACING_M, HALF_LENGTH_M, RADIUS_M, SEGMENTS = 0.09, 0.03, 1.5e-4, 21
NORMAL_DEG, OFFSET_M, RANGE_M, GAIN, SNR_DB = 8, (0.02, -0.015), 0.6, 0.02 * np.exp(0.7j), 25
FREQUENCY_HZ = np.linspace(1.5e9, 3.9e9, 31)
AZIMUTH_DEG = np.arange(-45, 46, 3)


def sweeps() -> np.ndarray:
    """S11 as (azimuth, frequency), after the empty chamber has been subtracted."""
    places = SPACING_M * (np.arange(COUNT) - (COUNT - 1) / 2)
    loads = [OPEN if number == OPEN_ELEMENT else LOAD_OHM for number in range(1, COUNT + 1)]
    wires = [Wire(HALF_LENGTH_M, RADIUS_M, load, y=y) for load, y in zip(loads, places, strict=True)]
    incidence = AZIMUTH_DEG - NORMAL_DEG
    echo = nec.echoes([nec.Rod.of(wire, SEGMENTS) for wire in wires], FREQUENCY_HZ, incidence)
    ranges = RANGE_M - np.array(OFFSET_M) @ [np.cos(np.radians(incidence)), np.sin(np.radians(incidence))]
    clean = GAIN * echo * np.exp(-4j * np.pi * np.outer(ranges, FREQUENCY_HZ) / SPEED_OF_LIGHT)
    noise = np.random.default_rng(0).normal(size=(*clean.shape, 2)) @ [1, 1j]
    return clean + noise * np.sqrt(np.mean(np.abs(clean) ** 2) / 2) * 10 ** (-SNR_DB / 20)


def main() -> None:
    """Write one Touchstone file for each azimuth, and print the elements' resonance."""
    FOLDER.mkdir(exist_ok=True)
    for azimuth, sweep in zip(AZIMUTH_DEG, sweeps(), strict=True):
        rows = [f"{hz / 1e9:.2f} {s.real: .4e} {s.imag: .4e}" for hz, s in zip(FREQUENCY_HZ, sweep, strict=True)]
        lines = ["! Simulated with nec2c, not measured", "# GHz S RI R 50", *rows, ""]
        (FOLDER / f"az{azimuth:03d}.s1p".replace("-", "m")).write_text("\n".join(lines), encoding="ascii")
    print(f"Resonance: {nec.resonance(HALF_LENGTH_M, RADIUS_M, SEGMENTS) / 1e9:.4f} GHz")


if __name__ == "__main__":
    main()
