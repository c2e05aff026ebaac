"""What the departures cost when the antenna transmits, and what each repair would win back."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.special import stdtrit

from forward.constants import SPEED_OF_LIGHT, RealArray
from invscat.estimate.as_built.result import Costs, Repair
from invscat.estimate.interval import Estimate, central_interval
from invscat.model.problem import Point, batch
from invscat.parts.design.departures import SHARED, Failures, Nominal
from invscat.parts.design.solver import UnitSolver

QUANTITIES = ("gain_dbi", "realized_gain_dbi", "front_to_back_db", "resistance_ohm", "reactance_ohm", "swr")
# The band of a deck that gives one frequency, as shares of it.
_BAND, _POINTS = (0.96, 1.04), 9
# An open or shorted feed has no finite SWR.
_MOST_SWR, _LEAST_DB = 1000.0, -100.0
# The draws on which each repair is solved.
_SOME = slice(1, None, 4)

Draw = tuple[Point, Failures]


def costs_of(nominal: Nominal, draws: Sequence[Draw], repaired: Mapping[int, int | None]) -> Costs | None:
    """The costs over posterior `draws`; None if the unit cannot transmit. `repaired` maps bodies to their tags."""
    middle = SPEED_OF_LIGHT / nominal.wavelength
    stated = getattr(nominal.target, "frequency_hz", None) or [middle]
    is_swept = len(set(stated)) > 1 and np.isclose(stated[0], middle)
    band = np.linspace(min(stated), max(stated), _POINTS) if is_swept else middle * np.linspace(*_BAND, _POINTS)
    solver, centre = UnitSolver(nominal, (band[0], band[-1])), _POINTS // 2
    plain: Draw = {"shared_length": 0.0}, frozenset()

    def solved(draw: Draw, frequency: RealArray) -> RealArray:
        sent = solver.meshed(nominal.geometry(batch(draw[0]))[0], draw[1]).transmit(frequency)
        port = int(np.isfinite(sent.impedance_ohm[0]).argmax())
        swr = np.minimum(sent.swr(getattr(nominal.target, "reference_ohm", 50.0))[:, port], _MOST_SWR)
        (front, back), ohms = np.maximum(sent.gain_dbi(*beam), _LEAST_DB).T, sent.impedance_ohm[:, port]
        return np.array(
            [front, front + 10 * np.log10(4 * swr / (1 + swr) ** 2), front - back, ohms.real, ohms.imag, swr]
        )

    try:
        _, azimuth, elevation = (
            solver.meshed(nominal.geometry(batch(plain[0]))[0], plain[1]).transmit(band[centre]).peak()
        )
        # Over a ground, the back lobe is taken at the beam's own elevation.
        beam = [azimuth, azimuth + 180], [elevation, elevation if nominal.target.ground else -elevation]
        designed, built = solved(plain, band), np.array([solved(draw, band) for draw in draws])
        repairs = []
        for body, tag in repaired.items():
            after = np.array([solved(_repaired(draw, body), band[[centre]])[:, 0] for draw in draws[_SOME]])
            gains = map(_normal_interval, (after - built[_SOME, :, centre]).T)
            repairs.append(Repair(tag, dict(zip(QUANTITIES, gains, strict=True))))
    except ValueError:
        return None
    return Costs(
        float(band[centre]),
        tuple(band.tolist()),
        {name: tuple(row.tolist()) for name, row in zip(QUANTITIES, designed, strict=True)},
        {name: tuple(map(central_interval, built[:, index].T)) for index, name in enumerate(QUANTITIES)},
        tuple(sorted(repairs, key=lambda repair: -(repair.gains["realized_gain_dbi"].value or 0))),
    )


def _normal_interval(draws: RealArray) -> Estimate:
    """A 95 % interval from Student's t, for draws that are too few to give quantiles."""
    middle, reach = float(np.median(draws)), float(stdtrit(len(draws) - 1, 0.975) * draws.std(ddof=1))
    return Estimate(middle, middle - reach, middle + reach)


def _repaired(draw: Draw, body: int) -> Draw:
    prefixes = ("shared_", "family_") if body == SHARED else (f"element_{body + 1}_",)
    point = {name: 0.0 if name.startswith(prefixes) else value for name, value in draw[0].items()}
    return point, frozenset(failure for failure in draw[1] if failure.body != body)
