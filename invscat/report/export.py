"""`export_nec`: a design or a result's target as a NEC-2 deck, with its segments, views and comments."""

import math
import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count
from numbers import Integral
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

import forward
from forward.checks import finite_array
from forward.constants import SPEED_OF_LIGHT, RealArray
from forward.loads import finite_impedance
from forward.moments.antennas import Antennas
from invscat.errors import InputError, model_errors_as_input_errors
from invscat.estimate.result import Answer
from invscat.estimate.transmitting import can_transmit
from invscat.io.atomic import write_atomically
from invscat.io.decks import Design
from invscat.io.decks.limits import MAX_SEGMENTS, check_limit
from invscat.model.tuning import SURE
from invscat.polarization import antenna_pairs, jones
from invscat.report.deck import Deck, Wiring, is_one_sweep
from invscat.report.nec_cards import comment_cards
from invscat.version import __version__

# With this many segments, one segment has the capacitance of the model's gap.
_DIPOLE_SEGMENTS = 31
# Across a short the gap does not matter, and a Yagi's sharp resonances need more.
_SEGMENTS_IF_SHORTED, _SHORT_OHM = 61, 5.0
_ROD_SEGMENTS, _ROD_SEGMENTS_PER_WAVELENGTH = 11, 16
_SEGMENTS_PER_WAVELENGTH, _MOST_ADDED_SEGMENTS = 40, 40
# NEC's extended kernel holds down to segments of about two radii.
_SHORTEST_SEGMENT_RADII = 2.5
_MOST_VIEWS, _MOST_DESIGN_VIEWS = 6, 10_000
_LEFT_OUT = {
    "strays": "Left out: stray echoes from the room.",
    "mismatch": "Left out: the mismatch in the measuring antenna's feed.",
    "distance": "Left out: the antenna's nearness. Each wave here is plane.",
}
_SURROUNDINGS = {"reflector": "an equivalent of the reflector, whose rods say nothing of a real plate or mesh"}


def export_nec(
    result: Answer | Design,
    path: str | os.PathLike[str] | None = None,
    *,
    segments: int | None = None,
    transmit: bool = False,
    channels: str | Sequence[str] | None = None,
    incidence_deg: ArrayLike | None = None,
    elevation_deg: float | None = None,
) -> str:
    """A design, or the target of a result, as a NEC-2 deck, which is also written to `path` if that is given.

    Args:
        result: From `read_design`, `characterize` or `load`. Its elements must be wires. A result that was fitted to
            a design gives that design as built, with its tags.
        path: A file to write or replace.
        segments: An odd number for each of a result's dipoles. By default 31; more for long or shorted wires, and
            fewer for thick ones.
        transmit: Whether a result's deck drives its ports, as a design's does, instead of computing its echo.
        channels: For a design, compute its echo in these channels, such as "HH,HV,VV". `read` can read NEC's output.
        incidence_deg, elevation_deg: The directions of that echo, in the design's axes; by default 0.
    """
    if isinstance(result, Answer) and isinstance(result.target, Design):
        result = replace(result.target, name=f"{result.target.name} as built")
    if isinstance(result, Design) and segments is not None:
        raise InputError("a design keeps its own segments; leave out segments")
    if channels is None and (incidence_deg is not None or elevation_deg is not None):
        raise InputError("an incidence or elevation is for a design's echo; name its channels, such as HH,HV,VV")
    if channels is not None and (transmit or not isinstance(result, Design)):
        raise InputError("channels are for a design's echo; a result's deck has the polarizations that its wires need")
    if isinstance(result, Design):
        waves = [] if channels is None else _waves(channels, incidence_deg, elevation_deg or 0.0)
        cards = _design_cards(result, waves)
    else:
        cards = _result_cards(result, segments, transmit)
    text = "\n".join([*cards, "EN", ""])
    if path is not None:
        write_atomically(Path(path), text)
    return text


def _waves(channels: str | Sequence[str], incidence_deg: ArrayLike | None, elevation_deg: float) -> list[RealArray]:
    """The plane waves that the channels need, each as its direction, the receiver's direction and its H or V field."""
    with model_errors_as_input_errors():
        azimuths = finite_array("incidence_deg", 0.0 if incidence_deg is None else incidence_deg).ravel()
    if not (abs(elevation_deg) < 90 and 0 < len(azimuths) <= _MOST_DESIGN_VIEWS):
        raise InputError(f"give 1 to {_MOST_DESIGN_VIEWS:,} incidences, and an elevation between -90 and 90")
    needed = np.any([jones(*pair[::2]) for pair in antenna_pairs(channels)], axis=0)
    towards, fields = Antennas(np.column_stack([azimuths, np.full(len(azimuths), elevation_deg)])).axes
    return [
        np.array([toward, toward, field]) for toward, own in zip(towards, fields, strict=True) for field in own[needed]
    ]


