"""nec2c's answers on fine segments, against which the tests hold `forward`'s solvers."""

import json
from collections.abc import Sequence
from dataclasses import astuple, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

import forward
from cases import nec
from cases.case import hertz
from forward import OPEN, LinearArray, Scene, SeriesRLC, Shunt, TransmissionLine, Wire, WireArray
from forward.constants import SPEED_OF_LIGHT, ComplexArray
from forward.loads import Load
from stored.files import names_in, place, write_entries

SEGMENTS = 41


def _pairs(values: ArrayLike) -> list:
    """Complex numbers as [real, imaginary], to the digits that nec2c prints."""
    return np.vectorize(lambda part: float(f"{part:.5g}"))(np.stack([np.real(values), np.imag(values)], -1)).tolist()


def _described(array: LinearArray | WireArray | Wire) -> dict[str, Any]:
    """A load is "open", ohms, or a series [R, L, C]."""
    if isinstance(array, WireArray):
        return {"wires": [_described(one) for one in array.wires]}
    load = array.load
    return vars(array) | {"load": astuple(load) if isinstance(load, SeriesRLC) else "open" if load == OPEN else load}


def wire(root: Path) -> None:
    """tests/data/wire/nec2c.json: echoes, currents, impedances and resonances of parallel wires."""
    h = 0.15
    frequency, rate = hertz(np.linspace(0.4, 4, 37), h), SPEED_OF_LIGHT / h
    irregular = WireArray(
        [
            Wire(h, 3e-4, 50, y=-0.41),
            Wire(0.12, 5e-4, 0, x=0.07, y=-0.13, z=0.03),
            Wire(0.135, 2e-4, SeriesRLC(20, 2e-8), x=-0.11, y=0.05, z=-0.06),
            Wire(0.09, 3e-4, 72, y=0.37),
            Wire(0.1, 3e-4, 30, y=0.37, z=0.24),
        ]
    )

    def row(load: Load = 72, radius: float = 0.002, spacing: float = 2) -> LinearArray:
        """Sledge's array, with sizes in half-lengths."""
        return LinearArray(8, spacing * h, h, radius * h, load)

    def echo(
        array: Any, into: float = -40, out: float = -40, up: float = 0, out_up: float = 0, turn: float = 0
    ) -> dict:
        """The view is stored as `forward.bistatic` takes it, with the polarization measured from θ̂ toward φ̂."""
        view = {"incidence_deg": into, "observation_deg": out, "elevation_deg": up, "observation_elevation_deg": out_up}
        values = nec.echo(array, frequency, **view, polarization_deg=turn - 90, segments=SEGMENTS)
        return {"array": _described(array), "view": view | {"polarization_deg": turn}, "echo": _pairs(values)}

    def currents(array: Any) -> dict[str, Any]:
        view = {"frequency_hz": frequency[[11, 31]].tolist(), "incidence_deg": -40, "elevation_deg": 30}
        amperes = np.array([nec.currents(array, hz, -40, 30, SEGMENTS)[:, 2::6] for hz in view["frequency_hz"]])
        heights = np.linspace(-1, 1, 2 * SEGMENTS + 1)[1::2][2::6].tolist()
        return {"array": _described(array), "view": view, "heights": heights, "amperes": _pairs(amperes)}

    def impedance(array: Any) -> dict[str, Any]:
        unloaded = WireArray([replace(array.wires[0], load=0), *array.wires[1:]])
        return {"array": _described(array), "ohms": _pairs(nec.impedance(unloaded, frequency, SEGMENTS))}

    driven = {"one wire": WireArray([Wire(h, 3e-4)]), "row": row(), "irregular": irregular}
    reference = {
        "origin": f"Simulated by nec2c, {SEGMENTS} segments a wire: python scripts/make_data.py wire",
        "frequency_hz": frequency.tolist(),
        "echoes": {
            "short": echo(row(0)),
            **{f"{ohms} ohm": echo(row(ohms)) for ohms in (25, 72, 240, 600)},
            "reactive": echo(row(SeriesRLC(72, 300 / rate, 1 / (740 * rate)))),
            "open": echo(row(OPEN)),
            "broadside, short": echo(row(0), 0, 0),
            "end-fire": echo(row(), 90, 90),
            "bistatic": echo(row(), -40, 15),
            "oblique": echo(row(), up=35, out_up=35),
            "oblique, bistatic, turned": echo(row(), 20, 130, -50, 25, 35),
            **{f"a/h {ratio}": echo(row(radius=ratio)) for ratio in (0.0001, 0.01, 0.02)},
            "d/h 0.4": echo(row(spacing=0.4)),
            "irregular": echo(irregular),
            "irregular, oblique, bistatic": echo(irregular, 25, -100, 30, -20, 20),
        },
        "currents": {name: currents(array) for name, array in driven.items()},
        "impedances": {name: impedance(array) for name, array in driven.items()},
        "resonances": [
            {"half_length": h, "radius": ratio * h, "resonance_hz": round(nec.resonance(h, ratio * h, SEGMENTS), -3)}
            for ratio in (1e-4, 0.002, 0.01, 0.02)
        ],
    }
    place(root, "tests/data/wire/nec2c.json").write_text(json.dumps(reference, separators=(",", ":")) + "\n")


