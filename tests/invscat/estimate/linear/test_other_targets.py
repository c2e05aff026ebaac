"""Rows with flaws, rows of other things than wires, and things that are no rows."""

import numpy as np
import pytest

import forward
import invscat
from forward.constants import SPEED_OF_LIGHT


def quick(measurements, **options):
    return invscat.characterize(measurements, quick=True, **options)


@pytest.mark.slow
def test_missing_element_is_named(bench):
    result = quick(bench.sweep("gap"))
    bench.assert_finds_the_five(result)
    assert result.missing == (3,)
    assert [p.value for p in result.positions_m] == pytest.approx(np.array([0, 1, 3, 4, 5]) * bench.spacing, abs=1e-3)


@pytest.mark.slow
def test_uneven_spacing_gives_positions(bench):
    result = quick(bench.sweep("uneven"), parts=bench.no_costly_parts)
    assert result.count.value == 5
    assert any("not uniform" in text for text in result.warnings)
    for position, truth in zip(result.positions_m[1:], (1.12, 1.9, 2.84, 4.04), strict=True):
        bench.assert_holds(position, truth * bench.spacing, within=0.02)


def echo_train(frequency, depths, levels=1.0):
    return np.sum(levels * np.exp(-4j * np.pi * np.outer(frequency, depths) / SPEED_OF_LIGHT), axis=1)


@pytest.mark.slow
def test_row_of_spheres_gives_count_and_spacing_but_no_resonance(bench):
    depths = np.arange(4) * 0.3 * np.sin(np.radians(40))
    result = quick(bench.sweep(forward.sphere_backscatter(0.07, bench.frequency) * echo_train(bench.frequency, depths)))
    assert (result.verdict, result.count.value, result.elements) == ("array", 4, "unknown")
    bench.assert_holds(result.spacing_m, 0.3, within=0.02)
    assert result.resonance_hz.value is None


@pytest.mark.slow
def test_plate_is_no_array(bench):
    angle = np.linspace(-60, 60, 161)
    slope = 2 * np.pi * 3e9 / SPEED_OF_LIGHT * 0.4 * np.sin(np.radians(angle))
    physical_optics = np.cos(np.radians(angle)) * np.sinc(slope / np.pi) + 0j
    assert (
        quick(bench.record(physical_optics, phase=False, frequency_hz=3e9, incidence_deg=angle)).verdict
        == "unexplained"
    )


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "with_every_part"), [(1, True), (2, False)])
def test_clutter_gets_no_confident_count(bench, seed, with_every_part):
    parts = {} if with_every_part else bench.no_costly_parts
    random = np.random.default_rng(seed)
    levels = random.normal(size=(9, 2)) @ [1, 1j]
    result = quick(bench.sweep(echo_train(bench.frequency, random.uniform(0, 1.2, 9), levels)), parts=parts)
    assert result.verdict == "unexplained" or result.count.probability < 0.9
