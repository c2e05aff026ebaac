import json
import subprocess
import sys
import time

import pandas as pd
import pytest
from typer.testing import CliRunner

from invscat import InputError, run_study
from invscat.cli import app

BOUNDS = """name = "<b>$x$</b>"
kind = "bounds"
[array]
count = 2
[measurement]
frequency_hz = "3e8:9e8:30"
snr_db = 20
"""
SOBOL = """kind = "sobol"
array = { count = 1 }
measurement = { frequency_hz = 5e8 }
sobol = { samples = 128, vary = { half_length_m = "0.1..0.2", load = "0..100" } }
"""


def run(*arguments):
    return CliRunner().invoke(app, ["study", *map(str, arguments)], catch_exceptions=False)


def test_a_study_writes_its_tables_and_page_and_prints_json(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "pair.toml").write_text(BOUNDS)
    result, out = run("pair.toml", "--workers", 1, "--json"), tmp_path / "pair-study"
    document, page = json.loads(result.stdout), (out / "report.html").read_text(encoding="utf-8")
    assert [row["bound"] for row in document["table"]] == pytest.approx(list(pd.read_csv(out / "table.csv").bound))
    assert len(pd.read_csv(out / "correlations.csv")) == len(document["correlations"]) > 10
    assert "1 of 1 done" in result.stderr
    assert "&lt;b&gt;$x$" in page
    assert "<figure>" in page

    (tmp_path / "pair.toml").write_text(BOUNDS.replace("= 20", "= 10"))
    with pytest.raises(InputError, match=r"snr_db was 20\.0 and is now 10\.0"):
        run("pair.toml", "--workers", 1)
    with pytest.raises(InputError, match="no run to resume"):
        run("pair.toml", "--out", "elsewhere", "--resume")


def test_a_mistyped_key_names_the_file_the_key_and_the_right_one(tmp_path):
    (tmp_path / "typo.toml").write_text(BOUNDS.replace("snr_db", "snr_bd"))
    with pytest.raises(InputError, match=r"typo\.toml, \[measurement\]: unknown key 'snr_bd'; did you mean 'snr_db'"):
        run(tmp_path / "typo.toml", "--out", tmp_path / "out")


@pytest.mark.slow
def test_a_killed_run_goes_on_without_redoing_or_losing_a_task(tmp_path):
    file, out = tmp_path / "study.toml", tmp_path / "out"
    file.write_text(SOBOL)
    command = [sys.executable, "-m", "invscat", "study", str(file), "--out", str(out), "--workers", "2"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as process:
        while len(list(out.glob("tasks/*.task"))) < 2 and process.poll() is None:
            time.sleep(0.02)
        process.kill()
        # The pipe closes only when the workers have ended too.
        process.communicate(timeout=60)
    kept = {path: path.stat().st_mtime_ns for path in out.glob("tasks/*.task")}
    assert 2 <= len(kept) < 8

    seen = []
    resumed = run_study(file, out=out, workers=1, progress=lambda done, total: seen.append(done))
    assert seen == list(range(len(kept), 9))
    assert kept == {path: path.stat().st_mtime_ns for path in kept}
    pd.testing.assert_frame_equal(resumed.table, run_study(file, workers=1).table, check_exact=True)
