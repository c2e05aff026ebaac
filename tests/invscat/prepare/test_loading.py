from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from invscat.errors import InputError
from invscat.io import write
from invscat.measurement import Measurement
from invscat.prepare import join, load_measurements, parse_gate, read_campaign
from invscat.prepare.file_names import NamePattern

BAND = np.linspace(1e9, 2e9, 11)


@pytest.fixture
def save(tmp_path, monkeypatch):
    """Write a flat sweep into a folder whose name looks like a glob, and work there."""
    folder = tmp_path / "run [1]"
    folder.mkdir()
    monkeypatch.chdir(folder)

    def flat(name, level=1 + 1j, **coordinates):
        write(Measurement(np.full(11, level), BAND, **coordinates), folder / name)

    return flat


def campaign(text):
    path = Path("run.toml").absolute()
    path.write_text(text)
    return path


def views(measurement):
    return [(part.azimuth_deg[0], part.polarization_deg[0], part.values[0].real) for part in measurement.split()]


def test_angles_from_names_join_the_files(save):
    save("az-10_polH.csv", 3 + 1j)
    save("az22p5_pol45.csv", 4 + 1j)
    save("empty.csv")
    pattern = "az{azimuth}_pol{polarization}.csv"
    for paths, options in (("*.csv", {"angle_pattern": pattern}), (pattern, {})):
        (result,) = load_measurements(paths, background="empty.csv", trace=None, **options)
        assert views(result) == [(-10, 0, 2), (22.5, 45, 3)]


def test_campaign_with_a_background_for_each_polarization(save, monkeypatch):
    for name, level in {"a.csv": 5, "b.csv": 7, "empty_H.csv": 1, "empty_V.csv": 2}.items():
        save(name, level + 1j)
    path = campaign("""
        name = "two views"
        [read]
        azimuth_deg = 10
        [calibration]
        background = "empty_{polarization}.csv"
        [[file]]
        path = "a.csv"
        polarization_deg = 0
        [[file]]
        path = "b*.csv"
        polarization_deg = 90
        azimuth_deg = 20
    """)
    other = Path("a.csv").absolute()
    monkeypatch.chdir("..")
    (result,) = read_campaign(path)
    assert views(result) == [(10, 0, 4), (20, 90, 5)]
    assert result.name == "two views"
    assert views(load_measurements(path, background=other.with_name("empty_H.csv"))[0]) == [(10, 0, 4), (20, 90, 6)]
    with pytest.raises(InputError, match="polarization_deg is given as both"):
        load_measurements(path, polarization_deg=45)


def test_campaign_keeps_kinds_apart_and_warns_of_missing_angles(save):
    save("a.csv")
    save("b.csv")
    save("levels.csv", 2.0)
    sweeps, levels = read_campaign(campaign('files = ["*"]'))
    assert (sweeps.kind, len(sweeps), levels.kind) == ("complex", 22, "amplitude")
    assert any("same angles" in warning for warning in sweeps.warnings)


def test_loose_files_are_joined_only_across_polarization(save):
    save("h.csv", incidence_deg=30, polarization_deg=0)
    save("v.csv", incidence_deg=30, polarization_deg=90)
    save("turned.csv", incidence_deg=50, polarization_deg=45)
    save("plain[2].csv")
    assert [len(each) for each in load_measurements(["h.csv", "turned.csv", "v.csv", "plain[2].csv"])] == [22, 11, 11]
    save("h again.csv", incidence_deg=30, polarization_deg=0)
    assert len(load_measurements(["h*.csv", "v.csv", "v.csv"])) == 3


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('files = "a.csv"\n[calibration]\nbackgound = "a.csv"', "'backgound'; did you mean 'background'"),
        ('[[file]]\npath = "a.csv"\nazimuth = 3', "file 1: unknown key 'azimuth'; did you mean 'azimuth_deg'"),
        ('files = "a.csv"\nbackground = "a.csv"', r"belongs under \[calibration\]"),
        ('[[file]]\npath = "a.csv"\nazimuth_deg = "3"', "azimuth_deg must be a number"),
        ('[[file]]\npath = "a.csv"\nazimuth_deg = true', "azimuth_deg must be a number"),
        ("[[file]]\nazimuth_deg = 3", "path is missing"),
        ("files = [3]", "path must be text"),
        ('files = "z*.csv"', "no file matches"),
        ('files = "run.toml"', "only campaigns"),
        ("", "lists no files"),
        ("files = [", "not valid TOML"),
        (r'files = "C:\data\a.csv"', "single quotes"),
        ('files = "a.csv"\nangle_pattern = "{azimut}.csv"', "did you mean 'azimuth'"),
        ('files = "a.csv"\nangle_pattern = "{azimuth}.csv"', "does not fit the pattern"),
        ('files = "a.csv"\n[calibration]\ngate = [1]', "run.toml: the gate must be"),
    ],
)
def test_campaign_mistakes(save, text, message):
    save("a.csv")
    with pytest.raises(InputError, match=message):
        read_campaign(campaign(text))


