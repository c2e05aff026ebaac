"""Antennas as they are wired, from nec2c (scripts/make_data.py wired): cables, a feed, unequal rows and faults."""

from types import SimpleNamespace

import numpy as np
import pytest

import invscat
from forward.constants import SPEED_OF_LIGHT
from invscat.estimate.pipeline import problem_of
from invscat.model.model import Model
from invscat.parts.fault import Fault
from invscat.parts.lattice import Lattice
from invscat.parts.load import LumpedLoad, with_load
from invscat.parts.wire import DipoleElement
from invscat.search.options import Options

SURROUNDINGS = dict.fromkeys(("ground", "reflector", "mast", "distance", "strays", "mismatch", "end_to_end"), False)


@pytest.fixture(scope="module")
def fit(bench, stored):
    def fitted(name, parts=None, **options):
        sweep = bench.record(
            stored[name], snr_db=28, range_m=0.7, frequency_hz=stored["frequency_hz"], incidence_deg=42
        )
        return invscat.characterize(sweep, quick=True, parts=SURROUNDINGS | (parts or {}), **options)

    return fitted


def values(estimates):
    return np.array([one.value for one in estimates])


def test_a_cable_is_measured_and_its_echo_set_apart(bench, stored, fit):
    result = fit("cables")
    assert (result.count.value, set(result.scene)) == (4, {"cable"})
    bench.assert_holds(result.resonance_hz, float(stored["resonance_hz"]), within=0.02)
    cable = result.scene["cable"].estimates
    bench.assert_holds(cable["cable_delay_s"], 0.37 / SPEED_OF_LIGHT, within=0.03)
    assert cable["cable_reflection"].value > 0.5
    # What comes back from the far end is late by the round trip, and the structure's echo is not.
    curve, step = result.curves[0], np.diff(stored["frequency_hz"])[0]
    first, later = (
        np.abs(np.fft.ifft(echo, 4096)).argmax() for echo in (curve.structural, curve.best - curve.structural)
    )
    assert (later - first) / (4096 * step) == pytest.approx(2 * 0.37 / SPEED_OF_LIGHT, abs=1.6e-9)


@pytest.mark.slow
def test_a_shared_feed_is_told_from_separate_cables(bench, fit):
    result = fit("junction")
    assert (result.count.value, set(result.scene)) == (4, {"feed"})
    bench.assert_holds(result.scene["feed"].estimates["junction_ohm"], 19, within=0.3)
    bench.assert_holds(result.spacing_m, 0.11, within=0.01)


@pytest.mark.slow
def test_a_yagi_has_each_place_and_length_and_its_driven_element(fit):
    result = fit("yagi", {"unequal": True, "feeder": False}, count=(3, 5))
    assert (result.count.value, result.driven) == (4, 2)
    assert values(result.positions_m) == pytest.approx([0, 0.042, 0.082, 0.14], abs=0.0014)
    assert values(result.half_lengths_m) == pytest.approx([0.053, 0.05, 0.047, 0.0465], rel=0.02)
    assert "half_lengths_m" in result.half_length_m.reason


@pytest.mark.slow
@pytest.mark.parametrize("echo", ["log_periodic", "with_stub"])
def test_a_log_periodic_has_its_ratio_and_is_fed_at_its_short_end(bench, fit, echo):
    result = fit(echo, {"unequal": True, "feeder": True}, count=5)
    assert ("stub" in result.explanations[0].label) == (echo == "with_stub")
    assert result.driven == 5
    assert result.scene["unequal"].estimates["taper_ratio"].value == pytest.approx(0.84, abs=0.005)
    lengths = 0.065 * 0.84 ** np.arange(5)
    assert values(result.half_lengths_m) == pytest.approx(lengths, rel=0.02)
    bench.assert_holds(result.positions_m[-1], 0.56 * lengths[:-1].sum(), within=0.015)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("echo", "count", "failed"), [("fourth_long", 6, {4: "detuned"}), ("two_faults", 8, {2: "open", 6: "shorted"})]
)
def test_each_failed_element_is_named_with_its_state(fit, echo, count, failed):
    result = fit(echo, {"unequal": False}, load="resistive", count=count)
    assert result.faulty == tuple(failed)
    for slot, odds in enumerate(result.fault_probabilities, 1):
        assert odds[failed[slot]] > 0.9 if slot in failed else sum(odds.values()) < 0.1


@pytest.mark.slow
@pytest.mark.parametrize(("echo", "slot", "state"), [("first_open", 1, "open"), ("last_shorted", 3, "shorted")])
def test_a_short_row_has_its_failed_end_named_with_count_and_load_unknown(bench, stored, fit, echo, slot, state):
    result = fit(echo)
    assert (result.count.value, result.faulty) == (3, (slot,))
    assert result.fault_probabilities[slot - 1][state] > 0.9
    bench.assert_holds(result.resonance_hz, float(stored["resonance_hz"]), within=0.1)


def test_an_element_among_shorted_ones_is_never_called_shorted(bench):
    problem = problem_of([bench.sweep()], Options())
    failed = Model().with_(DipoleElement(), LumpedLoad("resistive"), Lattice((5,)), Fault(1, "shorted"))
    fitted = SimpleNamespace(problem=problem, model=failed, point={"half_length_m": bench.half_length})
    assert with_load(fitted, LumpedLoad("series"), False).model.find(Fault)
    assert not with_load(fitted, LumpedLoad("short"), False).model.find(Fault)


@pytest.mark.slow
def test_a_mast_that_stands_lower_than_the_row_biases_neither_spacing_nor_resonance(bench, stored, fit):
    result = fit("low_mast", {"mast": True}, count=4)
    bench.assert_holds(result.spacing_m, 0.11, within=0.015)
    bench.assert_holds(result.resonance_hz, float(stored["resonance_hz"]), within=0.1)
    assert result.resonance_hz.value == pytest.approx(float(stored["resonance_hz"]), rel=0.01)


@pytest.mark.slow
def test_an_image_finds_a_row_that_a_mast_outshines(bench, stored):
    frequency, angle = np.meshgrid(stored["frequency_hz"][::5], stored["turntable_deg"])
    offset = np.exp(4j * np.pi * frequency / SPEED_OF_LIGHT * 0.06 * np.sin(np.radians(angle + 30)))
    run = bench.record(stored["turntable"] * offset, range_m=0.3, frequency_hz=frequency, azimuth_deg=angle + 200)
    result = invscat.characterize(run, quick=True, load="resistive")
    assert (result.count.value, result.faulty, set(result.scene)) == (5, (2,), {"mast", "fault"})
    bench.assert_holds(result.spacing_m, 0.11, within=0.003)
    assert result.orientation_deg.value == pytest.approx(200 % 180, abs=0.1)
    assert values(one.along_m for one in result.element_map) == pytest.approx(0.11 * np.arange(-2, 3), abs=5e-4)
    strengths = values(one.strength for one in result.element_map)
    assert np.delete(strengths, 1) == pytest.approx(1, abs=0.05)
    assert strengths[1] < 0.8
