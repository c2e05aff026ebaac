"""A solver's far fields, each with the plane wave that it scatters, as a table."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np
from numpy.typing import NDArray

from forward.constants import ComplexArray, IndexArray, RealArray
from invscat.errors import InputError
from invscat.io.angles import wrapped
from invscat.io.directions import SAME_DEG, is_backscatter, spherical_basis
from invscat.io.table import SourceTable
from invscat.io.trace import group_rows
from invscat.polarization import AntennaPair, jones

# Angles are printed with two decimals, and fields with five digits.
_SAME_WAVE, _PRINTED_ERROR = 1e-3, 0.01


@dataclass(frozen=True)
class ScatteredRows:
    """One entry a row. `wave` numbers the solutions, and `components` is (rows, 2): √σ in metres along θ̂ and φ̂.

    Angles are in degrees; the wave's say where it comes from.
    """

    lines: IndexArray
    wave: IndexArray
    frequency_hz: RealArray
    wave_theta: RealArray
    wave_phi: RealArray
    theta: RealArray
    phi: RealArray
    components: ComplexArray

    @property
    def is_back(self) -> NDArray[np.bool_]:
        """Which rows are observed where their wave comes from."""
        return is_backscatter(self.wave_theta, self.wave_phi, self.theta, self.phi)

    def in_wave_basis(self) -> tuple["ScatteredRows", NDArray[np.bool_]]:
        """The rows with backscatter in the wave's own θ̂ and φ̂, once for each wave; and which rows were kept.

        One direction has many names: (-θ, φ) is (θ, φ + 180°) with both unit vectors reversed, and at a pole they turn
        with φ.
        """
        back = self.is_back
        own, waves = (
            spherical_basis(*angles)[1:] for angles in ((self.theta, self.phi), (self.wave_theta, self.wave_phi))
        )
        turned = np.einsum("wxr,oxr,ro->rw", waves, own, self.components)
        is_renamed = back & (np.abs(own - waves).max(axis=(0, 1)) > 2 * np.radians(SAME_DEG))
        at_pole = back & (np.abs(np.sin(np.radians(self.theta))) < np.radians(SAME_DEG))
        rows = replace(
            self,
            components=np.where(is_renamed[:, None], turned, self.components),
            phi=np.where(at_pole, self.wave_phi, self.phi),
        )
        # Of several names for one wave's backscatter, the wave's own is preferred.
        ranked = np.flatnonzero(back)[np.argsort(is_renamed[back], kind="stable")]
        kept = ~back
        kept[ranked[np.unique(self.wave[ranked], return_index=True)[1]]] = True
        return ScatteredRows(*(getattr(rows, field.name)[kept] for field in fields(rows))), kept

    def table(self, echoes: dict[str, NDArray]) -> SourceTable:
        """These columns beside the frequency and the two directions."""
        columns = {
            "frequency (Hz)": self.frequency_hz,
            "incident theta (deg)": self.wave_theta,
            "incident phi (deg)": self.wave_phi,
            "theta (deg)": self.theta,
            "phi (deg)": self.phi,
        }
        return SourceTable.of(columns | echoes, self.lines)


def channel_table(rows: ScatteredRows, eta_deg: RealArray, pairs: Sequence[AntennaPair], angle: str) -> SourceTable:
    """The backscatter in those channels, where H is φ̂ and V is −θ̂. `angle` is the label that φ gets.

    A transmitter's echo is summed from those of the waves of one frequency and direction.
    """
    rows, kept = rows.in_wave_basis()
    if not (back := np.flatnonzero(rows.is_back)).size:
        raise InputError("channels are read from backscatter; ask with RP for the direction that the wave comes from")
    places = [rows.frequency_hz[back], rows.wave_theta[back], rows.wave_phi[back]]
    order, starts = group_rows(places)
    back, (frequency, theta, phi) = back[order], (place[order[starts]] for place in places)
    waves, echoes = jones(eta_deg[kept][back] - 90).real, rows.components[back, ::-1] * [1, -1]
    spanned, seen = (np.add.reduceat(one[:, :, None] * waves[:, None], starts) for one in (waves, echoes))
    inverse = np.linalg.pinv(spanned, _SAME_WAVE)
    matrix = seen @ inverse
    own = np.einsum("nrs,ns->nr", matrix.repeat(np.diff(starts, append=len(back)), axis=0), waves)
    if np.abs(own - echoes).max() > _PRINTED_ERROR * np.abs(echoes).max():
        raise InputError("these waves' echoes are not of one model; run each model by itself to read its channels")
    for pair in pairs:
        sent = jones(*pair[::2])
        if not np.allclose(spanned @ inverse @ sent, sent, atol=_SAME_WAVE):
            raise InputError(f"no wave gives {pair.name}; excite each direction twice, with η of 90° and 180°")
    columns = {"frequency_hz": frequency, angle: wrapped(phi)} | (
        {"elevation_deg": 90 - theta} if any(theta - 90) else {}
    )
    table: dict[str, NDArray] = {label: np.tile(column, len(pairs)) for label, column in columns.items()}
    table |= dict(zip(AntennaPair._fields, np.repeat(pairs, len(starts), axis=0).T, strict=True))
    table["echo"] = np.einsum("prs,nrs->pn", [pair.weights for pair in pairs], matrix).ravel()
    return SourceTable.of(table, np.tile(rows.lines[back[starts]], len(pairs)))


def copolar_table(rows: ScatteredRows, eta_deg: RealArray) -> tuple[SourceTable, NDArray[np.bool_]]:
    """The field along each wave's own, which is turned by `eta_deg` from θ̂ toward φ̂; and the rows that were kept."""
    rows, kept = rows.in_wave_basis()
    eta_deg = eta_deg[kept]
    along = np.column_stack([np.cos(np.radians(eta_deg)), np.sin(np.radians(eta_deg))])
    echoes: dict[str, NDArray] = {"copolar RCS": (rows.components * along).sum(axis=1)}
    theta = rows.theta[rows.is_back] if rows.is_back.any() else rows.theta
    if (np.abs(theta - 90) > SAME_DEG).any():  # A planar array's polarization is counted from θ̂.
        echoes["polarization (deg)"] = eta_deg % 180
    elif eta_deg.any():  # A row's is counted from the horizontal, and θ̂ is vertical.
        echoes["polarization (deg)"] = (eta_deg + 90) % 180
    return rows.table(echoes), kept
