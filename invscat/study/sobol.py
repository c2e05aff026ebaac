"""Sobol indices through SALib: the share of an output's variance that each uncertain input causes."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from scipy.special import ndtri

from forward.constants import RealArray
from invscat.errors import InputError
from invscat.model.priors import Fixed, Prior, Uniform, as_prior, prior_text
from invscat.prepare.toml_tables import suggestion
from invscat.study.definition import Study
from invscat.study.keys import TOLERANCES, setting_types
from invscat.study.outputs import OUTPUTS, Output
from invscat.study.store import fingerprint
from invscat.study.tables import Row, table_of
from invscat.study.work import StudyTables, StudyWork
from invscat.study.workers import Task

_RUNS_PER_TASK = 64
_RANDOM = ("snr_db", *TOLERANCES)
_COLUMNS = ("output", "parameter", "index", "value", "low", "high")
_ROUGH_ABOVE = 0.15


def prepare(study: Study) -> StudyWork:
    """Tasks that each evaluate a block of Saltelli's design."""
    from SALib.sample import sobol

    if idle := [key for key in _RANDOM if key in study.case.settings]:
        raise InputError(f"{study.where}: Sobol indices are of the model without noise or tolerances; remove {idle[0]}")
    priors, outputs, size = _priors(study), _outputs(study), study.whole("samples", 256, least=8)
    if size & (size - 1):
        raise InputError(f"{study.own.where}: samples must be a power of two, such as {2 ** size.bit_length()}")
    problem = {"num_vars": len(priors), "names": list(priors), "bounds": [[0.0, 1.0]] * len(priors)}
    shares = sobol.sample(problem, size, calc_second_order=False, seed=study.seed)
    columns = [
        _values(study, key, prior, column) for (key, prior), column in zip(priors.items(), shares.T, strict=True)
    ]
    runs = [dict(zip(priors, values, strict=True)) for values in zip(*columns, strict=True)]
    tasks = [
        Task(f"runs-{start + 1}", _evaluate, (study, runs[start : start + _RUNS_PER_TASK], outputs))
        for start in range(0, len(runs), _RUNS_PER_TASK)
    ]

    def finish(results: list[Any]) -> StudyTables:
        found = dict(zip(outputs, np.vstack(results).T, strict=True))
        steady = [name for name, values in found.items() if np.ptp(values) <= 1e-10 * np.abs(values).max()]
        rows = [row for name in found if name not in steady for row in _indices(problem, name, found[name], study.seed)]
        notes = [f"{name} does not change with what was varied, so it has no indices." for name in steady]
        if rough := dict.fromkeys(row["output"] for row in rows if row["high"] - row["value"] > _ROUGH_ABOVE):
            notes.append(f"The indices of {', '.join(rough)} are rough; raise samples.")
        # Only the first row of each of the design's groups and its last are independent draws.
        spread = [_spread(name, values.reshape(size, -1)[:, [0, -1]]) for name, values in found.items()]
        tables = {"table": table_of(rows, _COLUMNS), "outputs": table_of(spread, list(spread[0]))}
        return StudyTables(tables, tuple(notes))

    settings = {
        "samples": size,
        "vary": [[key, prior_text(prior)] for key, prior in priors.items()],
        "outputs": [[name, fingerprint(output) if callable(output) else output] for name, output in outputs.items()],
    }
    return StudyWork(settings, tasks, finish)


def _priors(study: Study) -> dict[str, Prior]:
    types = setting_types(study.case.geometry)
    table = study.own.table("vary").allow([key for key in types if {int, float} & {*types[key]} and key not in _RANDOM])
    if not table.entries:
        raise InputError(f'{study.own.where}: nothing varies; add [sobol.vary] with lines like spacing_m = "0.3+-0.01"')
    with study.naming():
        priors = {key: as_prior(key, given) for key, given in table.entries.items()}
    for key, prior in priors.items():
        if isinstance(prior, Fixed):
            raise InputError(
                f"{table.where}: {key} does not vary; give bounds, or move it to [array], [scene] or [measurement]"
            )
    return priors


def _values(study: Study, key: str, prior: Prior, shares: RealArray) -> list[Any]:
    is_whole = setting_types(study.case.geometry)[key][-1] is int
    if is_whole and isinstance(prior, Uniform):
        prior = Uniform(prior.low - 0.5, prior.high + 0.5)
    values = prior.value(ndtri(np.clip(shares, 1e-9, 1 - 1e-9)))
    return list((np.rint(values).astype(int) if is_whole else values).tolist())


def _outputs(study: Study) -> dict[str, Output | str]:
    """By name: a built-in output's own name, or the user's function."""
    offered, outputs = OUTPUTS[study.case.geometry], {}
    given = study.own.get("outputs", list, dict, default=[next(iter(offered))])
    for name, output in given.items() if isinstance(given, dict) else ((getattr(o, "__name__", o), o) for o in given):
        if not callable(output) and str(output) not in offered:
            raise InputError(f"{study.own.where}: unknown output {output!r}; {suggestion(str(output), offered)}")
        if str(name) in outputs:
            raise InputError(f"{study.own.where}: two outputs are named {name}; drop or rename one")
        outputs[str(name)] = output
    if not outputs:
        raise InputError(f"{study.own.where}: outputs is empty; choose from {', '.join(offered)}")
    return outputs


def _evaluate(study: Study, runs: list[Row], outputs: Mapping[str, Output | str]) -> list[list[float]]:
    found = []
    for run in runs:
        with study.naming(run):
            case = study.case.varied(run)
            array, measurement, values = case.design[0], case.measure(seed=study.seed), []
            for name, output in outputs.items():
                try:
                    function = OUTPUTS[case.geometry][output] if isinstance(output, str) else output
                    values.append(float(function(array, measurement)))
                except InputError as error:
                    raise InputError(f"{name}: {error}") from None
                if not np.isfinite(values[-1]):
                    raise InputError(f"{name} is {values[-1]} here; vary the inputs less")
        found.append(values)
    return found


def _indices(problem: Row, name: str, values: RealArray, seed: int) -> Iterator[Row]:
    from SALib.analyze import sobol

    # SALib takes a seed of zero for none.
    found = sobol.analyze(problem, values, calc_second_order=False, num_resamples=400, seed=seed + 1)
    for place, parameter in enumerate(problem["names"]):
        for index, key in (("first", "S1"), ("total", "ST")):
            value, half = float(found[key][place]), float(found[key + "_conf"][place])
            yield dict(zip(_COLUMNS, (name, parameter, index, value, value - half, value + half), strict=True))


def _spread(name: str, values: RealArray) -> Row:
    low, high = np.quantile(values, (0.025, 0.975))
    return {"output": name, "mean": values.mean(), "sd": values.std(ddof=1), "low": low, "high": high}
