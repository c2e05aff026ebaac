"""The information in an echo about each element of a design: its length, its place and its direction."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

import forward
from forward.constants import SPEED_OF_LIGHT, ComplexArray, RealArray
from invscat.errors import InputError, model_errors_as_input_errors
from invscat.measurement import Measurement
from invscat.simulation.antennas import weights_of
from invscat.simulation.targets import sides
from invscat.study.case import Case
from invscat.study.cramer_rao import CramerRao, Gradient
from invscat.study.information import Information, observations

PLACES = ("x_m", "y_m", "z_m")
TURNS = ("turn_x_deg", "turn_y_deg", "turn_z_deg")

MOST_ELEMENTS = 100
_MOST_SLOPES, _SLOPES_AT_ONCE = 50_000_000, 4_000_000
# Relative to the echo's change with the range, anything smaller is rounding in the derivatives.
_UNSEEN = 1e-8


@dataclass(frozen=True)
class Sensitivity:
    """A design's noise-free measurement, and each sample's derivatives.

    Attributes:
        echo: Complex √σ, even where only its magnitude is measured.
        slopes: By name: `length_m[3]`, `x_m[3]` and `turn_x_deg[3]` for each element, and then the `instrument`'s.
        instrument: What any measurement leaves unknown: gain, phase, range, and a turntable's zero and axis.
        noise: The rms of each sample's noise.
    """

    design: forward.Target
    measurement: Measurement
    echo: ComplexArray
    slopes: Mapping[str, ComplexArray]
    instrument: tuple[str, ...]
    noise: float

    @classmethod
    def of(cls, case: Case) -> "Sensitivity":
        """Compute the derivatives of a case's design, with one solve at each frequency."""
        design, measurement = case.design[0], case.measure()
        if design.count > MOST_ELEMENTS or 7 * len(design.bodies) * len(measurement) > _MOST_SLOPES:
            raise InputError(
                f"{design.count} elements at {len(measurement):,} samples are too many; a study takes up to "
                f"{MOST_ELEMENTS} elements, and {_MOST_SLOPES // 7:,} samples times elements"
            )
        echo, size, place, turn = _derivatives(design, measurement)
        slopes = {}
        for index, element in enumerate(design.elements):
            slopes[f"length_m[{element.name}]"] = size[:, index] / element.length
            for names, values in ((PLACES, place), (TURNS, turn)):
                slopes |= {f"{name}[{element.name}]": values[:, index, axis] for axis, name in enumerate(names)}
        delay = -4j * np.pi * measurement.axis / SPEED_OF_LIGHT * echo
        instrument = {"gain": echo}
        if measurement.kind == "complex":
            instrument |= {"gain_phase_deg": 1j * np.radians(1) * echo, "range_m": delay}
        if measurement.azimuth_deg is not None:
            swing = np.radians(np.cross([0, 0, 1], [body.centre for body in design.bodies]))
            instrument["orientation_deg"] = turn[..., 2].sum(axis=1) + np.tensordot(place, swing)
            if measurement.kind == "complex":
                instrument |= {"centre_x_m": place[..., 0].sum(axis=1), "centre_y_m": place[..., 1].sum(axis=1)}
        floor = _UNSEEN * np.linalg.norm(delay)
        slopes = {name: slope * (np.linalg.norm(slope) > floor) for name, slope in slopes.items()}
        noise = float(np.sqrt(np.mean(np.abs(echo) ** 2)) * 10 ** (-case.settings["snr_db"] / 20))
        return cls(design, measurement, echo, slopes | instrument, tuple(instrument), noise)

    def information(self, names: Iterable[str], samples: NDArray | slice = slice(None)) -> Information:
        """The information in those samples about the named parameters, the instrument's and the noise level."""
        every, sigma = (*names, *self.instrument), self.noise / np.sqrt(2)
        echo, slopes = self.echo[samples], np.column_stack([self.slopes[name][samples] for name in every])
        if self.measurement.kind == "amplitude":
            along = (slopes * np.exp(-1j * np.angle(echo))[:, None]).real
            # A change of phase alone leaves only rounding in the magnitude.
            slopes = along * (np.linalg.norm(along, axis=0) > 1e-6 * np.linalg.norm(slopes, axis=0))
        rows = observations(self.measurement.kind, echo / sigma, slopes / sigma)
        return Information((*every, "noise"), np.asarray(np.linalg.qr(rows, mode="r")))


