"""The flags of `invscat simulate` as an array and the arguments that measure it, with defaults that suit each other."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

import forward
from forward.checks import require_count, require_positive
from forward.constants import SPEED_OF_LIGHT, RealArray
from forward.planar import Dipole
from invscat.errors import InputError
from invscat.io.decks import Design
from invscat.simulation.dipoles import dipole_row
from invscat.simulation.networks import NetworkArray
from invscat.simulation.targets import half_wave_hz
from invscat.text.loads import parse_load

ArrayAndArguments = tuple[Any, dict[str, Any]]
Samples = RealArray | None

_MOST_IN_A_ROW = 4096
_DESIGN_BAND = 0.6, 1.6
# Along a ground plane H has no field, so a design that has one is seen from above it.
_ELEVATION_OVER_GROUND_DEG = 20.0


def from_flags(geometry: str, flags: Mapping[str, Any]) -> ArrayAndArguments:
    """The array and arguments for these flags, named with underscores. One that the geometry ignores is refused."""
    if geometry not in _BUILDERS:
        raise InputError(
            f"--geometry is one of {', '.join(name for name in _BUILDERS if name != 'design')}; not {geometry!r}"
        )
    for name in flags:
        takers = [other for other, names in _FLAGS.items() if name in names]
        if geometry not in takers:
            named = " or ".join(taker for taker in takers if taker != "design")
            home = " or ".join([f"--geometry {named}"] * bool(named) + ["--design"] * ("design" in takers))
            raise InputError(f"--{name.replace('_', '-')} is for {home}, not {'a ' * (geometry == 'design')}{geometry}")
    most = _MOST_IN_A_ROW if geometry != "ring" else np.inf
    if too_many := [name for name in ("count", "rows", "columns") if flags.get(name, 0) > most]:
        raise InputError(f"--{too_many[0]} is at most {most}, not {flags[too_many[0]]}")
    return _BUILDERS[geometry](**flags)


def parse_complex(flag: str, text: str) -> complex:
    """A real or complex number."""
    try:
        return complex(text.replace(" ", ""))
    except ValueError:
        raise InputError(f"{flag} takes a number such as 0.01 or 0.3+0.1j, not {text!r}") from None


def parse_scene(entries: Iterable[str]) -> dict[str, Any]:
    """Parse the --scene flags, each NAME=VALUE. A name alone is true, and a list has commas."""
    scene: dict[str, Any] = {}
    for name, has_value, text in (entry.partition("=") for entry in entries):
        if (name := name.strip()) in scene:
            raise InputError(f"--scene {name} is given twice; keep one")
        values = [_scene_value(item.strip()) for item in text.split(",")] if has_value else [True]
        scene[name] = values if len(values) > 1 else values[0]
    return scene


def _scene_value(text: str) -> Any:
    for number in (int, float):
        with suppress(ValueError):
            return number(text)
    return {"true": True, "false": False}.get(text.lower(), text)


def _either(given: Any, default: Any) -> Any:
    return default if given is None else given


def _linear(
    *,
    count: int | None = None,
    spacing: float | None = None,
    half_length: float | None = None,
    radius: float | None = None,
    load: str = "72",
    wire_direction: float | None = None,
    model: str = "wire",
    frequency: Samples = None,
    time: Samples = None,
    incidence: Samples = None,
    elevation: Samples = None,
    polarization: Samples = None,
    receive_polarization: Samples = None,
    channels: str | None = None,
    bistatic: float | None = None,
    excitation: str | None = None,
    edge: float | None = None,
    scene: Mapping[str, Any] | None = None,
) -> ArrayAndArguments:
    if wire_direction and polarization is None and channels is None:
        raise InputError("--wire-direction shows only against the antennas' rotation; add --polarization")
    count, spacing, half_length = _row_sizes(count, spacing, half_length, scene or {})
    array = forward.LinearArray(count, spacing, half_length, _either(radius, half_length / 500), parse_load(load))
    sweep = np.linspace(0.4, 4, 401) * SPEED_OF_LIGHT / (2 * np.pi * half_length)
    return array, {
        "frequency_hz": _either(frequency, sweep if time is None else None),
        "time_s": time,
        "incidence_deg": _either(incidence, -40.0),
        "elevation_deg": elevation,
        "waveform": _waveform(time, excitation, edge, half_length),
        "bistatic_deg": bistatic,
        "polarization_deg": polarization,
        "receive_polarization_deg": receive_polarization,
        "channels": channels,
        "wire_direction_deg": wire_direction,
        "model": model,
        "scene": scene,
    }


def _waveform(
    time: Samples, excitation: str | None, edge: float | None, half_length: float
) -> forward.Step | forward.GaussianPulse:
    if excitation not in (None, "step", "pulse"):
        raise InputError(f"--excitation is step or pulse, not {excitation!r}")
    if time is None and (excitation, edge) != (None, None):
        raise InputError("--excitation and --edge shape a transient; add --time START:STOP:COUNT")
    width = _either(edge, half_length / (2 * SPEED_OF_LIGHT))
    return forward.GaussianPulse(width) if excitation == "pulse" else forward.Step(width)


def _design(
    *,
    design: Design | None = None,
    load: str | None = None,
    frequency: Samples = None,
    time: Samples = None,
    incidence: Samples = None,
    elevation: Samples = None,
    polarization: Samples = None,
    receive_polarization: Samples = None,
    channels: str | None = None,
    bistatic: float | None = None,
    excitation: str | None = None,
    edge: float | None = None,
    scene: Mapping[str, Any] | None = None,
) -> ArrayAndArguments:
    if design is None:
        raise InputError("name the design's file with --design")
    if load is not None:
        if not design.ports:
            raise InputError(f"--load closes a design's sources, and {design.name} has none")
        design = replace(design, ports=[replace(port, termination=parse_load(load)) for port in design.ports])
    sweep = np.linspace(*_DESIGN_BAND, 201) * design.frequency_hz[0]
    return design, {
        "frequency_hz": _either(frequency, sweep if time is None else None),
        "time_s": time,
        "incidence_deg": _either(incidence, -40.0),
        "elevation_deg": _either(elevation, None if design.ground is None else _ELEVATION_OVER_GROUND_DEG),
        "waveform": _waveform(time, excitation, edge, SPEED_OF_LIGHT / (4 * half_wave_hz(design))),
        "bistatic_deg": bistatic,
        "polarization_deg": polarization,
        "receive_polarization_deg": receive_polarization,
        "channels": channels,
        "scene": scene,
    }


def _dipoles(
    *,
    slant: Samples = None,
    count: int = 8,
    spacing: float = 0.3,
    half_length: float = 0.15,
    crossed_half_length: float | None = None,
    radius: float | None = None,
    load: str = "72",
    frequency: Samples = None,
    time: Samples = None,
    incidence: Samples = None,
    elevation: Samples = None,
    polarization: Samples = None,
    receive_polarization: Samples = None,
    channels: str | None = None,
    bistatic: float | None = None,
    excitation: str | None = None,
    edge: float | None = None,
    scene: Mapping[str, Any] | None = None,
) -> ArrayAndArguments:
    scene = dict(scene or {})
    ground = scene.pop("ground_distance_m", None)
    if extra := sorted(scene.keys() - {"distance_m"}):
        raise InputError(f"the scene of slanted dipoles takes only ground_distance_m and distance_m; drop {extra[0]}")
    halves = [half_length] if crossed_half_length is None else [half_length, crossed_half_length]
    sizes = count, spacing, halves, _either(radius, half_length / 500)
    row = dipole_row(*sizes, _either(slant, 45.0), parse_load(load), ground_distance=ground)
    sweep = np.linspace(0.4, 2, 161) * SPEED_OF_LIGHT / (4 * half_length)
    is_stated = any(given is not None for given in (polarization, receive_polarization, channels))
    return row, {
        "frequency_hz": _either(frequency, sweep if time is None else None),
        "time_s": time,
        "incidence_deg": _either(incidence, -40.0),
        "elevation_deg": elevation,
        "waveform": _waveform(time, excitation, edge, half_length),
        "bistatic_deg": bistatic,
        "polarization_deg": polarization,
        "receive_polarization_deg": receive_polarization,
        "channels": channels if is_stated else "HH,HV,VV",
        "scene": scene,
    }


def _row_sizes(
    count: int | None, spacing: float | None, half_length: float | None, scene: Mapping[str, Any]
) -> tuple[int, float, float]:
    """The row's count, spacing and half-length: as given, or from the scene's unequal row, or the defaults."""
    if not (listed := {key: scene[key] for key in ("positions_m", "half_lengths_m") if key in scene}):
        return _either(count, 8), _either(spacing, 0.3), _either(half_length, 0.15)
    from invscat.simulation.scene_parts import checked_scene

    listed = checked_scene(listed)
    for flag, given, key in (("--spacing", spacing, "positions_m"), ("--half-length", half_length, "half_lengths_m")):
        if given is not None and key in listed:
            raise InputError(f"{key} takes the place of {flag}; give one or the other")
    places, lengths = listed.get("positions_m", []), listed.get("half_lengths_m")
    return (
        _either(count, max(map(len, listed.values()))),
        _either(spacing, float(np.ptp(places or [0])) / max(len(places) - 1, 1) or 0.3),
        _either(half_length, float(np.exp(np.log(lengths).mean())) if lengths else 0.15),
    )


def _planar(
    *,
    rows: int = 4,
    columns: int = 6,
    spacing: float = 0.4,
    spacing_x: float | None = None,
    spacing_y: float | None = None,
    half_length: float = 0.15,
    radius: float | None = None,
    load: str | None = None,
    reflection: str | None = None,
    model: str | None = None,
    frequency: Samples = None,
    theta: Samples = None,
    phi: Samples = None,
    polarization: Samples = None,
    scene: Mapping[str, Any] | None = None,
) -> ArrayAndArguments:
    array = forward.PlanarArray(
        rows,
        columns,
        _either(spacing_x, spacing),
        _either(spacing_y, spacing),
        Dipole(half_length, _either(radius, half_length / 500)),
        load=None if load is None and reflection is not None else parse_load(_either(load, "72")),
        reflection=None if reflection is None else parse_complex("--reflection", reflection),
    )
    return array, {
        "frequency_hz": _either(frequency, 0.24 * SPEED_OF_LIGHT / half_length),
        "theta_deg": _either(theta, np.linspace(-90, 90, 361)),
        "phi_deg": _either(phi, [0.0, 90.0]),
        "polarization_deg": polarization,
        "model": model if scene else _either(model, "factorised"),
        "scene": scene,
    }


def _ring(
    *,
    count: int = 100,
    radius: float = 0.24,
    aperture: float | None = None,
    cover_thickness: float | None = None,
    permittivity: float = 2.56,
    frequency: Samples = None,
    incidence: Samples = None,
) -> ArrayAndArguments:
    require_count(count=count)
    require_positive(radius=radius)
    pitch = 2 * np.pi * radius / count
    sizes = _either(aperture, 0.4 * pitch), _either(cover_thickness, 0.3 * pitch)
    return forward.RingArray(count, radius, *sizes, permittivity), {
        "frequency_hz": _either(frequency, SPEED_OF_LIGHT / (2 * pitch)),
        "incidence_deg": _either(incidence, np.linspace(-120, 120, 241)),
    }


def _bound(
    *,
    count: int = 8,
    spacing: float = 0.3,
    network: str | None = None,
    tuned: float | None = None,
    element: Any = "dipole",
    frequency: Samples = None,
    incidence: Samples = None,
) -> ArrayAndArguments:
    impedances = None if network is None else _parse_network(network)
    return NetworkArray(count, spacing, network=impedances, tuned_deg=tuned, element=element), {
        "frequency_hz": _either(frequency, 0.75 * SPEED_OF_LIGHT / (spacing or 1)),
        "incidence_deg": _either(incidence, np.linspace(-90, 90, 181)),
    }


def _parse_network(text: str) -> Any:
    words = {"open": "inf", "short": "0"}
    rows = [
        [parse_complex("--network", words.get(cell.strip(), cell)) for cell in row.split(",")]
        for row in text.split(";")
    ]
    if len({len(row) for row in rows}) > 1:
        raise InputError("the rows of --network differ in length; write a matrix as 0,1j;1j,0")
    return np.squeeze(rows).tolist()


_BUILDERS: dict[str, Callable[..., ArrayAndArguments]] = {
    "linear": _linear,
    "planar": _planar,
    "ring": _ring,
    "bound": _bound,
    "dipoles": _dipoles,
    "design": _design,
}
_FLAGS = {geometry: inspect.signature(build).parameters for geometry, build in _BUILDERS.items()}