@pytest.mark.parametrize(
    ("pattern", "name", "angles"),
    [
        ("az{azimuth}", "data/AZm007.50.s1p", {"azimuth_deg": -7.5}),
        ("*_{incidence_deg}deg.s1p", "run_2_-30deg.s1p", {"incidence_deg": -30}),
        ("*{azimuth}.s1p", "cut120.s1p", {"azimuth_deg": 120}),
        ("./d/{polarization}/{azimuth}.csv", "d/VV/5.csv", {"polarization_deg": 90, "azimuth_deg": 5}),
    ],
)
def test_name_patterns(pattern, name, angles):
    assert NamePattern(pattern).angles(Path(name)) == angles


@pytest.mark.parametrize(("pattern", "name"), [("*{azimuth}.s1p", "beam30.s1p"), ("*{azimuth}.s1p", "cut-30.s1p")])
def test_sign_that_may_belong_to_the_name_is_not_guessed(pattern, name):
    with pytest.raises(InputError, match="minus"):
        NamePattern(pattern).angles(Path(name))


def test_join_fills_what_absence_means_and_refuses_the_rest():
    plain = Measurement([1j], 1e9, polarization_deg=30, name="a")
    crossed = Measurement([2j], 1e9, polarization_deg=0, receive_polarization_deg=90, bistatic_deg=5, name="b")
    both = join([plain, crossed])
    assert (both.receive_polarization_deg.tolist(), both.bistatic_deg.tolist()) == ([30, 90], [0, 5])
    for other, reason in [
        (Measurement([1.0], 1e9, polarization_deg=0), "amplitude"),
        (Measurement([1j], 1e9), "only one has polarization_deg"),
        (Measurement([1j], 1e9, polarization_deg=0, calibrated=True), "only one is calibrated"),
    ]:
        with pytest.raises(InputError, match=reason):
            join([plain, other])


def test_parse_gate():
    for text in ("15ns,30ns", "15, 30 NS", "1.5e-8,3e-8", "15000ps:0.03µs"):
        assert parse_gate(text) == pytest.approx((15e-9, 30e-9), rel=1e-12, abs=0)
    assert (parse_gate("Auto"), parse_gate("off")) == ("auto", None)
    for text, message in (("15,30", "needs a unit"), ("15ns", "cannot read"), ("30ns,15ns", "start before")):
        with pytest.raises(InputError, match=message):
            parse_gate(text)


@settings(derandomize=True, max_examples=150, deadline=None, database=None)
@given(st.text("0123456789.,e-+ns: ", max_size=12))
def test_any_text_gives_a_gate_or_a_clear_error(text):
    try:
        start, stop = parse_gate(text)
    except InputError as error:
        assert "gate" in str(error)
    else:
        assert start < stop


def test_elevations_come_from_names_campaigns_and_arguments(save):
    save("el0.csv", 2 + 1j)
    save("el15.csv", 3 + 1j)
    (named,) = load_measurements("el{elevation}.csv")
    assert [(part.elevation_deg[0], part.values[0].real) for part in named.split()] == [(0, 2), (15, 3)]
    (listed,) = read_campaign(campaign('files = ["el0.csv"]\n[[file]]\npath = "el15.csv"\nelevation_deg = 15'))
    assert listed.elevation_deg.tolist() == named.elevation_deg.tolist()
    assert load_measurements("el15.csv", elevation_deg=15)[0].elevation_deg[0] == 15
