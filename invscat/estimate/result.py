"""What the estimator finds: plain data, with no model or solver inside."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

import forward
from forward.constants import RealArray
from invscat.errors import InputError
from invscat.estimate.as_built.result import AsBuilt
from invscat.estimate.interval import Estimate
from invscat.estimate.recipes.recipe import Recipe
from invscat.estimate.transmitting import array_factor, can_transmit, solved_pattern
from invscat.inference.sampling import Chain
from invscat.measurement import COORDINATES, Measurement
from invscat.model.tuning import MAJOR_PROBABILITY
from invscat.search.options import Options

FORMAT_VERSION = 1

Verdict = Literal["array", "single", "none", "unexplained", "custom"]


@dataclass(frozen=True)
class Count:
    """The likeliest number of elements and its probability; or None and the reason."""

    value: int | None
    probability: float | None = None
    reason: str | None = None

    def to_dict(self) -> dict[str, Any]:
        """The form that it takes in JSON."""
        extra = {"reason": self.reason} if self.value is None else {}
        return {"value": self.value, "probability": self.probability, **extra}


@dataclass(frozen=True)
class Explanation:
    """One hypothesis that was weighed. `misfit` is its residual beyond noise, as rms relative to its echo."""

    label: str
    probability: float
    count: int | None
    spacing_m: float | None
    misfit: float | None


@dataclass(frozen=True)
class ScenePart:
    """Something that was found with the elements or in the measurement: its probability, and what is known of it."""

    probability: float
    label: str
    estimates: Mapping[str, Estimate]

    def to_dict(self) -> dict[str, Any]:
        """The form that it takes in JSON."""
        estimates = {name: estimate.to_dict() for name, estimate in self.estimates.items()}
        return {"probability": self.probability, "label": self.label, "estimates": estimates}


@dataclass(frozen=True)
class NaturalFrequency:
    """A pole: of one isolated, loaded element in the fitted model; or of the whole echo, found with no model."""

    frequency_hz: Estimate
    q: Estimate
    kind: Literal["element", "echo"] = "element"


@dataclass(frozen=True)
class MappedElement:
    """One element, numbered by its slot from 1, with its place in metres from the array's centre.

    Attributes:
        along_m: Along a row, or along a grid's x.
        across_m: Along a grid's y; zero in a row.
        depth_m: Along the normal, toward the antennas.
        strength: The amplitude of its echo over that of the usual element.
    """

    slot: int
    along_m: Estimate
    across_m: Estimate
    depth_m: Estimate
    strength: Estimate

    def to_dict(self) -> dict[str, Any]:
        """The form that it takes in JSON."""
        return {name: one if name == "slot" else one.to_dict() for name, one in vars(self).items()}


@dataclass(frozen=True)
class ElementGroup:
    """Like elements that follow one rule.

    Attributes:
        layout: "row", "uneven row", "taper", "circle", "grid" or "free".
        shape: "dipole", "stepped tube", "square loop", "round loop" or "delta loop"; None if not known to be wires.
        elements: Their slots in the element map.
        spacing_m: Between neighbours; the mean, where the gaps differ.
    """

    layout: str
    shape: str | None
    elements: tuple[int, ...]
    spacing_m: Estimate
    resonance_hz: Estimate

    @property
    def count(self) -> int:
        """The number of its elements."""
        return len(self.elements)

    def to_dict(self) -> dict[str, Any]:
        """The form that it takes in JSON."""
        return {"count": self.count, **_plain(self), "elements": list(self.elements)}


@dataclass(frozen=True)
class SiteDipole:
    """One direction of dipole at each site. `slant_deg` runs from H toward V in the array's face, modulo 180°."""

    slant_deg: Estimate
    resonance_hz: Estimate
    half_length_m: Estimate


