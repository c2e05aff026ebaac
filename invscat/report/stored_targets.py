"""Targets as JSON, and back. Code is never stored: a load is a number, a named circuit or a table."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

import forward
from invscat.io.decks.design import DeckWire, Design
from invscat.io.decks.loads import InSeries

# The keys are part of the saved format.
_KINDS: dict[str, Any] = {
    "target": forward.Target,
    "design": Design,
    "element": forward.Element,
    "wire": forward.StraightWire,
    "deck_wire": DeckWire,
    "gap": forward.Gap,
    "port": forward.Port,
    "ground": forward.GroundPlane,
    "line": forward.TransmissionLine,
    "admittances": forward.AdmittanceNetwork,
    "shunt": forward.Shunt,
    "feed_network": forward.FeedNetwork,
    "junction": forward.Junction,
    "feeder": forward.Feeder,
    "series": forward.SeriesRLC,
    "parallel": forward.ParallelRLC,
    "cable": forward.CableLoad,
    "in_series": InSeries,
}
_NAMES = {kind: name for name, kind in _KINDS.items()}

Targets = Mapping[str, Sequence[forward.Target]]


def encode_targets(targets: Targets) -> dict[str, NDArray[Any]]:
    """Arrays for an archive: "json", the document's bytes, and the tables that it names."""
    arrays: dict[str, NDArray[Any]] = {}
    names: dict[int, str] = {}

    def plain(value: Any) -> Any:
        if type(value) in _NAMES:
            own = {f.name: plain(item) for f in fields(value) if _differs(item := getattr(value, f.name), f.default)}
            return {"is": _NAMES[type(value)], **own}
        if isinstance(value, forward.TabulatedLoad | forward.NPort):
            keys = ("impedance",) if callable(value) else ("scattering", "reference_ohm")
            name = names.setdefault(id(value), f"table{len(names) + 1}")
            arrays.update({f"{name}/{key}": getattr(value, key) for key in ("frequency_hz", *keys)})
            return {"is": "table" if callable(value) else "n_port", "arrays": name}
        if isinstance(value, list | tuple):
            return list(map(plain, value))
        if isinstance(value, complex | float) and (value.imag or not np.isfinite(value)):
            return {"is": "number", "text": str(complex(value))}
        if callable(value):
            raise TypeError(f"the load {value!r} is a function, and cannot be saved; use a forward.TabulatedLoad")
        return float(value.real) if isinstance(value, complex) else value.item() if hasattr(value, "item") else value

    text = json.dumps({name: plain(some) for name, some in targets.items()}, separators=(",", ":"), allow_nan=False)
    return {"json": np.frombuffer(text.encode(), dtype=np.uint8), **arrays}


def decode_targets(arrays: Mapping[str, NDArray[Any]]) -> dict[str, tuple[forward.Target, ...]]:
    """The inverse of `encode_targets`."""
    tables: dict[str, Any] = {}

    def built(value: Any) -> Any:
        if not isinstance(value, dict):
            return tuple(map(built, value)) if isinstance(value, list) else value
        if value["is"] == "number":
            return number if (number := complex(value["text"])).imag else number.real
        if value["is"] in ("table", "n_port"):
            if (name := value["arrays"]) not in tables:
                keys = ("impedance",) if value["is"] == "table" else ("scattering", "reference_ohm")
                kind: Any = forward.TabulatedLoad if value["is"] == "table" else n_port
                tables[name] = kind(*(arrays[f"{name}/{key}"] for key in ("frequency_hz", *keys)))
            return tables[name]
        kind = _KINDS[value["is"]]
        # A later release may have added fields.
        return kind(**{field.name: built(value[field.name]) for field in fields(kind) if field.name in value})

    return {name: built(some) for name, some in json.loads(arrays["json"].tobytes()).items()} if arrays else {}


def n_port(frequency_hz: NDArray[Any], scattering: NDArray[Any], reference_ohm: NDArray[Any]) -> forward.NPort:
    """An N-port from S-parameters (frequency, port, port)."""
    import skrf

    ohms = np.broadcast_to(reference_ohm, scattering.shape[:2])
    return forward.NPort(skrf.Network(frequency=skrf.Frequency.from_f(frequency_hz, "Hz"), s=scattering, z0=ohms))


def _differs(value: Any, default: Any) -> bool:
    return not (isinstance(value, type(default)) and value == default)