def _design_cards(design: Design, waves: Sequence[RealArray]) -> list[str]:
    if not all(body.wires for body in design.bodies):
        raise InputError("a design with an element without wires cannot be written as a deck")
    frequency = np.array(design.frequency_hz)
    counts = [_segments(wire, SPEED_OF_LIGHT / frequency.max()) for wire in design.wires]
    check_limit(sum(counts), MAX_SEGMENTS, "segments in the exported deck")
    target, turn = _on_the_ground(design)
    deck = Deck(target, counts, frequency if is_one_sweep(frequency) else frequency[:1])
    extended = design.has_extended_kernel or not all(getattr(wire, "segments", 0) for wire in design.wires)
    if waves:
        cards = deck.scattering([(one, other, field) for one, other, field in np.array(waves) @ turn.T])
    else:
        cards = deck.transmitting(design.reference_ohm, extended)
    notes = [f"{design.name}, written by invscat {__version__}. Metres.", *deck.notes]
    return [*comment_cards([*notes, *(f"Reading it gave a warning: {one}." for one in design.warnings)]), *cards]


def _result_cards(result: Answer, segments: int | None, transmit: bool) -> list[str]:
    fitted = _wires_of(result)
    if segments is not None and not (isinstance(segments, Integral) and segments >= 3 and segments % 2):
        raise InputError(f"segments must be an odd number, 3 or more, so that one holds the feed; not {segments!r}")
    if transmit and not can_transmit(fitted):
        raise InputError("no feed was found, so the deck cannot transmit; export its echo, and add an EX card")
    frequency, looks = result.illumination["frequency_hz"], result.illumination["looks"]
    target, turn = _on_the_ground(_tagged(fitted))
    deck = Deck(target, list(_fitted_segments(target, frequency, segments)), frequency)
    notes = list(_about(result, target))
    if transmit:
        cards = deck.transmitting(50.0, extended_kernel=True)
    else:
        shown = looks[np.unique(np.linspace(0, len(looks) - 1, _MOST_VIEWS).round().astype(int))] @ turn.T
        cards = deck.scattering([(one, other, field) for one, other in shown for field in _polarizations(target, one)])
        notes += [f"Here are {len(shown)} of the measured views."] * (len(shown) < len(looks))
    return [*comment_cards([*notes, *deck.notes]), *cards]


def _wires_of(result: Answer) -> forward.Target:
    if not isinstance(result, Answer):
        raise InputError(f"export_nec takes a design, or a result of characterize or load, not {type(result).__name__}")
    if result.target and result.illumination and all(body.wires for body in result.target.bodies):
        return result.target
    if not result.count.value:
        raise InputError(f"this result has no elements to export: its verdict is {result.verdict}, with no count")
    if result.elements != "wire":
        found = {"equivalent dipole": "only ring like dipoles"}.get(result.elements or "", "are of another kind")
        raise InputError(
            f"a NEC deck needs wires, but this result's elements {found}; --load states that they are wires"
        )
    if any(one.wave_speed_m_per_s < 0.99 * SPEED_OF_LIGHT for one in result.measurements):
        raise InputError("NEC's wires are in free space, but this result's are in a medium with another velocity")
    raise InputError("this result was saved before results held their wires; characterize its measurements again")


def _about(result: Answer, target: forward.Target) -> Iterator[str]:
    yield f"Fitted by invscat {__version__} to {', '.join(one.name for one in result.measurements)}."
    if (result.count.probability or 0) < SURE:
        yield f"The count of {result.count.value} has a probability of only {result.count.probability or 0:.2f}."
    yield (
        "This is the likeliest fit, with no uncertainty: an equivalent that echoes as the target does. Lengths are "
        "electrical ones, and radii and loads are often only loosely determined."
    )
    yield "Left out: the instrument's gain and range."
    yield from (text for name, text in _LEFT_OUT.items() if name in result.scene)
    yield f"{_tags(target.elements)}: the elements, in the result's order."
    if "fault" in result.scene:
        yield f"Fault: {result.scene['fault'].label}, counting any empty slots."
    for body in target.surroundings:
        yield f"{_tags([body])}: {_SURROUNDINGS.get(body.name, f'the {body.name}, as an equivalent rod')}."
    if result.target and result.target.ground:
        height = float(result.target.ground.heights(np.zeros(3)))
        yield f"The array faces +z, {height:.6g} m above a perfect ground. Metres; phases refer to the origin."
    else:
        yield "The axes are the result's; a row faces +x. Metres; phases refer to the origin."


