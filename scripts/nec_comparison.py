"""Compare the wire model with nec2c: `python scripts/nec_comparison.py`, about a minute.

With `--store` it also rewrites tests/data/wire/nec2c.json, the simulated values that the tests read.
"""

import argparse
import json
from dataclasses import astuple, replace
from pathlib import Path

import nec
import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize_scalar

import forward
from forward import OPEN, LinearArray, SeriesRLC, Wire, WireArray
from forward.constants import SPEED_OF_LIGHT, ComplexArray
from forward.loads import Load, load_impedance

TARGET = Path(__file__).parents[1] / "tests/data/wire/nec2c.json"
H, SEGMENTS, COARSE_SEGMENTS = 0.15, 41, 21
RATE = SPEED_OF_LIGHT / H
FREQUENCY_HZ = np.linspace(0.4, 4, 37) * RATE / (2 * np.pi)
REACTIVE = SeriesRLC(72, 300 / RATE, 1 / (740 * RATE))
IRREGULAR = WireArray(
    [
        Wire(H, 3e-4, 50, y=-0.41),
        Wire(0.12, 5e-4, 0, x=0.07, y=-0.13, z=0.03),
        Wire(0.135, 2e-4, SeriesRLC(20, 2e-8), x=-0.11, y=0.05, z=-0.06),
        Wire(0.09, 3e-4, 72, y=0.37),
        Wire(0.1, 3e-4, 30, y=0.37, z=0.24),
    ]
)
Array = LinearArray | WireArray


def row(load: Load = 72, radius: float = 0.002, spacing: float = 2) -> LinearArray:
    """Sledge's array, with sizes in half-lengths."""
    return LinearArray(8, spacing * H, H, radius * H, load)


def view(incidence: float = -40, observation: float = -40, up: float = 0, out: float = 0, turn: float = 0) -> dict:
    """Keywords that `forward.bistatic` and `nec.scatter` share."""
    names = ("incidence_deg", "observation_deg", "elevation_deg", "observation_elevation_deg", "polarization_deg")
    return dict(zip(names, (incidence, observation, up, out, turn), strict=True))


ECHOES: dict[str, tuple[Array, dict]] = {
    "short": (row(0), view()),
    "25 ohm": (row(25), view()),
    "72 ohm": (row(), view()),
    "240 ohm": (row(240), view()),
    "600 ohm": (row(600), view()),
    "reactive": (row(REACTIVE), view()),
    "open": (row(OPEN), view()),
    "broadside, short": (row(0), view(0, 0)),
    "end-fire": (row(), view(90, 90)),
    "bistatic": (row(), view(-40, 15)),
    "oblique": (row(), view(up=35, out=35)),
    "oblique, bistatic, turned": (row(), view(20, 130, -50, 25, 35)),
    "a/h 0.0001": (row(radius=1e-4), view()),
    "a/h 0.01": (row(radius=0.01), view()),
    "a/h 0.02": (row(radius=0.02), view()),
    "d/h 0.4": (row(spacing=0.4), view()),
    "irregular": (IRREGULAR, view()),
    "irregular, oblique, bistatic": (IRREGULAR, view(25, -100, 30, -20, 20)),
}
DRIVEN: dict[str, Array] = {"one wire": WireArray([Wire(H, 3e-4)]), "row": row(), "irregular": IRREGULAR}


def percent(value: ArrayLike, reference: ArrayLike) -> float:
    """The relative L2 difference of complex values."""
    return float(100 * np.linalg.norm(np.subtract(value, reference)) / np.linalg.norm(reference))


def pairs(values: ComplexArray) -> list:
    """Complex numbers as [real, imaginary], to the digits that nec2c prints."""
    return np.vectorize(lambda v: float(f"{v:.5g}"))(np.stack([values.real, values.imag], axis=-1)).tolist()


def described(array: Array) -> dict:
    """The array as JSON; a load is "open", ohms, or a series [R, L, C]."""

    def plain(part: LinearArray | Wire) -> dict:
        load = part.load
        return vars(part) | {"load": astuple(load) if isinstance(load, SeriesRLC) else "open" if load == OPEN else load}

    return plain(array) if isinstance(array, LinearArray) else {"wires": [plain(wire) for wire in array.wires]}


def best_shunt(array: LinearArray, angles: dict, reference: ComplexArray) -> tuple[float, float]:
    """The capacitance (fF) across each gap that brings the model closest to `reference`, and the difference left."""
    admittance = 1 / load_impedance(array.loads[0], FREQUENCY_HZ)

    def difference(femtofarads: float) -> float:
        shunted = replace(array, load=lambda f: 1 / (admittance + 2e-15j * np.pi * f * femtofarads))
        return percent(forward.bistatic(shunted, FREQUENCY_HZ, **angles), reference)

    best = minimize_scalar(difference, bounds=(-100, 100))
    return best.x, best.fun


