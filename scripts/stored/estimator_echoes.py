"""Noise-free echoes of small targets, to which the estimator's tests add their own noise."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import forward
from cases import cylinders, nec, shapes
from cases.case import hertz
from cases.solids import FREQUENCY_HZ, WAVELENGTH, cells_within, wire_grid_plate
from forward import Element, Port, Scene, SeriesRLC, Shunt, StraightWire, Target, TransmissionLine, Wire, WireArray
from forward.constants import ComplexArray, RealArray
from forward.loads import Load
from stored.files import place

H, SPACING, SEGMENTS = 0.05, 0.11, 17


def _save(root: Path, name: str, echoes: dict[str, ComplexArray], **others: Any) -> None:
    single = {key: echo.astype(np.complex64) for key, echo in echoes.items()}
    np.savez_compressed(place(root, f"tests/data/echoes/{name}.npz"), **others, **single)


def rows(root: Path) -> None:
    """tests/data/echoes/nec2c.npz: five dipoles seen in every way, and rows that differ from them in one thing."""

    def row(places: Sequence[float], load: Load = 72) -> list[Wire]:
        return [Wire(H, 1.5e-4, load, y=place * SPACING) for place in places]

    frequency, synthesis = np.linspace(0.5e9, 3.8e9, 121), np.arange(1, 201) * 30e6
    angle, tones, five = np.linspace(-80, 80, 107), np.array([[1.2e9], [1.7e9], [2.3e9]]), row(range(-2, 3))

    def echo(
        wires: list[Wire], hz: RealArray = frequency, deg: Any = -40, ground: float | None = None, **view: Any
    ) -> ComplexArray:
        return nec.echo(Scene(WireArray(wires), ground), hz, deg, **{"segments": SEGMENTS} | view)

    echoes = {
        "minus_40": echo(five),
        "plus_50": echo(five, deg=50),
        "broadside": echo(five, deg=0),
        "synthesis": echo(five, synthesis),
        "monostatic": echo(five, tones, angle),
        "bistatic_30": echo(five, tones[1], angle - 15, observation_deg=angle + 15),
        "reflected": echo(five, tones[1], angle, observation_deg=-angle),
        "single": echo(row([0])),
        "gap": echo(row([-2.5, -1.5, 0.5, 1.5, 2.5])),
        "uneven": echo(row([-2, -0.88, -0.1, 0.84, 2.04])),
        "tuned": echo(row([-1.5, -0.5, 0.5, 1.5], SeriesRLC(20, 50e-9, 0.3e-12))),
        "ground": echo(five, ground=0.045),
        "near": echo(five, distance_m=0.9),
        "near_over_ground": echo(five, ground=0.045, distance_m=0.9),
        "mast": echo([*five, Wire(0.16, 1.5e-3, x=-0.12, y=0.03)], segments=[SEGMENTS] * 5 + [41]),
        "raised": echo(five, elevation_deg=15),
        "end_to_end": echo([Wire(H, 1.5e-4, 72, z=n * 0.13) for n in (-1.5, -0.5, 0.5, 1.5)], deg=0, elevation_deg=-40),
        "second_shorted": echo([*row([-2]), *row([-1], 0), *row([0, 1, 2])]),
    }
    axes = {"frequency_hz": frequency, "synthesis_hz": synthesis, "tones_hz": tones, "angle_deg": angle}
    _save(root, "nec2c", echoes, **axes, resonance_hz=nec.resonance(H, 1.5e-4, SEGMENTS))


def wired(root: Path) -> None:
    """tests/data/echoes/wired.npz: cables, feeds, faults, unequal elements, a screen and a mast."""
    frequency, turntable, radius = hertz(np.linspace(0.7, 3.1, 101), H), np.arange(-54.0, 55, 3), 2e-4

    def row(loads: Sequence[float], spacing: float = SPACING) -> list[Wire]:
        return [Wire(H, radius, load, y=(n - (len(loads) - 1) / 2) * spacing) for n, load in enumerate(loads)]

    def echo(wires: list[Wire], *network: Any, segments: nec.Segments = SEGMENTS) -> ComplexArray:
        target = replace(forward.as_target(WireArray(wires)), network=network)
        return nec.echo(target, frequency, 42, segments=segments)

    lengths = 0.065 * 0.84 ** np.arange(5)
    tapered = [Wire(h, radius, y=y) for h, y in zip(lengths, np.r_[0, np.cumsum(0.56 * lengths[:-1])], strict=True)]
    feeder = [TransmissionLine((str(n), str(n + 1)), 100, 0.56 * lengths[n - 1], crossed=True) for n in range(1, 5)]
    feeder.append(Shunt(["5"], 75))
    cables = [one for n in "1234" for one in (TransmissionLine((n, f"end {n}"), 50, 0.37), Shunt([f"end {n}"], 200))]
    yagi = zip((0.053, 0.05, 0.047, 0.0465), (-0.07, -0.028, 0.012, 0.07), (0, 50, 0, 0), strict=True)
    six, shorted = row([50] * 6), row([0] * 4)
    screen = [Wire(0.07, 4e-4, x=-0.052, y=y) for y in np.linspace(-0.16, 0.16, 14)]
    turned = WireArray([*row([50, 1e9, 50, 50, 50]), Wire(0.15, 1.5e-3, x=-0.1, y=0.03)])
    echoes = {
        "cables": echo(shorted, *cables),
        "junction": echo(shorted, *(TransmissionLine((n, "hub"), 75, 0.31) for n in "1234"), Shunt(["hub"], 19)),
        "yagi": echo([Wire(h, radius, load, y=y) for h, y, load in yagi]),
        "log_periodic": echo(tapered, *feeder),
        "with_stub": echo(tapered, *feeder, TransmissionLine(("1", "stub"), 100, 0.04), Shunt(["stub"], 0)),
        "fourth_long": echo([*six[:3], Wire(1.08 * H, radius, 50, y=0.055), *six[4:]]),
        "two_faults": echo(row([50, 1e9, 50, 50, 50, 0, 50, 50])),
        "first_open": echo(row([1e9, 50, 50], 0.09)),
        "last_shorted": echo(row([50, 50, 0])),
        "screened": echo([*row([50] * 3), *screen], segments=[SEGMENTS] * 3 + [14] * 14),
        "low_mast": echo([*shorted, Wire(0.22, 1e-3, x=-0.1, y=0.04, z=-0.07)], segments=[SEGMENTS] * 4 + [42]),
        "turntable": nec.echo(turned, frequency[::5], turntable[:, None], segments=[SEGMENTS] * 5 + [28]),
    }
    resonance = nec.resonance(H, radius, SEGMENTS)
    _save(root, "wired", echoes, frequency_hz=frequency, turntable_deg=turntable, resonance_hz=resonance)


def layouts(root: Path) -> None:
    """tests/data/echoes/layouts.npz: a circle round a mast, a Yagi, a loop, and slanted and crossed dipoles."""
    frequency, azimuth = np.linspace(180e6, 480e6, 25), np.arange(0, 360, 7.5)
    mast = Element("mast", [StraightWire((0.1, 0, -0.8), (0.1, 0, 0.8), 0.006)])
    circle = [shapes.dipole(n, 0.1 + 0.4 * np.exp(2j * np.pi * n / 5), 0.238, 1e-3) for n in range(5)]
    boom = ((-0.2, 0.248), (0.0, 0.238), (0.08, 0.224), (0.3, 0.22))
    yagi = [shapes.dipole(n, y * np.exp(0.5j), half, 1.5e-3) for n, (y, half) in enumerate(boom, 1)]
    corners = [(0, 0.13, -0.13), (0, 0.13, 0.13), (0, -0.13, 0.13), (0, -0.13, -0.13), (0, 0.13, -0.13)]

    def pair(n: int) -> Element:
        sizes = enumerate((0.255, 0.215))
        return shapes.joined(
            n, [shapes.dipole(f"{n}.{k}", 0.012 * k + 0.6j * n, h, 1e-3, 30 + 90 * k) for k, h in sizes]
        )

    def turn(target: Target, segments: nec.Segments) -> ComplexArray:
        return nec.echo(target, frequency[:, None], azimuth, segments=segments, precise=True)

    def sweep(elements: list[Element]) -> ComplexArray:
        return nec.scattering_matrix(shapes.fed(elements), np.linspace(150e6, 600e6, 61), 45, segments=21, precise=True)

    echoes = {
        "circle": turn(shapes.fed(circle, surroundings=[mast]), [21] * 5 + [41]),
        "yagi": turn(Target(yagi, [Port("2")]), 21),
        "loop": sweep([shapes.bent(1, 1e-3, corners)]),
        "slanted": sweep([shapes.dipole(n, 0.6j * n, 0.238, 1e-3, 125) for n in (-1, 0, 1)]),
        "crossed": sweep([pair(n) for n in (-1, 0, 1)]),
    }
    resonances = [nec.resonance(half, 1e-3, 21) for half in (0.238, 0.255, 0.215)]
    _save(root, "layouts", echoes, frequency_hz=frequency, azimuth_deg=azimuth, resonance_hz=resonances)


def solids(root: Path) -> None:
    """tests/data/echoes/solids.npz: a wire-grid plate by nec2c, and a bar and rods by the method of moments."""
    incidence, azimuth, frequency = np.arange(0, 90.1, 1.0), np.arange(0, 360, 10.0), FREQUENCY_HZ * np.arange(2, 7) / 6
    views = frequency, azimuth - 30, azimuth + 30
    plate, bar, radius, spacing = WAVELENGTH * np.array([2.6, 1.4, 0.35, 2])
    disc = cells_within(lambda cell: abs(cell) < radius, radius, side := radius / 21)
    circle = radius * np.exp(2j * np.pi * np.arange(97) / 96)
    echoes = {
        "plate_hh": wire_grid_plate(plate, 1.2 * WAVELENGTH, incidence, is_upright=False),
        "plate_vv": wire_grid_plate(plate, 1.2 * WAVELENGTH, incidence, is_upright=True),
        "bar": cylinders.metal([cylinders.box(bar, bar / 2, FREQUENCY_HZ)], *views, is_upright=True),
        "metal_rods": cylinders.metal([circle + 1j * n * spacing for n in (-1, 0, 1)], *views, is_upright=True),
        "dielectric_rods": cylinders.dielectric(np.r_[disc - 0.5j * spacing, disc + 0.5j * spacing], side, 2.5, *views),
    }
    sizes = {"plate_width_m": plate, "bar_width_m": bar, "metal_rods_radius_m": radius, "rod_spacing_m": spacing}
    # That of a circle with the cells' area.
    sizes["dielectric_rods_radius_m"] = side * np.sqrt(len(disc) / np.pi)
    _save(root, "solids", echoes, incidence_deg=incidence, azimuth_deg=azimuth, frequency_hz=frequency, **sizes)
