"""Draw the three pictures of docs/sources.md: `python scripts/source_figures.py [FOLDER]`. It takes a few minutes."""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from forward.bound import max_backscatter_grid
from forward.constants import SPEED_OF_LIGHT, ComplexArray, RealArray
from forward.planar import Dipole, PlanarArray, coupled_backscatter, factorised_backscatter, scattering_modes
from forward.ring import RingArray, element_pattern, ray_pattern


def decibels(amplitude: ComplexArray) -> RealArray:
    return 20 * np.log10(np.abs(amplitude))


def bound_contours() -> Figure:
    """The greatest backscatter against spacing and angle."""
    spacings, angles = np.linspace(0.005, 1, 200), np.linspace(0, 90, 181)
    levels, figure = [0, 1, 2, 3, 4, 6, 9, 12, 16, 25, 36, 60, 100], Figure(figsize=(10, 5.5), layout="constrained")
    axes = figure.subplots(2, 3, sharex=True, sharey=True)
    for row, element in zip(axes, ("isotropic", "dipole"), strict=True):
        for axis, count in zip(row, (2, 3, 4), strict=True):
            grid = max_backscatter_grid(count, spacings, angles, element=element)
            bands = axis.contourf(spacings, angles, grid.T, levels, norm="symlog", extend="max")
            axis.set(title=f"{count} {element} elements", yticks=[0, 30, 60, 90])
    figure.supxlabel("Spacing (wavelengths)")
    figure.supylabel("Angle from the axis (°)")
    figure.colorbar(bands, ax=axes, ticks=levels, format="%g", label="Maximum over one resonant element")
    return figure


def planar_lobes() -> Figure:
    """The paper's 60 × 60 array at Γ = 0.2, at the lobes' peaks in both principal planes."""
    array = PlanarArray(60, 60, 0.5, 0.5, Dipole(half_length=0.235, radius=0.001), reflection=0.2)
    theta, phi = np.degrees(np.arcsin(np.r_[0, (np.arange(1, 59, 3) + 0.5) / 60])), np.array([[0], [90]])
    coupled, factorised, modes = (
        model(array, SPEED_OF_LIGHT, theta, phi, polarization_deg=-phi)
        for model in (coupled_backscatter, factorised_backscatter, scattering_modes)
    )
    figure = Figure(figsize=(9, 3.4), layout="constrained")
    axes = figure.subplots(1, 2, sharey=True)
    for plane, title in enumerate(["E plane (φ = 0°)", "H plane (φ = 90°)"]):
        axes[plane].plot(theta, decibels(coupled[plane]), "o-", label="Coupled")
        axes[plane].plot(theta, decibels(factorised[plane]), ".--", label="Factorised, both modes")
        axes[plane].plot(theta, decibels(modes.antenna[plane]), ".:", label="Factorised, antenna mode")
        axes[plane].set(title=title, xlabel="θ (°)")
    axes[0].set_ylabel("RCS at lobe peaks (dB λ²)")
    axes[0].legend()
    return figure


def ring_pattern() -> Figure:
    """The paper's case A at a wavelength of 1 m: kr = 50, with apertures of 0.4 of the pitch."""
    ring, angles = RingArray(100, 50 / (2 * np.pi), 0.2, 0.15, 2.56), np.linspace(0, 180, 361)
    rays, figure = ray_pattern(ring, SPEED_OF_LIGHT, angles), Figure(figsize=(8, 3.8), layout="constrained")
    axis, lit = figure.subplots(), rays.region == "lit"
    axis.plot(angles, decibels(element_pattern(ring, SPEED_OF_LIGHT, angles)), "k", label="Series")
    axis.plot(angles, decibels(rays.total), "--", label="All rays")
    axis.plot(angles[lit], decibels(rays.space_wave[lit]), ":", label="Space wave")
    axis.plot(angles[lit], decibels(rays.guided.sum(axis=0)[lit]), "-.", label="Guided waves, lit region")
    axis.set(xlabel="Angle from the element's normal (°)", ylabel="20 log |g| (dB)", xlim=(0, 180), ylim=(-80, 5))
    axis.legend()
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?", default=Path(__file__).parents[1] / "docs" / "images")
    folder = parser.parse_args().folder
    for name, draw in (
        ("bound-contours", bound_contours),
        ("ring-pattern", ring_pattern),
        ("planar-60x60", planar_lobes),
    ):
        draw().savefig(folder / f"{name}.png", dpi=80)


if __name__ == "__main__":
    main()
