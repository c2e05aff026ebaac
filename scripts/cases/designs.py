"""Antennas from NEC decks on a turntable: as designed, for a blind fit; and as built, to hold against the deck."""

import warnings
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

import invscat
from cases.antennas import full_turn, layout_truth
from cases.case import Case, Random, pick
from forward import Element, Target, TransmissionLine
from forward.constants import SPEED_OF_LIGHT, RealArray

# nec2c's time grows as the cube of this.
_MOST_SEGMENTS = 400


def read(deck: Path) -> invscat.Design:
    """The antenna alone, without its ground."""
    with warnings.catch_warnings(action="ignore"):
        return invscat.read_design(deck, ground="none")


def segments_of(design: invscat.Design) -> list[int]:
    """Three times the deck's own, unless they would be too many, or too short for the wire's radius."""
    own, shortest = [wire.segments or 11 for wire in design.wires], _wavelength(design) / 100
    finer = [
        3 * count if wire.length / (3 * count) > max(4 * wire.radius, shortest) else count
        for wire, count in zip(design.wires, own, strict=True)
    ]
    return finer if sum(finer) <= _MOST_SEGMENTS else own


def standing(design: invscat.Design) -> invscat.Design:
    """About its own centre, with the fed wire upright."""
    gapped = [wire for wire in design.wires if any(gap.name for gap in wire.gaps)]
    fed = next((wire for wire in gapped for gap in wire.gaps if gap.name == design.ports[0].terminals), gapped[0])
    turn = Rotation.align_vectors([(0, 0, 1)], [np.subtract(fed.end, fed.start)])[0].as_rotvec(degrees=True)
    centre = np.mean([element.centre for element in design.elements], axis=0)
    elements, surroundings = (
        [one.moved(-centre, turn_deg=turn, about=centre) for one in bodies]
        for bodies in (design.elements, design.surroundings)
    )
    return replace(design, elements=elements, surroundings=surroundings)


def suits_a_blind_fit(design: invscat.Design) -> bool:
    """Whether it has 2 to 40 straight or loop elements, whose centres are level when the fed wire is upright."""
    if not (design.ports and 2 <= design.count <= 40) or design.surroundings:
        return False
    heights = [element.centre[2] for element in standing(design).elements]
    return np.ptp(heights) < 0.01 * _wavelength(design) and all(map(_is_straight_or_loop, design.elements))


def as_designed(rng: Random, deck: Path) -> Case:
    """The fit is not told the deck."""
    design = standing(read(deck))
    return Case(full_turn(rng, design, segments_of(design), design.frequency_hz[0]), layout_truth(design))


def as_built(rng: Random, deck: Path, change: str | None) -> Case:
    """Every element is off by 0.2 % in length and 0.001λ in place.

    One may also be "cut" 3 % short or long, "moved" by 0.02λ, "turned" 15° about the boom, or "missing". An element
    with a feed or a line cannot be left out, so where all have one, it is cut instead.
    """
    design = standing(read(deck))
    wavelength, centres = _wavelength(design), np.array([element.centre for element in design.elements])
    boom = np.linalg.svd(centres)[2][0]
    bare = [n for n, element in enumerate(design.elements) if not any(wire.gaps for wire in element.wires)]
    change = "cut" if change == "missing" and not bare else change
    changed = pick(rng, *(bare if change == "missing" else range(design.count))) if change else None
    elements, truth = [], {"changed": []}
    for number, element in enumerate(design.elements):
        own = change if number == changed else None
        scale = 1 + 0.002 * rng.normal() + pick(rng, -0.03, 0.03) * (own == "cut")
        shift = wavelength * (0.001 * rng.normal() + 0.02 * (own == "moved"))
        if own:
            truth["changed"] = [int(element.name)]
        if own == "cut":
            truth["length_percent"] = 100 * (scale - 1)
        if own != "missing":
            elements.append(element.moved(shift * boom, turn_deg=15 * (own == "turned") * boom, scale=scale))
    unit = _with_stretched_lines(replace(design, elements=elements), design)
    # Only a cross-polar channel shows a turn about the boom well.
    data = full_turn(rng, unit, segments_of(unit), design.frequency_hz[0], all_channels=change == "turned")
    return Case(data, truth | {"count": unit.count}, ["--design", str(deck.resolve()), "--without", "ground"])


def _with_stretched_lines(unit: invscat.Design, design: invscat.Design) -> invscat.Design:
    """A line that runs straight from gap to gap follows its elements."""
    network = []
    for one in unit.network:
        before, after = _span(design, one.terminals), _span(unit, one.terminals)
        is_straight = isinstance(one, TransmissionLine) and np.isclose(one.length, before, rtol=1e-3)
        network.append(replace(one, length=after) if is_straight else one)
    return replace(unit, network=network)


def _span(target: Target, terminals: tuple[str, ...]) -> float:
    """The distance between two gaps; NaN if either is on no wire."""
    places = [wire.at(gap.position) for wire in target.wires for gap in wire.gaps if gap.name in terminals]
    return float(np.linalg.norm(np.subtract(*places))) if len(places) == 2 else np.nan


def _is_straight_or_loop(element: Element) -> bool:
    ends: RealArray = element.lines.reshape(-1, 3) - element.centre
    spread = np.linalg.svd(ends, compute_uv=False)
    wires_at_end = Counter(map(tuple, np.round(ends / element.length, 4)))
    return bool(spread[1] < 0.02 * spread[0]) or set(wires_at_end.values()) == {2}


def _wavelength(design: invscat.Design) -> float:
    return SPEED_OF_LIGHT / design.frequency_hz[0]
