"""A run that is saved as one file for each angle."""

import numpy as np
import pytest

from invscat import InputError, load_measurements


def fill(folder, names):
    """Flat sweeps, whose level is their place in the list, from 1."""
    for level, name in enumerate(names, 1):
        (folder / name).write_text(f"# GHz S RI R 50\n1 {level} 0\n2 {level} 0\n")


def in_listed_order(run, field):
    return getattr(run, field)[np.unique(run.values.real, return_index=True)[1]].tolist()


@pytest.mark.parametrize(
    ("stems", "field", "angles"),
    [
        ("az000 az001 az002", "azimuth_deg", [0, 1, 2]),
        ("az-10 az0 az10", "azimuth_deg", [-10, 0, 10]),
        ("dut2-az-010 dut2-az-020 dut2-az-030", "azimuth_deg", [10, 20, 30]),
        ("az_-30 az_-20 az_-10", "azimuth_deg", [-30, -20, -10]),
        ("az_m22p5 az_p0 az_p22p5", "azimuth_deg", [-22.5, 0, 22.5]),
        ("3_-1.5deg 1_0deg 2_1.5deg", "azimuth_deg", [-1.5, 0, 1.5]),
        ("inc10 inc20 inc30", "incidence_deg", [10, 20, 30]),
        ("az0_HH az0_VV az5_HH az5_VV", "polarization_deg", [0, 90, 0, 90]),
    ],
)
def test_angles_come_from_the_names(tmp_path, stems, field, angles):
    fill(tmp_path, [f"{stem}.s1p" for stem in stems.split()])
    [run] = load_measurements(tmp_path)
    assert (in_listed_order(run, field), run.name, run.warnings) == (angles, tmp_path.name, ())


def test_a_number_without_a_word_and_a_stray_file_are_warned_of(tmp_path):
    fill(tmp_path, ["dut_0.s1p", "dut_5.s1p", "dut_10.s1p", "empty.s1p", "README.txt"])
    shares = []
    [run] = load_measurements(tmp_path, progress=lambda stage, share: shares.append(share))
    assert in_listed_order(run, "azimuth_deg") == [0, 5, 10]
    assert shares == [0, 1 / 3, 2 / 3]
    assert "another form: empty.s1p." in run.warnings[0]
    assert "taken for the azimuth" in run.warnings[1]
    [run] = load_measurements(tmp_path, background=tmp_path / "empty.s1p", angle_pattern="dut_{incidence}", gate=None)
    assert (in_listed_order(run, "incidence_deg"), run.values.real.min()) == ([0, 5, 10], -3)
    assert "another form" not in " ".join(run.warnings)


def test_angles_in_the_files_and_a_campaign_come_first(tmp_path):
    for number, angle in enumerate((40, 10, 70)):
        (tmp_path / f"az{number}.csv").write_text(f"frequency_hz,azimuth_deg,real,imag\n1e9,{angle},{number + 1},0\n")
    assert in_listed_order(load_measurements(tmp_path)[0], "azimuth_deg") == [40, 10, 70]
    (tmp_path / "campaign.toml").write_text('files = ["az1.csv"]')
    assert in_listed_order(load_measurements(tmp_path)[0], "azimuth_deg") == [10]


@pytest.mark.parametrize(
    ("names", "cause"),
    [
        ("", "no data files"),
        ("run1.s1p run2.s1p run3.s1p", "cannot tell the angles"),
        ("a10_5.s1p a20_10.s1p a30_15.s1p", "cannot tell the angles"),
        ("yagi.s1p patch.s1p", "several kinds"),
        ("a.toml b.toml", "name the campaign"),
    ],
)
def test_a_folder_that_is_no_run_is_refused(tmp_path, names, cause):
    fill(tmp_path, names.split())
    with pytest.raises(InputError, match=cause):
        load_measurements(tmp_path)
