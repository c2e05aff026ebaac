"""Draw the axes, angles and polarizations that docs/conventions.md defines, as docs/images/axes.png."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from invscat.polarization import jones

TARGET = Path(__file__).parents[1] / "docs/images/axes.png"
AXIS, WIRE, VIEW, FIELD = "0.45", "black", "#1f5fa8", "#c2410c"


def toward(angle_deg: float) -> complex:
    """A unit step on the page, anticlockwise from the right. Points on the page are complex numbers."""
    return complex(np.exp(1j * np.radians(angle_deg)))


def label(ax: Axes, at: complex, text: str, color: str) -> None:
    ax.text(at.real, at.imag, text, color=color, ha="center", va="center")


def line(ax: Axes, points: object, color: str, **style: object) -> None:
    ax.plot(np.real(points), np.imag(points), color=color, **style)


def arrow(ax: Axes, start: complex, end: complex, color: str, text: str = "", gap: float = 0.12) -> None:
    style = {"arrowstyle": "-|>", "color": color, "shrinkA": 0, "shrinkB": 0}
    ax.annotate("", (end.real, end.imag), (start.real, start.imag), arrowprops=style)
    label(ax, end + gap * (end - start) / abs(end - start), text, color)


def curved_arrow(ax: Axes, points: np.ndarray, color: str) -> None:
    line(ax, points[:-2], color, linewidth=1)
    arrow(ax, points[-4], points[-1], color)


def angle(ax: Axes, radius: float, start_deg: float, end_deg: float, color: str) -> None:
    curved_arrow(ax, radius * np.exp(1j * np.radians(np.linspace(start_deg, end_deg, 40))), color)


def from_above(ax: Axes, incidence: float = 35, bistatic: float = 36) -> None:
    ax.set_title("A row, from above (z toward you)")
    arrow(ax, 0, 1.6, AXIS, "x")
    label(ax, 1.2 - 0.1j, "the normal", AXIS)
    arrow(ax, -0.85j, 1.3j, AXIS, "y")
    for number, y in enumerate(np.linspace(-0.66, 0.66, 4), 1):
        line(ax, [1j * y], WIRE, marker="o")
        label(ax, -0.16 + 1j * y, str(number), WIRE)
    antennas = 1.3 * toward(incidence)
    line(ax, [0, antennas], VIEW, marker="s", markevery=[1])
    label(ax, antennas + 0.33, "antennas", VIEW)
    arrow(ax, antennas, antennas + 0.25 * toward(incidence + 90), FIELD, "H", 0.08)
    angle(ax, 0.5, 0, incidence, VIEW)
    label(ax, 0.95 + 0.1j, "incidence φ", VIEW)
    for sign, name in ((-1, "transmitter"), (1, "receiver")):
        place = 1.45 * toward(incidence + sign * bistatic / 2)
        line(ax, [0, place], AXIS, linestyle=":", marker="s", markevery=[1], markerfacecolor="white")
        label(ax, place + (0.1 - 0.14j if sign < 0 else 0.15j), name, AXIS)
    label(ax, 0.95 - 0.6j, "Dotted: a positive bistatic angle.\nAzimuth = φ + orientation.", AXIS)


def from_the_side(ax: Axes, elevation: float = 25) -> None:
    ax.set_title("From the side, at φ = 0")
    arrow(ax, 0, 1.6, AXIS, "x")
    arrow(ax, -0.85j, 1.3j, AXIS, "z")
    for sign in (-1, 1):
        line(ax, [0.04j * sign, 0.6j * sign], WIRE, linewidth=3)
    antennas = 1.3 * toward(elevation)
    line(ax, [0, antennas], VIEW, marker="s", markevery=[1])
    label(ax, antennas + 0.33, "antennas", VIEW)
    arrow(ax, antennas, antennas + 0.4 * toward(elevation + 90), FIELD, "V")
    angle(ax, 0.7, 0, elevation, VIEW)
    label(ax, 1.03 + 0.15j, "elevation", VIEW)


def from_the_antennas(ax: Axes, tilt: float = 40) -> None:
    ax.set_title("From the antennas, looking at the target")
    arrow(ax, -0.6, 1.3, FIELD, "H, 0°", 0.22)
    arrow(ax, -0.6j, 1.2j, FIELD, "V, 90°")
    line(ax, [-0.6 * toward(tilt), toward(tilt)], WIRE, linewidth=3)
    angle(ax, 0.6, 0, tilt, VIEW)
    label(ax, 0.75 + 0.25j, "tilt", VIEW)
    phase = np.exp(1j * np.linspace(0, 1.6 * np.pi, 60))
    for centre, name, ellipticity in ((0.55 - 0.5j, "R", -45), (1.25 - 0.5j, "L", 45)):
        h, v = np.outer(jones(0.0, ellipticity), phase).real
        curved_arrow(ax, centre + 0.3 * (h + 1j * v), FIELD)
        label(ax, centre, name, FIELD)
    label(ax, 0.9 - 0.86j, "as sent", AXIS)


def planar(ax: Axes, theta: float = 42, phi: float = 55) -> None:
    ax.set_title("A planar array")

    def drawn(x: object, y: object, z: object = 0.0) -> np.ndarray:
        return 0.25 + np.multiply(x, 1 - 0.3j) + np.multiply(y, 0.7 + 0.35j) + np.multiply(z, 1j) - 0.1j

    def direction(theta_deg: object, phi_deg: object) -> np.ndarray:
        down, around = np.radians(theta_deg), np.radians(phi_deg)
        return np.array(np.broadcast_arrays(np.sin(down) * np.cos(around), np.sin(down) * np.sin(around), np.cos(down)))

    origin = drawn(0, 0)
    for end, name in ((drawn(1.3, 0), "x"), (drawn(0, 1.8), "y"), (drawn(0, 0, 1.4), "z")):
        arrow(ax, origin, end, AXIS, name)
    for x in (-0.35, 0, 0.35):
        for y in (-0.25, 0.25):
            line(ax, drawn([x - 0.12, x + 0.12], y), WIRE, linewidth=2.5)
    antennas = 1.2 * direction(theta, phi)
    line(ax, [origin, drawn(*antennas)], VIEW, marker="s", markevery=[1])
    label(ax, drawn(*antennas) + 0.15j, "antennas", VIEW)
    line(ax, [origin, drawn(*antennas[:2]), drawn(*antennas)], VIEW, linestyle=":")
    curved_arrow(ax, drawn(*0.6 * direction(np.linspace(0, theta, 40), phi)), VIEW)
    label(ax, drawn(*0.72 * direction(theta / 2, phi)), "θ", VIEW)
    curved_arrow(ax, drawn(*0.7 * direction(90, np.linspace(0, phi, 40))), VIEW)
    label(ax, drawn(*0.8 * direction(90, phi / 2)), "φ", VIEW)


def main() -> None:
    figure = Figure(figsize=(9, 8.4), layout="constrained")
    panels = (from_above, from_the_side, from_the_antennas, planar)
    for ax, draw in zip(figure.subplots(2, 2).flat, panels, strict=True):
        ax.set(xlim=(-0.65, 1.85), ylim=(-0.95, 1.5), aspect="equal")
        ax.axis("off")
        draw(ax)
    figure.savefig(TARGET, dpi=100)


if __name__ == "__main__":
    main()
