"""A Characterization as a JSON document and named arrays, and back. docs/results.md specifies the format."""

import platform
from collections.abc import Mapping
from dataclasses import fields
from importlib import metadata
from typing import Any

import numpy as np
from numpy.typing import NDArray

from invscat.estimate.as_built.result import AsBuilt
from invscat.estimate.interval import Estimate
from invscat.estimate.recipes.recipe import Recipe
from invscat.estimate.result import (
    Alternative,
    Count,
    Curve,
    ElementGroup,
    Explanation,
    MappedElement,
    NaturalFrequency,
    ScenePart,
    SiteDipole,
    TransmitPolarization,
)
from invscat.inference.sampling import Chain
from invscat.measurement import PER_SAMPLE, Measurement, Source
from invscat.report.result import Characterization
from invscat.report.stored_options import decode_options, encode_options
from invscat.report.stored_targets import decode_targets, encode_targets
from invscat.report.wire_arrays import with_target
from invscat.version import __version__

Arrays = dict[str, NDArray[Any]]

_LIBRARIES = ("numpy", "scipy", "lmfit", "emcee", "numba")
_DESCRIBED = ("name", "calibrated", "gate_s", "notes", "warnings", "velocity_m_per_s", "leakage_db")
_CURVE_ARRAYS = ("best", "low", "high", "noise", "structural", "discounted")


def current_versions() -> dict[str, str]:
    """The versions of everything that can change an answer's last digits."""
    libraries = {name: metadata.version(name) for name in _LIBRARIES}
    return {"invscat": __version__, "python": platform.python_version(), **libraries}


def sources_of(result: Characterization) -> list[Source]:
    """Every file that was read, once."""
    return list(dict.fromkeys(source for measurement in result.measurements for source in measurement.sources))


def encode(result: Characterization) -> tuple[dict[str, Any], dict[str, Arrays]]:
    """The document, and the arrays of the `data` and `chains` archives."""
    data: Arrays = {f"outline/{name}": points for name, points in result.outline.items()}
    data |= {f"illumination/{name}": array for name, array in result.illumination.items()}
    targets = {"target": [result.target] if result.target else [], "draws": result.target_draws}
    targets |= {"design": [result.design] if result.design else [], "offered": result.options.design}
    targets["alternatives"] = [alternative.target for alternative in result.alternatives]
    data |= {f"targets/{name}": array for name, array in encode_targets(targets).items()}
    chains = {f"samples/{name}": draws for name, draws in result.samples.items()}
    stored = {
        "estimates": list(result.estimates),
        "recipe_marks": [recipe.marks for recipe in result.recipes],
        "measurements": [_encode_measurement(m, data, f"measurement{i}") for i, m in enumerate(result.measurements, 1)],
        "curves": [_encode_curve(curve, data, f"curve{i}") for i, curve in enumerate(result.curves, 1)],
        "alternatives": [_encode_alternative(a, data, f"alternative{i}") for i, a in enumerate(result.alternatives, 1)],
        "chains": [_encode_chain(chain, chains, f"chain{i}") for i, chain in enumerate(result.chains, 1)],
    }
    document = {
        **result.to_dict(),
        "labels": dict(result.labels),
        "inputs": [vars(source) for source in sources_of(result)],
        "options": encode_options(result.options, result.measurements),
        "versions": dict(result.versions) or current_versions(),
        "stored": stored,
    }
    return document, {"data": data, "chains": chains}


