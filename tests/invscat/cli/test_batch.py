import json
import shutil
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
