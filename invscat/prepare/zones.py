"""Decide which of a sweep's echoes are the target's and which are clutter."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from forward.constants import RealArray
from invscat.prepare.delays import DelayPower, Mask, stretches, widen
from invscat.prepare.echo_fit import MARGIN, nearby_peak
from invscat.text.units import engineering

_VALLEY = 4.0  # A dip this deep in power separates two echoes.
_NOVEL = 4.0  # Subtracting an echo can at worst double its amplitude; anything stronger is new.
_DRIFT = 0.1  # Drift seldom leaves more of a chamber's echo than this share of its power.
_PEER = 0.03  # The elements of one array echo within this ratio of power of each other.
_NEAR = 24  # Delay steps within which echoes belong together.
_FAINT = 100.0  # Power over the noise below which a stray echo does no harm.
_ADVICE = "Check the delays and give --gate START,STOP."


@dataclass(frozen=True)
class Zone:
    """One echo: its cells, the cell and power of its peak, and that power over the known clutter's there."""

    start: int
    stop: int
    peak: int
    power: float
    novelty: float


@dataclass(frozen=True, eq=False)
class Choice:
    """The profile's cells from `start` to `stop` are the target's, apart from any `clutter`."""

    start: int
    stop: int
    clutter: Mask
    warnings: tuple[str, ...] = ()

    @property
    def target(self) -> Mask:
        """The target's cells."""
        cell = np.arange(len(self.clutter))
        return (cell >= self.start) & (cell < self.stop) & ~self.clutter


def find_zones(profile: DelayPower, known: RealArray) -> list[Zone]:
    """The profile's echoes in order of delay. `known` is the power of known clutter at each delay."""
    level = np.maximum(profile.power, 10 * profile.noise)
    known = nearby_peak(known, 2)
    zones = []
    for first, last in stretches(profile.found):
        cuts = [first, *(first + valley for valley in _valleys(level[first:last])), last]
        for start, stop in pairwise(cuts):
            peak = start + int(profile.power[start:stop].argmax())
            power = float(profile.power[peak])
            zones.append(Zone(start, stop, peak, power, power / known[peak] if known[peak] else np.inf))
    return zones


def _valleys(level: RealArray) -> list[int]:
    valleys, top, low = [], 0.0, 0
    for cell, value in enumerate(level):
        if top > _VALLEY * level[low] < value:
            valleys.append(low)
            top, low = value, cell
        elif value > top:
            top, low = value, cell
        elif value < level[low]:
            low = cell
    return valleys


def choose_by_gate(profile: DelayPower, gate_s: tuple[float, float]) -> Choice:
    """Echoes that peak outside the gate are clutter. One that peaks inside is kept whole, however long it rings."""
    start, stop = (int(cell) for cell in np.searchsorted(profile.delay, gate_s))
    zones = find_zones(profile, np.zeros(len(profile.power)))
    inside = [zone for zone in zones if start <= zone.peak < stop]
    clutter = _cells(profile, [zone for zone in zones if not start <= zone.peak < stop])
    if not inside:
        seen = f"; the strongest is at {_when(profile, max(zones, key=lambda zone: zone.power))}" if zones else ""
        return Choice(start, stop, clutter, (f"No echo lies within the gate{seen}.",))
    choice = Choice(min(start, inside[0].start), max(stop, inside[-1].stop), clutter)
    return replace(choice, warnings=_crowding(profile, choice, inside))


def choose_reference(profile: DelayPower, known: RealArray) -> Choice | None:
    """The reference target is the strongest new echo and what follows on from it. None if there is no echo."""
    zones = find_zones(profile, known)
    if not zones:
        return None
    new = [zone for zone in zones if zone.novelty > _NOVEL]
    main = max(new, key=lambda zone: zone.power) if new else max(zones, key=lambda zone: zone.novelty)
    kept = _grown([main], zones)
    main = max(kept, key=lambda zone: zone.power)
    competing = [zone for zone in new if zone not in kept and zone.power > main.power / 4]
    doubt = f"It was taken to be the echo at {_when(profile, main)}, but"
    warnings = [f"{doubt} there is another at {_when(profile, zone)}. {_ADVICE}" for zone in competing[:1]]
    if main.novelty <= _NOVEL:
        warnings.append(f"{doubt} the chamber echoes there too. {_ADVICE}")
    clutter = _cells(profile, [zone for zone in zones if not kept[0].start <= zone.peak < kept[-1].stop])
    choice = Choice(kept[0].start, kept[-1].stop, clutter)
    return replace(choice, warnings=(*warnings, *_crowding(profile, choice, kept)))


def choose_target(profile: DelayPower, known: RealArray, reference: Choice | None) -> Choice | None:
    """The target is every strong echo that known clutter cannot explain, and whatever lies where the reference did.

    None if the target cannot be told from the clutter.
    """
    zones = find_zones(profile, known)
    placed = [zone for zone in zones if reference and reference.start <= zone.peak < reference.stop]
    new = [zone for zone in zones if zone.novelty > _NOVEL]
    strongest = max((zone.power for zone in new + placed), default=0)
    seeds = [zone for zone in new if zone.power >= _PEER * strongest] + placed
    warnings = []
    if not seeds and reference:
        return Choice(reference.start, reference.stop, _cells(profile, zones))
    if not seeds:
        ranked = sorted(zones, key=lambda zone: -zone.novelty)
        if len(ranked) < 2 or ranked[0].novelty < 10 * ranked[1].novelty:
            return None
        seeds = ranked[:1]
        warnings.append(
            f"The echo at {_when(profile, seeds[0])} was taken as the target's as it changed most. {_ADVICE}"
        )
    kept = _grown(seeds, zones)
    start, stop = kept[0].start, kept[-1].stop
    removed = _unwanted(profile, zones, seeds, kept)
    # A tail may run on past a clutter echo, so only the cells where the clutter is known to be are given up.
    explained = _cells(profile, [zone for zone in removed if zone.novelty <= _NOVEL])
    strays = _cells(profile, [zone for zone in removed if zone.novelty > _NOVEL])
    choice = Choice(start, stop, strays | explained & (_NOVEL**2 * nearby_peak(known, 2) > profile.power))
    inside = [zone for zone in zones if start <= zone.peak < stop and zone not in removed]
    warnings += _echo_warnings(profile, inside, removed, reference)
    return replace(choice, warnings=(*warnings, *_crowding(profile, choice, kept)))


