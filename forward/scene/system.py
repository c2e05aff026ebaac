"""Assembling and solving Zx = v for a batch of scenes."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from forward.constants import FREE_SPACE_IMPEDANCE, ComplexArray, IndexArray, RealArray
from forward.scene.kernels import solve_symmetric, solve_toeplitz
from forward.scene.mutual import Links, as_rows, distinct_links, mutual_impedances, split_parts
from forward.scene.waves import Antenna, excitation
from forward.scene.wires import Currents, WireGroup, characteristic_currents

# The compiled solvers run along frequency; with fewer frequencies, or more unknowns, LAPACK is faster.
_FEWEST_FREQUENCIES = 12
_MOST_COMPILED_UNKNOWNS = 72
_FEWEST_HALVED_UNKNOWNS = 28
_MOST_MATRIX_ENTRIES = 4_000_000


@dataclass(frozen=True)
class SharedNetwork:
    """What joins the wires' feeds, in series with their own loads: Z_network = modes · impedance · modesᵀ.

    Attributes:
        modes: (wire, mode), over the wires of all groups in turn; those left out at the end are not joined.
        impedance: Ohms, (batch, frequency, mode, mode). It is symmetric if the network is reciprocal.
    """

    modes: RealArray
    impedance: ComplexArray


@dataclass(frozen=True)
class System:
    """Groups of wires at some wavenumbers (rad/m), with a ground plane at x = -`ground` (batch,) or without."""

    groups: Sequence[WireGroup]
    wavenumber: RealArray
    ground: RealArray | None = None
    network: SharedNetwork | None = None

    @cached_property
    def currents(self) -> list[Currents]:
        """Of each group."""
        return [characteristic_currents(group, self.wavenumber) for group in self.groups]

    @property
    def radiation(self) -> ComplexArray:
        """What turns the reaction vᵀx at each frequency into √σ in metres."""
        return -1j * FREE_SPACE_IMPEDANCE / np.sqrt(4 * np.pi) * self.wavenumber

    @cached_property
    def is_toeplitz(self) -> bool:
        """Whether the wires are alike, side by side in a uniform row, and all as far from the ground."""
        group = self.groups[0]
        if len(self.groups) > 1 or group.half_length.shape[1] > 1:
            return False
        steps = np.diff(group.centres, axis=1)
        tolerance = 1e-12 * np.abs(group.centres).max()
        return not steps[..., ::2].any() and bool((np.abs(steps - steps[:, :1]) <= tolerance).all())

    def work(self, views: int) -> float:
        """About how many microseconds one member of the batch takes, for planning without a clock."""
        unknowns, total = sum(group.unknowns for group in self.groups), 0.0
        for index, one in enumerate(self.groups):
            a, variants = one.resolution, one.half_length.shape[1]
            total += variants * (0.3 + 0.04 * a.pairs * len(a.parities))
            for other in self.groups[: index + 1]:
                if len(one.variant) == 1 and other is one and self.ground is None:
                    continue
                b, pairs = other.resolution, len(one.variant) * len(other.variant) / 2
                links = len(one.variant) if other is one and variants < 3 else pairs
                blocks = len(a.parities) * len(b.parities)
                terms = links * (1 + (self.ground is not None)) * (2 + blocks)
                overlaps = min(variants * other.half_length.shape[1], links) * blocks * a.pairs * (b.pairs + 3) / 2
                total += 0.003 * max(a.separations, b.separations) * (1 + bool(a.odd)) * (terms + overlaps)
        factorising = 0.004 * unknowns**2 if self.is_toeplitz else unknowns**2 * (0.005 + 0.00025 * unknowns)
        views += 0 if self.network is None else 2 * self.network.modes.shape[1]
        return len(self.wavenumber) * (total + factorising + views * unknowns * (0.06 + 0.002 * unknowns))

    def echo(self, transmitter: Antenna, receiver: Antenna | None = None) -> ComplexArray:
        """√σ in metres, as (batch, view, frequency). Without a `receiver`, the backscatter."""
        sent = self.excitation(transmitter)
        received = sent if receiver is None else self.excitation(receiver)
        if self.network is None:
            return self.radiation * np.einsum("buvf,buvf->bvf", received, self.solve(sent))
        # The network acts as sources at the feeds, which are solved for beside the waves.
        (feeds, admittance), impedance = self._feeds(self.network.modes), self.network.impedance
        lit, driven = np.split(self.solve(np.concatenate([sent, feeds], axis=2)), [sent.shape[2]], axis=2)
        admittance = admittance + _reactions(feeds, driven)
        loop = np.eye(feeds.shape[2]) + admittance @ impedance
        amperes = (
            _reactions(feeds, lit) / loop if feeds.shape[2] == 1 else np.linalg.solve(loop, _reactions(feeds, lit))
        )
        returned = np.einsum("bfmv,bfmv->bvf", _reactions(driven, received), impedance @ amperes)
        return self.radiation * (np.einsum("buvf,buvf->bvf", received, lit) - returned)

    def _feeds(self, modes: RealArray) -> tuple[ComplexArray, ComplexArray]:
        """v for one volt in each mode; and the admittance (batch, frequency, mode, mode) that the currents miss."""
        volts, missed, start = [], [], 0
        modes = np.pad(modes, ((0, sum(len(group.variant) for group in self.groups) - len(modes)), (0, 0)))
        for group, currents in zip(self.groups, self.currents, strict=True):
            own, start = modes[start : start + len(group.variant)], start + len(group.variant)
            at_feeds = currents.feed[:, group.variant, :, None] * own[:, None, :, None]
            volts.append(at_feeds.reshape(len(at_feeds), group.unknowns, modes.shape[1], -1))
            feed, impedance = np.moveaxis(currents.feed, -1, 2), np.moveaxis(currents.impedance, -1, 2)
            alone = (
                feed / impedance[..., 0] if feed.shape[3] == 1 else np.linalg.solve(impedance, feed[..., None])[..., 0]
            )
            missed.append((currents.admittance - np.sum(feed * alone, axis=3))[:, group.variant])
        products = (modes[:, :, None] * modes[:, None]).reshape(len(modes), -1)
        admittance = np.concatenate(missed, axis=1).swapaxes(1, 2) @ products
        return np.concatenate(volts, axis=1), admittance.reshape(*admittance.shape[:2], modes.shape[1], -1)

    def excitation(self, antenna: Antenna) -> ComplexArray:
        """v, as (batch, unknown, view, frequency)."""
        parts = [
            excitation(group, currents, antenna, self.wavenumber, self.ground)
            for group, currents in zip(self.groups, self.currents, strict=True)
        ]
        parts = [part.reshape(len(part), -1, *part.shape[3:]) for part in parts]
        return np.ascontiguousarray(parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1))

    def solve(self, v: ComplexArray) -> ComplexArray:
        """x, shaped as `v`."""
        batch, unknowns, views, frequencies = v.shape
        if self.is_toeplitz and (frequencies >= _FEWEST_FREQUENCIES or views == 1):
            lags, parts = np.arange(len(self.groups[0].variant)), split_parts(v)
            solve_toeplitz(
                as_rows(self._blocks(0, 0, Links(lags, 0 * lags))), batch, unknowns // len(lags), as_rows(parts)
            )
            return _joined(parts)
        entries, index = self._matrix()
        mirror = self._mirror() if unknowns >= _FEWEST_HALVED_UNKNOWNS else None
        if mirror is None or np.mean(mirror == np.arange(unknowns)) > 0.5:
            return _solve_dense(entries, index[None], 0, v)
        # The even and the odd currents are two problems of half the size.
        x = np.zeros_like(v)
        for sign, half in (
            (1, np.flatnonzero(mirror >= np.arange(unknowns))),
            (-1, np.flatnonzero(mirror > np.arange(unknowns))),
        ):
            folded = np.array([index[np.ix_(half, half)], index[np.ix_(half, mirror[half])]])
            solved = _solve_dense(
                entries, folded, sign, np.ascontiguousarray(v[:, half] + sign * v[:, mirror[half]]) / 2
            )
            x[:, half] += solved
            x[:, mirror[half]] += sign * solved
        return x

    def _mirror(self) -> IndexArray | None:
        """Each unknown's image under y → -y, if the scene is its own mirror image."""
        images, start = [], 0
        for group in self.groups:
            x, y, z = group.centres[0].T
            image = np.empty(len(y), dtype=np.intp)
            image[np.lexsort((y, z, x))] = np.lexsort((-y, z, x))
            apart = np.abs(group.centres[:, image] * [1, -1, 1] - group.centres).max()
            if apart > 1e-13 * np.abs(group.centres).max() or (group.variant[image] != group.variant).any():
                return None
            functions = len(group.resolution.parities)
            images.append(start + np.add.outer(image * functions, np.arange(functions)).ravel())
            start += group.unknowns
        return np.concatenate(images)

    def _blocks(self, one: int, other: int, links: Links) -> RealArray:
        """The links' blocks as (batch, entry, real or imaginary, frequency), each wire's own impedance included."""
        groups, currents = (self.groups[one], self.groups[other]), (self.currents[one], self.currents[other])
        blocks = mutual_impedances(groups, currents, links, self.wavenumber, self.ground)
        if one == other:
            own = np.flatnonzero(links.left == links.right)
            blocks[:, own] += split_parts(currents[0].impedance[:, groups[0].variant[links.left[own]]])
        return blocks.reshape(len(blocks), -1, *blocks.shape[4:])

    def _matrix(self) -> tuple[RealArray, IndexArray]:
        """The distinct entries of Z, and where in them each of its elements is."""
        edges = np.cumsum([0, *(group.unknowns for group in self.groups)])
        index, entries, used = np.zeros((edges[-1], edges[-1]), dtype=np.intp), [], 0
        for one, left in enumerate(self.groups):
            for other, right in enumerate(self.groups[: one + 1]):
                shape = (len(left.variant), len(right.variant))
                pairs = Links(*np.nonzero(np.tri(*shape) if one == other else np.ones(shape)))
                links, link_of = distinct_links(left, right, pairs, self.ground is not None)
                entries.append(self._blocks(one, other, links))
                rows, columns = len(self.currents[one].parities), len(self.currents[other].parities)
                block = np.arange(rows * columns).reshape(rows, 1, columns)
                places = np.zeros(shape, dtype=np.intp)
                places[pairs.left, pairs.right] = used + link_of * block.size
                own = (places[:, None, :, None] + block).reshape(left.unknowns, right.unknowns)
                index[edges[one] : edges[one + 1], edges[other] : edges[other + 1]] = own
                used += entries[-1].shape[1]
        return np.concatenate(entries, axis=1), np.tril(index) + np.tril(index, -1).T


