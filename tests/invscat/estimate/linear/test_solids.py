"""Solid bodies are no arrays, and thick rods are. The plates are nec2c's, and the rest the method of moments'."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import invscat


@pytest.fixture(scope="module")
def solids():
    with np.load(Path(__file__).parents[3] / "data" / "echoes" / "solids.npz") as stored:
        return dict(stored)


def on_turntable(bench, solids, name):
    frequency, azimuth = solids["frequency_hz"][:, None], solids["azimuth_deg"] + 20
    return bench.record(solids[name], snr_db=30, frequency_hz=frequency, azimuth_deg=azimuth, bistatic_deg=60)


def assert_is_solid(bench, result, width):
    assert (result.verdict, result.count.value) == ("unexplained", None)
    assert result.scene["solid"].probability > 0.9
    bench.assert_holds(result.scene["solid"].estimates["width_m"], width, within=0.3)


@pytest.mark.parametrize("channel", ["plate_hh", pytest.param("plate_vv", marks=pytest.mark.slow)])
def test_a_plate_is_a_solid_body_in_either_polarization(bench, solids, channel, tmp_path):
    pattern = bench.record(solids[channel], 45, phase=False, frequency_hz=6e9, incidence_deg=solids["incidence_deg"])
    result = invscat.characterize(pattern, count=(1, 8), quick=True)
    assert_is_solid(bench, result, solids["plate_width_m"])
    assert str(result).startswith("A solid body about 1")
    doubtful = replace(result, scene={"solid": replace(result.scene["solid"], probability=0.51)})
    assert str(doubtful).startswith("Unexplained echo, perhaps of a solid body about 1")
    invscat.save(result, tmp_path / "plate")
    assert invscat.load(tmp_path / "plate").scene == result.scene


@pytest.mark.slow
def test_a_bar_on_a_turntable_is_a_solid_body(bench, solids):
    result = invscat.characterize(on_turntable(bench, solids, "bar"), count=(1, 4), quick=True)
    assert_is_solid(bench, result, solids["bar_width_m"])


@pytest.mark.slow
def test_rods_that_shadow_each_other_are_counted(bench, solids):
    result = invscat.characterize(on_turntable(bench, solids, "dielectric_rods"), count=(1, 4), quick=True)
    assert (result.verdict, result.count.value) == ("array", 2)
    assert result.count.probability > 0.9
    bench.assert_holds(result.spacing_m, solids["rod_spacing_m"], within=0.08)
