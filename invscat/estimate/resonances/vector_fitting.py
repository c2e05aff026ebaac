"""Vector fitting (Gustavsen and Semlyen, 1999), which places overlapping poles all at once by linear algebra."""

import numpy as np

from forward.constants import ComplexArray, RealArray
from invscat.estimate.resonances.fit import Fit, ViewFit

_ITERATIONS = 6
_BACKGROUND_TERMS = 4


def vector_fitted(fit: Fit, count: int) -> RealArray:
    """A start for that many poles, from the fit's views at their delays. Each is a frequency and a log half-width."""
    frequency = np.concatenate([spectrum.frequency_hz for spectrum in fit.spectra])
    span, limits = np.ptp(frequency), np.exp(fit.log_width_limits)
    poles = np.quantile(frequency, np.arange(0.5, count) / count) + 0.2j * span / count
    # A power has each pole's mirror image in the real axis too.
    is_mirrored = not all(spectrum.has_phase for spectrum in fit.spectra)
    for _ in range(_ITERATIONS):
        every = np.append(poles, poles.conj()) if is_mirrored else poles
        rows = np.vstack([_equations(view, every) for view in fit.views])
        residues = np.linalg.lstsq(rows[:, :-1], rows[:, -1])[0] * every.imag
        moved = np.linalg.eigvals(np.diag(every) - residues)
        moved = moved[np.argsort(-moved.imag)[:count]]
        centres = np.clip(moved.real, frequency.min() - span, frequency.max() + span)
        poles = centres + 1j * np.clip(abs(moved.imag), *limits)
    return np.column_stack([poles.real, np.log(poles.imag)])


def _equations(view: ViewFit, poles: ComplexArray) -> ComplexArray:
    """Linear equations for the residues of σ, such that σ times the values has these poles, and σ(∞) = 1."""
    spectrum, values = view.spectrum, view.aligned[:, None]
    terms = poles.imag / (spectrum.frequency_hz[:, None] - poles)
    columns = np.hstack([np.vander(spectrum.x, _BACKGROUND_TERMS), terms, -values * terms, values])
    own = _BACKGROUND_TERMS + len(poles)
    return np.asarray(np.linalg.qr(columns * spectrum.weight[:, None], mode="r"))[own:, own:]
