"""Many targets into one table. Files are read here and results written here, so workers need no disk."""

import hashlib
import inspect
import json
import os
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import fields, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from forward import ParallelRLC, SeriesRLC, TabulatedLoad
from invscat import characterization as pipeline
from invscat import comparison
from invscat.errors import InputError
from invscat.estimate.comparison.reference import Reference
from invscat.io import read
from invscat.io.atomic import write_atomically
from invscat.measurement import PER_SAMPLE, Measurement
from invscat.model.priors import as_prior, prior_text
from invscat.parts.custom import CustomModel
from invscat.prepare import load_measurements
from invscat.prepare.file_names import NamePattern, expand
from invscat.prepare.gates import checked_gate
from invscat.prepare.toml_tables import TomlTable
from invscat.report.comparison import COMPARISON, Comparison
from invscat.report.folder import REPORT, RESULT, save
from invscat.report.labels import checked_labels
from invscat.report.result import Characterization
from invscat.report.stored_options import encode_options
from invscat.report.stored_targets import encode_targets
from invscat.search.options import Options, require_design
from invscat.study.batch_rows import LINE_COLUMNS, row_of
from invscat.study.running import StudyResult, saved
from invscat.study.store import START_AFRESH, Progress, Store, fingerprint, locked_store
from invscat.study.tables import Row, table_of
from invscat.study.targets import STANDARDS, TILTED_STANDARDS, BatchTarget, find_targets, folder_names
from invscat.study.workers import Lost, Task, runner

PathText = str | os.PathLike[str]

Outcome = Characterization | Comparison

RESULTS = "results"

_QUANTITIES = {
    "linear": ("spacing_m", "resonance_hz", "half_length_m", "polarization_deg", "projected_spacing_m"),
    "planar": ("spacing_x_m", "spacing_y_m", "polarization_deg", "resonance_hz", "half_length_m"),
    "ring": ("cover_thickness_m", "permittivity", "aperture_m"),
}


def run_batch(
    paths: PathText | Iterable[PathText],
    *,
    out: PathText | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
    labels: Mapping[str, str] | None = None,
    good: comparison.Unit | None = None,
    **options: Any,
) -> StudyResult:
    """Characterize every target in folders, files, campaigns or batch files. A bad one is a row with its error.

    `options` are those of `characterize` and of `load_measurements`, for every target. The other arguments are as in
    `run_study`; `out` also gets a result folder for each target. `labels` are your own fields for the batch's page.

    With a `design`, or a `good` unit as for `compare`, each file or subfolder is a unit that passes or fails.
    """
    labels = checked_labels(labels)
    (fitting, loading), run = _divided(options), runner(workers, scheduler)
    is_line, settings = bool(fitting.design) or good is not None, {**_recorded(fitting), **loading}
    require_design(fitting, is_line)
    stated = options.get("design") if isinstance(options.get("design"), list | tuple) else [options.get("design")]
    others = [os.fspath(one) for one in (good, out, *stated) if isinstance(one, str | os.PathLike)]  # type: ignore[misc]
    targets, notes = find_targets(_texts(paths), loading, others if is_line else None)
    of_good = _good_unit(good, loading)
    settings |= {"good": _digest(of_good, with_values=True)} if of_good else {}
    # An unstated geometry is recorded as "linear". Both give the same answers, so either run can resume the other.
    with locked_store(out, settings | {"geometry": fitting.geometry or "linear"}, overwrite) as store:
        batch = _Batch(targets, loading, fitting, store, progress, of_good)
        with closing(run(batch.tasks())) as outcomes:
            for task, outcome in outcomes:
                batch.keep(task.name, outcome)
        return saved(replace(_tabulated(batch, notes, settings), labels=labels))


def _good_unit(good: comparison.Unit | None, loading: Row) -> Sequence[Measurement]:
    """The good unit's measurements. A file is read and calibrated as the other units are."""
    if isinstance(good, str | os.PathLike) and not comparison.is_saved_result(Path(good)):
        return load_measurements([Path(good)], **loading)
    return () if good is None else comparison.opened(good, "good")[0]