@dataclass(frozen=True)
class TransmitPolarization:
    """What the array sends in the direction of its peak gain, at `frequency_hz` if that matters.

    Attributes:
        tilt_deg: Of the major axis, from H toward V.
        axial_ratio_db: 0 for a circular field, and at most 40, which stands for a linear one.
        hand: "left", "right" (as the IEEE defines them) or "linear"; None if the data do not tell.
    """

    tilt_deg: Estimate
    axial_ratio_db: Estimate
    hand: str | None = None
    frequency_hz: float | None = None


def _plain(finding: object) -> dict[str, Any]:
    return {name: one.to_dict() if isinstance(one, Estimate) else one for name, one in vars(finding).items()}


@dataclass(frozen=True, eq=False)
class Curve:
    """The likeliest model beside the samples that it was fitted to, in their units.

    Attributes:
        best: The model at each sample.
        low, high: The 95 % predictive band, noise included, of the magnitude; for a transient, of the field.
        noise: The standard deviation of each real part of each sample.
        structural: Where the elements are wired to something, the echo with every feed in a matched load instead.
            The rest of `best` is the antenna-mode echo.
        discounted: Which samples are wild, and had no weight in the fit; None if none is.
    """

    measurement: Measurement
    best: NDArray[Any]
    low: RealArray
    high: RealArray
    noise: RealArray
    structural: NDArray[Any] | None = None
    discounted: NDArray[np.bool_] | None = None

    @property
    def repaired(self) -> Measurement:
        """The measurement with the model's values in place of the discounted ones, for images and transforms."""
        if self.discounted is None:
            return self.measurement
        fitted = np.abs(self.best) if self.measurement.kind == "amplitude" else self.best
        return replace(self.measurement, values=np.where(self.discounted, fitted, self.measurement.values))

    def discounted_samples(self) -> list[dict[str, float | str]]:
        """The measurement's name and the coordinates of each, as in JSON."""
        columns = {key: column for key in COORDINATES if (column := getattr(self.measurement, key)) is not None}
        return [
            {"measurement": self.measurement.name, **{key: float(column[row]) for key, column in columns.items()}}
            for row in (() if self.discounted is None else np.flatnonzero(self.discounted))
        ]


@dataclass(frozen=True, eq=False)
class Alternative:
    """A leading hypothesis: its `misfit` as an Explanation's, its target, and its fit to one sweep or pattern."""

    label: str
    probability: float
    misfit: float
    target: forward.Target
    curve: Curve


