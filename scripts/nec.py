"""Run nec2c, the outside reference, on parallel wires. Results follow this project's conventions."""

import re
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from forward import Wire
from forward.constants import SPEED_OF_LIGHT, ComplexArray
from forward.loads import load_impedance

# nec2c takes light to travel at 299.8 m/µs; scaling the frequency gives it the true wavelength.
_NEC_MHZ_PER_HZ = 299.8 / SPEED_OF_LIGHT
_NUMBER = re.compile(r"-?\d+\.\d*(?:E[-+]\d+)?")


def _run(wires: Sequence[Wire], segments: int, cards: list[str]) -> str:
    geometry = [
        f"GW {tag} {segments} {w.x:.8g} {w.y:.8g} {w.z - w.half_length:.8g} "
        f"{w.x:.8g} {w.y:.8g} {w.z + w.half_length:.8g} {w.radius:.6g}"
        for tag, w in enumerate(wires, 1)
    ]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "in").write_text("\n".join(["CE", *geometry, "GE 0", "PT -1", *cards, "EN", ""]))
        subprocess.run(["nec2c", "-i", "in", "-o", "out"], cwd=folder, check=True)
        return Path(folder, "out").read_text()


def _tuning_cards(wires: Sequence[Wire], segments: int, frequency_hz: float) -> list[str]:
    centre = segments // 2 + 1
    cards = [f"FR 0 1 0 0 {frequency_hz * _NEC_MHZ_PER_HZ:.10g} 0"]
    for tag, wire in enumerate(wires, 1):
        ohms = complex(load_impedance(wire.load, np.array(frequency_hz)))
        ohms = 1e12 if np.isinf(ohms) else ohms
        cards.append(f"LD 4 {tag} {centre} {centre} {ohms.real:.8g} {ohms.imag:.8g}")
    return cards


def scatter(
    wires: Sequence[Wire],
    frequency_hz: ArrayLike,
    incidence_deg: ArrayLike,
    observation_deg: ArrayLike | None = None,
    elevation_deg: ArrayLike = 0.0,
    segments: int = 21,
    *,
    observation_elevation_deg: float | None = None,
    polarization_deg: float = 0.0,
) -> ComplexArray:
    """Co-polar √σ in metres; the positional arguments broadcast."""
    observation_deg = incidence_deg if observation_deg is None else observation_deg
    columns = np.broadcast_arrays(frequency_hz, incidence_deg, observation_deg, elevation_deg)
    rows = np.column_stack([column.ravel() for column in columns]).astype(float)
    order = np.argsort(rows[:, 0], kind="stable")
    cards, tuned = [], None
    for frequency, incidence, observation, elevation in rows[order]:
        if frequency != tuned:
            cards += _tuning_cards(wires, segments, tuned := frequency)
        outgoing = elevation if observation_elevation_deg is None else observation_elevation_deg
        cards.append(f"EX 1 1 1 0 {90 - elevation:.6f} {incidence:.6f} {polarization_deg:.6f}")
        cards.append(f"RP 0 1 1 1000 {90 - outgoing:.6f} {observation:.6f} 0 0")
    tables = _run(wires, segments, cards).split("RADIATION PATTERNS")[1:]
    lines = [table.split("DEGREES\n", 1)[1].split("\n", 1)[0] for table in tables]
    numbers = np.array([_NUMBER.findall(line)[-4:] for line in lines], dtype=float)
    theta_and_phi, turn = numbers[:, ::2] * np.exp(1j * np.radians(numbers[:, 1::2])), np.radians(polarization_deg)
    amplitude = np.empty(len(rows), dtype=complex)
    amplitude[order] = np.sqrt(4 * np.pi) * theta_and_phi @ [np.cos(turn), np.sin(turn)]
    return amplitude.reshape(columns[0].shape)


def currents(
    wires: Sequence[Wire], frequency_hz: float, incidence_deg: float, elevation_deg: float = 0.0, segments: int = 21
) -> ComplexArray:
    """Amperes (wire, segment) at the segments' centres, for a plane wave of 1 V/m."""
    wave = f"EX 1 1 1 0 {90 - elevation_deg:.6f} {incidence_deg:.6f} 0"
    output = _run(wires, segments, [*_tuning_cards(wires, segments, frequency_hz), "PT -2", wave, "XQ"])
    lines = output.split("CURRENTS AND LOCATION")[1].split("PHASE\n", 1)[1].splitlines()[: len(wires) * segments]
    real, imaginary = np.array([_NUMBER.findall(line)[-4:-2] for line in lines], dtype=float).T
    # nec2c's wave lies along θ̂, which points down.
    return -(real + 1j * imaginary).reshape(len(wires), segments)


def impedance(wires: Sequence[Wire], frequency_hz: ArrayLike, segments: int = 21) -> ComplexArray:
    """Ohms at the first wire's centre, its own load included."""
    cards = []
    for frequency in np.asarray(frequency_hz, dtype=float):
        cards += [*_tuning_cards(wires, segments, frequency), f"EX 0 1 {segments // 2 + 1} 0 1 0", "XQ"]
    tables = _run(wires, segments, cards).split("ANTENNA INPUT PARAMETERS")[1:]
    resistance, reactance = np.array([_NUMBER.findall(t.splitlines()[3])[4:6] for t in tables], dtype=float).T
    return resistance + 1j * reactance


def resonance(half_length: float, radius: float, segments: int = 21) -> float:
    """Where one unloaded wire's reactance first crosses zero upward, in Hz."""
    frequency = np.linspace(1.35, 1.6, 26) * SPEED_OF_LIGHT / (2 * np.pi * half_length)
    return float(np.interp(0, impedance([Wire(half_length, radius)], frequency, segments).imag, frequency))
