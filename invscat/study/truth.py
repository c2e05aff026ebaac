"""A case as the estimator's objective, and the values at which that objective describes it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

import forward
from forward.constants import ComplexArray
from invscat.errors import InputError
from invscat.estimate.pipeline import problem_of
from invscat.inference.likelihood import ErrorModes
from invscat.inference.objective import Objective
from invscat.measurement import Measurement
from invscat.model.arrangement import Arrangement
from invscat.model.channels import Channel
from invscat.model.model import Model
from invscat.model.part import Stage
from invscat.model.problem import Problem, batch, member
from invscat.parts.gain import FLAT, SMOOTH
from invscat.parts.lattice import Lattice, lattice_of
from invscat.parts.polarization import Polarized
from invscat.parts.wire import DipoleElement
from invscat.search.options import Options
from invscat.simulation.scene_echoes import placed_in_scene, require_modelled
from invscat.simulation.truth import TrueModel, is_circuit, load_of_array, true_model
from invscat.study.case import KNOWN, Case
from invscat.study.scene_quantities import scene_quantities
from invscat.text.units import engineering

RESPONSES = {"flat": FLAT, "smooth": SMOOTH}


@dataclass(frozen=True)
class UncoupledDipole(DipoleElement):
    """A dipole without coupling, for a factorised grid, whose simulated data have none."""

    def scatter(self, arrangement: Arrangement) -> ComplexArray:
        model = arrangement.model
        single = model.with_(DipoleElement(), Lattice((1, 1))).without(Polarized.role)
        echo = single.field(arrangement.problem, arrangement.channel, arrangement.values, arrangement.solver)
        return echo * lattice_of(model).array_factor(arrangement)


def objective_at_truth(case: Case, clean: Measurement, response: str, seed: int = 0) -> tuple[Objective, TrueModel]:
    """The objective for the case's noise-free data, and the truth with every parameter of that objective."""
    # Shortening a record would change each sample's noise.
    problem = problem_of([clean], _options(case), shorten=False)
    problem = _by_frequency(problem) if case.geometry == "ring" else problem
    truth = true_model(problem, case.design[0], case.scene, seed, _setup(case, problem))
    model = truth.model if case.geometry == "ring" else truth.model.with_(RESPONSES[response])
    if case.geometry == "planar" and case.design[1]["model"] == "factorised":
        model = model.with_(UncoupledDipole())
    for part in model.parts:
        if part.name and part.stage is Stage.INSTRUMENT and clean.kind != "complex":
            raise InputError(f"a fit follows {part.name} only with phase, so magnitudes have no bound in that scene")
    if "board" in (part.name for part in model.parts):
        require_modelled(problem, model, case.scene)
    # Only an objective that is given error modes has the gap's capacitance as a parameter, so it gets empty ones.
    objective = Objective(problem, model, truth.point, [ErrorModes.none(c) for c in problem.channels], converged=True)
    medians = member(objective.values(np.zeros((1, len(objective.names)))), 0)
    return objective, replace(truth, model=model, point=medians | truth.point)


def scene_truth(case: Case, measurement: Measurement, seed: int) -> tuple[Model, dict[str, float]]:
    """The scene's model, and those of its quantities that a result reports, defaults included."""
    if not case.scene or case.geometry == "dipoles":
        return Model(), {}
    samples = replace(measurement, values=measurement.values + 0j).with_antennas(None)
    if case.geometry == "linear":
        # The parts do not depend on the view, and a turntable's would need its orientation.
        samples = replace(samples, incidence_deg=0 * samples.axis, azimuth_deg=None)
    problem, truth = placed_in_scene(case.design[0], samples, case.scene, seed)
    return truth.model, member(scene_quantities(problem, truth.model, batch(truth.point)), 0)


def _by_frequency(problem: Problem) -> Problem:
    """Split a ring's patterns into one channel for each frequency, each with its own gain, centre and noise."""
    channels = [
        Channel(part, channel.suffix + f"[at {engineering(part.axis[0], 'Hz', 9)}]" * channel.is_wideband)
        for channel in problem.channels
        for part in channel.measurement.split("frequency_hz")
    ]
    return Problem(channels, problem.options, problem.index)


def _options(case: Case) -> Options:
    options = case.options()
    if case.geometry == "ring":
        return options
    load = load_of_array(case.design[0])
    if "given" in options.load_families and case.fit["load"] != KNOWN and options.load != load:
        raise InputError(f'the fit is told of the load {options.load}, but it is {load}; write load = "known"')
    return replace(options, load=load) if case.geometry == "planar" and not is_circuit(load) else options


def _setup(case: Case, problem: Problem) -> dict[str, float]:
    """The true values of the view's and the instrument's parameters."""
    (array, arguments), facing = case.design, case.settings.get("orientation_deg", 0.0)
    setup = {"range_m": case.settings.get("range_m", 0.0), "incidence_error_deg": 0.0, "orientation_deg": facing}
    setup["polarization_deg"] = case.wire_direction_deg
    if "time_s" in case.settings:
        setup["edge_s"] = _edge(arguments["waveform"])
    for channel in problem.without_angle:
        angle = np.radians(channel.angle_deg[0] - facing)
        if case.scene and min(np.sin(angle), np.cos(angle)) < 0:
            raise InputError("one azimuth does not show the side of a scene; keep it 0° to 90° above orientation_deg")
        level = np.cos(channel.directions.get("elevation_deg", np.zeros(1))[0])
        setup["projected_spacing_m" + channel.suffix] = array.spacing * abs(np.sin(angle)) * level
    return setup


def _edge(waveform: Any) -> float:
    """The standard deviation in seconds of the Gaussian that smooths a step or a pulse, from its spectrum."""
    frequency = np.array([0.5, 1.0]) / waveform.span[1]
    lower, higher = np.abs(waveform.spectrum(frequency)) * (frequency if isinstance(waveform, forward.Step) else 1)
    return float(np.sqrt(2 * np.log(lower / higher) / 3) / (2 * np.pi * frequency[0]))
