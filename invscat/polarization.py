"""Antennas' polarizations as angles, as names and as Jones vectors.

H is (−sin φ, cos φ, 0) and V is +z, for transmitter and receiver alike. A tilt runs from H toward V. Hands are the
IEEE's: a right-handed field turns clockwise to someone who looks the way that the wave travels. An ellipticity is the
angle whose tangent is the minor axis over the major: +45° is left-handed circular, and −45° right-handed.
The time factor is exp(+jωt), and an echo is receiverᵀ S transmitter.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from forward.constants import ComplexArray, RealArray
from invscat.errors import InputError

# Each as its tilt and its ellipticity. A circular antenna's tilt says which direction's phase is zero.
_LETTERS = {"H": (0.0, 0.0), "V": (90.0, 0.0), "R": (0.0, -45.0), "L": (0.0, 45.0)}
_ANTENNA = r"[HVRL]|[-+]?\d{1,3}(?:\.\d+)?"
_CHANNEL = re.compile(rf"([HVRL])([HVRL])|({_ANTENNA})(?:/({_ANTENNA}))?")


class AntennaPair(NamedTuple):
    """One channel: the transmitter's and the receiver's polarization, with the field names of `Measurement`."""

    polarization_deg: float
    receive_polarization_deg: float
    ellipticity_deg: float = 0.0
    receive_ellipticity_deg: float = 0.0

    @classmethod
    def named(cls, name: str) -> "AntennaPair":
        """Parse a name such as HV, RL or +45/-45, transmitter first. A single antenna stands for both."""
        if not (match := _CHANNEL.fullmatch(name.strip().upper().replace("HCP", ""))):
            raise InputError(f"{name.strip()!r} is no channel; name its transmitter and receiver: HV, RL or 45/-45")
        words = [word for word in match.groups() if word]
        sent, received = (_LETTERS.get(word) or (float(word), 0.0) for word in (words[0], words[-1]))
        return cls(sent[0], received[0], sent[1], received[1])

    @property
    def name(self) -> str:
        """The channel's name, such as HV. `named` can parse it, unless an antenna is elliptical."""
        letters = {angles: letter for letter, angles in _LETTERS.items()}
        words = [
            letters.get((tilt, ellipticity), f"{tilt:zg}" + f"({ellipticity:+g})" * bool(ellipticity))
            for tilt, ellipticity in (self[::2], self[1::2])
        ]
        return ("" if all(map(str.isalpha, words)) else "/").join(words)

    @property
    def weights(self) -> ComplexArray:
        """The weight of each entry (received, sent) of the scattering matrix in this channel's echo."""
        return np.outer(jones(*self[1::2]), jones(*self[::2]))


def antenna_pairs(channels: str | Sequence[str]) -> list[AntennaPair]:
    """The distinct channels of a list such as "HH,HV,VV"."""
    text = channels if isinstance(channels, str) else ",".join(map(str, channels))
    return list(dict.fromkeys(map(AntennaPair.named, re.split(r"[\s,]+", text.strip()))))


def jones(tilt_deg: ArrayLike, ellipticity_deg: ArrayLike = 0.0) -> ComplexArray:
    """The Jones vector (..., H and V) of the field that an antenna sends toward the target."""
    tilt, ellipticity = np.broadcast_arrays(np.radians(tilt_deg), np.radians(ellipticity_deg))
    major, minor = np.cos(ellipticity), -1j * np.sin(ellipticity)
    parts = [major * np.cos(tilt) - minor * np.sin(tilt), major * np.sin(tilt) + minor * np.cos(tilt)]
    # The cosine of 90° is not quite zero in floating point.
    return np.stack(parts, axis=-1).round(15)


def stokes(coherency: ComplexArray) -> RealArray:
    """The Stokes parameters (..., 4): total power, H minus V, 45° minus 135°, and left hand minus right."""
    h, v, cross = coherency[..., 0, 0].real, coherency[..., 1, 1].real, 2 * coherency[..., 1, 0]
    return np.stack([h + v, h - v, cross.real, cross.imag], axis=-1)


def ellipse(coherency: ComplexArray) -> tuple[RealArray, RealArray]:
    """The tilt, from 0° to 180°, and the ellipticity of a field E that leaves the target, from E Eᴴ (..., 2, 2).

    An antenna with these two angles receives the whole field; for a sum of such matrices, it receives the most power.
    """
    level, slanted, circular = np.moveaxis(stokes(coherency), -1, 0)[1:]
    tilt, ellipticity = np.arctan2(slanted, level) / 2, np.arctan2(circular, np.hypot(level, slanted)) / 2
    return np.degrees(tilt).round(12) % 180, np.degrees(ellipticity)
