"""Groups of elements, the dipoles at each site and the array's own polarization, in words."""

from collections.abc import Iterator

from invscat.estimate.interval import Estimate
from invscat.estimate.result import Answer, ElementGroup
from invscat.report.wording import interval_text, value_text


def element_noun(result: Answer) -> str:
    """What one element is called."""
    shapes = {len(element.wires) > 3 for element in result.target.elements} if result.target else set()
    if result.elements != "wire" or len(shapes) > 1:
        return "element"
    return "loop" if shapes == {True} else "crossed pair" if len(result.dipoles) == 2 else "wire"


def layout_lines(result: Answer) -> Iterator[str]:
    """Sentences on the groups, slants and transmit polarization. A plain row of upright wires has none."""
    for group in result.groups if len(result.groups) > 1 or any(_is_unusual(one) for one in result.groups) else ():
        place = "" if group.layout == "free" else f" in a{'n' * (group.layout[0] == 'u')} {group.layout}"
        facts = _facts(spacing_m=("spacing", group.spacing_m), resonance_hz=("resonance", group.resonance_hz))
        numbers = f" (elements {group.elements[0]} to {group.elements[-1]})" * (
            1 < group.count < (result.count.value or 0)
        )
        yield f"{group.count} like {group.shape}{'s' * (group.count > 1)}{place}{numbers}{facts and f': {facts}'}."
    if not {"slanted", "crossed"} & set(result.scene):
        return
    for number, dipole in enumerate(result.dipoles, 1):
        name = f"Dipole {number} at each site" if len(result.dipoles) > 1 else "The dipoles"
        sizes = {
            "resonance_hz": ("resonance", dipole.resonance_hz),
            "half_length_m": ("half-length", dipole.half_length_m),
        }
        facts = _facts(
            slant_deg=("slant from H toward V", dipole.slant_deg), **(sizes if len(result.dipoles) > 1 else {})
        )
        yield f"{name}: {'; '.join(filter(None, (facts, dipole.slant_deg.reason)))}."
    if result.polarization_deg.value is not None:
        yield "The polarization is the dipoles' direction as the antennas see it; the slant is in the array's own face."
    yield from _transmit_lines(result)


def _is_unusual(group: ElementGroup) -> bool:
    return group.layout not in ("row", "grid") or group.shape not in ("dipole", None)


def _transmit_lines(result: Answer) -> Iterator[str]:
    if not (sent := result.transmit_polarization):
        return
    if sent.axial_ratio_db.value is None:
        yield f"Its polarization when it transmits is not determined: {sent.axial_ratio_db.reason}."
        return
    ratio = {} if sent.hand == "linear" else {"axial_ratio_db": ("axial ratio", sent.axial_ratio_db)}
    kind = {"linear": "linear", None: "of either hand"}.get(sent.hand, f"{sent.hand}-handed")
    facts = _facts(tilt_deg=("tilt", sent.tilt_deg), **ratio)
    yield f"When it transmits, its polarization is {kind}{facts and f': {facts}'}."


def _facts(**named: tuple[str, Estimate]) -> str:
    """List the estimates that have a value, each with its label and interval."""
    known = ((key, label, one) for key, (label, one) in named.items() if one.value is not None)
    unit = {"axial_ratio_db": " dB"}
    return "; ".join(
        f"{label} {value_text(key, one)}{unit.get(key, '')} ({interval_text(key, one)})" for key, label, one in known
    )
