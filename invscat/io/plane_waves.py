"""A solver's far fields, each with the plane wave that it scatters, as a table."""

from dataclasses import dataclass, fields, replace

import numpy as np
from numpy.typing import NDArray

from forward.constants import ComplexArray, IndexArray, RealArray
from invscat.io.directions import SAME_DEG, is_backscatter, spherical_basis
from invscat.io.table import SourceTable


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
        """With backscatter in the wave's own θ̂ and φ̂ and listed once for each wave, and the rows that were kept.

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