def decode(document: Mapping[str, Any], archives: Mapping[str, Arrays]) -> Characterization:
    """The inverse of `encode`."""
    stored, data, chains = document["stored"], archives["data"], archives["chains"]
    targets = decode_targets(_under(data, "targets"))
    return Characterization(
        verdict=document["verdict"],
        count=_count(document["count"]),
        estimates={name: _quantity(document[name]) for name in stored["estimates"]},
        count_probabilities={int(count): share for count, share in document["count_probabilities"].items()},
        elements=document["elements"],
        load=document["load"],
        missing=tuple(document["missing"]),
        positions_m=tuple(map(_estimate, document["positions_m"])),
        natural_frequencies=tuple(
            NaturalFrequency(
                _estimate(pole["frequency_hz"]),
                _estimate(pole["q"]),
                document.get("natural_frequencies_kind", "element"),
            )
            for pole in document["natural_frequencies"]
        ),
        samples=_under(chains, "samples"),
        warnings=tuple(document["warnings"]),
        advice=tuple(document["advice"]),
        explanations=tuple(_known(Explanation, entry) for entry in document["explanations"]),
        recipes=tuple(
            Recipe(r["name"], r["quantity"], _estimate(r), {k: tuple(v) for k, v in marks.items()}, r["source"])
            for r, marks in zip(document["recipes"], stored["recipe_marks"], strict=True)
        ),
        curves=tuple(_decode_curve(entry, data) for entry in stored["curves"]),
        chains=tuple(_decode_chain(entry, chains) for entry in stored["chains"]),
        measurements=tuple(_decode_measurement(entry, data) for entry in stored["measurements"]),
        options=decode_options(document["options"], targets.get("offered", ())),
        complete=document["diagnostics"]["complete"],
        versions=document["versions"],
        # The first release wrote none of these.
        scene={name: _scene_part(entry) for name, entry in document.get("scene", {}).items()},
        faulty=tuple(document.get("faulty", ())),
        half_lengths_m=tuple(map(_estimate, document.get("half_lengths_m", ()))),
        outline=_under(data, "outline"),
        element_map=tuple(map(_mapped_element, document.get("element_map", ()))),
        fault_probabilities=tuple(document.get("fault_probabilities", ())),
        fault_limit=document.get("fault_limit"),
        driven=document.get("driven"),
        groups=tuple(_finding(ElementGroup, entry) for entry in document.get("groups", ())),
        dipoles=tuple(_finding(SiteDipole, entry) for entry in document.get("dipoles", ())),
        transmit_polarization=(sent := document.get("transmit_polarization")) and _finding(TransmitPolarization, sent),
        target=next(iter(targets.get("target", ())), None),
        target_draws=targets.get("draws", ()),
        illumination=_under(data, "illumination"),
        alternatives=tuple(
            Alternative(one["label"], one["probability"], one["misfit"], target, _decode_curve(one["curve"], data))
            for one, target in zip(stored.get("alternatives", ()), targets.get("alternatives", ()), strict=True)
        ),
        designs=document.get("designs", {}),
        design=next(iter(targets.get("design", ())), None),
        as_built=AsBuilt.from_dict(document["as_built"]) if document.get("as_built") else None,
        labels=document.get("labels", {}),
    )


def upgraded(result: Characterization, archives: Mapping[str, Arrays]) -> Characterization:
    """Add the target to a decoded result that was saved before results held one."""
    return result if result.target else with_target(result, _under(archives["data"], "wires"))


def _finding(kind: Any, entry: Mapping[str, Any]) -> Any:
    """Decode a dataclass whose fields are estimates, lists or plain values."""
    own = {k: _estimate(v) if isinstance(v, dict) else tuple(v) if isinstance(v, list) else v for k, v in entry.items()}
    return _known(kind, own)


def _mapped_element(entry: Mapping[str, Any]) -> MappedElement:
    return MappedElement(entry["slot"], *(_estimate(entry[field.name]) for field in fields(MappedElement)[1:]))


def _scene_part(entry: Mapping[str, Any]) -> ScenePart:
    estimates = {name: _estimate(estimate) for name, estimate in entry["estimates"].items()}
    return ScenePart(entry["probability"], entry["label"], estimates)


