import json
import shutil
from functools import wraps
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

import invscat
from invscat.cli import app

NEC2C = Path(__file__).parents[2] / "data" / "recipes"


def run(*arguments):
    return CliRunner().invoke(app, ["batch", *map(str, arguments)], catch_exceptions=False)


@pytest.mark.slow
def test_a_folder_becomes_one_table_in_which_a_bad_file_is_a_row(tmp_path):
    data, out = tmp_path / "data", tmp_path / "out"
    data.mkdir()
    shutil.copy(NEC2C / "amplitude-03.csv", data / "=good.csv")
    (data / "@bad.csv").write_text("frequency_hz,real,imag\n")
    truth = json.loads((NEC2C / "truth.json").read_text())["amplitude-03"]

    result = run(data, "--out", out, "--quick", "--workers", 1, "--json")

    good, bad = json.loads(result.stdout)["table"]
    assert (good["target"], good["count"]) == ("=good.csv", truth["count"])
    assert good["spacing_m"] == pytest.approx(truth["spacing_m"], rel=0.01)
    assert invscat.load(out / good["folder"]).spacing_m.high == good["spacing_m_high"]
    assert "<figure>" in (out / good["folder"] / "report.html").read_text(encoding="utf-8")
    assert (bad["verdict"], bad["count"]) == ("error", None)
    assert "@bad.csv" in bad["error"]
    assert list(pd.read_csv(out / "table.csv").target) == ["'=good.csv", "'@bad.csv"]
    assert "1 of 2 targets failed" in run(data, "--out", out, "--quick", "--workers", 1).stdout


def test_a_batch_with_nothing_to_show_fails(tmp_path):
    with pytest.raises(invscat.InputError, match="no targets"):
        run(tmp_path, "--out", tmp_path / "out")
    (tmp_path / "empty.csv").touch()
    with pytest.raises(invscat.InputError, match="every target failed"):
        run(tmp_path, "--out", tmp_path / "out")
    assert pd.read_csv(tmp_path / "out" / "table.csv").verdict.item() == "error"


def test_what_is_stated_of_the_scene_reaches_every_fit(tmp_path, monkeypatch):
    seen = []
    monkeypatch.setattr("invscat.characterization.run", lambda data, options: seen.append(options) or 1 / 0)
    flags = ("--distance", 2.5, "--with", "ground", "--without", "mast", "--workers", 1)
    with pytest.raises(invscat.InputError, match="every target failed"):
        run(NEC2C / "amplitude-03.csv", "--out", tmp_path / "out", *flags)
    (options,) = seen
    assert (options.geometry, options.parts) == (None, {"ground": True, "mast": False})
    assert options.priors["distance_m"].value(0.0) == 2.5


def test_a_plate_wires_and_dihedrals_calibrate_every_target_and_are_not_targets(tmp_path, monkeypatch):
    seen = []
    spy = wraps(invscat.load_measurements)(lambda paths, **given: seen.append(given) or 1 / 0)
    monkeypatch.setattr("invscat.study.batches.load_measurements", spy)
    monkeypatch.chdir(tmp_path)
    for name in ("unit", "plate", "wire", "corner"):
        Path(f"{name}.s2p").touch()
    flags = "--reference plate.s2p --plate-area 0.04 --wire 45=wire.s2p --dihedral 22.5=corner.s2p --workers 1"
    for _ in ("first", "resumed"):
        with pytest.raises(invscat.InputError, match="every target failed"):
            run(".", *flags.split())
    assert list(pd.read_csv("batch-results/table.csv").target) == ["unit.s2p"]
    assert seen[0] == {
        "reference": [str(Path.cwd() / "plate.s2p")],
        "plate_area": 0.04,
        "wires": {45: [str(Path.cwd() / "wire.s2p")]},
        "dihedrals": {22.5: [str(Path.cwd() / "corner.s2p")]},
    }
    with pytest.raises(invscat.InputError, match=r"the wire .*absent\.s2p is not a file"):
        run(".", "--wire", "45=absent.s2p")
