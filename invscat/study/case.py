"""One array, one way to measure it and what the fit is told: the settings of a study at one point of its grid."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

import forward
from forward.constants import RealArray
from invscat.errors import InputError, model_errors_as_input_errors
from invscat.io.decks import Design
from invscat.measurement import Measurement
from invscat.model.part import Stage
from invscat.search.options import LOAD_FAMILIES, Options
from invscat.simulation import simulate
from invscat.simulation.fields import wire_direction_deg
from invscat.simulation.flags import from_flags
from invscat.simulation.scene_parts import checked_scene, name_of, stated_kinds
from invscat.simulation.truth import load_of_array
from invscat.study.keys import DISTORTION, SAMPLES, SCENE, TOLERANCES, flag_of
from invscat.text.loads import parse_load
from invscat.text.samples import parse_samples

KNOWN = "known"
SLANTS = {1: ("slant_deg",), 2: ("slant_deg[1]", "slant_deg[2]")}
"""The names of the slants in a recovery study, by the number of dipoles at a site."""

_NOT_FLAGS = (
    "ground",
    "snr_db",
    "amplitude_only",
    "calibrated",
    "range_m",
    "azimuth_deg",
    "orientation_deg",
    *TOLERANCES,
    *DISTORTION,
)


@dataclass(frozen=True)
class Case:
    """`settings` holds the keys of [array], [scene] and [measurement], and `fit` those of [fit].

    `designs` holds each design that the settings may name, so that a worker needs no file.
    """

    geometry: str
    settings: Mapping[str, Any]
    fit: Mapping[str, Any]
    designs: Mapping[str, Design] = field(default_factory=dict)

    def varied(self, changes: Mapping[str, Any]) -> "Case":
        """A copy with some settings changed."""
        return replace(self, settings={**self.settings, **changes})

    @cached_property
    def scene(self) -> dict[str, Any]:
        """The values of [scene]."""
        return checked_scene({key: value for key, value in self.settings.items() if key in SCENE[self.geometry]})

    @cached_property
    def design(self) -> tuple[Any, dict[str, Any]]:
        """The array as designed, and the arguments with which `simulate` measures it."""
        flags: dict[str, Any] = {
            flag_of(key): parse_samples(key, value) if key in (*SAMPLES, "slant_deg") else value
            for key, value in self.settings.items()
            if key not in (*_NOT_FLAGS, *self.scene)
        }
        flags |= {"scene": self.scene} if self.scene else {}
        flags |= {"design": self.designs[self.settings["design"]]} if "design" in flags else {}
        flags |= {name: str(flags[name]) for name in ("load", "reflection", "network") if name in flags}
        if (azimuth := self._azimuths()) is not None:
            flags["incidence"] = azimuth - self.settings.get("orientation_deg", 0.0)
        try:
            return from_flags(self.geometry, flags)
        except ValueError as error:
            keys = {flag_of(key): key for key in (*SAMPLES, *self.settings)}
            message = re.sub(r"--([a-z-]+)", lambda m: keys.get(flag := m[1].replace("-", "_"), flag), str(error))
            raise InputError(message) from None

    def check(self) -> None:
        """Refuse settings that do not go together, without solving anything."""
        if not isinstance(self.design[0], Design):
            self.options()

    def built(self, random: np.random.Generator) -> Any:
        """The array as made, with each wire's place, length and load off by its tolerance."""
        array, _ = self.design
        spreads = np.array([self.settings.get(key, 0.0) for key in TOLERANCES])
        if not spreads.any():
            return array
        if self.scene:
            raise InputError(
                "the tolerances are for an array with no [scene]; use place_scatter_m and size_scatter there"
            )
        errors = spreads * random.standard_normal((array.count, len(TOLERANCES)))
        with model_errors_as_input_errors():
            return forward.WireArray(
                [
                    replace(wire, y=wire.y + shift, half_length=wire.half_length + extra, load=_scaled(wire.load, log))
                    for wire, (shift, extra, log) in zip(array.wires, errors.tolist(), strict=True)
                ]
            )

    def measure(self, array: Any = None, seed: int = 0, noisy: bool = False) -> Measurement:
        """Simulate the measurement. The `seed` sets the noise and the scene's random values."""
        designed, arguments = self.design
        measurement = simulate(
            designed if array is None else array,
            **arguments,
            amplitude_only=self.settings.get("amplitude_only", False),
            range_m=self.settings.get("range_m", 0.0),
            snr_db=self.settings["snr_db"] if noisy else None,
            seed=seed,
            **{key: self.settings[key] for key in DISTORTION if key in self.settings},
        )
        if self._azimuths() is not None:
            turned = np.asarray(measurement.incidence_deg) + self.settings.get("orientation_deg", 0.0)
            measurement = replace(measurement, incidence_deg=None, azimuth_deg=turned)
        return replace(measurement, calibrated=self.settings.get("calibrated", False))

    def options(self, seed: int = 0) -> Options:
        """What the estimator is told. A ring's count and radius are always known, since its fit needs them."""
        array, _ = self.design
        count, load, priors = self.fit.get("count"), self.fit.get("load"), dict(self.fit.get("priors", {}))
        if self.geometry == "ring":
            count, priors = count or KNOWN, {"radius_m": array.radius} | priors
        if count == KNOWN:
            count = self.count
        wiring = [name_of(kind) for kind in stated_kinds(self.scene) if kind.stage <= Stage.TERMINATION]
        if load == KNOWN and wiring:
            raise InputError(f'a scene with {wiring[0]} has no lumped load to know; drop load = "known" from [fit]')
        if load == KNOWN and self.geometry == "dipoles":
            load = array.wires[0].gaps[0].load
        elif load == KNOWN:
            load = load_of_array(array) if self.geometry in ("linear", "planar") else 0.0
        elif load is not None and load not in LOAD_FAMILIES:
            load = parse_load(str(load))
        excitation, quick = self.settings.get("excitation", "step"), self.fit.get("quick", True)
        geometry = "linear" if self.geometry in ("bound", "dipoles") else self.geometry
        samples, parts = self.fit.get("effective_samples", 400), self.fit.get("parts", {})
        return Options(geometry, count, load, priors, excitation, quick, samples, seed, parts)

    @property
    def count(self) -> int:
        """The number of elements that are there."""
        array, _ = self.design
        slots = array.rows * array.columns if isinstance(array, forward.PlanarArray) else array.count
        return int(slots) - len(set(self.scene.get("missing", ())))

    @property
    def wire_direction_deg(self) -> float:
        """The direction of a row's parallel wires in degrees, on the scale of the antennas' rotation."""
        return wire_direction_deg(self.settings.get("wire_direction_deg"), self.settings.get("channels"))

    def truth(self, array: Any) -> dict[str, float]:
        """What a fit should find, by the names of its result. Tolerances leave a best lattice and a mean length."""
        truth = self._nominal_truth(array)
        if {"unequal", "printed"} & {kind.name for kind in stated_kinds(self.scene)}:
            return {name: value for name, value in truth.items() if name not in ("resonance_hz", "half_length_m")}
        return truth

    def _nominal_truth(self, array: Any) -> dict[str, float]:
        if self.geometry == "planar":
            spacings = {"spacing_x_m": (array.spacing_x, array.columns), "spacing_y_m": (array.spacing_y, array.rows)}
            truth = {name: spacing for name, (spacing, count) in spacings.items() if count > 1}
            if np.size(self.design[1]["frequency_hz"]) > 1:
                wire = forward.Wire(array.element.half_length, array.element.radius)
                truth |= {"resonance_hz": forward.resonance(wire), "half_length_m": wire.half_length}
            return truth
        if self.geometry == "ring":
            cover = {"cover_thickness_m": array.cover_thickness, "permittivity": array.permittivity}
            return (cover if array.cover_thickness else {}) | {"aperture_m": array.aperture}
        if self.geometry == "dipoles":
            return _dipoles_truth(array) | _slants_truth(array, self.design[1]["incidence_deg"])
        wires, truth = array.wires, {}
        if len(wires) > 1:
            slope = np.polyfit(np.arange(len(wires)), [wire.y for wire in wires], 1)[0]
            truth["spacing_m"] = getattr(array, "spacing", float(slope))
        mean = replace(wires[0], half_length=float(np.mean([wire.half_length for wire in wires])))
        truth |= {"resonance_hz": forward.resonance(mean), "half_length_m": mean.half_length}
        if self.settings.keys() & {"polarization_deg", "channels"}:
            truth["polarization_deg"] = self.wire_direction_deg
        if "azimuth_deg" in self.settings and len(wires) > 1:
            truth["orientation_deg"] = self.settings.get("orientation_deg", 0.0)
        return truth

    def _azimuths(self) -> RealArray | None:
        if "azimuth_deg" not in self.settings:
            if "orientation_deg" in self.settings:
                raise InputError("orientation_deg is where the array faces on a turntable; give azimuth_deg as well")
            return None
        if "incidence_deg" in self.settings:
            raise InputError("give incidence_deg (a known angle) or azimuth_deg (zero unknown), not both")
        return parse_samples("azimuth_deg", self.settings["azimuth_deg"])


