import shutil

import numpy as np
import pytest

import forward
import invscat
from invscat import characterization as pipeline
from invscat.prepare import load_measurements
from invscat.simulation.scene_parts import optional_kinds
from invscat.study.batches import _digest
from invscat.study.targets import BatchTarget, find_targets, folder_names

NO_PARTS = {kind.name: False for kind in optional_kinds() if kind.name}
KNOWN = {"quick": True, "load": 72, "count": (2, 3), "priors": {"half_length_m": 0.15}, "workers": 1}
KNOWN["parts"] = NO_PARTS


def write(path, count=2, spacing=0.3):
    array = forward.LinearArray(count, spacing, 0.15, 3e-4, 72)
    invscat.write(invscat.simulate(array, np.linspace(3e8, 1e9, 30), 45, snr_db=25), path)


def touch(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).touch()


def names(*paths, **loading):
    return [target.name for target in find_targets(map(str, paths), loading)[0]]


@pytest.fixture
def fits(monkeypatch):
    """The names of the measurements that get fitted. Reports are slow to draw, and tested through the command."""
    fitted, run = [], pipeline.run
    monkeypatch.setattr(pipeline, "run", lambda given, options: fitted.append(given[0].name) or run(given, options))
    monkeypatch.setattr("invscat.report.document.render_report", lambda result: "")
    monkeypatch.setattr("invscat.study.page.panels", lambda *_: [])
    return fitted


def test_a_second_run_fits_only_what_is_new_changed_corrected_or_gone(tmp_path, fits):
    data, out = tmp_path / "data", tmp_path / "out"
    touch(data, "repaired.csv")
    for name in ("changed", "gone", "same"):
        write(data / f"{name}.csv")
    first = invscat.run_batch(data, out=out, **KNOWN).table
    assert list(first.verdict) == ["array", "array", "error", "array"]

    write(data / "changed.csv", 3, 0.4)
    write(data / "repaired.csv")
    shutil.rmtree(out / "results" / "gone.csv")
    fits.clear()
    second = invscat.run_batch(data, out=out, **KNOWN).table
    assert fits == ["changed.csv", "gone.csv", "repaired.csv"]
    assert list(second["count"]) == [3, 2, 2, 2]
    assert second.spacing_m[3] == first.spacing_m[3]
    assert invscat.load(out / second.folder[0]).spacing_m.value == second.spacing_m[0] == pytest.approx(0.4, rel=0.01)
    for change in ({"seed": 1}, {"gate": "off"}, {"load": forward.SeriesRLC(72)}, {"load": lambda hz: 72 + 0 * hz}):
        with pytest.raises(invscat.InputError, match="other settings"):
            invscat.run_batch(data, out=out, **KNOWN | change)


@pytest.mark.slow
def test_a_batch_file_gives_each_target_its_own_files_and_options(tmp_path, fits):
    for name in ("a", "b"):
        array = forward.LinearArray(2, 0.3, 0.15, 3e-4, 72)
        sweep = invscat.simulate(array, np.linspace(3e8, 1e9, 30), 30 if name == "a" else 60, snr_db=25)
        invscat.write(invscat.Measurement(sweep.values, sweep.frequency_hz), tmp_path / f"{name}.csv")
    text = """targets = ["a.csv", "absent*.csv"]
        [read]
        incidence_deg = 30
        [[target]]
        name = "../steep"
        files = "b.csv"
        incidence_deg = 60"""
    (tmp_path / "all.toml").write_text(text)
    table = invscat.run_batch(tmp_path / "all.toml", out=tmp_path / "out", **KNOWN).table
    assert list(table.target) == ["a.csv", "absent*.csv", "../steep"]
    assert list(table.spacing_m.dropna()) == pytest.approx([0.3, 0.3], rel=0.02)
    assert "no file matches" in table.error[1]
    assert (tmp_path / "out" / table.folder[2]).resolve().parent == tmp_path / "out" / "results"
    (tmp_path / "all.toml").write_text(text.replace("60", "61"))
    with pytest.raises(invscat.InputError, match="other settings"):
        invscat.run_batch(tmp_path / "all.toml", out=tmp_path / "out", **KNOWN)


