"""A long scan cut down to the positions that its beam resolves and the band that holds most of its power."""

from dataclasses import replace

import numpy as np

from invscat.imaging.aperture import Aperture
from invscat.imaging.beam import beam_of
from invscat.measurement import Measurement
from invscat.prepare.stacks import annotated

MOST_SAMPLES = 10_000

# The longest averaged step, in standard deviations of a point's image. It acts as a slightly wider antenna.
_LONGEST_STEP = 1.5
_FEWEST_POSITIONS = 40
# The band is never cut where the power is above this fraction of the strongest frequency's.
_CORE_OF_THE_BAND = 0.5


def shortened_scan(spectra: Measurement) -> Measurement:
    """Shorten a result of `scan_spectra`, unless it has at most `MOST_SAMPLES` or several polarizations."""
    if len(spectra) <= MOST_SAMPLES:
        return spectra
    aperture = Aperture.of(spectra, "none")
    if (group := aperture.groups[0]).rows.size < len(spectra):
        return spectra
    order = np.argsort(group.bisectors[:, 1])
    rows, places = group.rows[order], group.bisectors[order, 1]
    resolved = _LONGEST_STEP * beam_of(aperture).spot_m[1] / np.diff(places).max()
    block = max(int(min(resolved, len(places) / _FEWEST_POSITIONS)), 1)
    rows = rows[: len(rows) // block * block].reshape(-1, block, rows.shape[1])
    values = spectra.values[rows].mean(axis=1)
    power = np.mean(np.abs(values) ** 2, axis=0)
    core = int(np.count_nonzero(power > _CORE_OF_THE_BAND * power.max()))
    width = min(max(MOST_SAMPLES // len(values), core), len(power))
    first = int(np.convolve(power, np.ones(width), "valid").argmax())
    band = slice(first, first + width)
    centres = places[: block * len(rows)].reshape(-1, block).mean(axis=1)
    shorter = replace(
        spectra.select(rows[:, 0, band].ravel()), values=values[:, band].ravel(), position_m=centres.repeat(width)
    )
    return annotated(
        shorter,
        f"For the fit, the scan was averaged to {len(rows)} positions and cut to its {width} strongest frequencies.",
    )
