"""`invscat simulate` as a user runs it."""

import json

import numpy as np
import pytest
from typer.testing import CliRunner

import forward
import invscat
from invscat.cli import app, main
from invscat.simulation.flags import from_flags


@pytest.fixture
def simulate(tmp_path, monkeypatch, capsys):
    """Run the command in an empty folder, and give its exit code and standard error."""
    monkeypatch.chdir(tmp_path)

    def run(line):
        monkeypatch.setattr("sys.argv", ["invscat", "simulate", *line.split()])
        with pytest.raises(SystemExit) as stopped:
            main()
        return stopped.value.code, capsys.readouterr().err

    return run


@pytest.mark.parametrize(
    ("flags", "kind", "samples"),
    [
        ("--snr 20", "complex", 401),
        ("--model sledge --amplitude-only --frequency 5e8 --incidence -90:90:91", "amplitude", 91),
        ("--count 2 --time 0:2e-8:100 --excitation pulse --edge 1e-9 --range 1", "transient", 100),
        ("--polarization 0,30,60 --wire-direction 30 --frequency 4e8:5e8:5", "complex", 15),
        ("--geometry planar --rows 60 --columns 60 --reflection 0.2", "complex", 722),
        ("--geometry planar --rows 2 --columns 2 --model coupled --theta 0:60:7 --phi 0:90:4", "complex", 28),
        ("--geometry planar --rows 2 --columns 2 --scene ground --theta 0:60:7", "complex", 14),
        ("--geometry ring", "complex", 241),
        ("--geometry bound", "amplitude", 181),
        ("--geometry bound --count 2 --network 0,1j;1j,0", "amplitude", 181),
    ],
)
def test_every_model_writes_a_file_that_reads_back(simulate, tmp_path, flags, kind, samples):
    assert simulate(f"a.csv {flags}") == (0, "")
    data = invscat.read("a.csv")
    assert (data.kind, len(data)) == (kind, samples)
    assert "Simulated" in (tmp_path / "a.csv").read_text().splitlines()[0]


def test_the_file_holds_what_the_library_gives(simulate):
    array = "--count 3 --spacing 0.2 --half-length 0.1 --radius 1e-3 --load series(R=50,C=2e-12)"
    simulate(f"a.csv {array} --frequency 4e8:9e8:11 --incidence 25 --gain 0.3+0.1j --range 2 --snr 20 --seed 4")
    row = forward.LinearArray(3, 0.2, 0.1, 1e-3, forward.SeriesRLC(resistance=50, capacitance=2e-12))
    expected = invscat.simulate(row, np.linspace(4e8, 9e8, 11), 25, gain=0.3 + 0.1j, range_m=2, snr_db=20, seed=4)
    np.testing.assert_allclose(invscat.read("a.csv").values, expected.values)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("a.csv --spacing 1e-5", "overlap"),
        ("a.csv --radius 1", "not a wire"),
        ("a.csv --count 0", "at least 1"),
        ("a.csv --count 1000000", "at most"),
        ("a.csv --frequency 1e14", "metres"),
        ("a.csv --frequency 1:2:0", "START:STOP:COUNT"),
        ("a.csv --edge 1e-10", "add --time"),
        ("a.csv --wire-direction 30", "add --polarization"),
        ("a.csv --scene mast --scene mast", "given twice"),
        ("a.csv --scene distance_m=far", "must be a number"),
        ("a.csv --scene grund", "did you mean 'ground'"),
        ("a.csv --geometry ring --scene ground", "--geometry linear or planar"),
        ("a.csv --geometry planar --elevation 10", "--geometry linear"),
        ("a.csv --rows 3", "--geometry planar"),
        ("a.csv --geometry square", "linear, planar"),
        ("a.csv --geometry planar --spacing 0.2", "touch"),
        ("a.csv --geometry planar --reflection 3", "passive"),
        ("a.csv --geometry ring --aperture 1", "pitch"),
        ("a.csv --geometry ring --permittivity 0.5", "at least 1"),
        ("a.csv --geometry bound --network -1", "not passive"),
        ("a.csv --geometry bound --network 0,1;2", "differ in length"),
        ("a.csv --frequency 0.2:1.2:101", "in Hz"),
        ("a.csv --geometry ring --frequency 9400", "in Hz"),
        ("a.csv --time 0:40:800", "--time is in seconds"),
        ("a.csv --time 0:4e-8:800 --edge 0.5", "--edge is in seconds"),
        ("a.csv --time 0:4e-8:800 --range 30", "not due before 193 ns"),
        ("a.csv --time 0:4e-8:800 --range inf", "finite"),
        (". --overwrite", "is a folder"),
        ("a.s1p", "a.csv"),
        ("missing/a.csv --geometry ring", "cannot write"),
    ],
)
def test_bad_input_gets_one_error_and_no_file(simulate, tmp_path, line, cause):
    code, error = simulate(line)
    assert (code, len(error.splitlines())) == (2, 1)
    assert cause in error
    assert not list(tmp_path.iterdir())


def test_a_scene_and_an_elevation_reach_the_file(simulate, tmp_path):
    parts = "--scene ground_distance_m=0.12 --scene scatter --scene missing=2,4 --scene mast=false"
    assert simulate(f"a.csv --count 6 --frequency 4e8:6e8:5 --elevation 12 --seed 3 {parts}") == (0, "")
    scene = {"ground_distance_m": 0.12, "scatter": True, "missing": [2, 4]}
    row = forward.LinearArray(6, 0.3, 0.15, 3e-4, 72)
    expected = invscat.simulate(row, np.linspace(4e8, 6e8, 5), -40, elevation_deg=12, scene=scene, seed=3)
    data = invscat.read("a.csv")
    np.testing.assert_allclose(data.values, expected.values)
    assert set(data.elevation_deg) == {12}
    assert "ground_distance_m" in (tmp_path / "a.csv").read_text().splitlines()[0]


def test_json_names_the_file_and_its_samples(tmp_path):
    printed = CliRunner().invoke(app, ["simulate", str(tmp_path / "a.csv"), "--geometry=ring", "--json"]).stdout
    assert json.loads(printed) == {"format_version": 1, "file": str(tmp_path / "a.csv"), "samples": 241}


def test_the_edge_is_a_rise_time_or_a_width_as_the_help_says():
    time, frequency = np.linspace(-3e-9, 3e-9, 601), np.arange(0.5, 400) * 2e7

    def shape(excitation):
        waveform = from_flags("linear", {"time": time, "excitation": excitation, "edge": 1e-9})[1]["waveform"]
        return 4e7 * (np.exp(2j * np.pi * np.outer(time, frequency)) @ waveform.spectrum(frequency)).real

    step, pulse = shape("step") + 0.5, shape("pulse")
    assert np.ptp(time[(step > 0.1) & (step < 0.9)]) == pytest.approx(1e-9, rel=0.03, abs=0)
    assert np.ptp(time[pulse > 0.5]) == pytest.approx(1e-9, rel=0.03, abs=0)


def test_a_file_is_replaced_only_on_request(simulate, tmp_path):
    (tmp_path / "a.csv").write_text("mine")
    assert simulate("a.csv --geometry ring")[0] == 2
    assert (tmp_path / "a.csv").read_text() == "mine"
    assert simulate("a.csv --geometry ring --overwrite")[0] == 0
    assert len(invscat.read("a.csv")) == 241
