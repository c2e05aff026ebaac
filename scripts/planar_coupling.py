"""Print where the factorised RCS departs from the coupled one, and draw docs/images/planar-60x60.png."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from forward.constants import SPEED_OF_LIGHT, RealArray
from forward.planar import Dipole, PlanarArray, coupled_backscatter, factorised_backscatter, scattering_modes

TARGET = Path(__file__).parents[1] / "docs/images/planar-60x60.png"
DIPOLE = Dipole(half_length=0.235, radius=0.001)
MODELS = (coupled_backscatter, factorised_backscatter)


def decibels(amplitude: np.ndarray) -> RealArray:
    return 20 * np.log10(np.abs(amplitude))


def compare_small_arrays() -> None:
    """6 × 6 arrays over 0° ≤ θ ≤ 60°, evenly in the direction cosines."""
    u, v = np.meshgrid(*2 * [np.linspace(0, 0.866, 60)])
    inside = np.hypot(u, v) <= 0.866
    theta, phi = np.degrees(np.arcsin(np.hypot(u, v)[inside])), np.degrees(np.arctan2(v, u)[inside])
    print("pitch/λ  Γ  broadside factorised over coupled (dB)  rms error  after the best gain")
    for pitch in (0.5, 0.7, 1.0, 1.5, 2.0, 2.5):
        for reflection in (-1, 0.2):
            array = PlanarArray(6, 6, pitch, pitch, DIPOLE, reflection=reflection)
            coupled, factorised = (model(array, SPEED_OF_LIGHT, theta, phi) for model in MODELS)
            gain = np.vdot(factorised, coupled) / np.vdot(factorised, factorised)
            raw, scaled = (np.linalg.norm(g * factorised - coupled) / np.linalg.norm(coupled) for g in (1, gain))
            print(f"{pitch:5} {reflection:5} {decibels(factorised[0] / coupled[0]):+7.1f} {raw:7.0%} {scaled:7.0%}")


def compare_the_papers_array() -> None:
    """60 × 60 at Γ = 0.2, at the lobes' peaks in both principal planes."""
    array = PlanarArray(60, 60, 0.5, 0.5, DIPOLE, reflection=0.2)
    theta = np.degrees(np.arcsin(np.r_[0, (np.arange(1, 59, 3) + 0.5) / 60]))
    phi = np.array([[0], [90]])
    coupled, factorised = (decibels(m(array, SPEED_OF_LIGHT, theta, phi, polarization_deg=-phi)) for m in MODELS)
    antenna = decibels(scattering_modes(array, SPEED_OF_LIGHT, theta, phi, polarization_deg=-phi).antenna)
    print("θ (°), then coupled, factorised and its antenna mode alone (dB λ²), each for the E and H planes")
    print(np.vstack([theta, coupled, factorised, antenna]).T.round(1))
    figure = Figure(figsize=(9, 3.4), layout="constrained")
    axes = figure.subplots(1, 2, sharey=True)
    for plane, title in enumerate(["E plane (φ = 0°)", "H plane (φ = 90°)"]):
        axes[plane].plot(theta, coupled[plane], "o-", label="Coupled")
        axes[plane].plot(theta, factorised[plane], ".--", label="Factorised, both modes")
        axes[plane].plot(theta, antenna[plane], ".:", label="Factorised, antenna mode")
        axes[plane].set(title=title, xlabel="θ (°)")
    axes[0].set_ylabel("RCS at lobe peaks (dB λ²)")
    axes[0].legend()
    figure.savefig(TARGET, dpi=80)


if __name__ == "__main__":
    compare_small_arrays()
    compare_the_papers_array()
