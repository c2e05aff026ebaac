"""The echo's derivatives by the adjoint method, which needs no further factorisation.

With x_tx = Z⁻¹v_tx and x_rx = Z⁻ᵀv_rx, each is ∂v_rxᵀ x_tx + x_rxᵀ ∂v_tx − x_rxᵀ ∂Z x_tx. A body's motion changes
only its own rows and columns of Z, so ∂Z = W + Wᵀ, where W has only its rows. One matrix holds the W of every body.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array, diags_array, hstack

from forward.constants import ComplexArray, IndexArray, RealArray
from forward.loads import skin_impedance
from forward.moments.antennas import RADIATION, Antennas
from forward.moments.echo import Lit, illuminations, reactions
from forward.moments.equations import Equations, loss_weights
from forward.moments.integrals import Quadrature
from forward.moments.mesh import TERMS, assembled
from forward.moments.near import NearSpans, reactions_between, static_terms
from forward.moments.points import OHMS, Matrix, phasor, quickest, times
from forward.moments.segments import Segments, dot, norm
from forward.moments.solution import Solution
from forward.proximity import distances
from forward.views import Views

MOST_POINTS = 4_000
# The step for central differences of the static integrals: no cell moves by more than this fraction of its length.
_STEP = 1e-4


@dataclass(frozen=True)
class Motion:
    """Each body's rate of change: a point r moves at `shift` + `strain` (r - centre), and radii grow at `swelling`.

    With `of_ground`, the ground plane moves instead, which changes only the distances to the images.
    """

    shift: RealArray
    strain: RealArray
    swelling: float = 0.0
    of_ground: bool = False

    @property
    def stretch(self) -> float:
        """The relative rate at which lengths grow."""
        return float(np.trace(self.strain)) / 3

    def velocity(self, arms: RealArray) -> RealArray:
        """The velocity of points at the offsets `arms` from their body's centre."""
        return self.shift + arms @ self.strain.T

    def applied(self, cells: Segments, centres: RealArray, step: RealArray) -> Segments:
        """The cells after each has followed this motion for its own `step`."""
        start, end = (place + step[:, None] * self.velocity(place - centres) for place in (cells.start, cells.end))
        return Segments(start, end, cells.radius * (1 + step * self.swelling))


_AT_REST, _RIGID = np.zeros(3), np.zeros((3, 3))
MOTIONS = (
    *(Motion(axis, _RIGID) for axis in np.eye(3)),
    *(Motion(_AT_REST, np.radians(np.cross(np.eye(3), axis))) for axis in np.eye(3)),
    Motion(_AT_REST, np.eye(3)),
    Motion(_AT_REST, _RIGID, swelling=1.0),
)
"""Shifts along x, y and z (per metre), turns about them (per degree), and relative growth in size and in radius."""


@dataclass(frozen=True)
class Rates:
    """The echo (sample, 2, 2) in metres, and its derivatives on further axes.

    Attributes:
        motions: (..., body, motion), for `MOTIONS`.
        loads, terminations: Per ohm, as (..., gap) and (..., port).
        ground: Per metre that the ground plane moves away; None if there is no ground.
    """

    echo: ComplexArray
    motions: ComplexArray
    loads: ComplexArray
    terminations: ComplexArray
    ground: ComplexArray | None


def rates(equations: Equations, views: Views) -> Rates:
    """The echo and all its derivatives, from one factorisation at each frequency."""
    target, rows = equations.mesh.target, BodyRows(equations)
    if (points := len(equations.mesh.points)) > MOST_POINTS:
        raise ValueError(f"derivatives take at most {MOST_POINTS} Gauss points, and this target needs {points}")
    shapes = (), (len(target.bodies), len(rows.motions)), (equations.gaps.shape[1],), (len(target.ports),)
    results = [np.empty((views.size, 2, 2, *shape), dtype=complex) for shape in shapes]
    for solution, lit in illuminations(equations, views):
        for result, found in zip(results, rows.rates(solution, lit), strict=True):
            result[lit.samples] = RADIATION * solution.wavenumber * found
    echo, motions, loads, terminations = results
    ground = None if target.ground is None else motions[..., -1].sum(axis=3)
    return Rates(echo, motions[..., : len(MOTIONS)], loads, terminations, ground)


