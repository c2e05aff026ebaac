"""An image of each polarization channel, and of the Pauli components, all on the axes of one image."""

import math
from collections.abc import Sequence
from dataclasses import replace

from invscat.imaging.aperture import FEWEST_VIEWS, Aperture, count_views
from invscat.imaging.focusing import image_of
from invscat.imaging.image import Image
from invscat.imaging.profiles import RangeProfiles, range_profiles
from invscat.imaging.spectra import spectra_of
from invscat.measurement import Measurement
from invscat.prepare.channels import PAULI, ChannelTable, shares_every_place
from invscat.prepare.joining import join

# More channels than this are a rotation of the antennas, which the Pauli components summarise.
_MOST_CHANNELS = 4


def channel_profiles(measurements: Sequence[Measurement], window: str) -> dict[str, RangeProfiles]:
    """Each channel's range profiles, if there are several."""
    if not _has_several(measurements):
        return {}
    return {name: range_profiles(part, window=window) for name, part in _few(join(measurements).channels()).items()}


def _has_several(measurements: Sequence[Measurement]) -> bool:
    return len({name for one in measurements for name in one.channels()}) > 1


def _few(parts: dict[str, Measurement]) -> dict[str, Measurement]:
    return dict(list(parts.items())[:: math.ceil(len(parts) / _MOST_CHANNELS)])


def channel_images(
    measurements: Measurement | Sequence[Measurement], like: Image, window: str
) -> tuple[dict[str, Image], tuple[Image, ...]]:
    """Each channel's image if there are several; and those of HH + VV, HH − VV and HV + VH if they are determined."""
    given = [measurements] if isinstance(measurements, Measurement) else measurements
    if not _has_several(given):
        return {}, ()
    spectra = spectra_of(given)
    parts = spectra.channels()
    if min(map(count_views, parts.values())) < FEWEST_VIEWS:
        return {}, ()

    def focused(part: Measurement) -> Image:
        return image_of(Aperture.of(part, window), like.x_m, like.y_m, like.range_m, like.distance_m, like.z_m)

    shown = {name: focused(part) for name, part in _few(parts).items()}
    if not shares_every_place(spectra):
        return shown, ()
    table = ChannelTable.of(spectra)
    if (factors := table.combination(PAULI)) is None:
        return shown, ()
    return shown, tuple(focused(replace(table.places, values=table.values @ own)) for own in factors)
