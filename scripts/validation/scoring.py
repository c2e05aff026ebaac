"""One case's answer, held against its truth."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import pdist

from validation.running import read_json

SURE = 0.9
# The keys that have one true value, with the name of the quantity.
_SINGLE_VALUES = {
    "spacing_m": "Spacing",
    "spacing_x_m": "Spacing",
    "spacing_y_m": "Spacing",
    "resonance_hz": "Resonance",
    "ringing_hz": "Natural frequency of a shaped element",
    "width_m": "Width of a solid",
    "cover_thickness_m": "Thickness of a ring's cover",
    "permittivity": "Permittivity of a ring's cover",
}

Document = dict[str, Any]


@dataclass(frozen=True)
class Mark:
    """An estimate against its truth. The error is None where no estimate was given."""

    quantity: str
    error: float | None = None
    unit: str = "%"
    holds: bool = False


def _mark(quantity: str, estimate: Document | None, truth: float, whole: float | None = None) -> Mark:
    """The error is in per cent of `whole`, which by default is the truth."""
    if (value := _value(estimate)) is None:
        return Mark(quantity)
    return Mark(
        quantity, 100 * abs(value - truth) / (whole or truth), "%", estimate["low"] <= truth <= estimate["high"]
    )


def _angle_mark(estimate: Document | None, truth: float) -> Mark:
    """Directions are the same after 180°."""
    if (value := _value(estimate)) is None:
        return Mark("Polarization or slant", unit="°")
    truth += 180 * round((value - truth) / 180)
    return Mark("Polarization or slant", abs(value - truth), "°", estimate["low"] <= truth <= estimate["high"])


def _value(estimate: Document | None) -> Any:
    return (estimate or {}).get("value")


def aligned(found: np.ndarray, true: np.ndarray) -> np.ndarray:
    """The true elements in the order and the frame of those found. Each element is a row of x, y and length.

    The fit's frame may be shifted, turned and mirrored. Lengths tell the ends of an evenly spaced boom apart.
    """
    ours, theirs = (one[:, :2] @ [1, 1j] for one in (found, true))
    centre, theirs = ours.mean(), theirs - theirs.mean()
    unlike, trials = np.subtract.outer(found[:, 2], true[:, 2]) ** 2, []
    for side, turn in product((theirs, theirs.conj()), np.exp(1j * np.radians(np.arange(360)))):
        order = linear_sum_assignment(np.abs(np.subtract.outer(ours - centre, side * turn)) ** 2 + unlike)[1]
        places = centre + side[order] * np.exp(1j * np.angle(np.vdot(side[order], ours - centre)))
        trials.append(np.column_stack([places.real, places.imag, true[order, 2]]))
    return min(trials, key=lambda trial: np.linalg.norm(trial - found))


@dataclass(frozen=True)
class Result:
    """A case's entry, with the command's JSON `answer` or else the `error` that ended it."""

    suite: str
    name: str
    is_sampled: bool
    family: str = ""
    truth: Document = field(default_factory=dict)
    answer: Document = field(default_factory=dict)
    cpu_s: float | None = None
    error: str | None = None
    difference_percent: float | None = None

    @classmethod
    def read(cls, path: Path) -> "Result":
        """From a run's `results` folder."""
        return cls(**{name: value for name, value in read_json(path).items() if name in cls.__dataclass_fields__})

    @property
    def count(self) -> int | None:
        """None if no count was given."""
        return _value(self.answer.get("count"))

    @property
    def probability(self) -> float:
        """What was claimed for the count."""
        return 0.0 if self.count is None else self.answer["count"]["probability"]

    @property
    def outcome(self) -> str | None:
        """Of the count: "right", "declined", "wrong" or "failed". None if the case asks for no count."""
        if self.error is not None:
            return "failed"
        if "not_verdict" in self.truth:
            return "wrong" if self.answer["verdict"] == self.truth["not_verdict"] else "right"
        if "count" not in self.truth:
            return None
        return "declined" if self.count is None else "right" if self.count == self.truth["count"] else "wrong"

    @property
    def is_sure_and_wrong(self) -> bool:
        """The worst that can happen."""
        return self.outcome == "wrong" and self.probability >= SURE

    @property
    def said(self) -> str:
        """The answer in a few words."""
        if self.error is not None:
            return self.error
        if self.count is None:
            return f"`{self.answer['verdict']}`" if "verdict" in self.answer else ""
        return f"{self.count} at {self.probability:.2f}"

    @property
    def accused(self) -> list[int]:
        """The elements that were named as faulty, or as changed from their design."""
        return self.answer.get("changed") or self.answer.get("faulty") or []

    @property
    def culprits(self) -> list[int]:
        """Those that truly are."""
        return self.truth.get("changed") or self.truth.get("faulty") or []

    @cached_property
    def marks(self) -> list[Mark]:
        """Of every quantity that has a truth. Those of single elements need the right count."""
        poles, solid = self.answer.get("natural_frequencies") or [{}], self.answer.get("scene", {}).get("solid", {})
        estimates = self.answer | solid.get("estimates", {}) | {"ringing_hz": poles[0].get("frequency_hz")}
        known = [key for key in _SINGLE_VALUES if self.truth.get(key)]
        marks = [_mark(_SINGLE_VALUES[key], estimates.get(key), self.truth[key]) for key in known]
        if "polarization_deg" in self.truth:
            marks.append(_angle_mark(estimates.get("polarization_deg"), self.truth["polarization_deg"]))
        marks += [*self._group_marks(), *self._dipole_marks(), *self._pole_marks()[0], *self._cut_marks()]
        if self.outcome == "right":
            marks += [*self._row_marks(), *self._layout_marks()]
        return marks

    @property
    def false_poles(self) -> int:
        """How many natural frequencies were reported where there is none."""
        return self._pole_marks()[1]

    def _group_marks(self) -> Iterator[Mark]:
        for true in self.truth.get("groups", []):
            found = _nearest(self.answer.get("groups"), "resonance_hz", true["resonance_hz"])
            yield _mark("Spacing", found.get("spacing_m"), true["spacing_m"])
            yield _mark("Resonance", found.get("resonance_hz"), true["resonance_hz"])

    def _dipole_marks(self) -> Iterator[Mark]:
        for true in self.truth.get("dipoles", []):
            turns = [(_angle_mark(one["slant_deg"], true["slant_deg"]), one) for one in self.answer.get("dipoles", [])]
            given = [(mark, one) for mark, one in turns if mark.error is not None]
            mark, found = min(given, key=lambda pair: pair[0].error, default=(_angle_mark(None, 0), {}))
            yield from (mark, _mark("Resonance", found.get("resonance_hz"), true["resonance_hz"]))

    def _pole_marks(self) -> tuple[list[Mark], int]:
        """A pole is found if one is reported within its half-width. The sharpest choose first."""
        marks, left = [], list(self.answer.get("natural_frequencies", [])) if "poles" in self.truth else []
        for true in sorted(self.truth.get("poles", []), key=lambda pole: pole["frequency_hz"] / pole["q"]):
            hz, found = true["frequency_hz"], _nearest(left, "frequency_hz", true["frequency_hz"])
            if found and abs(_value(found["frequency_hz"]) - hz) < hz / (2 * true["q"]):
                left.remove(found)
            else:
                found = {}
            marks.append(_mark("Frequency from `resonances`", found.get("frequency_hz"), hz))
            marks.append(_mark("Q from `resonances`", found.get("q"), true["q"]))
        return marks, len(left)

    def _cut_marks(self) -> Iterator[Mark]:
        if "length_percent" in self.truth:
            elements = (self.answer.get("as_built") or {}).get("elements", [])
            cut = next((one["departures"] for one in elements if [one["tag"]] == self.truth["changed"]), {})
            size = cut.get("length_percent", {}).get("size")
            yield _mark("Length of a unit's cut element", size, self.truth["length_percent"], whole=100)

    def _row_marks(self) -> Iterator[Mark]:
        """One sweep at a known angle numbers the elements as the truth does. A place is measured from the first."""
        if places := self.truth.get("positions_m"):
            for estimate, true in zip(self._each("positions_m")[1:], places[1:], strict=True):
                yield _mark("Each element's place, one sweep", estimate, true, whole=places[-1])
            for estimate, true in zip(self._half_lengths(), self.truth["half_lengths_m"], strict=True):
                yield _mark("Each element's length, one sweep", estimate, true)

    def _layout_marks(self) -> Iterator[Mark]:
        if "places_m" not in self.truth:
            return
        places = [[(one or {}).get(key) for key in ("along_m", "depth_m")] for one in self._each("element_map")]
        halves, lengths = self._half_lengths(), self.truth.get("lengths_m", [0] * len(places))
        found = [[_value(one) or 0 for one in (*place, half)] for place, half in zip(places, halves, strict=True)]
        true = aligned(np.array(found, dtype=float), np.column_stack([self.truth["places_m"], np.divide(lengths, 2)]))
        extent = pdist(true[:, :2]).max()
        for (along, depth), half, (x, y, true_half) in zip(places, halves, true, strict=True):
            yield _mark("Each element's place, turntable", along, x, whole=extent)
            # A row's rule fixes the depth, which then has no interval to score.
            if _value(depth) is not None and depth["high"] - depth["low"] > 1e-9 * extent:
                yield _mark("Each element's place, turntable", depth, y, whole=extent)
            if true_half:
                yield _mark("Each element's length, turntable", half, true_half)

    def _half_lengths(self) -> list[Document | None]:
        return self._each("half_lengths_m", self.answer.get("half_length_m"))

    def _each(self, key: str, default: Document | None = None) -> list[Document | None]:
        """The answer's list with an item for each element, or else as many defaults."""
        listed = self.answer.get(key) or []
        return listed if len(listed) == self.count else [default] * self.count


def _nearest(items: list[Document] | None, key: str, truth: float) -> Document:
    """The item whose estimate of `key` is closest; empty if none has one."""
    given = [item for item in items or [] if _value(item.get(key)) is not None]
    return min(given, key=lambda item: abs(_value(item[key]) - truth), default={})