class BodyRows:
    """The basis functions split into one row for each body that they lie on, and the derivatives of those rows."""

    def __init__(self, equations: Equations) -> None:
        mesh, listed = equations.mesh, equations.functions.tocoo()
        bodies, ground = mesh.target.bodies, mesh.target.ground
        self.equations = equations
        self.motions = [*MOTIONS, *([Motion(np.array(ground.normal), _RIGID, of_ground=True)] if ground else [])]
        self.wire_body = np.arange(len(bodies)).repeat([len(body.wires) for body in bodies])
        self.wire_centre = np.array([body.centre for body in bodies])[self.wire_body]
        owners = self.wire_body[mesh.cells.wire[listed.row // TERMS]]
        keys, row = np.unique(owners * equations.size + listed.col, return_inverse=True)
        body, self.function = np.divmod(keys, equations.size)
        self.series = assembled([(listed.data, listed.row, row)], (listed.shape[0], len(keys)))
        self.of_body = quickest(assembled([(np.ones(1), body, np.arange(len(keys)))], (len(bodies), len(keys))))
        self.arms = mesh.points - self.wire_centre[mesh.point_wire]

    def rates(self, solution: Solution, lit: Lit) -> Iterator[ComplexArray]:
        """The reaction (view, 2, 2), and its derivatives by motions, loads and terminations."""
        shorted = [solution.shorted(volts) for volts in lit.volts]
        sent, received = solution.currents(shorted[0]), solution.currents(shorted[-1], transposed=True)
        yield reactions(lit.volts[-1], sent)
        by_motion, k = [], solution.wavenumber
        waves = [self._volt_rates(antennas, k) for antennas in lit.antennas]
        for matrix, *volts in zip(self._matrix_rates(solution), *waves, strict=True):
            products = _products(received[self.function], volts[0] - matrix @ sent)
            products += _products(volts[-1] - matrix @ received, sent[self.function])
            by_motion.append(times(self.of_body, products.reshape(len(products), -1)).reshape(-1, *products.shape[1:]))
        yield np.transpose(by_motion, (2, 3, 4, 1, 0))
        yield -np.moveaxis(_products(solution.gaps.T @ received, solution.gaps.T @ sent), 0, -1)
        # A change of termination acts as a voltage source in that port's relation, in proportion to its current.
        ports = solution.ports
        gap_volts = solution.circuit(np.eye(len(solution.matrix), dtype=complex)[:, ports])[: solution.gaps.shape[1]]
        at_gaps = [solution.gaps.T @ amperes for amperes in shorted]
        yield np.moveaxis(_products(gap_volts.T @ at_gaps[-1], solution.response[ports] @ at_gaps[0]), 0, -1)

    @cached_property
    def _moments(self) -> list[tuple[Matrix, Matrix]]:
        """Transposed moments at the Gauss points, for the current and for its slope: each as (rows, functions)."""
        mesh, points = self.equations.mesh, self.equations.points
        own = mesh.moments @ self.series, mesh.moments @ (mesh.slopes @ self.series)
        return [
            (quickest(one).T, quickest(two).T) for one, two in zip(own, (points.current, points.slope), strict=True)
        ]

    def _volt_rates(self, antennas: Antennas, k: float) -> Iterator[ComplexArray]:
        """∂v (row, view and then polarization) for each motion."""
        direct, *images = self.equations.points.sources
        ground, slopes = self.equations.mesh.target.ground, [antennas.rates(one, k) for one in (direct, *images)]
        for motion in self.motions:
            change = motion.velocity(self.arms), direct.tangent @ motion.strain.T
            field = 0 if motion.of_ground else slopes[0](*change)
            if ground is not None:
                mirrored = (ground.images(vectors + ground.point) - ground.point for vectors in change)
                field = field + (1 + motion.of_ground) * slopes[1](*mirrored)
            yield times(self._moments[0][0], np.asarray(field))

    def _matrix_rates(self, solution: Solution) -> Iterator[ComplexArray]:
        """W (row, function) for each motion."""
        equations, k, frequency = self.equations, solution.wavenumber, np.array([solution.frequency_hz])
        direct, factors = equations.points.sources[0], equations.factors(frequency)[0]
        kernels = [self._green(index, k) for index in range(len(equations.near))]
        skin_rates = [
            np.subtract(*(skin_impedance(radius * (1 + step), sigma, frequency)[0] for step in (_STEP, -_STEP)))
            for radius, sigma, _ in equations.materials
        ]
        for motion, terms in zip(self.motions, self._static_rates, strict=True):
            velocity, turning = motion.velocity(self.arms), direct.tangent @ motion.strain.T
            of_currents = of_slopes = np.zeros(kernels[0][0].shape, dtype=complex)
            for sources, (green, gradient) in list(zip(equations.points.sources, kernels, strict=True))[
                motion.of_ground :
            ]:
                rate = gradient * (dot(velocity, direct.place)[:, None] - velocity @ sources.place.T)
                of_currents = of_currents + rate * (direct.tangent @ sources.tangent.T)
                of_currents, of_slopes = of_currents + green * (turning @ sources.tangent.T), of_slopes + rate
            current, slope = (
                times(own, times(whole, kernel.T).T)
                for (own, whole), kernel in zip(self._moments, (of_currents, of_slopes), strict=True)
            )
            losses = motion.stretch * factors[3:] + motion.swelling * np.array(skin_rates) / (2 * _STEP)
            static = (terms @ np.concatenate([factors[:3], losses / 2])).reshape(current.shape)
            yield OHMS * (k * current - slope / k) + static

    def _green(self, index: int, k: float) -> tuple[ComplexArray, ComplexArray]:
        """G and (dG/dR)/R to the points or to their images, without the static terms of near spans."""
        points = self.equations.points
        sources = points.sources[index]
        apart = distances(points.sources[0].place, sources.place)
        distance, near = np.maximum(apart, points.shortest), sources.near[np.ix_(points.span, points.span)]
        wave = phasor(-k * distance)
        green = sources.sign * (wave - near * (1 - (k * distance) ** 2 / 2)) / distance
        gradient = (sources.sign * (near * k * k * distance - 1j * k * wave) - green) / distance**2
        # Where two points coincide the gradient is zero, and rounding would spoil that.
        return green, gradient * (apart > points.shortest)

    @cached_property
    def _static_rates(self) -> list[csr_array]:
        """For each motion, the part of W that each of the equations' terms (columns) contributes, flattened."""
        equations, mesh = self.equations, self.equations.mesh
        sides = [(series, mesh.slopes @ series) for series in (self.series, equations.functions)]
        totals = [[csr_array((len(self.function), equations.size))] * 3 for _ in self.motions]
        for near in equations.near:
            for pairs in near.cell_pairs():
                for total, (blocks, ordered) in zip(totals, self._block_rates(near, pairs), strict=True):
                    total[:] = [a + b for a, b in zip(total, static_terms(blocks, ordered, *sides), strict=True)]
        losses = [self.series.T @ (diags_array(weight) @ equations.functions) for weight in loss_weights(mesh)[1]]
        return [_as_columns([*total, *losses]) for total in totals]

    def _block_rates(self, near: NearSpans, pairs: IndexArray) -> Iterator[tuple[RealArray, IndexArray]]:
        """For each motion, the rates of the near integrals and their pairs of cells, the moving cell first."""
        mesh = self.equations.mesh
        cells, centre, body = mesh.cell_segments, self.wire_centre[mesh.cells.wire], self.wire_body[mesh.cells.wire]
        pairs = np.hstack([pairs, pairs[::-1, pairs[0] != pairs[1]]])
        groups = []
        for together in (False, True):
            first, second = chosen = pairs[:, (body[pairs[0]] == body[pairs[1]]) == together]
            groups.append((together, chosen, Quadrature.of(cells[first], near.sources(cells)[second])))
        for motion in self.motions:
            blocks, ordered = [np.zeros((4, 0, TERMS, TERMS))], [pairs[:, :0]]
            speed = norm(motion.velocity(cells.centre - centre)) + cells.length * (
                motion.strain.any() + motion.swelling
            )
            for together, chosen, quadrature in groups:
                is_rigid = together and not (motion.stretch or motion.swelling)
                if near.mirror is None and (motion.of_ground or is_rigid):
                    continue
                step, ends = _STEP * cells.length[chosen].min(axis=0) / speed[chosen].max(axis=0), []
                for signed in (step, -step):
                    one = motion.applied(cells[chosen[0]], centre[chosen[0]], signed)
                    other = near.sources(motion.applied(cells[chosen[1]], centre[chosen[1]], signed * together))
                    ends.append(reactions_between(quadrature, one, other))
                    # A current's slope falls as its cell grows.
                    ends[-1][:2] *= (cells.length[chosen].prod(axis=0) / (one.length * other.length))[:, None, None]
                blocks.append((ends[0] - ends[1]) * (near.sign / (2 * step * (1 + together)))[:, None, None])
                ordered.append(chosen)
            yield np.concatenate(blocks, axis=1), np.hstack(ordered)


def _as_columns(matrices: list[csr_array]) -> csr_array:
    """Each matrix flattened into one column."""
    return hstack([matrix.reshape((-1, 1)) for matrix in matrices], format="csc").astype(complex)


def _products(received: ComplexArray, sent: ComplexArray) -> ComplexArray:
    """Row-by-row outer products (row, view, 2, 2) of two arrays (row, view × polarization)."""
    one, other = (side.reshape(len(side), side.shape[1] // 2, 2) for side in (received, sent))
    return one[..., None] * other[:, :, None]