def scenes(root: Path) -> None:
    """tests/data/scenes: wires among their surroundings, and wires whose feeds are joined by lines."""
    h, radius, spacing = 0.05, 1e-4, 0.11
    frequency = np.round(hertz(np.linspace(0.6, 3.6, 15), h))

    def places(count: int, step: float = spacing) -> list[float]:
        return [round((n - (count - 1) / 2) * step, 9) for n in range(count)]

    def row(count: int, load: float) -> list[Wire]:
        return [Wire(h, radius, load, y=y) for y in places(count)]

    def entry(wires: Sequence[Wire], axes: str, view: dict[str, Any], echo: ComplexArray) -> dict[str, Any]:
        listed = [{name: getattr(one, name) for name in ("half_length", "radius", "load", *axes)} for one in wires]
        values = {"real": echo.real.round(7).tolist(), "imag": echo.imag.round(7).tolist()}
        return {"wires": listed, **view, "frequency_hz": frequency.tolist(), **values}

    def scene(
        wires: list[Wire],
        into: float,
        out: float,
        up: float = 0.0,
        ground: float | None = None,
        near: float | None = None,
    ) -> dict[str, Any]:
        view = {"incidence_deg": into, "observation_deg": out, "elevation_deg": up}
        echo = nec.echo(Scene(WireArray(wires), ground), frequency, **view, distance_m=near, segments=51, precise=True)
        return entry(wires, "xyz", view | {"ground_distance": ground, "distance": near}, echo)

    def wired(wires: list[Wire], incidence_deg: float, *network: Any) -> dict[str, Any]:
        target = replace(forward.as_target(WireArray(wires)), network=network)
        echo = nec.echo(target, frequency, incidence_deg, segments=81, precise=True)
        return entry(wires, "xy", {"incidence_deg": incidence_deg}, echo)

    unequal = [
        Wire(0.050, 1.0e-4, 50, x=0.012, y=-0.16, z=0.010),
        Wire(0.044, 0.8e-4, 0, x=-0.015, y=-0.04, z=-0.022),
        Wire(0.056, 1.2e-4, 73, x=0.030, y=0.05, z=0.004),
        Wire(0.047, 1.0e-4, 25, x=-0.004, y=0.18, z=0.031),
    ]
    entries = {
        "unequal": scene(unequal, 35, 35),
        "ground": scene(row(5, 73), 40, 40, ground=0.05),
        "near": scene(row(5, 50), -45, -45, near=0.66),
        "elevation": scene(row(5, 0), 50, 50, 18),
        "end_to_end": scene([Wire(h, radius, 50, z=z) for z in places(4, 0.125)], 0, 0, 40),
        "mast": scene([*row(4, 50), Wire(0.16, 1.5e-3, x=-0.09, y=0.02)], -38, -38),
        "screen": scene([*row(3, 73), *(Wire(0.07, 1.4e-4, x=-0.05, y=y) for y in places(9, 0.04))], 42, 42),
        "bistatic_ground": scene(row(4, 50), 50, -15, ground=0.04),
        "combined": scene(unequal, -32, -32, 14, ground=0.06, near=0.7),
    }
    write_entries(place(root, "tests/data/scenes/nec2c.json"), entries)

    # tests/forward/test_networks.py states the same networks in `forward`'s terms.
    lengths = 0.075 * 0.82 ** np.arange(5)
    gaps = 0.56 * lengths[:-1]
    tapered = [Wire(half, radius, y=y) for half, y in zip(lengths, np.r_[0, np.cumsum(gaps)], strict=True)]
    cables = [one for n in "1234" for one in (TransmissionLine((n, f"end {n}"), 50, 0.37), Shunt([f"end {n}"], 200))]
    star = [TransmissionLine((n, "hub"), 75, 0.31) for n in "2345"]
    straight = [TransmissionLine((str(n), str(n + 1)), 300, spacing / 0.8) for n in range(1, 4)]
    crossed = [TransmissionLine((str(n), str(n + 1)), 100, gap, crossed=True) for n, gap in enumerate(gaps, 1)]
    stub = TransmissionLine(("1", "stub"), 100, 0.04), Shunt(["stub"], 0)
    entries = {
        "open": wired(row(4, 1e9), 28),
        "cables": wired(row(4, 0), 35, *cables),
        "junction": wired([Wire(0.11, 5e-4, x=-0.09, y=0.02), *row(4, 0)], -42, *star, Shunt(["hub"], 15)),
        "straight": wired(row(4, 20), 28, *straight, Shunt(["1"], 50)),
        "log_periodic": wired(tapered, 55, *crossed, Shunt(["5"], 75), *stub),
    }
    write_entries(place(root, "tests/data/scenes/networks.json"), entries)