def _tags(bodies: Sequence[forward.Element]) -> str:
    first, last = bodies[0].wires[0].tag, bodies[-1].wires[-1].tag
    return f"Tag {first}" if first == last else f"Tags {first} to {last}"


def _tagged(target: forward.Target) -> forward.Target:
    """The target with one tag for each element, and one for each wire of its surroundings."""
    tags = count(1)
    elements = [
        replace(one, wires=[replace(wire, tag=tag) for wire in one.wires])
        for one, tag in zip(target.elements, tags, strict=False)
    ]
    others = [replace(one, wires=[replace(wire, tag=next(tags)) for wire in one.wires]) for one in target.surroundings]
    return replace(target, elements=elements, surroundings=others)


def _on_the_ground(target: forward.Target) -> tuple[forward.Target, RealArray]:
    """The target moved so that any ground is NEC's plane z = 0, and the matrix that turned it."""
    if target.ground is None or target.ground == forward.GroundPlane():
        return target, np.eye(3)
    up, foot = np.array(target.ground.normal), np.array(target.ground.point)
    level = np.cross([0, 0, 1], up) if up[:2].any() else np.array([1.0, 0, 0])
    level /= np.linalg.norm(level)
    turn = np.array([level, np.cross(up, level), up])

    def moved(body: forward.Element) -> forward.Element:
        wires = [replace(w, start=turn @ (w.start - foot), end=turn @ (w.end - foot)) for w in body.wires]
        return replace(body, wires=wires)

    elements, others = (list(map(moved, bodies)) for bodies in (target.elements, target.surroundings))
    return replace(target, elements=elements, surroundings=others, ground=forward.GroundPlane()), turn


def _polarizations(target: forward.Target, source: RealArray) -> list[RealArray]:
    """The field along the wires if they are all parallel; otherwise both V and H."""
    axes = np.array([np.subtract(wire.start, wire.end) / wire.length for wire in target.wires])
    if np.allclose(np.abs(axes @ axes[0]), 1):
        return [axes[0]]
    azimuth = np.arctan2(source[1], source[0])
    across = np.array([-np.sin(azimuth), np.cos(azimuth), 0])
    return [np.cross(across, source), across]


def _fitted_segments(target: forward.Target, frequency_hz: RealArray, of_dipoles: int | None) -> Iterator[int]:
    wiring, wavelength = Wiring.of(target, transmitting=False), SPEED_OF_LIGHT / frequency_hz.max()
    for number, body in enumerate(target.bodies):
        is_element = number < target.count
        for wire in body.wires:
            if is_element and (len(body.wires) > 1 or any(gap.position != 0.5 for gap in wire.gaps)):
                yield _segments(wire, wavelength)
                continue
            ohms = sum(finite_impedance(load, frequency_hz) for gap in wire.gaps for load in wiring.in_series(gap))
            is_shorted = np.abs(ohms).max() < _SHORT_OHM and not (wiring.lines or wiring.matrices)
            usual = (_SEGMENTS_IF_SHORTED if is_shorted else _DIPOLE_SEGMENTS) if is_element else _ROD_SEGMENTS
            wanted = max(usual, wire.length / wavelength * _ROD_SEGMENTS_PER_WAVELENGTH)
            yield (is_element and of_dipoles) or int(min(wanted, _most_segments(wire))) | 1


def _most_segments(wire: forward.StraightWire) -> int:
    return max(int(wire.length / (_SHORTEST_SEGMENT_RADII * wire.radius)), 1)


def _segments(wire: forward.StraightWire, wavelength: float) -> int:
    """A wire's number of segments: its deck's own, or else one that puts each gap near the middle of a segment."""
    if stated := getattr(wire, "segments", 0):
        return int(stated)
    fewest, most = math.ceil(wire.length / wavelength * _SEGMENTS_PER_WAVELENGTH), _most_segments(wire)
    inner = np.array([gap.position for gap in wire.gaps if 0 < gap.position < 1])
    return min(
        range(max(min(fewest, most - 1), 1), min(2 * fewest, fewest + _MOST_ADDED_SEGMENTS, most) + 1),
        key=lambda number: round(np.abs(inner * number % 1 - 0.5).sum() / number, 6),
    )