def _grown(seeds: list[Zone], zones: list[Zone]) -> list[Zone]:
    """The seeds and the echoes that follow on from them: ringing, bounces between elements, further elements."""
    kept = sorted(set(seeds), key=lambda zone: zone.peak)
    main = max(kept, key=lambda zone: zone.power)
    pitch = max((b.peak - a.peak for a, b in pairwise(kept)), default=0)
    least_novelty = _NOVEL if main.novelty > 10 * _NOVEL else main.novelty / 10
    reach = max(_NEAR, kept[-1].stop - kept[0].start)

    def follows(zone: Zone, end: Zone) -> bool:
        gap = max(zone.start - end.stop, end.start - zone.stop)
        next_element = abs(abs(zone.peak - end.peak) - pitch) <= 2 and 1 / 4 < zone.power / main.power < 4
        # What adjoins the main echo is kept even over a mount's own echo: cutting into it would go unnoticed.
        close = -3 * _NEAR <= zone.peak - main.peak <= _NEAR
        attached = gap <= _NEAR / 3 if close else gap <= 0 and zone.novelty > _DRIFT and zone.power < main.power
        return next_element or attached or (gap <= reach and zone.novelty > least_novelty)

    for zone in zones:
        if zone.peak > kept[-1].peak and follows(zone, kept[-1]):
            kept.append(zone)
    for zone in reversed(zones):
        if zone.peak < kept[0].peak and follows(zone, kept[0]):
            kept.insert(0, zone)
    return kept


def _unwanted(profile: DelayPower, zones: list[Zone], seeds: list[Zone], kept: list[Zone]) -> list[Zone]:
    """The clutter. An echo between two of the target's strong ones is kept, since it might be an element's."""
    first, last = min(zone.peak for zone in seeds), max(zone.peak for zone in seeds)
    loudest, wanted = max(zone.power for zone in seeds), set(kept)

    def unwanted(zone: Zone) -> bool:
        if zone.novelty <= _NOVEL:
            return not first < zone.peak < last or zone.power > 10 * loudest
        return not kept[0].start <= zone.peak < kept[-1].stop and zone.power > _FAINT * profile.noise

    return [zone for zone in zones if zone not in wanted and unwanted(zone)]


def _echo_warnings(profile: DelayPower, inside: list[Zone], removed: list[Zone], reference: Choice | None) -> list[str]:
    main = max(inside, key=lambda zone: zone.power)
    strong = [zone for zone in inside if zone.power >= _PEER * main.power]
    cases = {
        "was removed although the background does not explain it": [
            zone for zone in removed if zone.novelty > _NOVEL and zone.power > 1e-3 * main.power
        ],
        "was removed as clutter, but changed enough to be the target": [
            zone for zone in removed if not reference and zone.novelty > 0.25 and zone.power > main.power
        ],
        "was removed as clutter, but lies among the target's echoes and may have hidden one": [
            zone for zone in removed if strong[0].peak < zone.peak < strong[-1].peak
        ],
        "was kept as part of the target, but the chamber echoes there too": [
            zone for zone in strong if zone.novelty <= _NOVEL
        ],
    }
    if reference:
        first, last = strong[0], strong[-1]
        off_centre = (first.peak + last.peak - reference.start - reference.stop) / 2
        if abs(off_centre) > 0.3 * (last.peak - first.peak) + (reference.stop - reference.start) / 2:
            end = last if off_centre > 0 else first
            far = sorted((zone for zone in strong if abs(zone.peak - end.peak) <= _NEAR), key=lambda zone: -zone.power)
            cases["was kept, but is far from where the reference stood"] = far
    return [f"The echo at {_when(profile, found[0])} {what}. {_ADVICE}" for what, found in cases.items() if found]


def _crowding(profile: DelayPower, choice: Choice, kept: list[Zone]) -> tuple[str, ...]:
    """A warning if the target's echo is still strong where the clutter begins."""
    loud = max(1e-3 * max(zone.power for zone in kept), _FAINT * profile.noise)
    touching = choice.target & widen(choice.clutter, 2 * MARGIN) & (profile.power > loud)
    if not touching.any():
        return ()
    when = engineering(profile.delay[np.flatnonzero(touching)[-1]], "s")
    return (f"The echo runs into clutter at {when}, so part of it may have been removed with the clutter.",)


def _cells(profile: DelayPower, zones: list[Zone]) -> Mask:
    mask = np.zeros(len(profile.power), bool)
    for zone in zones:
        mask[zone.start : zone.stop] = True
    return mask


def _when(profile: DelayPower, zone: Zone) -> str:
    return engineering(profile.delay[zone.peak], "s")
