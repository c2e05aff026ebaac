"""Warnings in plain words, and what to measure next."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from forward.wire.validity import THICKEST_RATIO
from invscat.estimate.channels import Channel
from invscat.estimate.fit import Fit
from invscat.estimate.instrument import MISCALIBRATED
from invscat.estimate.linear.exploration import Explorer
from invscat.estimate.linear.moves import row_of
from invscat.estimate.linear.sight import blindness, lobes_in_view
from invscat.estimate.linear.targets import Wires
from invscat.estimate.linear.verdict import WIRES_FAIL_ABOVE, is_wires
from invscat.estimate.posterior import Posterior, shares
from invscat.estimate.priors import Normal
from invscat.estimate.problem import Problem, batch
from invscat.estimate.result import Characterization
from invscat.estimate.wording import probability_text
from invscat.units import engineering

_SURE = 0.9


def cautions(problem: Problem, posterior: Posterior, best: Fit, result: Characterization) -> Iterator[str]:
    """What the user should know before relying on the result."""
    if _fits_better_conjugated(problem, posterior, best):
        yield "the data fit far better conjugated: if they were saved with exp(-iωt), pass --conjugate"
    if result.verdict in ("none", "unexplained"):
        return
    assert result.count.probability is not None
    rivals = sorted(result.count_probabilities.items(), key=lambda pair: -pair[1])
    if result.count.probability < _SURE:
        listed = ", ".join(f"{count} ({probability_text(share)})" for count, share in rivals[:4] if share > 0.01)
        yield f"the count is uncertain: {listed}"
    if result.elements == "unknown":
        yield "thin wires do not explain the echo, so it was fitted with identical elements of unknown response"
    elif len(best.objective.response.spreads) > 1:
        yield "the gain varies across the band, which blurs the resonance; a reference sphere would remove that"
    elif best.objective.response == MISCALIBRATED:
        yield "the echo's level disagrees with the calibration, which was set aside; check the reference"
    if best.misfit.least > 0.04:
        yield f"the model is off by {best.misfit.value:.0%} of its echo, beyond noise; intervals are widened to match"
    if result.count.value == problem.options.counts[-1] > problem.options.counts[0]:
        yield f"the count is at the limit of the search ({result.count.value}); raise it with --count"
    if result.verdict == "single" and problem.blind:
        yield "an array seen at broadside also echoes like one element, and the angle is unknown"
    yield from _layout_cautions(posterior, best, result)
    if is_wires(best) and best.point["radius_m"] > THICKEST_RATIO * best.point["half_length_m"]:
        yield "the wires are at the thick end of the thin-wire range, where length and resonance are less reliable"
    yield from _prior_conflicts(problem, best)


def advice(problem: Problem, best: Fit, result: Characterization) -> Iterator[str]:
    """The measurements that would add most."""
    if result.verdict == "none":
        yield "if a target was there, average more sweeps, move closer, or turn the antennas by 90°"
    if result.verdict in ("none", "unexplained"):
        return
    if result.verdict == "array":
        lobes = lobes_in_view(problem, best)
        if not lobes:
            channel = problem.channels[0]
            steps = np.abs(row_of(best).phase_steps(problem, channel, batch(best.point))[0])
            period = 2 * np.pi * channel.frequency_hz[steps.argmax()] / steps.max()
            top = engineering(1.15 * period * np.ceil(problem.band_hz[1] / period), "Hz", 2)
            yield f"the band is too narrow to hold a grating lobe; sweep up to {top} or more"
        elif (result.count.probability or 0) < _SURE and best.misfit.least > WIRES_FAIL_ABOVE:
            yield "the doubt comes from the poor fit, not from noise: remove clutter, calibrate, or move farther away"
        elif (result.count.probability or 0) < _SURE:
            yield "average more sweeps, widen the band, or add a view farther from the normal, to settle the count"
        if result.spacing_m.value is None:
            yield "state the angle, or add a view about 90° away, to turn d·sin φ into the spacing"
        elif share := _spacing_shift_per_degree(problem):
            yield (
                f"the spacing takes the angle as exact, and one degree of error would move it by {share:.1%}; "
                "allow for that with --prior incidence_error_deg=0+-0.5, or add a view about 90° away"
            )
    resonance = result.resonance_hz
    if resonance.low and resonance.high and resonance.high > 1.1 * resonance.low:
        yield "state the load, or calibrate against a sphere, to sharpen the resonance"


def _spacing_shift_per_degree(problem: Problem) -> float:
    """Where the spacing rests on one stated angle, its relative change for a degree of that angle; otherwise 0."""
    angles = np.unique(np.concatenate([np.abs(channel.angle_deg) for channel in problem.channels]))
    stated = all(channel.measurement.incidence_deg is not None for channel in problem.channels)
    if len(angles) > 1 or not stated or {"incidence_error_deg", "spacing_m"} & set(problem.options.priors):
        return 0.0
    return round(abs(np.radians(1) / np.tan(np.radians(angles[0]))), 3)


def _layout_cautions(posterior: Posterior, best: Fit, result: Characterization) -> Iterator[str]:
    alike = [component for component in posterior.components if component.fit.target.count == best.target.count]
    gaps = shares(alike, lambda fit: row_of(fit).layout.missing)
    if result.missing:
        slots = row_of(best).layout.count + len(result.missing)
        options = [
            f"slot {' and '.join(str(slot + 1) for slot in missing)} ({probability_text(share)})"
            for missing, share in gaps.items()
            if missing and share > 0.02
        ]
        yield f"the row of {slots} slots is not full; empty: {' or '.join(options)}"
    if shares(alike, lambda fit: bool(row_of(fit).layout.jitter)).get(True, 0) > 0.5:
        yield "the spacing is not uniform: spacing_m is the best-fitting lattice's, and positions_m has each element"
    if not row_of(best).layout.is_uniform and not any(
        c.measurement.incidence_deg is not None for c in best.objective.channels
    ):
        yield "without a known angle, slots and positions may be counted from either end of the row"


def _prior_conflicts(problem: Problem, best: Fit) -> Iterator[str]:
    for name, z in zip(best.objective.names, best.z, strict=True):
        stated = problem.options.priors.get(name.partition("[")[0])
        if stated is not None and abs(z) > (3 if isinstance(stated, Normal) else 2.5):
            yield f"the data press {name} against the edge of what was stated for it; check that"
    given = [*problem.options.priors, *(n for n in ("count", "load") if getattr(problem.options, n) is not None)]
    if given and (best.misfit.least > 0.04 or not is_wires(best)):
        yield f"the poor fit may come from what was stated ({', '.join(given)}); try without"


def _fits_better_conjugated(problem: Problem, posterior: Posterior, best: Fit) -> bool:
    """A wire's ringing comes after its first echo; under the other time convention it would come before."""
    already_explained = is_wires(best) and best.misfit.least < 0.04 and len(best.objective.response.spreads) == 1
    if already_explained or not best.target.count or blindness(problem):
        return False
    if not any(channel.kind == "complex" for channel in problem.channels):
        return False
    mirrored = [
        Channel(replace(channel.measurement, values=channel.measurement.values.conj()), channel.suffix)
        for channel in problem.channels
    ]
    explorer = Explorer(Problem(mirrored, problem.options))
    explorer.screen_leads(thorough=False)
    conjugated = explorer.wires[0].misfit
    flat = [c.fit for c in posterior.components if len(c.fit.objective.response.spreads) == 1]
    as_given = min((fit.misfit.least for fit in flat if isinstance(fit.target, Wires)), default=np.inf)
    return as_given > 0.05 and conjugated.value < min(0.5 * as_given, 0.15)
