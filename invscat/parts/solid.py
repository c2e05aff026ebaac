"""One solid plate, bar or box: the hypothesis that a target with lobes is no array at all."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

import forward
from forward.constants import ComplexArray, RealArray
from invscat.model.arrangement import Arrangement
from invscat.model.model import Model
from invscat.model.parameters import Parameter, complex_parameters, complex_value, model_error
from invscat.model.part import Element
from invscat.model.priors import LogNormal, LogUniform, Normal
from invscat.model.problem import Point, Problem
from invscat.parts.point import pattern_parameters, smooth_pattern
from invscat.text.units import engineering

_TERMS = ("corner", "corner_front", "corner_side", "corner_diagonal", "corner_square", "travelling", "crossing")
# The mean of each term's amplitude, and the spread of all, by whether the electric field lies along the edges.
# The means are those of a wide metal strip in the geometrical theory of diffraction. The spreads cover small boxes.
_PRIORS = {True: ((-1j, -1j, -1j, 0, 0, 0, 0), 0.4), False: ((1j, 0, 0, 0, 0, -1j, 0), 0.8)}
# A plate's pattern departs from that of an endless strip, and a dielectric reflects more toward grazing.
_PATTERN_SPREAD = 0.4


@dataclass(frozen=True)
class SolidBody(Element):
    """A rectangle in the plane of the views, `width_m` across and `aspect_ratio` times as deep.

    Each lit face reflects as in physical optics, each corner diffracts, and a wave travels along each face and returns
    from its far edge. The last makes a lobe near grazing when the electric field lies across the edges.
    """

    spacing_systematic = 0.8
    # Waves that pass through a dielectric come out late, as if from beyond its edges.
    phase_centre_error = 0.15

    field_along_edges: bool = True

    def noun(self, plural: bool) -> str:
        return "solid body"

    def remark(self, point: Point) -> str:
        is_projected = any(name.startswith("projected_spacing_m") for name in point)
        return "" if is_projected else f" (about {engineering(point['width_m'], 'm')} wide)"

    def log_prior(self, problem: Problem, model: Model) -> float:
        return float(np.log(0.5))

    def parameters(self, problem: Problem, model: Model, start: Point) -> dict[str, Parameter]:
        means, spread = _PRIORS[self.field_along_edges]
        amplitudes: dict[str, Parameter] = {}
        for term, mean in zip(_TERMS, means, strict=True):
            amplitudes |= complex_parameters(term, spread, mean)
        return {
            **amplitudes,
            **pattern_parameters(problem, model, _PATTERN_SPREAD),
            # On a turntable the wider face is called the front.
            "aspect_ratio": Parameter(LogUniform(0.003, 1.2 if problem.on_turntable else 4)),
            "wave_index": Parameter(Normal(1.01, 0.03)),
            "wave_loss": Parameter(LogNormal(0.2, 1.0)),
            "model_error": model_error(0.03, 1.0),
        }

    def bodies(self, arrangement: Arrangement) -> list[forward.Element]:
        width, ratio = (arrangement.values[name][0] for name in ("width_m", "aspect_ratio"))
        corners = width / 2 * np.array([(ratio, 1, 0), (-ratio, 1, 0), (-ratio, -1, 0), (ratio, -1, 0)])
        sides = np.stack([corners, np.roll(corners, 1, axis=0)], axis=1)
        return [forward.Element("1", kind="solid", place=(0, 0, 0), outline=sides)]

    def scatter(self, arrangement: Arrangement) -> ComplexArray:
        values, channel = arrangement.values, arrangement.channel
        arrangement.solver.cost[channel] = 0.6 * len(channel.frequency_hz)
        arrangement.problem.spend(arrangement.size * arrangement.solver.cost[channel])
        *of_corners, travelling, crossing = (complex_value(values, term) for term in _TERMS)
        width = values["width_m"][:, None] * channel.wavenumber
        depth = values["aspect_ratio"][:, None] * width
        source, receiver = arrangement.looks[0][:2], arrangement.looks[-1][:2]
        corners = sum(_corners(source + receiver, depth, width, of_corners))
        wave = values["wave_index"][:, None], values["wave_loss"][:, None], travelling, crossing
        front = _face(source, receiver, width, depth, *wave)
        side = _face(source[::-1], receiver[::-1], depth, width, *wave)
        return np.asarray((front + corners + side) * smooth_pattern(arrangement), dtype=complex)


def _corners(
    toward: RealArray, depth: RealArray, width: RealArray, amplitudes: list[ComplexArray]
) -> Iterator[ComplexArray]:
    """Each corner's echo. `toward` is the sum of the looks, and sizes are in radians. All four diffract alike."""
    from forward.scene.kernels import phasor

    cosine, sine = toward / np.maximum(np.hypot(*toward), 1e-9)
    front, side = phasor(toward[0] * depth / 2), phasor(toward[1] * width / 2)
    for x, in_depth in ((cosine, front), (-cosine, front.conj())):
        for y, across in ((sine, side), (-sine, side.conj())):
            shapes = (1.0, x / (1 + np.abs(y)), y / (1 + np.abs(x)), x * y, y**2 - x**2)
            yield sum(one * shape for one, shape in zip(amplitudes, shapes, strict=True)) * in_depth * across / 4


def _face(
    source: RealArray,
    receiver: RealArray,
    length: RealArray,
    thickness: RealArray,
    index: RealArray,
    loss: RealArray,
    travelling: ComplexArray,
    crossing: ComplexArray,
) -> ComplexArray:
    """The echo of whichever of two opposite faces is lit. Looks are (normal, tangent), and sizes are in radians.

    A wave on it is slower than light by `index`, and loses `loss` nepers from edge to edge.
    """
    from forward.scene.kernels import phasor

    normal, along = np.abs(source[0] + receiver[0]) / 2, (source[1] + receiver[1]) / 2
    specular = length * normal * np.sinc(length * along / np.pi)
    transit = np.exp(-1j * index * length - loss)

    def launched(sine: RealArray) -> ComplexArray:
        """The travelling wave that a plane wave launches, at the edge toward which it runs."""
        shift = phasor(length * sine / 2)
        return np.asarray((shift - transit * shift.conj()) / (1j * (index + sine) * length + loss), dtype=complex)

    both_ways = sum(launched(way * source[1]) * launched(way * receiver[1]) for way in (1, -1))
    waves = travelling * length * np.maximum(source[0] * receiver[0], 0) * both_ways
    # A wave that one edge diffracts and the other radiates.
    spread = np.sqrt(normal * length) / (1 + length)
    waves = waves + crossing * transit * spread * np.cos(length * (source[1] - receiver[1]) / 2)
    return np.asarray((specular + waves) * phasor(thickness * normal), dtype=complex)
