"""Draw the maximum backscatter against spacing and angle, as docs/images/bound-contours.png."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from forward.bound import max_backscatter_grid

TARGET = Path(__file__).parents[1] / "docs/images/bound-contours.png"
LEVELS = [0, 1, 2, 3, 4, 6, 9, 12, 16, 25, 36, 60, 100]


def main() -> None:
    spacings, angles = np.linspace(0.005, 1, 200), np.linspace(0, 90, 181)
    figure = Figure(figsize=(10, 5.5), layout="constrained")
    axes = figure.subplots(2, 3, sharex=True, sharey=True)
    for row, element in zip(axes, ("isotropic", "dipole"), strict=True):
        for axis, count in zip(row, (2, 3, 4), strict=True):
            grid = max_backscatter_grid(count, spacings, angles, element=element)
            bands = axis.contourf(spacings, angles, grid.T, LEVELS, norm="symlog", extend="max")
            axis.set(title=f"{count} {element} elements", yticks=[0, 30, 60, 90])
    figure.supxlabel("Spacing (wavelengths)")
    figure.supylabel("Angle from the axis (°)")
    figure.colorbar(bands, ax=axes, ticks=LEVELS, format="%g", label="Maximum over one resonant element")
    figure.savefig(TARGET, dpi=80)


if __name__ == "__main__":
    main()
