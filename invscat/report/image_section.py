"""The report's images."""

from collections.abc import Iterator

from invscat.errors import InputError
from invscat.report.fit_images import FitImages, fit_images, richest_curve
from invscat.report.page import Block, new_figure, picture
from invscat.report.plots.focused import PARTS, plot_fit_image, plot_fit_ranges
from invscat.report.result import Characterization
from invscat.report.summary import sentence
from invscat.report.wording import plain_text

_LONG_INCHES, _SQUARE_INCHES = (7.0, 2.5), (5.0, 4.2)


def image_blocks(result: Characterization) -> Iterator[Block]:
    """The three images of the curve with the most views, and its ranges; or one line on why there are none."""
    try:
        found = fit_images(result, curve := richest_curve(result))
    except InputError as error:
        names = (f"{one.measurement.name}: " for one in result.curves)
        yield sentence(min((str(error).removeprefix(name) for name in names), key=len, default=str(error)))
        return
    is_scan = found.aperture.kind == "scan"
    measured = found.images["measured"]
    is_long = is_scan and measured.y_m[-1] - measured.y_m[0] > 2.5 * (measured.x_m[-1] - measured.x_m[0])
    size = _LONG_INCHES if is_long else _SQUARE_INCHES
    parts = PARTS[:1] if result.verdict == "none" else PARTS
    yield _introduction(result, found)
    for part in parts:
        plot_fit_image(result, (figure := new_figure(*size)).subplots(), part=part, curve=found)
        yield picture(figure, _caption(result, found, part), wide=is_long)
    if found.aperture.period_m is None or found.aperture.kind == "grid":
        return
    period = plain_text("range_m", found.aperture.period_m, 3)
    for part in parts[: 1 + is_scan]:
        plot_fit_ranges(result, (figure := new_figure(*size)).subplots(), part=part, curve=curve)
        name = (
            "radargram, as the echo's envelope"
            if is_scan
            else f"echo against angle and range, which repeats every {period}"
        )
        yield picture(figure, f"The {part} {name}.", wide=is_long)


def _introduction(result: Characterization, found: FitImages) -> str:
    measurement, how = found.aperture.measurement, "at the fit's range" if found.bodies else "on the data alone"
    warning = (
        "" if result.verdict == "none" else " Bright points are not a count: coupling puts ghosts between elements."
    )
    return f"The {len(measurement):,} fitted samples of {measurement.name}, focused {how}, on one scale.{warning}"


def _caption(result: Characterization, found: FitImages, part: str) -> str:
    if part == "measured":
        return "Measured." + " The marks are the fitted scene; an element that rings shows behind its mark." * bool(
            found.bodies
        )
    if part == "fitted":
        return "The best fit, which was rejected." if result.verdict == "unexplained" else "Fitted."
    level = found.images["residual"].db.max() - found.images["measured"].db.max()
    how = "as high as" if abs(level) < 0.5 else f"{abs(level):.0f} dB {'above' if level > 0 else 'below'}"
    return f"Measured less fitted. Its peak is {how} the measured one."
