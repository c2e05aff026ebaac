"""What `invscat.echo_polarization` returns: an ellipse against frequency that can print, tabulate and draw itself."""

import math
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from invscat.estimate import echo_polarization as estimator
from invscat.measurement import Measurement
from invscat.report.wording import label_of, plain_text

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_FORMAT_VERSION = 1
_FIGURE_INCHES = (7.0, 7.0)
_LISTED = 11
# The ellipticities beyond which an echo is called linear (axial ratio 20 dB) or circular (3 dB).
_LINEAR_DEG, _CIRCULAR_DEG = 5.7, 35.3


@dataclass(frozen=True, eq=False, repr=False)
class EchoPolarization(estimator.EchoPolarization):
    __doc__ = estimator.EchoPolarization.__doc__

    def __repr__(self) -> str:
        return f"<EchoPolarization: {self._headline()}>"

    def __str__(self) -> str:
        return "\n".join(self._lines())

    def to_dict(self) -> dict[str, Any]:
        """The document that `--json` prints."""
        return {
            "format_version": _FORMAT_VERSION,
            "transmit": self.transmit,
            "view": dict(self.view),
            "overall": {name: None if math.isnan(value) else value for name, value in self.overall.items()},
            "columns": {
                name: np.where(np.isnan(one), np.array(None), one).tolist() for name, one in self.columns.items()
            },
            "notes": list(self.notes),
            "warnings": list(self.warnings),
        }

    def to_dataframe(self) -> "pd.DataFrame":
        """A row for each frequency of each view."""
        import pandas as pd

        return pd.DataFrame(dict(self.columns))

    def plot(self, figure: "Figure | None" = None) -> "Figure":
        """Draw the strongest view against frequency on an empty matplotlib Figure; by default a new one."""
        from invscat.report.plots.channels import plot_echo_polarization

        return plot_echo_polarization(self, figure)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write that picture in the format that the suffix names, such as .png, .pdf or .svg."""
        from invscat.report.picture_files import save_figure

        save_figure(path, self.plot, _FIGURE_INCHES)

    def _headline(self) -> str:
        tilt, ellipticity, ratio, _ = (self.overall[name] for name in estimator.QUANTITIES)
        if math.isnan(ellipticity):
            return "no one polarization stands out across the band"
        hand = "left-handed" if ellipticity > 0 else "right-handed"
        tilted = "" if math.isnan(tilt) else f", tilted {tilt:.1f}° from H toward V"
        if abs(ellipticity) < _LINEAR_DEG:
            return f"linear{tilted}"
        if abs(ellipticity) > _CIRCULAR_DEG:
            return f"{hand} circular, with an axial ratio of {ratio:.1f} dB"
        return f"{hand} elliptical{tilted}, with an axial ratio of {ratio:.1f} dB"

    def _lines(self) -> Iterator[str]:
        lit = "The strongest echo" if self.transmit is None else f"The echo of the transmitter {self.transmit}"
        view = ", ".join(f"{label_of(name).lower()} {plain_text(name, value)}" for name, value in self.view.items())
        yield f"{lit}{f' at {view}' * bool(view)}: {self._headline()}."
        yield "This is as the antennas see it: from the side, a slant looks steeper than it is."
        yield f"\n{'Frequency':>12}{'Tilt':>17}{'Ellipticity':>17}{'Cross-polar':>14}{'Total':>11}"
        rows = np.flatnonzero(self.in_view)
        peak = 0.0 if self.calibrated else self.columns["level_db"][rows].max()
        for row in rows[np.unique(np.linspace(0, len(rows) - 1, _LISTED).round().astype(int))]:
            own = {name: column[row] for name, column in self.columns.items()}
            tilt, ellipticity = (_angle(own[f"{name}_deg"], own[f"{name}_sd_deg"]) for name in ("tilt", "ellipticity"))
            level = f"{own['level_db'] - peak:z.1f} dB{'sm' * self.calibrated}"
            frequency = plain_text("frequency_hz", own["frequency_hz"])
            yield f"{frequency:>12}{tilt:>17}{ellipticity:>17}{own['cross_polar_db']:>z11.1f} dB{level:>11}"
        yield "\n± is one standard deviation, from noise alone. An ellipticity above zero is left-handed."


def _angle(degrees: float, sd: float) -> str:
    return "unknown" if math.isnan(degrees) else f"{degrees:z.1f}°" + f" ± {sd:.1f}°" * (not math.isnan(sd))


def echo_polarization(
    measurements: Measurement | Sequence[Measurement], *, transmit: str | float | None = None
) -> EchoPolarization:
    """The echo's tilt, ellipticity and cross-polar level against frequency, without a model of the target.

    Args:
        measurements: Complex sweeps or transients in channels that share one gain and range, such as HH, HV and VV.
        transmit: H, V, R, L or a tilt in degrees. By default whichever polarization gives the strongest echo; the
            cross-polar level is then HV over the stronger of HH and VV.
    """
    return EchoPolarization(**vars(estimator.measure(measurements, transmit)))
