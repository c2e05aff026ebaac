"""The examples' data. The README in each folder of datasets/ says what they hold."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np

import forward
import invscat
from cases import nec
from cases.case import Random, with_noise
from forward import LinearArray, WireArray
from forward.constants import SPEED_OF_LIGHT, ComplexArray, RealArray
from invscat.simulation import dipole_row
from stored.files import REPOSITORY, place

SEGMENTS = 21


def _at_range(frequency_hz: RealArray, range_m: float | RealArray) -> ComplexArray:
    return np.exp(-4j * np.pi * frequency_hz * range_m / SPEED_OF_LIGHT)


def demo(root: Path) -> None:
    """invscat/examples: Sledge's eight dipoles, seen through an uncalibrated analyser."""
    row, frequency = LinearArray(8, 0.3, 0.15, 3e-4, 72), np.linspace(150e6, 1250e6, 401)
    echo = 0.02 * nec.echo(row, frequency, -40, segments=SEGMENTS) * _at_range(frequency, 3.0)
    sweep = invscat.Measurement(with_noise(np.random.default_rng(1968), echo, 25), frequency, incidence_deg=-40.0)
    comment = "Simulated with nec2c, with noise at 25 dB SNR."
    invscat.write(sweep, place(root, "invscat/examples/demo-sweep.csv"), comment=comment)
    resonance = nec.resonance(row.half_length, row.radius, SEGMENTS)
    truth = {"count": row.count, "spacing_m": row.spacing, "resonance_hz": resonance, "half_length_m": row.half_length}
    place(root, "invscat/examples/demo-truth.json").write_text(json.dumps(truth, indent=1) + "\n")


def turntable(root: Path) -> None:
    """datasets/turntable: six dipoles, of which the fourth is open, with a Touchstone file for each azimuth."""
    wires = list(LinearArray(6, 0.09, 0.03, 1.5e-4, 50).wires)
    wires[3] = replace(wires[3], load=forward.OPEN)
    frequency, azimuths = np.linspace(1.5e9, 3.9e9, 31), np.arange(-45, 46, 3)
    incidence = azimuths[:, None] - 8
    ranges = 0.6 - 0.02 * np.cos(np.radians(incidence)) + 0.015 * np.sin(np.radians(incidence))
    echo = nec.echo(WireArray(wires), frequency, incidence, segments=SEGMENTS) * _at_range(frequency, ranges)
    for azimuth, sweep in zip(
        azimuths, with_noise(np.random.default_rng(0), 0.02 * np.exp(0.7j) * echo, 25), strict=True
    ):
        rows = [f"{hz / 1e9:.2f} {s.real: .4e} {s.imag: .4e}" for hz, s in zip(frequency, sweep, strict=True)]
        path = place(root, f"datasets/turntable/az{azimuth:03d}.s1p".replace("-", "m"))
        path.write_text("\n".join(["! Simulated with nec2c, not measured", "# GHz S RI R 50", *rows, ""]), "ascii")


def units(root: Path) -> None:
    """datasets/units: three units of a Yagi on a turntable. Element 3 of sn-102 is cut 3 % short."""
    design, rng = invscat.read_design(REPOSITORY / "datasets/designs/yagi.nec"), np.random.default_rng(0)
    frequency, azimuth = np.meshgrid(np.linspace(330e6, 630e6, 16), np.arange(0.0, 360.0, 15.0), indexing="ij")
    for name, short in {"sn-101": None, "sn-102": 2, "sn-103": None}.items():
        scales = 1 + 0.002 * rng.normal(size=design.count) - 0.03 * (np.arange(design.count) == short)
        shift, turn = (*rng.normal(0, 0.03, 2), 0), (0, 0, rng.uniform(0, 360))
        elements = [one.moved(scale=scale) for one, scale in zip(design.elements, scales, strict=True)]
        unit = replace(design, elements=[one.moved(shift, turn_deg=turn, about=(0, 0, 0)) for one in elements])
        echo = nec.echo(unit, frequency, azimuth, segments=41, precise=True) * _at_range(
            frequency, rng.uniform(2.9, 3.1)
        )
        values = with_noise(rng, 0.02 * rng.uniform(0.9, 1.1) * echo, 30)
        rows = np.column_stack([column.ravel() for column in (frequency, azimuth, values.real, values.imag)])
        header = "frequency_hz,azimuth_deg,real,imag"
        np.savetxt(place(root, f"datasets/units/{name}.csv"), rows, "%.5g", ",", header=header, comments="")


def _leaky_antenna(rng: Random, points: int) -> ComplexArray:
    """(frequency, field, port). Each port leaks at −20 dB, and V differs from H by 2 dB and 30°."""
    imbalance, across = 10 ** (2 / 20) * np.exp(1j * np.radians(30)), np.linspace(-0.5, 0.5, points)
    into_h, into_v = 0.1 * np.exp(2j * np.pi * (rng.random((2, 1)) + rng.uniform(-0.5, 0.5, (2, 1)) * across))
    return np.moveaxis([[np.ones(points), into_v * imbalance], [into_h, np.full(points, imbalance)]], -1, 0)


def polarimetry(root: Path) -> None:
    """datasets/polarimetry: a slanted row, a sphere and a wire; and the row's true echo, tests/data/slanted-row.npy."""
    rng, half = np.random.default_rng(0), 0.06
    frequency = np.linspace(0.5, 1.8, 121) * round(nec.resonance(half, half / 300, SEGMENTS), -6)
    row, wire = dipole_row(4, 0.15, half, half / 300, 35, 50), dipole_row(1, 1, 2 * half, half / 50, 45, 0)
    echoes = {
        "row": nec.scattering_matrix(row, frequency, round(rng.uniform(35, 55)), segments=SEGMENTS),
        "sphere": forward.sphere_backscatter(2 * half, frequency)[:, None, None] * np.eye(2),
        "wire45": nec.scattering_matrix(wire, frequency, 0, segments=SEGMENTS),
    }
    np.save(place(root, "tests/data/slanted-row.npy"), echoes["row"].astype(np.complex64))
    antenna = _leaky_antenna(rng, len(frequency))
    response = 0.01 * np.exp(2j * np.pi * rng.random()) * _at_range(frequency, 20 * half)[:, None, None]
    for name, echo in echoes.items():
        seen = with_noise(rng, response * (antenna.swapaxes(1, 2) @ echo @ antenna), 25 if name == "row" else 40)
        lines = ["! Simulated, not measured. Port 1 is H and port 2 is V.", "# MHz S RI R 50"]
        for hz, matrix in zip(frequency, seen, strict=True):
            lines.append(f"{hz / 1e6:.4f} " + " ".join(f"{s.real: .4e} {s.imag: .4e}" for s in matrix.T.ravel()))
        place(root, f"datasets/polarimetry/{name}.s2p").write_text("\n".join([*lines, ""]), "ascii")
