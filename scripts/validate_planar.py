"""Score the planar fit on simulated echoes: `python scripts/validate_planar.py [--only coupled,large] [--quick]`.

All but the 60 × 60 array, the solids and the noise are computed by nec2c, with full coupling.
"""

from dataclasses import replace

import nec
import numpy as np
from family_scores import DrawnCase, score_families
from numpy.typing import ArrayLike
from scipy.special import j1

import invscat
from forward import PlanarArray, Wire
from forward.constants import SPEED_OF_LIGHT, ComplexArray, RealArray
from forward.planar import Dipole, PaperDipole
from invscat.simulation import add_noise

DRAWS_OF = {"coupled": 24, "noisy": 8, "one_cut": 6, "large": 4, "other": 12}
FREQUENCY_HZ = 3e9
WAVELENGTH = SPEED_OF_LIGHT / FREQUENCY_HZ
AXES = {"columns": "spacing_x_m", "rows": "spacing_y_m"}


def directions(theta_deg: ArrayLike, phi_deg: ArrayLike) -> tuple[RealArray, RealArray]:
    """Every combination."""
    theta, phi = np.meshgrid(np.asarray(theta_deg, dtype=float), np.asarray(phi_deg, dtype=float))
    return theta.ravel(), phi.ravel()


def cosines(theta_deg: RealArray, phi_deg: RealArray) -> RealArray:
    """Along x, y and z."""
    theta, phi = np.radians(theta_deg), np.radians(phi_deg)
    return np.array([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)])


def nec_echo(wires: list[Wire], theta_deg: RealArray, phi_deg: RealArray) -> ComplexArray:
    """With the field kept in the plane of the dipoles. The wires' z is the grid's x."""
    u, v, w = cosines(theta_deg, phi_deg)
    azimuth, elevation = np.degrees(np.arctan2(v, w)), np.degrees(np.arcsin(u))
    return nec.scatter(wires, FREQUENCY_HZ, azimuth, elevation_deg=elevation, segments=13)


def measured(
    echo: ComplexArray, theta: RealArray, phi: RealArray, snr_db: float, phase: bool, rng: np.random.Generator
) -> invscat.Measurement:
    """With an unknown gain, up to two wavelengths off the centre of rotation, and noise."""
    path = rng.uniform(-2, 2, 3) @ cosines(theta, phi)
    values = add_noise(echo * np.exp(4j * np.pi * path) * 10 ** rng.uniform(-3, 1), snr_db, rng)
    return invscat.Measurement(
        values if phase else np.abs(values), frequency_hz=FREQUENCY_HZ, theta_deg=theta, phi_deg=phi
    )


def random_dipole(rng: np.random.Generator) -> Wire:
    """Near resonance, and shorted, resistive or reactive."""
    load = rng.choice([0, rng.uniform(30, 300), complex(rng.uniform(10, 150), rng.uniform(-150, 150))])
    return Wire(rng.uniform(0.2, 0.25) * WAVELENGTH, 10 ** rng.uniform(-3.7, -2.7) * WAVELENGTH, complex(load))


def coupled(rng: np.random.Generator, index: int, family: str) -> DrawnCase:
    """2 × 2 to 6 × 6 dipoles, on principal cuts or a θ-φ grid, with and without phase."""
    rows, columns = rng.integers(2, 7, 2).tolist() if index else (6, 6)
    spacing_x, spacing_y = (rng.uniform([0.55, 0.4], 1.3) * WAVELENGTH).tolist()
    dipole = random_dipole(rng)
    grid = PlanarArray(rows, columns, spacing_x, spacing_y)
    wires = [replace(dipole, y=y, z=x) for y in grid.y for x in grid.x]
    truth = {"rows": rows, "columns": columns, "spacing_x_m": spacing_x, "spacing_y_m": spacing_y}
    if family == "one_cut":
        view, (theta, phi) = "one cut", directions(np.arange(-80, 81), 90 * (index % 2))
    elif index % 3 == 2:
        view, (theta, phi) = "θ-φ grid", directions(np.arange(1, 80, 2), np.arange(0, 180, 15))
    else:
        view, (theta, phi) = "two cuts", directions(np.arange(-80, 81), [0, 90])
    snr_db = rng.uniform(-3, 6) if family == "noisy" else rng.uniform(12, 35)
    data = measured(nec_echo(wires, theta, phi), theta, phi, snr_db, index % 4 < 2, rng)
    return DrawnCase(f"{view}, {snr_db:.0f} dB", data, truth)


