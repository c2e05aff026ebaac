"""Redraw the main figures of NRL Reports 6681 and 6823: `python scripts/sledge_figures.py FOLDER`.

Everything is simulated with Sledge's two-term model, in the reports' units. Where the converged wire model is drawn
too, it is dashed.
"""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any, Literal

import numpy as np
from matplotlib.figure import Figure

from forward import sledge
from forward.constants import SPEED_OF_LIGHT, RealArray
from forward.scattering import bistatic
from forward.transients import transient

Load = float | str
HALF_LENGTH = sledge.model_array().half_length
PER_METRE = -1 / (2 * np.sqrt(4 * np.pi) * HALF_LENGTH)
"""The reports' normalised field for a √σ of one metre."""
DASHED: dict[str, Any] = {"color": "0.35", "linestyle": "--", "linewidth": 0.9, "label": "converged wire model"}
PRINTED_STEP = Path(__file__).parents[1] / "datasets" / "reference" / "sledge-step-response.csv"


def solved(load: Load, beta_h: RealArray | float, incidence_deg: float, equation_23: bool = True) -> sledge.Solution:
    """The model array's currents."""
    array = sledge.model_array(load)
    return sledge.solve(array, sledge.frequency_at(array, beta_h), incidence_deg, equation_23=equation_23)


def label(load: Load) -> str:
    """A load's name in a title."""
    return f"{load} load" if isinstance(load, str) else f"{load:g} Ω"


def panels(title: str, rows: int, columns: int, x: str, y: str, **options: Any) -> tuple[Figure, Any]:
    """A titled figure and its gridded axes, row by row."""
    figure = Figure(figsize=(max(3.8 * columns, 7), 2.5 * rows + 1.4), layout="constrained")
    axes = figure.subplots(rows, columns, squeeze=False, **options).ravel()
    for ax in axes:
        ax.grid(True, alpha=0.3)
    figure.suptitle(title)
    figure.supxlabel(x)
    figure.supylabel(y)
    return figure, axes


def currents() -> Figure:
    """Fig. 2."""
    figure, axes = panels("Currents: βh = π, 72 Ω, −20°", 2, 4, "z/h", "current (A)", sharex=True, sharey=True)
    solution, heights = solved(72, np.pi, -20), np.linspace(-1, 1, 101)
    amperes = np.array([solution.currents(z * HALF_LENGTH) for z in heights])
    for number, (ax, current) in enumerate(zip(axes, amperes.T, strict=True), 1):
        ax.plot(heights, current.real, label="in phase")
        ax.plot(heights, current.imag, label="quadrature")
        ax.set_title(f"element {number}")
    axes[0].legend()
    return figure


def polar_pattern() -> Figure:
    """Fig. 3."""
    title = "H-plane pattern: βh = π/2, 72 Ω, lit from −40°"
    figure, (ax,) = panels(title, 1, 1, "angle from the normal", "", subplot_kw={"projection": "polar"})
    figure.set_size_inches(6, 6)
    ax.set_rgrids([0.5, 1, 1.5, 2], angle=-60)
    angles = np.linspace(0, 360, 1441)
    ax.plot(np.radians(angles), np.abs(solved(72, np.pi / 2, -40).normalised_field(angles)))
    return figure


def universal_pattern() -> Figure:
    """Figs. 4 and 5."""
    figure, axes = panels(
        "The interference factor (line) and eq. 30", 2, 1, "ψ/2 (degrees)", "field over reflected field"
    )
    cases: list[list[tuple[Load, float, float]]] = [
        [("reactive", np.pi / 2, -40), ("reactive", 3.64, 0), ("reactive", 3.64, -40)],
        [(72, np.pi / 2, 0), (600, np.pi / 2, 0)],
    ]
    array, angles, fine = sledge.model_array(), np.linspace(-90, 90, 61), np.linspace(-90, 90, 2001)
    for ax, group, reach in zip(axes, cases, (2 * np.pi, np.pi / 2), strict=True):
        factor = sledge.interference_factor(array, sledge.frequency_at(array, reach), 0, fine)
        ax.plot(np.degrees(reach * np.sin(np.radians(fine))), np.abs(factor), "k", linewidth=1)
        for load, beta_h, incidence in group:
            solution = solved(load, beta_h, incidence)
            half_step = np.degrees(beta_h * (np.sin(np.radians(angles)) + np.sin(np.radians(incidence))))
            ratio = np.abs(solution.normalised_field(angles) / solution.reflection_factor)
            ax.plot(half_step, ratio, ".", label=f"{label(load)}, βh = {beta_h:.2f}, {incidence:g}°")
        ax.set_ylim(0, 1.3)
        ax.legend(fontsize=7, ncols=3, loc="upper center")
    return figure


def field_components() -> Figure:
    """Fig. 6."""
    figure, axes = panels(
        "The field's components at βh = π/2", 1, 3, "angle of observation (degrees)", "normalised field"
    )
    angles = np.linspace(-90, 90, 721)
    for ax, (load, incidence) in zip(axes, [(72, 0), (72, -40), (600, 0)], strict=True):
        field = solved(load, np.pi / 2, incidence).normalised_field(angles)
        ax.plot(angles, field.real, label="in phase")
        ax.plot(angles, field.imag, label="quadrature")
        ax.set_title(f"{label(load)}, {incidence}°")
    axes[0].legend(loc="lower left", fontsize=8)
    return figure