def _tabulated(batch: "_Batch", notes: list[str], settings: Row) -> StudyResult:
    fitting = batch.options
    rows = [{"target": target.name, **batch.rows[folder]} for folder, target in batch.targets.items()]
    if failed := sum(row["verdict"] == "error" for row in rows):
        notes.append(f"{failed} of {len(rows)} targets failed; correct them and run this again to do only those.")
    if fitting.design or batch.good:
        rows = [{"status": "error", **row} for row in rows]
        columns = ["target", *LINE_COLUMNS, "verdict", "count", "warnings", "error", "folder"]
        types = {"count": "Int64", "tolerance": "float64", "shared_length_percent": "float64"}
        tally = ", ".join(
            f"{number} {status}" for status, number in sorted(Counter(row["status"] for row in rows).items())
        )
        tables = {"table": table_of(rows, columns).astype(types)}
        return StudyResult(
            "batch", f"Batch of {len(rows)}: {tally}", tables, tuple(notes), settings, batch.store.open()
        )
    found = {"planar" if "rows" in row else "linear" for row in rows if row["verdict"] != "error"}
    geometries = [fitting.geometry] if fitting.geometry else sorted(found) or ["linear"]
    counts = ("count", "rows", "columns") if "planar" in geometries else ("count",)
    quantities = dict.fromkeys(name for geometry in geometries for name in _QUANTITIES[geometry])
    numbers = [name + edge for name in quantities for edge in ("", "_low", "_high")]
    columns = ["target", "verdict", *counts, "count_probability", *numbers, "warnings", "error", "folder", "faults"]
    types = dict.fromkeys(counts, "Int64") | dict.fromkeys([*numbers, "count_probability"], "float64")
    tables = {"table": table_of(rows, columns).astype(types)}
    return StudyResult("batch", f"Batch of {len(rows)}", tables, tuple(notes), settings, batch.store.open())


class _Batch:
    """The rows so far, by the name of each target's folder."""

    def __init__(
        self,
        targets: Sequence[BatchTarget],
        loading: Row,
        options: Options,
        store: Store,
        progress: Progress | None,
        good: Sequence[Measurement],
    ) -> None:
        self.targets = dict(zip(folder_names(targets), targets, strict=True))
        self.loading, self.options, self.store, self.good = loading, options, store, good
        self.progress = progress or (lambda done, total: None)
        self.rows: dict[str, Row] = {}
        self._data: dict[str, str] = {}
        for folder, target in self.targets.items():
            if (stored := store.get(folder)) and stored["loading"] != _plain(target.loading):
                raise InputError(
                    f"{store.folder} holds a run in which {target.name} was read or calibrated with other settings; "
                    f"restore them, {START_AFRESH}"
                )

    @cached_property
    def against(self) -> Options | Reference:
        """The options or the good unit to fit each target with. The good unit is fitted once, when first needed."""
        return comparison.prepared(self.good, self.options) if self.good else self.options

    def tasks(self) -> Iterator[Task]:
        """Read each target when a worker is about to need it, and pass over those that are done or unreadable."""
        self.progress(0, len(self.targets))
        for folder, target in self.targets.items():
            try:
                measurements = load_measurements(target.paths, **{**target.loading, **self.loading})
            except Exception as error:  # Whatever is wrong with one file, the others go on.
                self._note(folder, _failure(error))
                continue
            self._data[folder], stored = _digest(measurements), self.store.get(folder)
            if stored and stored["data"] == self._data[folder] and self._has_result(folder):
                self._note(folder, stored["row"])
            else:
                yield Task(folder, _fitted, (measurements, self.against, self.store.folder is not None))

    def keep(self, folder: str, outcome: "tuple[Outcome, str] | Row | Lost") -> None:
        """Save a target's result, and only then record it as done."""
        if not isinstance(outcome, tuple):
            self._note(folder, {"verdict": "error", "error": outcome.reason} if isinstance(outcome, Lost) else outcome)
            return
        result, page = outcome
        row = row_of(result)
        if (home := self.store.open()) is not None:
            if isinstance(result, Comparison):
                result.save(home / RESULTS / folder, overwrite=True)
            else:
                write_atomically(save(result, home / RESULTS / folder, overwrite=True, report=False) / REPORT, page)
            row["folder"] = f"{RESULTS}/{folder}"
        self.store.put(
            folder, {"loading": _plain(self.targets[folder].loading), "data": self._data[folder], "row": row}
        )
        self._note(folder, row)

    def _has_result(self, folder: str) -> bool:
        index = COMPARISON if self.good else RESULT
        return self.store.folder is not None and (self.store.folder / RESULTS / folder / index).is_file()

    def _note(self, folder: str, row: Row) -> None:
        self.rows[folder] = row
        self.progress(len(self.rows), len(self.targets))