def _dipoles_truth(row: forward.Target) -> dict[str, float]:
    """The row's spacing, resonance and half-length. Crossed dipoles of two lengths have no one resonance."""
    first, *others = row.elements
    truth = {"spacing_m": math.dist(first.centre, others[0].centre)} if others else {}
    if math.isclose(first.wires[0].length, first.wires[-1].length):
        wire = forward.Wire(first.wires[0].length / 2, first.wires[0].radius)
        truth |= {"resonance_hz": forward.resonance(wire), "half_length_m": wire.half_length}
    return truth


def _slants_truth(row: forward.Target, incidence_deg: ArrayLike) -> dict[str, float]:
    """Each dipole's slant from H toward V, as seen from the antennas' side; none if they see both sides."""
    facing = np.cos(np.radians(incidence_deg)).round(9)
    if facing.min() < 0 < facing.max():
        return {}
    side = -1 if facing.min() < 0 else 1
    axes = [np.subtract(wire.end, wire.start) for wire in row.elements[0].wires]
    slants = [round(math.degrees(math.atan2(z, side * y)), 9) % 180 for _, y, z in axes]
    return dict(zip(SLANTS[len(slants)], slants, strict=True))


def _scaled(load: Any, logarithm: float) -> Any:
    """The load with its impedance multiplied by exp(`logarithm`)."""
    factor = float(np.exp(logarithm))
    if not callable(load):
        return load * factor if np.isfinite(load) else load
    factors = {"resistance": factor, "inductance": factor, "capacitance": 1 / factor}
    return replace(load, **{part: value * factors[part] for part, value in vars(load).items() if value})
