"""The one path from measurements to a Characterization."""

import importlib
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Protocol

from threadpoolctl import threadpool_limits

from forward.loads import Load
from invscat.errors import InputError
from invscat.estimate.channels import make_channels
from invscat.estimate.curves import fitted_curves
from invscat.estimate.fit import Fit
from invscat.estimate.options import Options
from invscat.estimate.posterior import Component, Posterior, sample
from invscat.estimate.problem import Problem
from invscat.estimate.recipes import apply_recipes
from invscat.estimate.result import Chain, Characterization, Explanation
from invscat.measurement import Measurement

Progress = Callable[[str, float], None]
Checkpoint = Callable[[Characterization], None]

_CHECKPOINT_INTERVAL_S = 10
_EXPLANATIONS_SHOWN = 8


class Geometry(Protocol):
    """What the package `invscat.estimate.<geometry>` offers."""

    def explore(self, problem: Problem) -> list[Fit]:
        """The rival explanations, weighed, best first."""

    def conclude(self, problem: Problem, posterior: Posterior) -> tuple[Characterization, Component]:
        """The answer, and the explanation to show beside the data."""


def characterize(
    measurements: Measurement | Sequence[Measurement],
    *,
    geometry: str = "linear",
    count: int | tuple[int, int] | None = None,
    load: Load | str | None = None,
    priors: Mapping[str, Any] | None = None,
    excitation: str = "step",
    quick: bool = False,
    effective_samples: int = 400,
    seed: int = 0,
    progress: Progress | None = None,
) -> Characterization:
    """Work out what array caused the echoes, fitting all the measurements jointly.

    Args:
        measurements: Sweeps, patterns or transients of one target.
        geometry: "linear", "planar" or "ring".
        count: The number of elements if known, or the lowest and highest to consider; by default 1 to 64.
        load: The elements' load if known, in ohms or as a function of frequency; or its family: "short", "resistive",
            "series", "parallel" or "open".
        priors: By parameter name, in SI units and degrees: a number fixes it, a (low, high) pair bounds it, and
            `Normal`, `LogNormal` or `LogUniform` give it that prior.
        excitation: What lit the target in a transient: "step" or "pulse", with a Gaussian edge of unknown width.
        quick: Skip sampling, and take intervals from the fit's curvature.
        effective_samples: How long to sample.
        seed: The same seed gives the same answer.
        progress: Called now and then with the stage's name and the share of it that is done.
    """
    options = Options(geometry, count, load, priors or {}, excitation, quick, effective_samples, seed)
    return run(measurements, options, progress=progress)


def extend(
    result: Characterization, effective_samples: int | None = None, *, progress: Progress | None = None
) -> Characterization:
    """Go on sampling a result, to the same outcome as one longer run. By default, finish what was asked of it."""
    return run(result.measurements, extended_options(result, effective_samples), result.chains, progress)


def extended_options(result: Characterization, effective_samples: int | None) -> Options:
    """The options of the longer run."""
    wanted = result.options.effective_samples if effective_samples is None else effective_samples
    return replace(result.options, quick=False, effective_samples=wanted)


def run(
    measurements: Measurement | Sequence[Measurement],
    options: Options,
    earlier: Sequence[Chain] = (),
    progress: Progress | None = None,
    checkpoint: Checkpoint | None = None,
) -> Characterization:
    """`characterize`, going on from `earlier` chains, and handing `checkpoint` an incomplete result now and then."""
    given = (measurements,) if isinstance(measurements, Measurement) else measurements
    if not (isinstance(given, list | tuple) and given and all(isinstance(one, Measurement) for one in given)):
        raise InputError("characterize takes a Measurement or a list of them; get one with invscat.read(path)")
    report = progress or (lambda stage, share: None)
    geometry: Geometry = importlib.import_module(f"invscat.estimate.{options.geometry}")  # type: ignore[assignment]
    # The matrices are small: threads would only slow them, and make the last digits depend on the machine.
    with threadpool_limits(1):
        report("searching", 0.0)
        problem = Problem(make_channels(given), options)
        fits = geometry.explore(problem)
        first = _result(geometry, problem, Posterior.from_curvature(fits, options.seed), given)
        # Where nothing will be estimated, there is nothing to sample.
        if options.quick or first.verdict == "unexplained":
            return first
        saved = -float("inf")
        for share, so_far in sample(fits, options, earlier):
            report("sampling", share)
            if checkpoint and share < 1 and time.monotonic() - saved > _CHECKPOINT_INTERVAL_S:
                checkpoint(replace(_result(geometry, problem, so_far(), given), complete=False))
                saved = time.monotonic()
        return _result(geometry, problem, so_far(), given)


def _result(
    geometry: Geometry, problem: Problem, posterior: Posterior, given: Sequence[Measurement]
) -> Characterization:
    result, shown = geometry.conclude(problem, posterior)
    warnings = [warning for channel in problem.channels for warning in channel.measurement.warnings]
    warnings += result.warnings
    if not posterior.converged and result.verdict in ("array", "single"):
        warnings.append("the chains have not converged, so the intervals are rough; ask for more effective samples")
    return replace(
        result,
        warnings=tuple(dict.fromkeys(warnings)),
        explanations=tuple(map(_explanation, _rivals(posterior.components))),
        recipes=apply_recipes(given) if problem.options.geometry == "linear" else (),
        curves=fitted_curves(shown, problem.options.seed),
        chains=posterior.chains,
        measurements=tuple(given),
        options=problem.options,
    )


def _rivals(components: Sequence[Component]) -> list[Component]:
    """The likely explanations, and the best of each other count however unlikely."""
    rivals: list[Component] = []
    for component in components:
        if component.probability > 0.005 or all(component.fit.target.count != r.fit.target.count for r in rivals):
            rivals.append(component)
    return rivals[:_EXPLANATIONS_SHOWN]


def _explanation(component: Component) -> Explanation:
    fit, problem = component.fit, component.fit.objective.problem
    has_spacing = fit.target.count and len(problem.blind) < len(problem.channels)
    return Explanation(
        label=fit.label,
        probability=component.probability,
        count=fit.target.count,
        spacing_m=fit.point.get("spacing_m") if has_spacing else None,
        misfit=None if fit.target.count == 0 else fit.misfit.value,
    )
