"""A simulated array as the estimator's objective, and the values at which that objective describes it."""

from typing import Any

import numpy as np

import forward
from invscat.errors import InputError
from invscat.estimate.instrument import FLAT, SMOOTH, UNKNOWN_RESPONSES
from invscat.estimate.linear.layout import Layout
from invscat.estimate.linear.targets import Wires
from invscat.estimate.patterns import FREE_GAIN
from invscat.estimate.planar.targets import Dipoles
from invscat.estimate.planar.views import planar_problem
from invscat.estimate.ring.requirements import ring_problem
from invscat.estimate.ring.target import Ring
from invscat.estimate.target import Candidate
from invscat.inference.objective import Objective
from invscat.measurement import Measurement
from invscat.model.channels import Channel, make_channels
from invscat.model.options import Options
from invscat.model.problem import Problem, member
from invscat.study.case import Case

RESPONSES = {"flat": FLAT, "smooth": SMOOTH}

# A part that a circuit lacks is given a value at which it has no effect.
_VANISHING, _BOUNDLESS = 1e-30, 1e30


def objective_at_truth(case: Case, clean: Measurement, response: str) -> tuple[Objective, dict[str, float], set[str]]:
    """The objective for the case's noise-free data, its true point, and the parameters that the array lacks."""
    array, arguments = case.scene
    problem = Problem(_channels(clean), case.options())
    if case.geometry == "linear":
        candidate = _linear(case, array, problem, response)
    elif case.geometry == "planar":
        problem = planar_problem(problem)
        candidate = _planar(array, problem, clean)
    else:
        problem = ring_problem(problem)
        start = {name + "_m": getattr(array, name) for name in ("radius", "aperture", "cover_thickness")}
        target = Ring(array.count, bare=not array.cover_thickness)
        candidate = Candidate(target, FREE_GAIN, start | {"permittivity": array.permittivity})
    instrument = {"range_m": case.settings.get("range_m", 0.0), "incidence_error_deg": 0.0}
    if clean.kind == "transient":
        instrument["edge_s"] = _edge(arguments["waveform"])
    known = {**candidate.start, **instrument}
    objective = Objective(problem, candidate)
    medians = member(objective.values(np.zeros((1, len(objective.names)))), 0)
    point = {name: known.get(name, known.get(name.partition("[")[0], value)) for name, value in medians.items()}
    exact = Candidate(candidate.target.anchored(problem, point).exact(), candidate.response, point)
    return Objective(problem, exact), point, {name for name in point if point[name] in (_VANISHING, _BOUNDLESS)}


def _channels(clean: Measurement) -> list[Channel]:
    """Divided as the estimator divides them, but never shortened, since that would change each sample's noise."""
    if len(make_channels([clean])) == 1:
        return [Channel(clean)]
    views = ("incidence_deg", "azimuth_deg", "theta_deg", "phi_deg")
    parts = clean.split() if clean.kind == "transient" else clean.split(*views)
    return [Channel(part, f"[{number}]") for number, part in enumerate(parts, 1)]


def _edge(waveform: Any) -> float:
    """The standard deviation in seconds of the Gaussian that smooths a step or a pulse, from its spectrum."""
    frequency = np.array([0.5, 1.0]) / waveform.span[1]
    lower, higher = np.abs(waveform.spectrum(frequency)) * (frequency if isinstance(waveform, forward.Step) else 1)
    return float(np.sqrt(2 * np.log(lower / higher) / 3) / (2 * np.pi * frequency[0]))


def _linear(case: Case, array: forward.LinearArray, problem: Problem, response: str) -> Candidate:
    family, parts = _load(array.load, problem.options)
    start = {"spacing_m": array.spacing, "half_length_m": array.half_length, "radius_m": array.radius, **parts}
    start |= {"gap_capacitance_f": 0.0, "polarization_deg": case.settings.get("wire_direction_deg", 0.0)}
    start["orientation_deg"] = case.settings.get("orientation_deg", 0.0)
    for channel in problem.blind:
        sine = abs(np.sin(np.radians(channel.angle_deg[0] - start["orientation_deg"])))
        start["projected_spacing_m" + channel.suffix] = array.spacing * sine
    return Candidate(Wires(Layout(array.count), family), RESPONSES[response], start)


def _load(load: Any, options: Options) -> tuple[str, dict[str, float]]:
    """The true load's family and parts."""
    if "given" in options.load_families:
        if options.load != load:
            raise InputError(f'the fit is told of the load {options.load}, but it is {load}; write load = "known"')
        return "given", {}
    if isinstance(load, forward.SeriesRLC | forward.ParallelRLC):
        is_series = isinstance(load, forward.SeriesRLC)
        absent = (_VANISHING, _VANISHING, _BOUNDLESS) if is_series else (_BOUNDLESS, _BOUNDLESS, _VANISHING)
        values = [value or nothing for value, nothing in zip(vars(load).values(), absent, strict=True)]
        parts = dict(zip(("resistance_ohm", "inductance_h", "capacitance_f"), values, strict=True))
        return "series" if is_series else "parallel", parts
    if complex(load).imag:
        raise InputError(
            f"no circuit has a constant reactance, so the load {load} cannot be an unknown; "
            'write it as series(R=,L=,C=), or put load = "known" under [fit]'
        )
    ohms = complex(load).real
    return ("short", {}) if ohms == 0 else ("open", {}) if np.isinf(ohms) else ("resistive", {"resistance_ohm": ohms})


def _planar(array: Any, problem: Problem, clean: Measurement) -> Candidate:
    target = Dipoles((array.columns, array.rows), polarized=clean.polarization_deg is not None)
    start = {"spacing_x_m": array.spacing_x, "spacing_y_m": array.spacing_y, "orientation_deg": 0.0}
    response = UNKNOWN_RESPONSES[0] if any(channel.is_wideband for channel in problem.channels) else FREE_GAIN
    return Candidate(target, response, start | {"half_length_m": array.element.half_length})