def test_a_fit_that_crashes_is_a_row(tmp_path, monkeypatch):
    write(tmp_path / "a.csv")
    monkeypatch.setattr(pipeline, "run", lambda *_: 1 / 0)
    result = invscat.run_batch(tmp_path, workers=1)
    assert "ZeroDivisionError" in result.table.error.item()
    _, targets, errors, _ = str(result).split("\n\n")
    assert targets.splitlines()[-1].split() == ["a.csv", "error", "–"]
    assert "ZeroDivisionError" in errors


@pytest.mark.slow
def test_rows_and_grids_share_one_table(tmp_path, fits):
    write(tmp_path / "row.csv")
    grid = forward.PlanarArray(1, 3, 0.4, 0.4, forward.planar.Dipole(0.15, 3e-4), load=72)
    cuts = invscat.simulate(grid, 6e8, theta_deg=np.linspace(-60, 60, 41), phi_deg=0, model="coupled", snr_db=30)
    invscat.write(cuts, tmp_path / "grid.csv")
    table = invscat.run_batch(tmp_path, **KNOWN | {"parts": {}}).table
    assert [table.spacing_x_m[0], table.spacing_m[1]] == pytest.approx([0.4, 0.3], rel=0.02)
    assert table["columns"][0] == 3


def test_a_folders_targets_leave_out_what_serves_another(tmp_path):
    touch(tmp_path, "a.csv", "v1.csv", "v2.csv", "empty.csv", "ball.csv", "README.md", ".hidden", "older/a.csv")
    (tmp_path / "views.toml").write_text('files = ["v?.csv"]\n[calibration]\nbackground = "empty.csv"')
    (tmp_path / "broken.toml").write_text("files = ")
    targets, notes = find_targets([str(tmp_path)] * 2, {"reference": [str(tmp_path / "ball.csv")]})
    assert [target.name for target in targets] == ["a.csv", "broken.toml", "views.toml"]
    assert notes == ["Not taken for targets: README.md, older/."]
    assert names(tmp_path / "a.csv", tmp_path / "older") == [f"{tmp_path.name}/a.csv", "older/a.csv"]


def test_a_batch_file_in_its_folder_takes_each_file_once(tmp_path):
    touch(tmp_path, "a.csv", "b.csv", "empty.csv")
    (tmp_path / "all.toml").write_text('targets = ["*"]\n[calibration]\nbackground = "empty.csv"')
    assert names(tmp_path) == names(tmp_path / "all.toml") == ["a.csv", "b.csv"]


def test_folder_names_are_safe_and_distinct():
    given = ["A.csv", "a.csv", "..", "x/../y", "NUL.txt", "a:b*", "é" * 300, "bad\udcff"]
    found = folder_names(BatchTarget(name, ()) for name in given)
    assert found == ["A.csv", "a.csv-2", "__", "x_.._y", "_NUL.txt", "a_b_", "é" * 60, "bad_"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"quik": True}, "did you mean 'quick'"),
        ({"background": "absent.csv"}, "is not a file"),
        ({"gate": "soon"}, "gate"),
        ({"count": 0}, "count"),
    ],
)
def test_a_mistake_that_would_fail_every_row_stops_the_batch(options, message, tmp_path):
    touch(tmp_path, "a.csv")
    with pytest.raises(invscat.InputError, match=message):
        invscat.run_batch(tmp_path, workers=1, **options)


def test_a_campaigns_velocity_is_part_of_what_a_second_run_compares(tmp_path):
    write(tmp_path / "a.csv")
    digests = set()
    for velocity in (1e8, 2e8, 2e8):
        (tmp_path / "run.toml").write_text(f'files = ["a.csv"]\n[read]\nvelocity_m_per_s = {velocity}')
        (measurement,) = load_measurements([tmp_path / "run.toml"])
        assert measurement.velocity_m_per_s == velocity
        digests.add(_digest([measurement]))
    assert len(digests) == 2


def test_a_campaigns_tilted_wire_is_not_a_target(tmp_path):
    touch(tmp_path, "unit.s2p", "wire.s2p")
    (tmp_path / "run.toml").write_text('files = "unit.s2p"\ncalibration.wires = { path = "wire.s2p", angle_deg = 45 }')
    assert names(tmp_path) == ["run.toml"]


def test_a_batch_file_takes_a_plates_area(tmp_path):
    (tmp_path / "batch.toml").write_text('targets = "unit.s2p"\ncalibration.plate_area = 0.04')
    (target,), _ = find_targets([str(tmp_path / "batch.toml")], {})
    assert target.loading["plate_area"] == 0.04