def _derivatives(design: forward.Target, data: Measurement) -> list[ComplexArray]:
    """The echo, and its derivatives by each body's size, place and turn, in each sample's own polarization."""
    weights = weights_of(np.asarray(data.antennas))
    up = np.zeros(len(data)) if data.elevation_deg is None else data.elevation_deg
    looks = sides(data.angle_deg, data.bistatic_deg) | {"elevation_deg": up}
    # The whole scattering matrix's derivatives are four times the size, so they are held for a few frequencies only.
    order, pieces = np.argsort(data.axis, kind="stable"), []
    for rows in np.array_split(order, 28 * len(design.bodies) * len(data) // _SLOPES_AT_ONCE + 1):
        own: dict[str, Any] = {name: angles[rows] for name, angles in looks.items()}
        with model_errors_as_input_errors():
            found = forward.scattering_derivatives(design, data.axis[rows], **own)
        matrices = found.echo, found.size, found.place, found.turn
        pieces.append([np.einsum("nrs,nrs...->n...", weights[rows], one) for one in matrices])
    return [np.concatenate(parts)[np.argsort(order)] for parts in zip(*pieces, strict=True)]


class DesignBounds(CramerRao):
    """The bounds of a design.

    Every element's length is unknown, and so is its place along each axis over which the elements are spread.
    """

    def __init__(self, case: Case) -> None:
        sensitivity = Sensitivity.of(case)
        elements = sensitivity.design.elements
        offsets = np.array([element.centre for element in elements]) - elements[0].centre
        axes = np.flatnonzero(np.ptp(offsets, axis=0) > 1e-6 * elements[0].length)
        self.point = {f"length_m[{element.name}]": element.length for element in elements}
        self.gradients = {name: {name: 1.0} for name in self.point}
        places = [f"{PLACES[axis]}[{element.name}]" for element in elements for axis in axes]
        if "centre_x_m" in sensitivity.instrument and not sensitivity.design.surroundings:
            # The turntable's unknown axis already moves all the elements together.
            places = [name for name in places if name not in (f"x_m[{elements[0].name}]", f"y_m[{elements[0].name}]")]
        self.data = self.stated = self.assumed = sensitivity.information([*self.point, *places])

        def add_distance(name: str, element: forward.Element, offset: RealArray, gaps: int = 1) -> None:
            self.point[name] = (distance := float(np.linalg.norm(offset))) / gaps
            gradient: Gradient = {
                f"{PLACES[axis]}[{end.name}]": sign * offset[axis] / distance / gaps
                for end, sign in ((element, 1), (elements[0], -1))
                for axis in axes
            }
            self.gradients[name] = gradient

        for element, offset in zip(elements, offsets, strict=True):
            if np.any(np.abs(offset) > 1e-6 * elements[0].length):
                add_distance(f"position_m[{element.name}]", element, offset)
        if axes.size and _is_ordered_row(offsets):
            add_distance("spacing_m", elements[-1], offsets[-1], len(elements) - 1)
        self.leading = list(self.gradients)
        self.gradients |= {name: {name: 1.0} for name in (*sensitivity.instrument, "noise")}


def _is_ordered_row(offsets: RealArray) -> bool:
    """Whether the elements follow each other along the line from the first to the last."""
    steps = np.linalg.norm(np.diff(offsets, axis=0), axis=1)
    return bool(steps.sum() <= 1.001 * np.linalg.norm(offsets[-1]))
