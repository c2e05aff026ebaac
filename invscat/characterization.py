"""`characterize` and `extend`: run the estimator, and add the messages to its answer."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from forward.loads import Load
from invscat.errors import InputError
from invscat.estimate.pipeline import Progress, estimate
from invscat.inference.sampling import Chain
from invscat.io.decks.offered import Designs
from invscat.measurement import Measurement
from invscat.parts.custom import CustomModel
from invscat.report.messages import worded
from invscat.report.result import Characterization
from invscat.search.options import Options
from invscat.search.watch import Watch


def characterize(
    measurements: Any,
    *,
    geometry: str | None = None,
    count: int | tuple[int, int] | None = None,
    load: Load | str | None = None,
    priors: Mapping[str, Any] | None = None,
    parts: Mapping[str, bool] | None = None,
    model: CustomModel | None = None,
    design: Designs | None = None,
    tolerance: float | str | None = None,
    up: str | None = None,
    excitation: str = "step",
    quick: bool = False,
    effective_samples: int = 400,
    seed: int = 0,
    progress: Progress | None = None,
    time_limit_s: float | None = None,
) -> Characterization:
    """Work out what array caused the echoes, fitting all the measurements jointly.

    Args:
        measurements: Sweeps, patterns or transients of one target: a Measurement, anything that `read` takes, the
            path of a folder or a campaign, or a list of those.
        geometry: "linear", "planar" or "ring". By default planar if the data have `theta_deg`, and otherwise linear.
        count: The number of elements if known, or the lowest and highest to consider; by default 1 to 64.
        load: The elements' load if known, in ohms or as a function of frequency; or its family: "short", "resistive",
            "series", "parallel" or "open".
        priors: By parameter name, in SI units and degrees: a number fixes it, a (low, high) pair bounds it, and
            `Normal`, `LogNormal` or `LogUniform` give it that prior. A prior on a part's parameter implies that part.
        parts: True for each part that is known to be there and False for each that is not, such as
            `{"ground": True, "mast": False}`. The others are found from the data.
        model: A `CustomModel` of your own, to be fitted and weighed against the built-in ones.
        design: The intended design: a deck's path or a `Design`; or several candidates, in a list or a folder. `load`
            then terminates its ports.
        tolerance: The departure from the design that counts as a change, as a fraction of an element's length: 0.01 or
            "1%". By default it is estimated, and at least 1 %.
        up: The design's axis that points up on the turntable, such as "z" or "-y". By default it is found.
        excitation: The waveform of a transient: "step" or "pulse", with a Gaussian edge of unknown width.
        quick: Skip sampling, and take intervals from the fit's curvature.
        effective_samples: The effective number of posterior samples to draw.
        seed: The same seed gives the same answer.
        progress: Called now and then with the stage's name and the fraction done. During the search, the name's
            attribute `best` describes the best fit so far.
        time_limit_s: Stop searching or sampling after this many seconds, and return the best answer so far, with
            `complete` False. Ctrl-C during the search does the same.
    """
    if isinstance(model, str):
        raise InputError(f"model must be an invscat.CustomModel, not the text {model!r}")
    options = Options(
        geometry,
        count,
        load,
        priors or {},
        excitation,
        quick,
        effective_samples,
        seed,
        parts or {},
        model,
        design,
        tolerance,
        up,
    )
    return run(as_measurements(measurements), options, watch=Watch(progress, time_limit_s, stops_on_interrupt=True))


def as_measurements(given: Any) -> list[Measurement]:
    """Convert the first argument of `characterize` to measurements.

    Paths are read and joined as the command does. A pair of arrays is one measurement's axis and values.
    """
    from invscat.io import read
    from invscat.prepare import load_measurements

    def is_column(one: Any) -> bool:
        # A Series with a named index holds its own axis, and so does an xarray.
        has_axis = hasattr(one, "coords") or any(getattr(getattr(one, "index", None), "names", ()))
        return (isinstance(one, list | tuple | range) or getattr(one, "ndim", 0) == 1) and not has_axis

    is_several = isinstance(given, list | tuple) and not (len(given) > 1 and all(map(is_column, given)))
    sources = list(given) if is_several else [given]
    paths = [one for one in sources if isinstance(one, str | os.PathLike)]
    others = [
        one if isinstance(one, Measurement) else read(one) for one in sources if not isinstance(one, str | os.PathLike)
    ]
    return others + (load_measurements(paths) if paths else [])


def extend(
    result: Characterization,
    effective_samples: int | None = None,
    *,
    progress: Progress | None = None,
    model: CustomModel | None = None,
) -> Characterization:
    """Continue sampling a result. The outcome is the same as that of one longer run.

    By default it samples up to the `effective_samples` that were first asked for.

    A reopened result of your own model needs that `model` again, since code is never saved.
    """
    options = extended_options(result, effective_samples)
    return run(result.measurements, replace(options, model=model or options.model), result.chains, Watch(progress))


def extended_options(result: Characterization, effective_samples: int | None) -> Options:
    """The result's options, changed to sample up to `effective_samples`."""
    wanted = result.options.effective_samples if effective_samples is None else effective_samples
    return replace(result.options, quick=False, effective_samples=wanted)


def run(
    measurements: Measurement | Sequence[Measurement],
    options: Options,
    earlier: Sequence[Chain] = (),
    watch: Watch | None = None,
    checkpoint: Callable[[Characterization], None] | None = None,
) -> Characterization:
    """Characterize, continuing any `earlier` chains. `checkpoint` receives an incomplete result now and then."""
    keep = None if checkpoint is None else lambda answer: checkpoint(worded(answer, Characterization))
    return worded(estimate(measurements, options, earlier, watch, keep), Characterization)
