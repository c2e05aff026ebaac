"""The report's section on what the antenna would transmit."""

from dataclasses import astuple

import numpy as np

from invscat.estimate.transmitting import can_transmit
from invscat.report.as_built import cost_rows
from invscat.report.charts.transmit import Transmitted, array_factor_panel
from invscat.report.page import Block, Table
from invscat.report.plots.patterns import working_frequency
from invscat.report.result import Characterization
from invscat.report.wording import plain_text

# Beyond these sizes, solving each draw, or even the best fit, would take longer than a report should.
_MOST_ELEMENTS_WITH_BANDS, _MOST_WIRES_WITH_BANDS, _MOST_ELEMENTS = 16, 40, 128
# A minor axis below this fraction of the major one is called linear: an axial ratio of 30 dB.
_LINEAR_BELOW = 0.03
# Each figure's title, unit and decimals.
_FIGURES = {
    "gain_dbi": ("Peak gain", " dBi", 2),
    "front_to_back_db": ("Front to back", " dB", 1),
    "resistance_ohm": ("Resistance", " Ω", 1),
    "reactance_ohm": ("Reactance", " Ω", 1),
    "swr": ("SWR", "", 2),
}


def transmit_blocks(result: Characterization) -> list[Block]:
    """The solved patterns and match; or a row's array factor; or why there is neither."""
    if not ((target := result.target) and result.is_to_scale) or any(m.velocity_m_per_s for m in result.measurements):
        return []
    try:
        frequency = working_frequency(result)
        if not can_transmit(target):
            if target.wires:
                return ["No feed was found, so what this antenna would transmit is unknown."]
            angle = np.linspace(-90, 90, 721)
            return [array_factor_panel(angle, result.transmit_pattern(frequency, angle), frequency)]
    except ValueError:
        return []
    if target.count > _MOST_ELEMENTS:
        return [f"With more than {_MOST_ELEMENTS} elements, the pattern is not solved here. The deck below gives it."]
    is_small = target.count <= _MOST_ELEMENTS_WITH_BANDS and len(target.wires) <= _MOST_WIRES_WITH_BANDS
    draws = result.target_draws if is_small else ()
    measured = result.illumination["frequency_hz"]
    try:
        solved = Transmitted.of(
            [target, *draws],
            (max(measured[0], frequency / 3), min(measured[-1], 3 * frequency)),
            frequency,
            result.design,
        )
        header, *rows = cost_rows(costs) if (costs := result.as_built and result.as_built.costs) else [()]
        return [_introduction(solved), Table(header, rows) if rows else _figures(solved, result), solved.panel()]
    except ValueError as error:
        return [f"The pattern could not be solved: {error}."]


def _introduction(solved: Transmitted) -> str:
    names = list(solved.ports.values())
    if len(names) > 1:
        fed = f"at its {len(names)} feeds together"
    else:
        is_element = any(element.name == names[0] for element in solved.target.elements)
        fed = f"at element {names[0]}" if is_element else "at its one feed"
    if idle := len(solved.target.ports) - len(names):
        fed += f", with {idle} more terminated"
    bands = (
        "Bands allow for the fit's uncertainty, given this model." if len(solved.solved) > 1 else "There are no bands."
    )
    return f"Computed from the fitted wires, driven {fed}; it was not measured. {bands}"


def _polarization(tilt_deg: float, ellipticity_deg: float) -> str:
    tilt = {0: "horizontal", 90: "vertical"}.get(int(tilt_deg), f"{tilt_deg:g}° from H toward V")
    if (ratio := abs(np.tan(np.radians(ellipticity_deg)))) < _LINEAR_BELOW:
        return f"linear, {tilt}"
    return f"{'left' if ellipticity_deg > 0 else 'right'}-handed, axial ratio {-20 * np.log10(ratio):z.1f} dB, {tilt}"


def _figures(solved: Transmitted, result: Characterization) -> Table:
    figures, port = solved.figures(), next(iter(solved.ports.values()))
    rows = [("Beam", f"azimuth {figures['azimuth_deg'].value}°, elevation {figures['elevation_deg'].value}°", "")]
    # The result's own finding allows for feeds whose phases are unknown.
    if not result.transmit_polarization:
        tilt, ellipticity = (figures[key].value or 0 for key in ("tilt_deg", "ellipticity_deg"))
        rows.append(("Polarization", _polarization(tilt, ellipticity), ""))
    for key, (title, unit, decimals) in _FIGURES.items():
        if key in figures:
            value, low, high = (f"{number:z.{decimals}f}" for number in astuple(figures[key])[:3])
            title += f" on {solved.reference_ohm:g} Ω" * (key == "swr")
            title += f" at feed {port}" * (len(solved.ports) > 1 and "dB" not in unit)
            rows.append((title, value + unit, f"{low} to {high}{unit}" * (low != high)))
    at = f"At {plain_text('frequency_hz', solved.frequency_hz[solved.working])}"
    return Table((at, "Value", "95 % interval" * (len(solved.solved) > 1)), rows)
