"""Fits of a solid body, which are weighed against whatever array the search found."""

from dataclasses import replace

import numpy as np

from invscat.inference.fit import Fit, aligned, coarse_fit, rank
from invscat.model.model import Model
from invscat.model.moves import Candidate, combinations, with_parts
from invscat.model.problem import Point, Problem, batch
from invscat.model.spectra import mean_power
from invscat.model.tuning import COARSE_ERROR, ROUGH_FIT
from invscat.parts.axes import why_unresolved
from invscat.parts.gain import FLAT, GENTLE, MODERATE, unknown_responses
from invscat.parts.identifiability import has_lobe_in_view
from invscat.parts.lattice import Lattice, lattice_of
from invscat.parts.mount import Mount
from invscat.parts.solid import SolidBody
from invscat.parts.view import View, facing

# In shortest wavelengths, and the step from one trial to the next: fine enough for the main lobe.
_NARROWEST, _WIDEST_UNPROMPTED, _STEP = 0.3, 12.0, 1.08
# A plate, and two boxes.
_ASPECT_RATIOS = (0.01, 0.35, 0.7)
_STARTS, _STEPS = 3, 20


def solid_fits(leader: Fit) -> list[Fit]:
    """The best coarse fit in each polarization, unless it leaves far more than the search's `leader` does."""
    problem = leader.problem
    if problem.options.geometry != "linear" or problem.is_scan or why_unresolved(problem):
        return []
    if leader.model.is_built_up or _rings_as_wires(leader):
        return []
    responses = unknown_responses(problem.channels)
    gain = leader.model.gain if leader.model.gain in responses else responses[0]
    # Magnitudes give the size and the orientation wherever the body stands.
    magnitudes = problem.rough.with_complex_values(np.abs).sparse()
    limit = 2 * leader.misfit.mean_square + 4 * COARSE_ERROR**2
    fits = []
    for body in (SolidBody(True), SolidBody(False)):
        sizes = _sizes(Model().with_(body, Lattice((None,)), View(), Mount(), gain), leader)
        rough = [coarse_fit(magnitudes, start, _STEPS) for _, start in rank(magnitudes, sizes, _STARTS)]
        best = max(rough, key=lambda fit: fit.log_evidence)
        if best.misfit.mean_square < limit:
            placed = coarse_fit(problem, aligned(problem, replace(best.candidate, unplaced=True)), _STEPS)
            fits.append(max([placed, *_with_plainer_gains(placed)], key=lambda fit: fit.log_evidence))
    return [fit for fit in fits if fit.misfit.mean_square < limit and np.isfinite(fit.log_evidence)]


def _with_plainer_gains(fit: Fit) -> list[Fit]:
    """The fit under simpler gains. A metal body needs no free response, whose prior cost one sweep cannot repay."""
    problem = fit.problem
    # Its level depends on its height, which is not in the model, so a calibration says nothing.
    gains = (replace(FLAT, calibrated=False), GENTLE, MODERATE) if problem.has_band else ()
    return [coarse_fit(problem, aligned(problem, with_parts(fit, gain)), _STEPS) for gain in gains]


def _rings_as_wires(fit: Fit) -> bool:
    """Whether resonant wires explain a band with a grating lobe in it, under a flat gain. No solid echoes so."""
    is_plain = fit.model.element.kind == "wire" and fit.model.gain == FLAT and fit.problem.has_band
    return is_plain and fit.misfit.most < ROUGH_FIT and has_lobe_in_view(fit)


def _sizes(model: Model, leader: Fit) -> Candidate:
    """Trials of many widths, at a few depths and orientations."""
    problem, layout = leader.problem, lattice_of(leader.model)
    pitch, wavelength = float(layout.pitch(0, batch(leader.point))[0]), problem.shortest_wavelength
    widest = max(_WIDEST_UNPROMPTED * wavelength, 2 * pitch * layout.slots)
    widths = np.exp(np.arange(np.log(_NARROWEST * wavelength), np.log(widest), np.log(_STEP)))
    # In a sweep, the leader's outer elements stand at the body's edges.
    widths = np.append(widths, [pitch * (layout.slots - 1), pitch * layout.slots] if pitch else [])
    orientations = _orientations(problem, leader.point)
    trials = combinations(width_m=widths, aspect_ratio=_ASPECT_RATIOS, orientation_deg=orientations)
    for channel in problem.without_angle:
        name = "projected_spacing_m" + channel.suffix
        trials[name] = trials["width_m"] * min(leader.point[name] / pitch if pitch else 0.7, 1.0)
    return Candidate(model, {"orientation_deg": orientations[0]}, trials)


def _orientations(problem: Problem, leader: Point) -> list[float]:
    """Orientations to try in degrees: the leader's, and on a turntable the azimuth of the strongest echo."""
    own = leader.get("orientation_deg", 0.0)
    if turned := [channel for channel in problem.on_turntable if channel.views > 1]:
        azimuths, view = np.unique(turned[0].angle_deg, return_inverse=True)
        power = mean_power(turned[0].data, view)
        flash = facing(problem, float(azimuths[power.argmax()]))
        return [flash, own + 180 * round((flash - own) / 180)]
    return [own]