def _divided(options: Mapping[str, Any]) -> tuple[Options, Row]:
    """Split the options into the fit's and the loader's, and check them now so that one mistake fails no rows."""
    fitting = list(inspect.signature(Options).parameters)
    named = (p for f in (load_measurements, read) for p in inspect.signature(f).parameters.values())
    TomlTable(options, "run_batch").allow([*fitting, *(p.name for p in named if p.kind is p.KEYWORD_ONLY)])
    given = {key: value for key, value in options.items() if value is not None and value is not False}
    loading = {key: value for key, value in given.items() if key not in fitting and (key, value) != ("gate", "auto")}
    for key in loading.keys() & STANDARDS:
        loading[key] = _existing(key.replace("_", " "), loading[key])
    for key in loading.keys() & TILTED_STANDARDS:
        by_angle = loading.pop(key)
        if not isinstance(by_angle, Mapping):
            raise InputError(f'{key} maps each angle in degrees to its files, as in {{45: "wire.s2p"}}')
        if by_angle:
            loading[key] = {float(angle): _existing(key.removesuffix("s"), own) for angle, own in by_angle.items()}
    checked_gate(loading.get("gate", "auto"))
    if "angle_pattern" in loading:
        NamePattern(loading["angle_pattern"])
    return Options(**{key: value for key, value in given.items() if key in fitting}), loading


def _existing(role: str, paths: PathText | Iterable[PathText]) -> list[str]:
    """The absolute paths of a calibration's files, which must exist."""
    texts = [os.path.abspath(text) for text in _texts(paths)]  # noqa: PTH100
    if absent := [path for text in texts for path in expand(text, Path())[0] if not path.is_file()]:
        raise InputError(f"the {role} {absent[0]} is not a file; check the spelling")
    return texts


def _recorded(options: Options) -> Row:
    """The options as JSON. A user's model, and a load that is any function but a circuit, have a fingerprint."""
    own: Row = {}
    if callable(load := options.load) and not isinstance(load, SeriesRLC | ParallelRLC | TabulatedLoad):
        own["load"] = fingerprint(load)
    if isinstance(model := options.model, CustomModel):
        priors = {name: prior_text(as_prior(name, given)) for name, given in model.priors.items()}
        plain = {field.name: getattr(model, field.name) for field in fields(model)}
        own["model"] = plain | {"function": fingerprint(model.function), "priors": priors}
    recorded = encode_options(replace(options, **dict.fromkeys(own)), ()) | own  # type: ignore[arg-type]
    if options.design:
        recorded["design_sha256"] = hashlib.sha256(encode_targets({"": options.design})["json"].tobytes()).hexdigest()
    return recorded


def _texts(paths: PathText | Iterable[PathText]) -> list[str]:
    return [os.fspath(path) for path in ([paths] if isinstance(paths, str | os.PathLike) else paths)]


def _plain(loading: Mapping[str, Any]) -> Any:
    """The loading options as they read back from JSON. Calibration files are covered by the data's digest."""
    return json.loads(json.dumps({key: value for key, value in loading.items() if key not in STANDARDS}))


def _digest(measurements: Sequence[Measurement], with_values: bool = False) -> str:
    """A digest of the files that were read and of their samples' coordinates, which names or options may set."""
    digest = hashlib.sha256()
    for measurement in measurements:
        digest.update("".join(source.role + source.sha256 for source in measurement.sources).encode())
        digest.update(measurement.values.tobytes() if with_values else b"")
        for name in PER_SAMPLE[1:-1]:
            digest.update(b"" if (column := getattr(measurement, name)) is None else name.encode() + column.tobytes())
    return digest.hexdigest()


def _fitted(
    measurements: list[Measurement], against: Options | Reference, with_page: bool
) -> tuple[Outcome, str] | Row:
    from invscat.report.document import render_report

    try:
        if isinstance(against, Reference):
            return comparison.against(against, measurements), ""
        result = pipeline.run(measurements, against)
        return result, render_report(result) if with_page else ""
    except Exception as error:  # Whatever is wrong with one target, the others go on.
        return _failure(error)


def _failure(error: Exception) -> Row:
    unexpected = "" if isinstance(error, InputError) else f"invscat failed with {type(error).__name__}: "
    return {"verdict": "error", "error": f"{unexpected}{error}"}