@dataclass(frozen=True, eq=False, repr=False)
class Answer:
    """What the data say of the target. Every key of `estimates` is also an attribute: `result.spacing_m.value`.

    Attributes:
        verdict: array, single, none (noise alone), unexplained (an echo that no model accounts for), or custom (a
            user's own model that has no count).
        count_probabilities: The probability of each count that was weighed.
        elements: "wire"; "equivalent dipole" where they may be something else that rings like one; or "unknown".
        load: The probability of each family of load.
        missing: The empty slots of the lattice, counted from 1.
        positions_m: Where each element stands, from the first.
        samples: Draws of the estimates, pooled over the explanations of the likeliest count, and `positions_m`.
        advice: What to measure next.
        complete: False for a result that was saved while sampling was still going on.
        versions: For a reopened result, the software that fitted it.
        scene: The optional parts that are more likely there than not, by name; and a user's own model as "custom".
        faulty: The elements whose termination has failed, numbered as `missing` is.
        half_lengths_m: Each element's, where they differ.
        outline: The likeliest scene, for drawing. "elements", and any conductors by their part's name, are
            (wire, end, xyz) in metres; "looks" (view, xyz) point toward the antennas. Rows run along y, facing x.
        element_map: Each element's place and strength.
        fault_probabilities: For each slot, the probability of "open", "shorted", "detuned" and "absent".
        driven: In a row of unequal elements, the one that has the feed, numbered as `missing` is.
        target: The likeliest fit as `forward` takes it, in the outline's axes. Elements are named by their slots.
        target_draws: Draws of it from that fit's posterior, if it has ports.
        illumination: The "frequency_hz" of the fit, and its "looks" (view, 2, xyz) toward transmitter and receiver.
            For a design, "poses" (curve, 3, 4) turn and shift it onto the mount, in place of the frames' own turn.
        alternatives: The leading hypotheses, likeliest first, for drawing side by side.
        designs: The probability of each design that was offered, by name. What is left is "none of them".
        design: The one that explains the echo, if any does. `target` is then the unit as built, in the same axes.
        as_built: How the unit departs from it, and what that costs.
        labels: The user's own fields for the report, such as a serial number.
        groups: Each set of like elements that follows one rule.
        dipoles: Each direction of dipole at a site, where the elements are dipoles.
        transmit_polarization: The array's own, where several polarizations were measured.
        fault_limit: Where no fault was found, the share by which one element could yet be too long or too short.
    """

    verdict: Verdict
    count: Count
    estimates: Mapping[str, Estimate]
    count_probabilities: Mapping[int, float] = field(default_factory=dict)
    elements: str | None = None
    load: Mapping[str, float] = field(default_factory=dict)
    missing: tuple[int, ...] = ()
    positions_m: tuple[Estimate, ...] = ()
    natural_frequencies: tuple[NaturalFrequency, ...] = ()
    samples: Mapping[str, RealArray] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    advice: tuple[str, ...] = ()
    explanations: tuple[Explanation, ...] = ()
    recipes: tuple[Recipe, ...] = ()
    curves: tuple[Curve, ...] = ()
    chains: tuple[Chain, ...] = ()
    measurements: tuple[Measurement, ...] = ()
    options: Options = field(default_factory=Options)
    complete: bool = True
    versions: Mapping[str, str] = field(default_factory=dict)
    scene: Mapping[str, ScenePart] = field(default_factory=dict)
    faulty: tuple[int, ...] = ()
    half_lengths_m: tuple[Estimate, ...] = ()
    outline: Mapping[str, RealArray] = field(default_factory=dict)
    element_map: tuple[MappedElement, ...] = ()
    fault_probabilities: tuple[Mapping[str, float], ...] = ()
    driven: int | None = None
    fault_limit: float | None = None
    groups: tuple[ElementGroup, ...] = ()
    dipoles: tuple[SiteDipole, ...] = ()
    transmit_polarization: TransmitPolarization | None = None
    target: forward.Target | None = None
    target_draws: tuple[forward.Target, ...] = ()
    illumination: Mapping[str, RealArray] = field(default_factory=dict)
    alternatives: tuple[Alternative, ...] = ()
    labels: Mapping[str, str] = field(default_factory=dict)
    designs: Mapping[str, float] = field(default_factory=dict)
    design: forward.Target | None = None
    as_built: AsBuilt | None = None

    def __getattr__(self, name: str) -> Estimate:
        try:
            return self.__dict__["estimates"][name]
        except KeyError:
            raise AttributeError(f"a Characterization has no {name!r}") from None

    @property
    def geometry(self) -> str:
        """The geometry that was fitted: "linear", "planar" or "ring"."""
        return self.options.geometry or "linear"

    @property
    def is_to_scale(self) -> bool:
        """Whether there is a target whose size is known. From an unknown angle, only its projection is."""
        projected = self.estimates.get("projected_spacing_m")
        return self.target is not None and not (projected and projected.value and self.spacing_m.value is None)

    @property
    def changed(self) -> tuple[int, ...]:
        """The tags of the elements that are missing, or more likely out of the design's tolerance than not."""
        return self.as_built.changed if self.as_built else ()

    def posterior_draws(self) -> dict[str, RealArray]:
        """The likeliest explanation's free parameters as (chain, draw) arrays, which ArviZ reads as they are."""
        if not (sampled := [chain for chain in self.chains if chain.state.size]):
            raise InputError("this result has no chains; characterize without quick, or pass it to invscat.extend")
        return dict(max(sampled, key=lambda chain: chain.probability).draws)

    @property
    def effective_samples(self) -> float | None:
        """The chains' joint effective sample size, for the slowest parameter; None if nothing was sampled."""
        if not self.chains or not all(chain.state.size for chain in self.chains):
            return None
        weights = np.array([chain.probability for chain in self.chains])
        return float(weights.sum() ** 2 / np.sum(weights**2 / [chain.effective_samples for chain in self.chains]))

    def transmit_pattern(self, frequency_hz: float, angle_deg: ArrayLike) -> tuple[RealArray, RealArray, RealArray]:
        """The power pattern in the target's x-y plane, relative to its peak, at each angle from the normal.

        Wires are solved with their ports driven; those of a row, with equal currents. A row of other elements gets
        its array factor. Returns the median, and the low and high edges of the 95 % credible band.
        """
        angle = np.asarray(angle_deg, dtype=float)
        if self.target and self.is_to_scale and can_transmit(self.target):
            return solved_pattern((self.target, *self.target_draws), frequency_hz, angle)
        if "unequal" in self.scene or (self.target and self.is_to_scale and self.target.wires):
            raise InputError("no feed was found, so there is no transmit pattern; add a forward.Port to result.target")
        if "positions_m" not in self.samples:
            raise InputError("a transmit pattern needs wires or a row, whose places were determined")
        return array_factor(self.samples["positions_m"], frequency_hz, angle)

    def to_dict(self) -> dict[str, Any]:
        """The document that `--json` prints."""
        sampled = [chain for chain in self.chains if chain.state.size]
        major = [chain for chain in sampled if chain.probability > MAJOR_PROBABILITY] or sampled
        against_design = {"designs": dict(self.designs), "changed": list(self.changed)}
        against_design["as_built"] = self.as_built and self.as_built.to_dict()  # type: ignore[assignment]
        return {
            "format_version": FORMAT_VERSION,
            "geometry": self.geometry,
            "verdict": self.verdict,
            "count": self.count.to_dict(),
            **{name: estimate.to_dict() for name, estimate in self.estimates.items()},
            "count_probabilities": {str(count): share for count, share in self.count_probabilities.items()},
            "elements": self.elements,
            "load": dict(self.load),
            "missing": list(self.missing),
            "faulty": list(self.faulty),
            **(against_design if self.designs else {}),
            "fault_probabilities": [dict(states) for states in self.fault_probabilities],
            "fault_limit": self.fault_limit,
            "driven": self.driven,
            "groups": [group.to_dict() for group in self.groups],
            "dipoles": list(map(_plain, self.dipoles)),
            "transmit_polarization": self.transmit_polarization and _plain(self.transmit_polarization),
            "element_map": [element.to_dict() for element in self.element_map],
            "half_lengths_m": [length.to_dict() for length in self.half_lengths_m],
            "scene": {name: part.to_dict() for name, part in self.scene.items()},
            "positions_m": [position.to_dict() for position in self.positions_m],
            "natural_frequencies": [
                {"frequency_hz": pole.frequency_hz.to_dict(), "q": pole.q.to_dict()}
                for pole in self.natural_frequencies
            ],
            "natural_frequencies_kind": self.natural_frequencies[0].kind if self.natural_frequencies else None,
            "discounted": [sample for curve in self.curves for sample in curve.discounted_samples()],
            "explanations": [dict(vars(explanation)) for explanation in self.explanations],
            "recipes": [
                {"name": r.name, "quantity": r.quantity, "source": r.source, **r.estimate.to_dict()}
                for r in self.recipes
            ],
            "diagnostics": {
                "method": "emcee" if sampled else "curvature",
                "complete": self.complete,
                "effective_samples": self.effective_samples,
                "autocorrelation_time": max((chain.autocorrelation_time for chain in major), default=None),
                "r_hat": max((chain.r_hat for chain in major), default=None),
            },
            "warnings": list(self.warnings),
            "advice": list(self.advice),
        }
