"""Options as JSON. Code is never stored: a load that is a function becomes a table, and a model its name."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, fields
from typing import Any

import numpy as np

from forward.constants import ComplexArray, RealArray
from forward.loads import Load, ParallelRLC, SeriesRLC, TabulatedLoad, load_impedance
from forward.target import Target
from invscat.measurement import Measurement
from invscat.model.priors import prior_text
from invscat.parts.custom import CustomModel
from invscat.search.options import Options

_CIRCUITS: dict[str, Any] = {"series": SeriesRLC, "parallel": ParallelRLC}
# Natural frequencies are sought beyond the band, so a function is tabulated there too if it can be.
_REACH_BEYOND_BAND = 100
_POINTS_BEYOND_SAMPLES = 1500
_OPEN_OHMS = 1e15


def encode_options(options: Options, measurements: Sequence[Measurement]) -> dict[str, Any]:
    """The keyword arguments of `characterize` as plain values."""
    stored = {
        **{field.name: getattr(options, field.name) for field in fields(options)},
        "load": _encode_load(options.load, measurements),
        "priors": {name: prior_text(prior) for name, prior in options.priors.items()},
        "parts": dict(options.parts),
        "model": model_name(options),
        "design": [design.name for design in options.design],
    }
    # Unused design options are left out, so that a batch begun by a release without them still resumes.
    return {name: value for name, value in stored.items() if value or name not in ("design", "tolerance", "up")}


def model_name(options: Options) -> str | None:
    """The name of a user's own model, which is all that is saved of it."""
    return options.model.name if isinstance(options.model, CustomModel) else options.model


def decode_options(stored: Mapping[str, Any], designs: Sequence[Target] = ()) -> Options:
    """The inverse of `encode_options`. That saves only the designs' names, so the `designs` are passed in."""
    known = {field.name: stored[field.name] for field in fields(Options) if field.name in stored}
    return Options(**{**known, "load": _decode_load(stored["load"]), "design": designs})


def _encode_load(load: Load | str | None, measurements: Sequence[Measurement]) -> Any:
    if load is None or isinstance(load, str):
        return load
    if not callable(load):
        return {"kind": "ohms", "ohms": str(complex(load))}
    for kind, circuit in _CIRCUITS.items():
        if type(load) is circuit:
            return {"kind": kind, **asdict(load)}  # type: ignore[call-overload]
    table = load if isinstance(load, TabulatedLoad) else _tabulate(load, measurements)
    return {
        "kind": "table",
        "frequency_hz": table.frequency_hz.tolist(),
        "real": table.impedance.real.tolist(),
        "imag": table.impedance.imag.tolist(),
    }


def _decode_load(stored: Any) -> Load | str | None:
    if not isinstance(stored, dict):
        return stored
    if stored["kind"] == "ohms":
        return complex(stored["ohms"])
    if stored["kind"] == "table":
        return TabulatedLoad(stored["frequency_hz"], np.array(stored["real"]) + 1j * np.array(stored["imag"]))
    return _CIRCUITS[stored["kind"]](**{part: value for part, value in stored.items() if part != "kind"})


def _tabulate(load: Load, measurements: Sequence[Measurement]) -> TabulatedLoad:
    """The load as a table, exact at every frequency that the fit uses."""
    from invscat.model.channels import make_channels

    used = np.unique(np.concatenate([channel.frequency_hz for channel in make_channels(measurements)]))
    beyond = np.geomspace(used[-1] / _REACH_BEYOND_BAND**2, used[-1] * _REACH_BEYOND_BAND, _POINTS_BEYOND_SAMPLES)
    try:
        return TabulatedLoad(frequency := np.union1d(used, beyond), _finite_ohms(load, frequency))
    except Exception:  # The user's function may refuse frequencies outside its band in any way.
        ohms = _finite_ohms(load, used)
        return TabulatedLoad(np.append(used, np.nextafter(used[-1], np.inf)), np.append(ohms, ohms[-1]))


def _finite_ohms(load: Load, frequency_hz: RealArray) -> ComplexArray:
    ohms = load_impedance(load, frequency_hz)
    return np.where(np.isfinite(ohms), ohms, _OPEN_OHMS)