def planar(root: Path) -> None:
    """tests/data/planar/nec2c.json: three grids at a wavelength of 1 m, and a dipole under four loads."""
    h, radius, theta_deg, phi_deg = 0.235, 0.001, [0, 10, 20, 30, 45, 60, 75], [0, 30, 90]

    def grid(spacing_x: float, spacing_y: float, loads: ArrayLike) -> dict[str, Any]:
        """Polarized in the plane that holds the dipoles, as (φ, θ). The grid's x is the wires' z."""
        ohms = np.asarray(loads, dtype=complex)
        y, z = (np.indices(ohms.shape).T - np.subtract(ohms.shape, 1) / 2).T * [[[spacing_y]], [[spacing_x]]]
        wires = WireArray([Wire(h, radius, ohms[at], y=y[at], z=z[at]) for at in np.ndindex(ohms.shape)])
        theta, phi = np.meshgrid(np.radians(theta_deg), np.radians(phi_deg))
        view = np.degrees(
            [np.arctan2(np.sin(theta) * np.sin(phi), np.cos(theta)), np.arcsin(np.sin(theta) * np.cos(phi))]
        )
        echo = nec.echo(wires, SPEED_OF_LIGHT, *view, segments=SEGMENTS)
        return {"spacing_x": spacing_x, "spacing_y": spacing_y, "loads": _pairs(ohms), "echo": _pairs(echo)}

    def with_reflector(load: complex) -> WireArray:
        return WireArray([Wire(h, radius, load), Wire(0.27, radius, x=-0.2)])

    frequency = SPEED_OF_LIGHT * np.linspace(0.85, 1.2, 8)
    ohms = nec.impedance(with_reflector(0), frequency, SEGMENTS)
    echoes = [nec.echo(with_reflector(load), frequency, 20, segments=SEGMENTS) for load in (0, OPEN, 50)]
    matched = [
        nec.echo(with_reflector(z.conj()), hz, 20, segments=SEGMENTS) for hz, z in zip(frequency, ohms, strict=True)
    ]
    reference = {
        "origin": f"Simulated by nec2c, {SEGMENTS} segments a wire: python scripts/make_data.py planar",
        **{"half_length": h, "radius": radius, "theta_deg": theta_deg, "phi_deg": phi_deg},
        "grids": [
            grid(0.5, 0.5, np.full((4, 4), 110)),
            grid(0.6, 0.4, np.zeros((3, 5))),
            grid(0.7, 0.55, [[0, 50, 200j], [73, -80j, 300]]),
        ],
        "three_loads": {"impedance": _pairs(ohms), "short_open_50": _pairs(echoes), "matched": _pairs(matched)},
    }
    place(root, "tests/data/planar/nec2c.json").write_text(json.dumps(reference) + "\n")


def antennas(root: Path) -> None:
    """tests/data/echoes/antennas.npz: echoes, impedances and gains of a quad, a helix and other bent wires."""
    test, arrays = names_in("forward/test_target_nec.py"), {}
    frequency, views = np.asarray(test["BAND_HZ"])[:, None], (test["AZIMUTH_DEG"], test["ELEVATION_DEG"])
    for name, target in test["ANTENNAS"].items():
        segments = [test["segments"](one.length) for one in target.wires]
        arrays[f"{name} echo"] = nec.scattering_matrix(target, frequency, *views, segments=segments, precise=True)
        arrays[f"{name} ohms"], arrays[f"{name} dBi"] = nec.transmission(target, 3e8, *views, segments)
    np.savez_compressed(place(root, "tests/data/echoes/antennas.npz"), **arrays)