def large(rng: np.random.Generator, index: int, family: str) -> DrawnCase:
    """The paper's array at 20 dB, factorised: at its own frequency, then also at one that shows every Bragg lobe."""
    element = PaperDipole() if index % 2 else Dipole(0.235 * WAVELENGTH, 1e-4)
    array = PlanarArray(60, 60, WAVELENGTH / 2, WAVELENGTH / 2, element, reflection=0.2)
    label, frequencies = ("two frequencies", [1, 1.2]) if index > 1 else ("one frequency", [1])
    cuts = {"theta_deg": np.linspace(-90, 90, 901), "phi_deg": [0, 90], "amplitude_only": index % 2 == 1}
    data = invscat.simulate(array, np.multiply(frequencies, FREQUENCY_HZ), **cuts, snr_db=20, seed=rng.integers(1000))
    return DrawnCase(label, data, {"rows": 60, "columns": 60} | dict.fromkeys(AXES.values(), WAVELENGTH / 2))


def other(rng: np.random.Generator, index: int, family: str) -> DrawnCase:
    """No grid at all."""
    theta, phi = directions(np.arange(-80, 81), [0, 90])
    label = ("noise", "plate", "scattered dipoles", "circle of dipoles", "disc", "one dipole")[index // 2 % 6]
    (u, v, w), size, dipole = cosines(theta, phi), rng.uniform(2, 6, 2), random_dipole(rng)
    if label == "noise":
        echo = rng.standard_normal((len(theta), 2)) @ np.array([1, 1j])
    elif label == "plate":
        echo = w * np.sinc(2 * size[0] * u) * np.sinc(2 * size[1] * v) + 0j
    elif label == "disc":
        rim = 2 * np.pi * size[0] * np.hypot(u, v) + 1e-9
        echo = w * j1(rim) / rim + 0j
    else:
        places = {
            "one dipole": np.zeros(1),
            "circle of dipoles": size[0] / 2 * np.exp(2j * np.pi * (np.arange(7) + rng.random()) / 7),
            "scattered dipoles": rng.uniform(-2, 2, 9) + 0.4j * (np.arange(9) + rng.uniform(-0.4, 0.4, 9)),
        }[label] * WAVELENGTH
        echo = nec_echo([replace(dipole, y=place.imag, z=place.real) for place in places], theta, phi)
    return DrawnCase(label, measured(echo, theta, phi, 25, index % 2 == 0, rng), {})


def draw(rng: np.random.Generator, index: int, family: str) -> DrawnCase:
    """One case. Its truth is empty for a target that is no grid."""
    return {"large": large, "other": other}.get(family, coupled)(rng, index, family)


def score(cases: list[DrawnCase], quick: bool) -> None:
    """Print each answer, then the totals over the axes of all the cases."""
    right, wrong, sure, declined, errors, covered = 0, 0, 0, 0, [], []
    for index, case in enumerate(cases):
        found = invscat.characterize(case.data, geometry="planar", quick=quick).to_dict()
        line = f"{index:3} {case.label:20} {case.data.kind:10} {found['verdict']:12}"
        for name, spacing in AXES.items():
            count, truth, estimate = found[name], case.truth.get(name), found[spacing]
            line += f" {name} {truth}: {count['value']}"
            if count["value"] is None:
                declined += 1
                continue
            is_right = count["value"] == (1 if case.label == "one dipole" else truth)
            right, wrong = right + is_right, wrong + (not is_right)
            sure += not is_right and count["probability"] >= 0.9
            line += f" ({count['probability']:.2f}){'' if is_right else ' WRONG'}"
            if truth and estimate["value"]:
                errors.append(abs(estimate["value"] / case.truth[spacing] - 1))
                covered.append(estimate["low"] <= case.truth[spacing] <= estimate["high"])
                half = (estimate["high"] - estimate["low"]) / (2 * estimate["value"])
                line += f" {errors[-1]:.3%} ±{half:.3%}{'' if covered[-1] else ' OUT'}"
        print(line, flush=True)
    print(f"Counts: {right} right, {wrong} wrong ({sure} with probability ≥ 0.9), {declined} null.")
    if errors:
        print(f"Spacing error: median {np.median(errors):.3%}, worst {max(errors):.3%}; ", end="")
        print(f"{sum(covered)} of {len(covered)} intervals hold the truth.")


if __name__ == "__main__":
    score_families(__doc__, DRAWS_OF, draw, score)