def compare_echoes() -> dict:
    print("Echo, % from nec2c at 41 segments: ours | nec2c at 21 | ours with a shunt C || ours, % from a doubled mesh")
    stored = {}
    for name, (array, angles) in ECHOES.items():
        fine, coarse = (
            nec.scatter(array.wires, FREQUENCY_HZ, segments=n, **angles) for n in (SEGMENTS, COARSE_SEGMENTS)
        )
        ours, doubled = (forward.bistatic(array, FREQUENCY_HZ, refinement=r, **angles) for r in (None, 2))
        shunt = ""
        if name in ("240 ohm", "600 ohm", "reactive", "open"):
            shunt = "{1:.2f} ({0:+.1f} fF)".format(*best_shunt(array, angles, fine))
        line = f"{percent(ours, fine):5.2f} | {percent(coarse, fine):5.2f} | {shunt:14} || {percent(ours, doubled):.3f}"
        print(f"  {name:30}{line}", flush=True)
        stored[name] = {"array": described(array), "view": angles, "echo": pairs(fine)}
    return stored


def compare_currents() -> dict:
    print("Currents at βh = 1.5 and 3.5, 30° above the H plane, % from nec2c at 41 segments")
    heights, frequency, stored = np.linspace(-1, 1, 2 * SEGMENTS + 1)[1::2], FREQUENCY_HZ[[11, 31]], {}
    for name, array in DRIVEN.items():
        theirs = np.array([nec.currents(array.wires, f, -40, 30, SEGMENTS) for f in frequency])
        ours = forward.currents(array, frequency, -40, heights=heights, elevation_deg=30)
        print(f"  {name:30}{percent(ours[0], theirs[0]):5.2f} | {percent(ours[1], theirs[1]):5.2f}")
        stored[name] = {
            "array": described(array),
            "view": {"frequency_hz": frequency.tolist(), "incidence_deg": -40, "elevation_deg": 30},
            "heights": heights[2::6].tolist(),
            "amperes": pairs(theirs[..., 2::6]),
        }
    return stored


def compare_impedances() -> dict:
    print("First wire's input, % from nec2c at 41 segments: impedance at βh 1.2-1.8 | impedance | admittance")
    stored, near = {}, slice(8, 15)
    for name, array in DRIVEN.items():
        theirs = nec.impedance([replace(array.wires[0], load=0), *array.wires[1:]], FREQUENCY_HZ, SEGMENTS)
        ours = forward.input_impedance(array, FREQUENCY_HZ)
        figures = percent(ours[near], theirs[near]), percent(ours, theirs), percent(1 / ours, 1 / theirs)
        print(f"  {name:30}" + " | ".join(f"{figure:5.2f}" for figure in figures))
        stored[name] = {"array": described(array), "ohms": pairs(theirs)}
    return stored


def compare_resonances() -> list:
    print("Resonant βh: ours | nec2c at 41 segments")
    stored = []
    for ratio in (1e-4, 0.002, 0.01, 0.02):
        ours, theirs = forward.resonance(Wire(H, ratio * H)), nec.resonance(H, ratio * H, SEGMENTS)
        print(f"  a/h {ratio:<26}{2 * np.pi * ours / RATE:.4f} | {2 * np.pi * theirs / RATE:.4f}")
        stored.append({"half_length": H, "radius": ratio * H, "resonance_hz": round(theirs, -3)})
    return stored


def compare_solvers() -> None:
    print("Scene solver, % from the general solver: median | worst of 30 random rows")
    random = np.random.default_rng(0)
    for top in (4, 6.3, 12.7):
        frequency, differences = np.linspace(0.4, top, 25) * RATE / (2 * np.pi), []
        for _ in range(30):
            radius, spacing, load = np.exp(random.uniform(np.log([1e-4, 1, 1]), np.log([0.1 / max(top, 5), 8, 3000])))
            array, angle = LinearArray(random.integers(2, 9), spacing * H, H, radius * H, load), random.uniform(-90, 90)
            differences.append(
                percent(*(forward.backscatter(array, frequency, angle, refinement=r) for r in (None, 1)))
            )
        print(f"  βh up to {top:<21}{np.median(differences):.4f} | {max(differences):.4f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--store", action="store_true", help="rewrite the values that the tests read")
    store = parser.parse_args().store
    reference = {
        "origin": f"Simulated by nec2c, {SEGMENTS} segments a wire: python scripts/nec_comparison.py --store",
        "frequency_hz": FREQUENCY_HZ.tolist(),
        "echoes": compare_echoes(),
        "currents": compare_currents(),
        "impedances": compare_impedances(),
        "resonances": compare_resonances(),
    }
    if store:
        TARGET.parent.mkdir(exist_ok=True)
        TARGET.write_text(json.dumps(reference, separators=(",", ":")) + "\n")
    compare_solvers()


if __name__ == "__main__":
    main()
