"""Assembling and solving Zx = v for a batch of scenes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate

import numpy as np

from forward.constants import FREE_SPACE_IMPEDANCE, ComplexArray, IndexArray, RealArray
from forward.scene import kernels
from forward.scene.links import Links, distinct_links, row_links
from forward.scene.mutual import mutual_impedances
from forward.scene.waves import Antenna, excitation, phase_factors, sliced
from forward.scene.wires import Currents, WireGroup, characteristic_currents
from forward.threads import solve_pieces, unlocked_property

_FEWEST_HALVED_UNKNOWNS = 28
_MOST_NUMBERS_AT_ONCE = 4_000_000
# A nearby antenna's field takes this many times the memory of a plane wave's.
_NEAR_FIELD_ARRAYS = 8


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

    @unlocked_property
    def currents(self) -> list[Currents]:
        """The characteristic currents of each group."""
        return [characteristic_currents(group, self.wavenumber) for group in self.groups]

    @property
    def radiation(self) -> ComplexArray:
        """The factor that turns the reaction vᵀx at each frequency into √σ in metres."""
        return -1j * FREE_SPACE_IMPEDANCE / np.sqrt(4 * np.pi) * self.wavenumber

    @unlocked_property
    def is_toeplitz(self) -> bool:
        """Whether the wires are alike, side by side in a uniform row, and all as far from the ground."""
        group = self.groups[0]
        if len(self.groups) > 1 or group.half_length.shape[1] > 1:
            return False
        steps = group.centres[:, 1:] - group.centres[:, :-1]
        if np.count_nonzero(steps[..., ::2]):
            return False
        return not np.count_nonzero(np.abs(steps - steps[:, :1]) > 1e-12 * np.abs(group.centres).max())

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
        antennas = [transmitter] if receiver is None else [transmitter, receiver]
        batch, views = len(self.groups[0].centres), max(antenna.direction.shape[2] for antenna in antennas)
        pieces = self.pieces(antennas)
        if len(pieces) == 1:
            return self._echo(*antennas)
        echo = np.empty((batch, views, len(self.wavenumber)), dtype=complex)

        def solve(piece: tuple[slice, slice]) -> ComplexArray:
            return self.within(piece[1])._echo(*(antenna.within(*piece) for antenna in antennas))

        for (some, band), solved in zip(pieces, solve_pieces(solve, pieces), strict=True):
            echo[:, some, band] = solved
        return echo

    def pieces(self, antennas: Sequence[Antenna], copies: int = 1) -> list[tuple[slice, slice]]:
        """Views and frequencies to solve together, so that memory grows with neither the sweep nor the pattern.

        The job holds that many `copies` of each array that the echo needs.
        """
        unknowns, count = sum(group.unknowns for group in self.groups), len(self.wavenumber)
        views, is_far = max(one.direction.shape[2] for one in antennas), antennas[0].distance is None
        for_matrix = 8 * unknowns if self.is_toeplitz and copies == 1 and self.network is None else unknowns**2
        for_view = 8 if for_matrix == 8 * unknowns and is_far else unknowns * (1 if is_far else _NEAR_FIELD_ARRAYS)
        most = _MOST_NUMBERS_AT_ONCE // (copies * len(self.groups[0].centres))
        # The compiled loops fill a tile of frequencies, however few there are.
        tile = kernels.TILE if self.is_toeplitz or unknowns <= kernels.MOST_COMPILED_UNKNOWNS else 1
        most_views = min(max(most // (for_view * tile), 1), views)
        most_frequencies = max(most // (for_matrix + for_view * most_views), tile if for_matrix * tile < most else 1)
        return [
            (slice(first, first + most_views), slice(start, start + most_frequencies))
            for start in range(0, count, most_frequencies)
            for first in range(0, views, most_views)
        ]

    def within(self, band: slice | IndexArray) -> "System":
        """The system at the frequencies in `band`."""
        groups = [replace(group, load=sliced(group.load, band, 2)) for group in self.groups]
        network = self.network and replace(self.network, impedance=sliced(self.network.impedance, band, 1))
        return System(groups, self.wavenumber[band], self.ground, network)

    def _echo(self, transmitter: Antenna, receiver: Antenna | None = None) -> ComplexArray:
        antennas = [transmitter] if receiver is None else [transmitter, receiver]
        if self.network is None and self.is_toeplitz and all(antenna.distance is None for antenna in antennas):
            return self.radiation * self._row_reaction(antennas)
        sent = self.excitation(transmitter)
        if self.network is None and receiver is None:
            return self.radiation * self._own_reaction(sent)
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
        """The volts v that the antenna induces, as (batch, unknown, view, frequency)."""
        parts = [
            excitation(group, currents, antenna, self.wavenumber, self.ground)
            for group, currents in zip(self.groups, self.currents, strict=True)
        ]
        parts = [part.reshape(len(part), -1, *part.shape[3:]) for part in parts]
        return np.ascontiguousarray(parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1))

    def solve(self, v: ComplexArray) -> ComplexArray:
        """The currents x = Z⁻¹v, shaped as `v`."""
        if self._takes_levinson(v.shape[2], 0):
            return self._solve_row(v)
        entries, index = self._matrix()
        if not (halves := self._halves(index)):
            return kernels.solve_symmetric(entries, index[None], 0, v)
        x = np.zeros_like(v)
        for sign, half, image, folded in halves:
            solved = kernels.solve_symmetric(entries, folded, sign, (v[:, half] + sign * v[:, image]) / 2)
            x[:, half] += solved
            x[:, image] += sign * solved
        return x

    def _own_reaction(self, v: ComplexArray) -> ComplexArray:
        """The monostatic reaction vᵀZ⁻¹v, as (batch, view, frequency)."""
        if self._takes_levinson(v.shape[2], 3 * v.shape[2]):
            return (v * self._solve_row(v)).sum(axis=1)
        entries, index = self._matrix()
        if not (halves := self._halves(index)):
            return kernels.react_symmetric(entries, index[None], 0, v)
        even, odd = (
            kernels.react_symmetric(entries, folded, sign, v[:, half] + sign * v[:, image])
            for sign, half, image, folded in halves
        )
        return (even + odd) / 2

    def _row_reaction(self, antennas: list[Antenna]) -> ComplexArray:
        """v_rxᵀx for plane waves on a uniform row, which differ from wire to wire by one factor."""
        group, blocks, k = self.groups[0], self._row_blocks(), self.wavenumber
        end = replace(group, centres=group.centres[:, :1], variant=group.variant[:1])
        step = (group.centres[:, -1:] - end.centres) / max(len(group.variant) - 1, 1)
        shape = (len(blocks), max(antenna.direction.shape[2] for antenna in antennas), len(antennas))
        first, shift = np.empty((*shape, *blocks.shape[3:]), dtype=complex), np.empty((*shape, len(k)), dtype=complex)
        for side, antenna in enumerate(antennas):
            first[:, :, side] = excitation(end, self.currents[0], antenna, k, self.ground)[:, 0].swapaxes(1, 2)
            shift[:, :, side] = phase_factors(step, antenna.direction, k)[:, 0]
        even, *odd = (
            kernels.react_toeplitz(blocks[:, :, own, own], first[:, :, :, own], shift) for own in self._parities()
        )
        return even + odd[0] if odd else even

    def _solve_row(self, v: ComplexArray) -> ComplexArray:
        """Z⁻¹v for a uniform row, by Levinson's recursion."""
        blocks, (batch, _, views, count) = self._row_blocks(), v.shape
        by_wire, parts = v.reshape(batch, blocks.shape[1], -1, views, count), []
        for own in self._parities():
            x = kernels.solve_toeplitz(blocks[:, :, own, own], by_wire[:, :, own].reshape(batch, -1, views, count))
            parts.append(x.reshape(by_wire[:, :, own].shape))
        return (parts[0] if len(parts) == 1 else np.concatenate(parts, axis=2)).reshape(v.shape)

    def _parities(self) -> list[slice]:
        """Slices for a row's even and odd currents, which do not couple between wires abreast."""
        resolution = self.groups[0].resolution
        return [slice(resolution.even), slice(resolution.even, None)][: 1 + bool(resolution.odd)]

    def _takes_levinson(self, views: int, allowance: int) -> bool:
        """Whether Levinson's recursion is faster than factorising. `allowance` raises the unknowns needed for that."""
        if not self.is_toeplitz:
            return False
        if len(self.wavenumber) < kernels.FEWEST_FREQUENCIES:
            return views == 1
        group = self.groups[0]
        return group.unknowns > min(9 * len(group.resolution.parities) + allowance, kernels.MOST_COMPILED_UNKNOWNS)

    def _halves(self, index: IndexArray) -> list[tuple[int, IndexArray, IndexArray, IndexArray]]:
        """A symmetric scene's even and odd problems, each (sign, unknowns, images, index); [] if they do not pay."""
        unknowns = np.arange(len(index))
        mirror = self._mirror() if len(index) >= _FEWEST_HALVED_UNKNOWNS else None
        if mirror is None or 2 * np.count_nonzero(mirror == unknowns) > len(index):
            return []
        return [
            (sign, half, mirror[half], index[half[:, None], np.array([half, mirror[half]])[:, None]])
            for sign, half in ((1, unknowns[mirror >= unknowns]), (-1, unknowns[mirror > unknowns]))
        ]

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

    def _blocks(self, one: int, other: int, links: Links) -> ComplexArray:
        """The links' blocks as (batch, link, function, function, frequency), each wire's own impedance included."""
        groups, currents = (self.groups[one], self.groups[other]), (self.currents[one], self.currents[other])
        blocks = mutual_impedances(groups, currents, links, self.wavenumber, self.ground)
        if len(links.own) == 1:
            # Plain indices cost a fraction of the time of index arrays.
            blocks[:, links.own[0]] += currents[0].impedance[:, groups[0].variant[links.left[links.own[0]]]]
        elif len(links.own):
            blocks[:, links.own] += currents[0].impedance[:, groups[0].variant[links.left[links.own]]]
        return blocks

    def _row_blocks(self) -> ComplexArray:
        """The impedance blocks of a uniform row, one for each lag."""
        return self._blocks(0, 0, row_links(len(self.groups[0].variant), self.ground is not None))

    def _matrix(self) -> tuple[ComplexArray, IndexArray]:
        """The distinct entries (batch, entry, frequency) of Z, and where in them each of its elements is."""
        if self.is_toeplitz:
            blocks, lags = self._row_blocks(), np.arange(len(self.groups[0].variant))
            index = _entry_numbers(np.abs(lags[:, None] - lags), blocks)
            return blocks.reshape(len(blocks), -1, blocks.shape[4]), index
        edges = [0, *accumulate(group.unknowns for group in self.groups)]
        index, entries, used = np.zeros((edges[-1], edges[-1]), dtype=np.intp), [], 0
        for one, left in enumerate(self.groups):
            for other, right in enumerate(self.groups[: one + 1]):
                links = distinct_links(left, right, self.ground is not None, same=one == other, lower=one == other)
                blocks = self._blocks(one, other, links)
                numbers = used + _entry_numbers(links.of_pair, blocks)
                index[edges[one] : edges[one + 1], edges[other] : edges[other + 1]] = numbers
                entries.append(blocks.reshape(len(blocks), -1, blocks.shape[4]))
                used += entries[-1].shape[1]
        rows = np.arange(len(index))
        index = np.where(rows[:, None] >= rows, index, index.T)
        return entries[0] if len(entries) == 1 else np.concatenate(entries, axis=1), index


def _entry_numbers(link_of_pair: IndexArray, blocks: ComplexArray) -> IndexArray:
    """Where each element of a matrix lies among the flattened entries of its links' `blocks`."""
    rows, columns = blocks.shape[2:4]
    numbers = link_of_pair[:, None, :, None] * (rows * columns) + np.arange(rows * columns).reshape(rows, 1, columns)
    return numbers.reshape(len(link_of_pair) * rows, -1)


def _reactions(one: ComplexArray, other: ComplexArray) -> ComplexArray:
    """The products over the unknowns of two sets of columns, as (batch, frequency, column, column)."""
    if one.shape[2] == 1:
        return np.einsum("bumf,buvf->bfmv", one, other)
    return np.ascontiguousarray(one.transpose(0, 3, 2, 1)) @ np.ascontiguousarray(other.transpose(0, 3, 1, 2))
