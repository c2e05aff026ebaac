"""Recompute the sweep that `invscat demo` ships, with nec2c: `python scripts/make_demo.py`."""

import json
from pathlib import Path

import nec
import numpy as np

import forward
import invscat
from forward.constants import SPEED_OF_LIGHT
from invscat.simulation import add_noise

FOLDER = Path(__file__).parents[1] / "invscat" / "examples"
SEGMENTS, INCIDENCE_DEG, SNR_DB, RANGE_M = 21, -40.0, 25.0, 3.0


def main() -> None:
    """Sledge's eight dipoles, seen through an uncalibrated analyser."""
    array = forward.LinearArray(count=8, spacing=0.3, half_length=0.15, radius=3e-4, load=72)
    frequency = np.linspace(150e6, 1250e6, 401)
    echo = nec.scatter(array.wires, frequency, INCIDENCE_DEG, segments=SEGMENTS)
    echo *= 0.02 * np.exp(-4j * np.pi * frequency * RANGE_M / SPEED_OF_LIGHT)
    values = add_noise(echo, SNR_DB, np.random.default_rng(1968))
    sweep = invscat.Measurement(values, frequency_hz=frequency, incidence_deg=np.array(INCIDENCE_DEG))
    invscat.write(sweep, FOLDER / "demo-sweep.csv", comment=f"Simulated with nec2c, with noise at {SNR_DB:g} dB SNR.")
    truth = {
        "count": array.count,
        "spacing_m": array.spacing,
        "resonance_hz": nec.resonance(array.half_length, array.radius, SEGMENTS),
        "half_length_m": array.half_length,
    }
    (FOLDER / "demo-truth.json").write_text(json.dumps(truth, indent=1) + "\n")


if __name__ == "__main__":
    main()