def sweeps(title: str, incidence_deg: float, observation_deg: float) -> Figure:
    """Figs. 7 and 8: amplitude above, phase below."""
    figure, axes = panels(f"{title}, lit from {incidence_deg:g}°", 2, 3, "βh", "", sharex=True)
    beta_h = np.linspace(0.4, 4.05, 600)
    loads: list[Load] = [72, 600, "reactive"]
    for above, below, load in zip(axes[:3], axes[3:], loads, strict=True):
        solution = solved(load, beta_h, incidence_deg, equation_23=False)
        field = solution.normalised_field(observation_deg)
        converged = PER_METRE * bistatic(solution.array, solution.frequency_hz, incidence_deg, observation_deg)
        above.plot(beta_h, np.abs(field), label="two-term model")
        above.plot(beta_h, np.abs(converged), **DASHED)
        above.set_title(label(load))
        below.plot(beta_h, np.degrees(np.unwrap(np.angle(field))))
    axes[0].set_ylabel("normalised field")
    axes[3].set_ylabel("phase (degrees)")
    axes[1].legend(fontsize=8)
    return figure


def residuals() -> Figure:
    """Fig. A1."""
    figure, axes = panels("How far eq. 19 fails, averaged over the array: −40°", 2, 3, "z/h", "% or degrees")
    heights = np.linspace(0, 0.95, 58)
    for ax, (load, beta_h) in zip(axes, [(z, x) for z in (72, 600) for x in (1.5, 3.0, 3.6)], strict=True):
        solution = solved(load, beta_h, -40)
        magnitude, angle = np.array([solution.residual(z * HALF_LENGTH) for z in heights]).mean(axis=2).T
        ax.plot(heights, magnitude, label="magnitude (%)")
        ax.plot(heights, angle, label="angle (degrees)")
        ax.set_title(f"{label(load)}, βh = {beta_h}")
    axes[0].legend()
    return figure


def step_responses(load: Load) -> Figure:
    """Figs. 2 to 6 of the second report."""
    figure, axes = panels(f"Step response, {label(load)}", 4, 2, "α = (ct − r)/h", "normalised field")
    array, alpha = sledge.model_array(load), np.arange(-4, 36, 0.05)
    printed = np.loadtxt(PRINTED_STEP, delimiter=",", skiprows=1)

    def field(source: float, receiver: float, method: Literal["report", "converged"]) -> RealArray:
        # The report's time runs from the first element's echo.
        first = array.positions[0] * np.sin(np.radians([source, receiver])).sum()
        time = (alpha * HALF_LENGTH - first) / SPEED_OF_LIGHT
        model: Literal["sledge", "wire"] = "sledge" if method == "report" else "wire"
        return PER_METRE * transient(array, time, source, observation_deg=receiver, model=model, method=method)

    for ax, (incidence, sign) in zip(axes, [(a, s) for a in (0, -20, -40, -60) for s in (-1, 1)], strict=True):
        if not incidence and sign > 0:
            ax.set_axis_off()
            continue
        ax.plot(alpha, field(incidence, sign * incidence, "report"), label="the report's integral")
        if load != "matched":  # It is not causal, and means nothing above the report's band.
            ax.plot(alpha, field(incidence, sign * incidence, "converged"), **DASHED)
        if load == 240 and sign > 0:
            ax.plot(*printed[printed[:, 0] == incidence, 1:].T, "o", markersize=4, label="printed values")
        ax.set_title(f"{'backscattered' if sign > 0 else 'reflected'}, {incidence}°")
    axes[1].legend(*axes[3].get_legend_handles_labels(), loc="center")
    return figure


FIGURES: dict[str, Callable[[], Figure]] = {
    "6681-fig2-currents": currents,
    "6681-fig3-polar-pattern": polar_pattern,
    "6681-fig4-5-universal-pattern": universal_pattern,
    "6681-fig6-components": field_components,
    "6681-fig7abc-reflected": lambda: sweeps("Reflected field", 0, 0),
    "6681-fig7def-reflected": lambda: sweeps("Reflected field", -40, 40),
    "6681-fig8-backscatter": lambda: sweeps("Backscattered field", -40, -40),
    "6681-figA1-residuals": residuals,
    "6823-fig2-240-ohms": lambda: step_responses(240),
    "6823-fig3-reactive": lambda: step_responses("reactive"),
    "6823-fig4-72-ohms": lambda: step_responses(72),
    "6823-fig5-matched": lambda: step_responses("matched"),
    "6823-fig6-600-ohms": lambda: step_responses(600),
}


def main() -> None:
    """Write one PNG for each figure."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    folder.mkdir(parents=True, exist_ok=True)
    for name, draw in FIGURES.items():
        draw().savefig(folder / f"{name}.png", dpi=110)
        print(folder / f"{name}.png")


if __name__ == "__main__":
    main()
