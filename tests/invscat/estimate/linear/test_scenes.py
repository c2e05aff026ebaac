"""Rows among other things, from nec2c: each part is found unasked, and can be stated or forbidden."""

import numpy as np
import pytest

import invscat
from invscat.model.model import Model
from invscat.parts.fault import STATES, Fault
from invscat.parts.lattice import Lattice
from invscat.parts.load import LumpedLoad
from invscat.parts.reflector import Reflector
from invscat.parts.wire import DipoleElement


def quick(measurements, **options):
    return invscat.characterize(measurements, quick=True, **options)


@pytest.mark.parametrize(
    ("echo", "sizes"),
    [
        ("ground", {"ground": {"ground_distance_m": 0.045}}),
        pytest.param("near", {"distance": {"distance_m": 0.9}}, marks=pytest.mark.slow),
        pytest.param(
            "mast", {"mast": {"mast_x_m": -0.12, "mast_y_m": 0.03, "mast_half_length_m": 0.16}}, marks=pytest.mark.slow
        ),
        pytest.param(
            "near_over_ground",
            {"ground": {"ground_distance_m": 0.045}, "distance": {"distance_m": 0.9}},
            marks=pytest.mark.slow,
        ),
    ],
)
def test_the_parts_that_are_there_are_found_and_no_others(bench, echo, sizes):
    result = quick(bench.sweep(echo))
    bench.assert_finds_the_five(result)
    assert set(result.scene) == set(sizes)
    for part, truths in sizes.items():
        for name, truth in truths.items():
            bench.assert_holds(result.scene[part].estimates[name], truth, within=0.25)


def test_a_row_alone_gets_no_part(clean):
    assert not clean.scene


@pytest.mark.slow
def test_wires_end_to_end_are_told_from_wires_side_by_side(bench):
    result = quick(bench.sweep("end_to_end"))
    assert (result.count.value, set(result.scene)) == (4, {"end_to_end"})
    bench.assert_holds(result.spacing_m, 0.13, within=0.01)
    bench.assert_holds(result.resonance_hz, bench.resonance, within=0.1)


@pytest.mark.slow
def test_a_stated_elevation_keeps_the_spacing_true(bench):
    bench.assert_finds_the_five(quick(bench.sweep("raised", elevation_deg=15)))


@pytest.mark.slow
def test_a_shorted_element_is_named_and_still_counted(bench):
    result = quick(bench.sweep("second_shorted"))
    bench.assert_finds_the_five(result)
    assert result.faulty == (2,)


@pytest.mark.slow
def test_a_repeat_in_the_feed_is_found_at_its_range(bench):
    repeat = 0.15 * np.exp(-4j * np.pi * bench.frequency * 1.1 / 299792458)
    result = quick(bench.sweep(bench.echoes["minus_40"] * (1 + repeat), snr_db=30))
    bench.assert_finds_the_five(result)
    bench.assert_holds(result.scene["mismatch"].estimates["mismatch_range_m"], 1.1, within=0.02)


@pytest.mark.slow
def test_a_stated_size_states_its_part(bench):
    result = quick(bench.sweep("ground"), priors={"ground_distance_m": 0.045})
    bench.assert_finds_the_five(result)
    assert result.scene["ground"].probability == pytest.approx(1)


@pytest.mark.slow
def test_a_forbidden_part_is_not_used(bench):
    forbidden = dict.fromkeys(("ground", "reflector", "mast"), False)
    result = quick(bench.sweep("ground"), count=5, load="resistive", parts=forbidden)
    assert not set(result.scene) & set(forbidden)
    assert not any("ground" in explanation.label for explanation in result.explanations)


@pytest.mark.parametrize(
    ("family", "faults"), [("short", ["open", "detuned"]), ("open", ["shorted", "detuned"]), ("resistive", STATES)]
)
def test_a_fault_differs_from_the_other_elements(family, faults):
    model = Model().with_(DipoleElement(), LumpedLoad(family), Lattice((4,)))
    assert [state for state in STATES if Fault(1, state).suits(None, model)] == list(faults)


def test_an_equivalent_reflector_cannot_accuse_an_element_of_being_detuned():
    model = Model().with_(DipoleElement(), LumpedLoad("resistive"), Lattice((4,)), Reflector(9))
    assert [state for state in STATES if Fault(1, state).suits(None, model)] == ["open", "shorted"]
