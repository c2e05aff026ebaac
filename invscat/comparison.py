"""`compare`: a suspect unit against a known good one."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from forward.loads import Load
from invscat.errors import InputError
from invscat.estimate.comparison.reference import Reference, fit_reference
from invscat.estimate.comparison.weighing import require_same_views, require_sweeps, weigh_changes
from invscat.estimate.pipeline import Progress
from invscat.estimate.result import Answer
from invscat.io.decks.offered import Designs
from invscat.measurement import Measurement, Source
from invscat.prepare import load_measurements
from invscat.report.comparison import Comparison, worded
from invscat.report.folder import CHECKPOINT, RESULT, load
from invscat.search.options import Options

Unit = Measurement | Sequence[Measurement] | Answer | str | os.PathLike[str]


def compare(
    good: Unit,
    suspect: Unit,
    *,
    geometry: str | None = None,
    count: int | tuple[int, int] | None = None,
    load: Load | str | None = None,
    priors: Mapping[str, Any] | None = None,
    parts: Mapping[str, bool] | None = None,
    design: Designs | None = None,
    tolerance: float | str | None = None,
    up: str | None = None,
    progress: Progress | None = None,
) -> Comparison:
    """Find which elements of `suspect` differ from those of a known `good` unit, and with what probability.

    Drift of gain and range between the runs, a small remounting, and the scatter between two units of one design do not
    count as changes. The good unit is fitted first, which takes about as long as `characterize(good, quick=True)`.

    Args:
        good, suspect: Sweeps or patterns from the same angles. Each is one or more measurements, a result, or the
            path of a file, a campaign or a saved result.
        geometry, count, load, priors, parts: What is known of the good unit, as for `characterize`. They are added to
            the options of a good unit that is a result.
        design, up: The deck of both units, as for `characterize`. Elements are then named by its tags.
        tolerance: What counts as a change, as a fraction of an element's length: 0.01 or "1%". A unit is called
            unchanged only if the data could have shown a change of that size.
        progress: Called now and then with the stage's name and the share of the work that is done.
    """
    (of_good, options), (of_suspect, _) = opened(good, "good"), opened(suspect, "suspect")
    given = {"geometry": geometry, "count": count, "load": load, "design": design, "tolerance": tolerance, "up": up}
    options = replace(
        options,
        **{name: value for name, value in given.items() if value is not None},  # type: ignore[arg-type]
        priors={**options.priors, **(priors or {})},
        parts={**options.parts, **(parts or {})},
        model=None,
    )
    require_same_views(of_good, of_suspect)
    report = progress or (lambda stage, share: None)
    report("fitting the good unit", 0.0)
    reference = prepared(of_good, options)
    report("comparing", 0.6)
    return against(reference, of_suspect)


def prepared(good: Sequence[Measurement], options: Options) -> Reference:
    """Fit the good unit, once for any number of suspects."""
    require_sweeps(good)
    # As in the estimator: threads would only slow the small matrices, and trials that overflow are discarded.
    with threadpool_limits(1), np.errstate(all="ignore"):
        reference = fit_reference(good, options)
    notes = (*(text for one in good for text in one.warnings), *reference.notes)
    return replace(reference, notes=notes, sources=_sources(good, "good unit"))


def against(reference: Reference, suspect: Sequence[Measurement]) -> Comparison:
    """Compare one suspect with a good unit from `prepared`."""
    with threadpool_limits(1), np.errstate(all="ignore"):
        changes = weigh_changes(reference, suspect)
    warnings = dict.fromkeys([*(text for one in suspect for text in one.warnings), *changes.warnings])
    sources = dict.fromkeys([*_sources(suspect, "suspect"), *reference.sources])
    return worded(replace(changes, warnings=tuple(warnings), sources=tuple(sources)))


def _sources(unit: Sequence[Measurement], role: str) -> tuple[Source, ...]:
    every = (source for measurement in unit for source in measurement.sources)
    return tuple(replace(source, role=role) if source.role == "target" else source for source in every)


def is_saved_result(path: Path) -> bool:
    """Whether the path is a result's folder, or the index in one."""
    return path.name in (RESULT, CHECKPOINT) or any((path / name).is_file() for name in (RESULT, CHECKPOINT))


def opened(unit: Unit, role: str) -> tuple[Sequence[Measurement], Options]:
    """Load a unit's measurements. Also returns its options if it is a result, or else the defaults."""
    if isinstance(unit, str | os.PathLike):
        unit = load(unit) if is_saved_result(Path(unit)) else load_measurements([Path(unit)])
    if isinstance(unit, Answer):
        return unit.measurements, unit.options
    given = (unit,) if isinstance(unit, Measurement) else unit
    if not (isinstance(given, list | tuple) and given and all(isinstance(one, Measurement) for one in given)):
        raise InputError(f"{role} must be a Measurement, a list of them, a result or a path, not {type(unit).__name__}")
    return given, Options()
