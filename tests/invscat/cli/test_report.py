import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

import invscat
from invscat.cli import app


@pytest.fixture
def saved(tmp_path, monkeypatch):
    monkeypatch.setattr("invscat.report.document.render_report", str)
    return Path(shutil.copytree(Path(__file__).parents[2] / "data" / "results" / "v1", tmp_path / "saved"))


def report(*arguments):
    return CliRunner().invoke(app, ["report", *map(str, arguments)], catch_exceptions=False)


def test_a_result_is_shown_and_redrawn_without_a_fit(saved, monkeypatch):
    monkeypatch.delattr("invscat.characterization.estimate")
    lines = report(saved).stdout.splitlines()
    assert lines[0].startswith("Array of 4 wires")
    assert lines[-1] == f"Report: {saved / 'report.html'}"
    assert "78.032 mm" in (saved / "report.html").read_text(encoding="utf-8")
    assert json.loads(report(saved / "result.json", "--json").stdout) == invscat.load(saved).to_dict()


def test_another_file_is_not_overwritten_unasked(saved, tmp_path):
    (page := tmp_path / "mine.html").write_text("mine")
    with pytest.raises(invscat.InputError, match="--overwrite"):
        report(saved, "--out", page)
    assert page.read_text() == "mine"
    report(saved, "--out", page, "--overwrite")
    assert page.read_bytes().startswith(b"Array of 4")
    assert not (saved / "report.html").exists()


def test_a_terminal_without_greek_gets_the_units_spelled(saved):
    shown = CliRunner(charset="ascii").invoke(app, ["report", str(saved)], catch_exceptions=False).stdout
    assert "49.5 ohm" in shown


@pytest.mark.slow
def test_a_damaged_folder_exits_with_2_and_one_line(saved):
    os.truncate(saved / "result.json", 500)
    done = subprocess.run([sys.executable, "-m", "invscat", "report", saved, "--json"], capture_output=True, text=True)
    assert (done.returncode, done.stdout, len(done.stderr.splitlines())) == (2, "", 1)
    assert "result.json is damaged" in done.stderr
