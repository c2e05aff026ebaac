"""Wild samples change no answer, and are named."""

from dataclasses import replace

import numpy as np
import pytest

import invscat
from invscat.report.plots import plot_fit


def spoiled(measurement, spikes, drop):
    values = measurement.values.copy()
    values[spikes] *= 30
    values[drop] = 0
    return replace(measurement, values=values)


@pytest.mark.slow
@pytest.mark.parametrize("phase", [True, False])
def test_spikes_and_a_drop_out_are_discounted_and_named(bench, phase, tmp_path):
    spikes, drop = [45, 61, 62], list(range(80, 88))
    result = invscat.characterize(spoiled(bench.sweep(phase=phase), spikes, drop), quick=True)
    bench.assert_finds_the_five(result)
    assert [one["frequency_hz"] for one in result.to_dict()["discounted"]] == bench.frequency[spikes + drop].tolist()
    assert "11 wild samples" in result.warnings[0]
    assert not any("conjugate" in warning for warning in result.warnings)

    invscat.save(result, tmp_path / "result")
    crosses = plot_fit(invscat.load(tmp_path / "result")).lines
    assert [len(line.get_xdata()) for line in crosses if line.get_label() == "Discounted"] == [11]


@pytest.mark.slow
def test_a_transient_with_spikes_gives_the_clean_answer(bench):
    trace = bench.trace()
    result = invscat.characterize(spoiled(trace, [130, 300], []), quick=True)
    bench.assert_finds_the_five(result)
    assert np.flatnonzero(result.curves[0].discounted).tolist() == [130, 300]


def test_a_clean_sweep_has_none(clean):
    assert clean.to_dict()["discounted"] == []
