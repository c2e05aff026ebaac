"""A measurement's channels side by side, and the scattering matrix that they give."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from forward.constants import ComplexArray, IndexArray
from invscat.errors import InputError
from invscat.measurement import ANTENNA_FIELDS, COORDINATES, Measurement
from invscat.polarization import AntennaPair
from invscat.prepare.stacks import labels, merge_repeats

NEARLY_MONOSTATIC_DEG = 10.0
"""Up to this bistatic angle, HV and VH are taken as equal, and so are a sphere's HH and VV: they differ by 1.5 %."""

PAULI = np.array([[[1, 0], [0, 1]], [[1, 0], [0, -1]], [[0, 1], [1, 0]]]) / np.sqrt(2)
"""An orthonormal basis of the symmetric matrices: HH + VV, HH − VV and HV + VH."""

_PLACES = tuple(field for field in COORDINATES if field not in ANTENNA_FIELDS)
# A part of the matrix that the channels see this much more weakly than the strongest part is not determined.
_WEAKEST = 0.02


def shares_every_place(measurement: Measurement) -> bool:
    """Whether all the channels were measured at the same frequencies and views."""
    channels, places, samples = (labels(measurement, own).max() + 1 for own in (ANTENNA_FIELDS, _PLACES, COORDINATES))
    return bool(samples == channels * places)


@dataclass(frozen=True, eq=False)
class ChannelTable:
    """`rows[place, channel]` indexes the `measurement`, at every frequency and view that has all the `pairs`."""

    measurement: Measurement
    pairs: tuple[AntennaPair, ...]
    rows: IndexArray

    @classmethod
    def of(cls, measurement: Measurement) -> "ChannelTable":
        """The table of complex data that state their polarization. Repeated samples are averaged."""
        measurement = merge_repeats(measurement)
        if (antennas := measurement.antennas) is None:
            raise InputError(f"{measurement.name} states no polarization; name its channels with --channels")
        channel, place = labels(measurement, ANTENNA_FIELDS), labels(measurement, _PLACES)
        pairs = tuple(AntennaPair(*row) for row in antennas[np.unique(channel, return_index=True)[1]].tolist())
        shared = np.flatnonzero(np.bincount(place)[place] == len(pairs))
        if not len(shared):
            raise InputError(f"{measurement.name}: the channels share no sample; measure each at the same points")
        return cls(measurement, pairs, shared[np.lexsort([channel[shared], place[shared]])].reshape(-1, len(pairs)))

    @property
    def values(self) -> ComplexArray:
        """The samples as (place, channel)."""
        return self.measurement.values[self.rows]

    @property
    def places(self) -> Measurement:
        """One sample for each place, of no stated polarization."""
        return self.measurement.select(self.rows[:, 0]).with_antennas(None)

    def combination(self, wanted: NDArray) -> ComplexArray | None:
        """The factors (..., channel) that sum these channels to the `wanted` weights (..., 2, 2), if any do."""
        bistatic = self.measurement.bistatic_deg
        is_symmetric = bistatic is None or np.abs(bistatic).max() <= NEARLY_MONOSTATIC_DEG
        basis = PAULI if is_symmetric else np.eye(4).reshape(4, 2, 2)
        seen = np.einsum("crs,brs->cb", [pair.weights for pair in self.pairs], basis)
        parts = np.einsum("...rs,brs->...b", wanted, basis)
        factors = parts @ np.linalg.pinv(seen, _WEAKEST)
        return factors if np.allclose(factors @ seen, parts, atol=1e-9) else None
