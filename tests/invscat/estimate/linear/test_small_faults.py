"""An element that is slightly short is named, or lies within what the result says it could not see."""

import numpy as np
import pytest

import forward
import invscat


def characterized(short_by, snr_db):
    wires = [forward.Wire(0.035 * (1 - short_by * (n == 3)), 2e-4, 50, y=0.08 * (n - 2.5)) for n in range(6)]
    sweep = invscat.simulate(forward.WireArray(wires), np.linspace(1e9, 4e9, 201), 40, snr_db=snr_db, seed=1)
    return invscat.characterize(sweep, count=6, load=50, quick=True)


def test_three_per_cent_is_named_at_30_db():
    result = characterized(0.03, 30)
    length = result.scene["fault"].estimates["fault_length"]
    assert result.faulty == (4,)
    assert length.low < -0.03 < length.high


@pytest.mark.parametrize(
    ("short_by", "snr_db", "at_most"), [(0, 30, 0.015), pytest.param(0.02, 15, 0.1, marks=pytest.mark.slow)]
)
def test_no_fault_comes_with_the_size_that_is_ruled_out(short_by, snr_db, at_most):
    result = characterized(short_by, snr_db)
    assert not result.faulty
    assert short_by < result.fault_limit < at_most
    assert f"more than {100 * result.fault_limit:.1f} % too long or too short" in " ".join(str(result).split())


def test_a_stated_part_that_the_view_hides_is_a_warning():
    row = forward.LinearArray(6, 0.08, 0.035, 2e-4, load=50)
    pattern = invscat.simulate(row, np.linspace(2e9, 2.02e9, 32), 40, snr_db=20, scene={"ground_distance_m": 0.035})
    result = invscat.characterize(pattern, parts={"ground": True}, quick=True)
    assert result.verdict == "unexplained"
    assert any("what was stated (ground)" in warning for warning in result.warnings)
