"""The measuring antennas' polarizations, with their leakage and imbalance."""

from collections.abc import Sequence
from itertools import product

import numpy as np
from numpy.typing import ArrayLike, NDArray

from forward.checks import finite_array
from forward.constants import ComplexArray, RealArray
from invscat.errors import InputError
from invscat.polarization import antenna_pairs, jones

# The phases of the V leakage in the H port and of the H leakage in the V port. They are chosen to give neither a pure
# rotation nor a pure ellipticity.
_LEAKAGE_PHASES_DEG = (45.0, 160.0)
_LARGEST_IMBALANCE_DB = 60


def antennas_of(
    channels: str | Sequence[str] | None, sent_deg: ArrayLike | None, received_deg: ArrayLike | None
) -> RealArray:
    """The antennas' angles as (pair, 4), in the order of `Measurement.antennas`."""
    if channels is not None:
        if sent_deg is not None or received_deg is not None:
            raise InputError("give the polarization as channels or in degrees, not both")
        return np.array(antenna_pairs(channels))
    if sent_deg is None:
        raise InputError("a receiver's polarization needs the transmitter's too")
    sent = finite_array("polarization_deg", sent_deg).ravel()
    received = None if received_deg is None else finite_array("receive_polarization_deg", received_deg).ravel()
    tilts = np.reshape([*(zip(sent, sent, strict=True) if received is None else product(sent, received))], (-1, 2))
    return np.hstack([tilts, 0 * tilts])


def distortion_of(leakage_db: float | None, imbalance_db: float, imbalance_deg: float) -> ComplexArray | None:
    """The fields (H and V, port) that an antenna's H and V ports send; None for an ideal one."""
    if leakage_db is None and not imbalance_db and not imbalance_deg:
        return None
    finite_array("leakage and imbalance", (leakage_db or 0, imbalance_db, imbalance_deg))
    if leakage_db is not None and leakage_db >= 0:
        raise InputError(f"the leakage is a level below 0 dB, such as -25; not {leakage_db:g}")
    if abs(imbalance_db) > _LARGEST_IMBALANCE_DB:
        raise InputError(f"the imbalance is in dB, and within ±{_LARGEST_IMBALANCE_DB}; not {imbalance_db:g}")
    level = 0.0 if leakage_db is None else 10 ** (leakage_db / 20)
    into_h, into_v = level * np.exp(1j * np.radians(_LEAKAGE_PHASES_DEG))
    return np.array([[1, into_v], [into_h, 1]]) * [
        1,
        10 ** (imbalance_db / 20) * np.exp(1j * np.radians(imbalance_deg)),
    ]


def weights_of(antennas: RealArray, distortion: ComplexArray | None = None) -> NDArray:
    """Each scattering-matrix entry's weight in each pair's echo, as (pair, received, sent). Real if possible."""
    sent, received = jones(*antennas.T[::2]), jones(*antennas.T[1::2])
    if distortion is not None:
        sent, received = sent @ distortion.T, received @ distortion.T
    weights = received[:, :, None] * sent[:, None, :]
    return weights if weights.imag.any() else weights.real