def _reactions(one: ComplexArray, other: ComplexArray) -> ComplexArray:
    """The products over the unknowns of two sets of columns, as (batch, frequency, column, column)."""
    if one.shape[2] == 1:
        return np.einsum("bumf,buvf->bfmv", one, other)
    return np.ascontiguousarray(one.transpose(0, 3, 2, 1)) @ np.ascontiguousarray(other.transpose(0, 3, 1, 2))


def _solve_dense(entries: RealArray, index: IndexArray, sign: int, v: ComplexArray) -> ComplexArray:
    """The arguments are those of `solve_symmetric`."""
    batch, unknowns, views, frequencies = v.shape
    if frequencies >= _FEWEST_FREQUENCIES and unknowns <= _MOST_COMPILED_UNKNOWNS:
        solve_symmetric(as_rows(entries), index, float(sign), batch, as_rows(parts := split_parts(v)))
        return _joined(parts)
    x, at_once = np.empty_like(v), max(_MOST_MATRIX_ENTRIES // unknowns**2, 1)
    for member, own in enumerate(entries):
        for start in range(0, frequencies, at_once):
            some = slice(start, start + at_once)
            terms, volts = _joined(own[..., some]).T[:, index], np.moveaxis(v[member, ..., some], -1, 0)
            matrices = terms[:, 0] + sign * terms[:, 1] if sign else terms[:, 0]
            solved = np.linalg.inv(matrices) @ volts if views > unknowns else np.linalg.solve(matrices, volts)
            x[member, ..., some] = np.moveaxis(solved, 0, -1)
    return x


def _joined(parts: RealArray) -> ComplexArray:
    numbers = np.empty((*parts.shape[:-2], parts.shape[-1]), dtype=complex)
    numbers.real, numbers.imag = parts[..., 0, :], parts[..., 1, :]
    return numbers