def _known(kind: Any, entry: Mapping[str, Any]) -> Any:
    """Build a dataclass from the keys that it knows. A later release may have added others."""
    return kind(**{field.name: entry[field.name] for field in fields(kind)})


def _quantity(entry: Mapping[str, Any]) -> Any:
    return _count(entry) if "probability" in entry else _estimate(entry)


def _count(entry: Mapping[str, Any]) -> Count:
    return Count(entry["value"], entry["probability"], entry.get("reason"))


def _estimate(entry: Mapping[str, Any]) -> Estimate:
    return Estimate(entry["value"], entry.get("low"), entry.get("high"), entry.get("reason"))


def _under(arrays: Arrays, prefix: str) -> Arrays:
    return {name.removeprefix(f"{prefix}/"): array for name, array in arrays.items() if name.startswith(f"{prefix}/")}


def _encode_measurement(measurement: Measurement, arrays: Arrays, prefix: str) -> dict[str, Any]:
    for name in PER_SAMPLE:
        if (column := getattr(measurement, name)) is not None:
            arrays[f"{prefix}/{name}"] = column
    described = {name: getattr(measurement, name) for name in _DESCRIBED}
    return {"arrays": prefix, **described, "sources": [vars(source) for source in measurement.sources]}


def _decode_measurement(entry: Mapping[str, Any], arrays: Arrays) -> Measurement:
    columns: dict[str, Any] = {k: v for k, v in _under(arrays, entry["arrays"]).items() if k in PER_SAMPLE}
    return Measurement(
        **columns,
        calibrated=entry["calibrated"],
        gate_s=entry["gate_s"] and tuple(entry["gate_s"]),
        name=entry["name"],
        sources=tuple(_known(Source, source) for source in entry["sources"]),
        notes=tuple(entry["notes"]),
        warnings=tuple(entry["warnings"]),
        velocity_m_per_s=entry.get("velocity_m_per_s"),
        leakage_db=entry.get("leakage_db"),
    )


def _encode_curve(curve: Curve, arrays: Arrays, prefix: str) -> dict[str, Any]:
    arrays.update({f"{prefix}/{name}": one for name in _CURVE_ARRAYS if (one := getattr(curve, name)) is not None})
    return _encode_measurement(curve.measurement, arrays, prefix)


def _encode_alternative(alternative: Alternative, arrays: Arrays, prefix: str) -> dict[str, Any]:
    described = {name: getattr(alternative, name) for name in ("label", "probability", "misfit")}
    return {**described, "curve": _encode_curve(alternative.curve, arrays, prefix)}


def _decode_curve(entry: Mapping[str, Any], arrays: Arrays) -> Curve:
    own = _under(arrays, entry["arrays"])
    return Curve(_decode_measurement(entry, arrays), **{name: own[name] for name in _CURVE_ARRAYS if name in own})


def _encode_chain(chain: Chain, arrays: Arrays, prefix: str) -> dict[str, Any]:
    arrays.update({f"{prefix}/draws/{name}": draws for name, draws in chain.draws.items()})
    arrays.update({f"{prefix}/state": chain.state, f"{prefix}/log_posterior": chain.log_posterior})
    # A chain that has not started has infinite diagnostics, which JSON cannot hold.
    diagnostics = {"autocorrelation_time": chain.autocorrelation_time, "r_hat": chain.r_hat}
    finite = {name: value if np.isfinite(value) else None for name, value in diagnostics.items()}
    return {"arrays": prefix, "label": chain.label, "probability": chain.probability, **finite}


def _decode_chain(entry: Mapping[str, Any], arrays: Arrays) -> Chain:
    own = _under(arrays, entry["arrays"])
    return Chain(
        label=entry["label"],
        probability=entry["probability"],
        draws=_under(own, "draws"),
        log_posterior=own["log_posterior"],
        state=own["state"],
        autocorrelation_time=entry["autocorrelation_time"] or np.inf,
        r_hat=entry["r_hat"] or np.inf,
    )
