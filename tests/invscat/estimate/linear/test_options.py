"""What the user states is used, and what cannot be used is refused."""

from dataclasses import replace

import numpy as np
import pytest

import invscat
from invscat import InputError


def quick(measurements, **options):
    return invscat.characterize(measurements, quick=True, **options)


@pytest.mark.slow
def test_known_load_sharpens_the_resonance(bench, only):
    free, known = (quick(bench.sweep(snr_db=12), load=load, parts=only()).resonance_hz for load in (None, 72))
    bench.assert_holds(known, bench.resonance, within=0.04)
    assert known.high - known.low < free.high - free.low


def test_fixed_bounded_and_normal_parameters(bench):
    priors = {"half_length_m": 0.05, "spacing_m": (0.1, 0.12), "radius_m": invscat.LogNormal(1.5e-4, 0.02)}
    result = quick(bench.sweep(), count=(3, 8), load="resistive", priors=priors)
    bench.assert_finds_the_five(result)
    assert (result.half_length_m.low, result.half_length_m.high) == (0.05, 0.05)
    bench.assert_holds(result.radius_m, 1.5e-4, within=0.05)
    assert set(result.count_probabilities) <= set(range(3, 9))


@pytest.mark.slow
def test_doubt_about_the_angle_widens_the_spacing(bench, clean):
    exact = clean.spacing_m
    doubted = quick(bench.sweep(), priors={"incidence_error_deg": invscat.Normal(0, 1)}).spacing_m
    bench.assert_holds(doubted, bench.spacing, within=0.05)
    assert doubted.high - doubted.low > 1.5 * (exact.high - exact.low)


@pytest.mark.slow
@pytest.mark.parametrize("stated", [{"count": 6}, {"priors": {"spacing_m": (0.2, 0.25)}}], ids=str)
def test_wrong_statement_is_not_passed_off_as_an_answer(bench, stated):
    result = quick(bench.sweep(), parts=bench.no_costly_parts, **stated)
    assert result.verdict == "unexplained" or any("stated" in text for text in result.warnings)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"priors": {"spaceing_m": 0.1}}, "spacing_m"),
        ({"priors": {"spacing_m": (0.2, 0.1)}}, "spacing_m"),
        ({"priors": {"spacing_m": -1}}, "above zero"),
        ({"priors": {"spacing_m": float("nan")}}, "spacing_m"),
        ({"priors": {"spacing_m": 0.001, "radius_m": 0.002}}, "impossible geometry"),
        ({"count": 0}, "count"),
        ({"count": (9, 3)}, "count"),
        ({"count": 2.5}, "count"),
        ({"load": "resistor"}, "resistive"),
        ({"load": "short", "priors": {"inductance_h": 1e-9}}, "no such part"),
        ({"geometry": "plane"}, "planar"),
        ({"seed": -1}, "seed"),
    ],
    ids=str,
)
def test_bad_options_are_named(bench, options, message):
    with pytest.raises(InputError, match=message):
        quick(bench.sweep(), **options)


def test_unusable_data_are_named(bench):
    sweep = bench.sweep()
    for given, message in [
        (sweep.select(slice(0, 5)), "too few"),
        (replace(sweep, values=np.zeros(len(sweep), dtype=complex)), "every value is the same"),
        ([sweep, 3.0], "cannot read a float"),
        ([], "invscat.read"),
    ]:
        with pytest.raises(InputError, match=message):
            quick(given)


@pytest.mark.parametrize("how", ["time limit", "Ctrl-C"])
def test_a_stopped_search_gives_its_best_so_far_and_is_never_sure(bench, how):
    shown = []

    def progress(stage, share):
        shown.append(stage.best)
        if how == "Ctrl-C" and stage.best:
            raise KeyboardInterrupt

    result = invscat.characterize(bench.sweep(), progress=progress, time_limit_s=1e-9 if how == "time limit" else None)
    assert shown[-1].startswith("5 wires")
    assert (result.count.value, result.complete) == (5, False)
    assert result.count.probability <= 0.5
    assert "stopped" in result.warnings[0]
