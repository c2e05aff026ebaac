"""Ways from one fitted row to its rivals: other counts, aliases, flaws and elements."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from invscat.estimate.fit import Fit, aligned, rank
from invscat.estimate.instrument import FLAT, Response
from invscat.estimate.linear.elements import ELEMENT_PARAMETERS, trial_elements, usual_lengths
from invscat.estimate.linear.layout import Layout
from invscat.estimate.linear.leads import Lead
from invscat.estimate.linear.targets import Row, Wires
from invscat.estimate.problem import Point, Problem
from invscat.estimate.target import Candidate

_TRIALS = {"short": 9, "resistive": 20, "series": 70, "parallel": 30, "open": 7, "given": 16}
_MOST_UNEVEN = 24
_NOISY = 0.15


def row_of(fit: Fit) -> Row:
    """The fit's target, which in this package is always a row."""
    assert isinstance(fit.target, Row)
    return fit.target


def wires_of(fit: Fit) -> Wires:
    """The target of a fit that is known to be of wires."""
    assert isinstance(fit.target, Wires)
    return fit.target


def geometry_of(point: Point) -> dict[str, float]:
    """A point without its element."""
    dropped = (*ELEMENT_PARAMETERS, "radius_m", "gap_capacitance_f")
    return {name: value for name, value in point.items() if name not in dropped}


def plain_load(problem: Problem) -> str:
    """The family of load to start from."""
    families = problem.options.load_families
    return "resistive" if "resistive" in families else families[0]


def wires_from(problem: Problem, lead: Lead, thorough: bool, response: Response = FLAT) -> Candidate:
    """Wires in the lead's geometry, with the best of some elements if it names none."""
    layout = lead.layout
    if lead.element:
        wires = Wires(layout, lead.element.load).reaching(problem, lead.element.values["half_length_m"])
        candidate = aligned(problem, Candidate(wires, response, {**lead.start, **lead.element.values}))
    else:
        load = plain_load(problem)
        trials = trial_elements(problem, load, 24, usual_lengths(problem, thorough))
        wires = Wires(layout, load).reaching(problem, trials["half_length_m"].max())
        candidate = _within_reach(problem, aligned(problem, Candidate(wires, response, lead.start), trials))
    return with_best_angle(problem, candidate)


def with_best_angle(problem: Problem, candidate: Candidate) -> Candidate:
    """Where only d·sin φ is seen, the spacing whose coupling suits the data best."""
    if len(problem.blind) < len(problem.channels) or candidate.target.count == 1:
        return candidate
    least = max(value for name, value in candidate.start.items() if name.startswith("projected_spacing_m"))
    steps = int(np.clip(24 * least / problem.shortest_wavelength, 12, 80))
    return aligned(problem, candidate, {"spacing_m": np.linspace(least, 3.5 * least, steps)})


def other_elements(
    problem: Problem, fit: Fit, load: str, response: Response, starts: int, anywhere: bool = False
) -> list[Candidate]:
    """The fit's geometry with wires of this load: the best `starts` among trials about its length, or of any."""
    half_length = fit.point.get("half_length_m")
    if anywhere or half_length is None:
        lengths, size = usual_lengths(problem, thorough=False), 3 * _TRIALS[load]
    else:
        spread = 1.15 if load == "short" else 1.4
        lengths, size = (half_length / spread, half_length * spread), _TRIALS[load]
    trials = trial_elements(problem, load, size, lengths)
    longest = min(trials["half_length_m"].max(), half_length or np.inf)
    wires = Wires(row_of(fit).layout, load).reaching(problem, longest)
    ranked = rank(problem, Candidate(wires, response, geometry_of(fit.point)), trials)
    return [_within_reach(problem, candidate) for _, candidate in ranked[:starts]]


def _within_reach(problem: Problem, candidate: Candidate) -> Candidate:
    assert isinstance(candidate.target, Wires)
    return replace(candidate, target=candidate.target.reaching(problem, candidate.start["half_length_m"]))


def rearranged(fit: Fit, layout: Layout, stretch: float = 1.0) -> Candidate:
    """The fit's elements in another layout, with every spacing multiplied by `stretch`."""
    row = row_of(fit)
    target = Wires(layout, row.load, row.reach) if isinstance(row, Wires) else Row(layout)
    start = {name: value * (stretch if "spacing_m" in name else 1) for name, value in fit.point.items()}
    return Candidate(target, fit.objective.response, {k: v for k, v in start.items() if not k.startswith("shift")})


def neighbours(problem: Problem, fit: Fit) -> Iterator[Candidate]:
    """More or fewer elements, at the same spacing or the same length; and aliases at other spacings."""
    slots = row_of(fit).layout.slots
    # Noise can hide the gain from one more element of a long row, which would stop a climb by single steps.
    reach = slots // 2 if fit.misfit.mean_square > _NOISY + 2 * fit.misfit.least**2 else 1
    options = [(slots + step, 1.0) for step in range(-reach, reach + 1) if step]
    options += [(slots + step, slots / (slots + step)) for step in (-1, 1) if slots + step]
    options += [(2 * slots - 1, 0.5), (2 * slots, 0.5), ((slots + 1) // 2, 2.0), (round(slots / 3), 3.0)]
    for count, stretch in options:
        if slots > 1 and count > 1 and count in problem.options.counts:
            yield rearranged(fit, Layout(count), stretch)


def reflections(problem: Problem, fit: Fit) -> Iterator[Candidate]:
    """The row mirrored in each of a few views, which that view alone cannot tell from the row itself."""
    if "orientation_deg" in fit.objective.names:
        for channel in problem.on_turntable:
            if channel.views == 1:
                mirrored = (2 * channel.angle_deg[0] - fit.point["orientation_deg"]) % 180
                candidate = rearranged(fit, row_of(fit).layout)
                yield replace(candidate, start={**fit.point, "orientation_deg": mirrored})


def with_element_of(donor: Fit, fit: Fit) -> Candidate:
    """The geometry of `fit` with the wires of `donor`."""
    candidate = rearranged(donor, row_of(fit).layout)
    edges = {name: value for name, value in donor.point.items() if name.startswith("edge_s")}
    return replace(candidate, start={**candidate.start, **geometry_of(fit.point), **edges})


def with_load(fit: Fit, load: str) -> Candidate:
    """The same wires with another family of load."""
    return Candidate(Wires(row_of(fit).layout, load, wires_of(fit).reach), fit.objective.response, fit.point)


def with_a_gap(problem: Problem, fit: Fit, extra_slots: tuple[int, ...]) -> Iterator[Candidate]:
    """The fit's layout with one more inner slot empty; a full one may first be lengthened."""
    layout = row_of(fit).layout
    for slots in [layout.slots + extra for extra in (extra_slots if layout.is_uniform else (0,))]:
        for slot in range(1, slots - 1):
            emptier = Layout(slots, tuple(sorted({*layout.missing, slot})))
            occupied = np.diff(emptier.lattice)
            if slot not in layout.missing and emptier.count in problem.options.counts and occupied.min() == 1:
                yield rearranged(fit, emptier)


def can_loosen(fit: Fit) -> bool:
    """Whether the row has positions to free, and few enough to fit."""
    return 3 <= row_of(fit).layout.count <= _MOST_UNEVEN


def loosened(fit: Fit, jitter: float) -> Candidate:
    """The fit's elements, free to leave their slots."""
    loose = replace(row_of(fit).layout, jitter=jitter)
    return replace(rearranged(fit, loose), start={**dict.fromkeys(loose.shift_names, 0.0), **fit.point})
