"""Currents as moments at Gauss points, and the part of their impedance that is smooth enough to be sampled there."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
from scipy.sparse import csr_array

from forward.constants import FREE_SPACE_IMPEDANCE, ComplexArray, IndexArray, RealArray
from forward.moments.segments import norm
from forward.proximity import distances

OHMS = 1j * FREE_SPACE_IMPEDANCE / (4 * np.pi)
"""Z is this times k∫∫ J·J G - ∫∫ J′J′ G / k, where G = exp(-jkR)/R."""
_STRIP = 64
# A dense product is faster than a sparse one while at least this share of the entries is filled.
_DENSE = 0.04

Matrix: TypeAlias = csr_array | np.ndarray


def phasors(path: RealArray, wavenumbers: RealArray) -> Iterator[ComplexArray]:
    """exp(jk path) for each wavenumber in turn. Along an even sweep, each costs only a multiplication."""
    steps = np.diff(wavenumbers)
    if len(steps) < 2 or np.ptp(steps) > 1e-14 * wavenumbers[-1]:
        yield from (phasor(k * path) for k in wavenumbers)
        return
    yield (value := phasor(wavenumbers[0] * path))
    step = phasor(steps.mean() * path)
    for _ in steps:
        yield (value := value * step)


def phasor(phase: RealArray) -> ComplexArray:
    """exp(j phase)."""
    result = np.empty(phase.shape, dtype=complex)
    result.real, result.imag = np.cos(phase), np.sin(phase)
    return result


def times(matrix: Matrix, columns: ComplexArray) -> ComplexArray:
    """A real matrix times complex columns, in real arithmetic."""
    return np.ascontiguousarray(matrix @ np.ascontiguousarray(columns).view(float)).view(complex)


def quickest(matrix: Matrix) -> Matrix:
    """The matrix as sparse or dense, whichever multiplies faster."""
    return matrix if isinstance(matrix, np.ndarray) or matrix.nnz < _DENSE * np.prod(matrix.shape) else matrix.toarray()


def dense(matrix: Matrix) -> np.ndarray:
    """The matrix as a NumPy array."""
    return matrix if isinstance(matrix, np.ndarray) else matrix.toarray()


@dataclass(frozen=True)
class Sources:
    """Gauss points or their images, each with its unit tangent; and whether each two spans are near."""

    place: RealArray
    tangent: RealArray
    sign: int
    near: np.ndarray

    def __getitem__(self, points: slice) -> "Sources":
        return Sources(self.place[points], self.tangent[points], self.sign, self.near)


@dataclass(frozen=True)
class Points:
    """Functions (columns) as the moments of their `current` and of its `slope` at the Gauss points (rows).

    Attributes:
        sources: The points, and then their images if there is a ground.
        span: The span of each point.
        shortest: The distance in metres that replaces zero, to avoid dividing by it.
    """

    sources: list[Sources]
    span: IndexArray
    shortest: float
    current: Matrix
    slope: Matrix

    def part(self, points: slice, functions: slice) -> "Points":
        """Some functions by themselves, with the points that they cover."""
        current, slope = (dense(matrix[points, functions]) for matrix in (self.current, self.slope))
        return Points([one[points] for one in self.sources], self.span[points], self.shortest, current, slope)

    @cached_property
    def tested(self) -> Matrix:
        """The matrix that maps a tangential field at the points, in V/m, to volts on each function."""
        return quickest(self.current).T

    @cached_property
    def diameter(self) -> float:
        """No two points or images are farther apart than this, in metres."""
        places = np.vstack([one.place for one in self.sources])
        return float(2 * norm(places - (places.max(axis=0) + places.min(axis=0)) / 2).max())

    def matrices(self, wavenumbers: RealArray) -> ComplexArray:
        """Ohms (wavenumber, function, function), without the static terms between near spans."""
        size = self.current.shape[1]
        result = np.zeros((len(wavenumbers), size, size), dtype=np.complex128)
        for strip, touched, own, onward in self._strips:
            for matrix, kernels in zip(result, self._kernels(strip, wavenumbers), strict=True):
                fields = np.hstack([times(side, kernel) for side, kernel in zip(onward, kernels, strict=True)])
                matrix[touched, -len(fields) :] += times(own, fields.T)
        for matrix in result:
            matrix += matrix.T
            matrix *= OHMS
        return result

    def volts(self, wavenumber: float, amperes: ComplexArray) -> ComplexArray:
        """The product of that matrix with `amperes` (function, case), without forming the matrix."""
        moments = [times(side, amperes) for side in (self.current, self.slope)]
        fields = np.zeros((2, *moments[0].shape), dtype=complex)
        for strip, *_ in self._strips:
            kernels = next(self._kernels(strip, np.array([wavenumber])))
            for field, moment, kernel in zip(fields, moments, kernels, strict=True):
                field[strip.start :] += kernel @ moment[strip]
                field[strip] += kernel.T @ moment[strip.start :]
        return OHMS * (times(self.current.T, fields[0]) + times(self.slope.T, fields[1]))

    @cached_property
    def _strips(self) -> list[tuple[slice, IndexArray, RealArray, list[Matrix]]]:
        """For each strip of points: its slice, the functions on it, their moments there, and all later moments."""
        sides, strips = [quickest(self.current), quickest(self.slope)], []
        for start in range(0, len(self.span), _STRIP):
            strip = slice(start, start + _STRIP)
            own = np.vstack([dense(side[strip]) for side in sides])
            touched, onward = np.flatnonzero(own.any(axis=0)), [side[start:] for side in sides]
            first = np.argmax(abs(onward[0]).sum(axis=0) > 0)
            strips.append((strip, touched, own[:, touched].T.copy(), [side[:, first:].T for side in onward]))
        return strips

    def _kernels(self, strip: slice, wavenumbers: RealArray) -> Iterator[tuple[ComplexArray, ComplexArray]]:
        """Yield the kernels for currents and for slopes, from a strip's points (columns) to all later ones (rows).

        The strip's own block is halved, since the transpose supplies the rest.
        """
        onward, waves = slice(strip.start, None), []
        for sources in self.sources:
            distance = np.maximum(distances(self.sources[0].place[onward], sources.place[strip]), self.shortest)
            scale = sources.sign / distance
            scale[: scale.shape[1]] /= 2
            cosine = self.sources[0].tangent[onward] @ sources.tangent[strip].T
            near = np.flatnonzero(sources.near[:, self.span[strip]][self.span[onward]])
            waves.append(_green(distance, scale, cosine, near, wavenumbers))
        for direct, *images in zip(*waves, strict=True):
            yield (direct[0] + images[0][0], direct[1] + images[0][1]) if images else direct


def _green(
    distance: RealArray, scale: RealArray, cosine: RealArray, near: IndexArray, wavenumbers: RealArray
) -> Iterator[tuple[ComplexArray, ComplexArray]]:
    """k cos G and -G/k, where G lacks its terms 1/R - k²R/2 at the `near` entries."""
    half_square, near_scale = distance.ravel()[near] ** 2 / 2, scale.ravel()[near]
    for k, wave in zip(wavenumbers, phasors(-distance, wavenumbers), strict=True):
        scalar = wave * (scale * (-1 / k))
        scalar.ravel()[near] = (wave.ravel()[near] - 1 + k * k * half_square) * (near_scale * (-1 / k))
        yield scalar * (cosine * (-k * k)), scalar
