import json
from functools import partial
from pathlib import Path

import pytest
from typer.testing import CliRunner

import invscat
from invscat.cli import app


@pytest.fixture(autouse=True)
def _scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("invscat.report.document.render_report", str)


def demo(*arguments):
    return CliRunner().invoke(app, ["demo", "--quick", *arguments], catch_exceptions=False).stdout


def test_the_demo_finds_the_truth_and_ends_by_naming_its_report():
    lines = demo().splitlines()
    assert "simulated" in lines[0]
    assert lines[-1] == f"Report: {Path('invscat-demo', 'report.html')}"
    assert Path("invscat-demo", "report.html").exists()
    assert next(line for line in lines if "Spacing" in line).endswith(" 300 mm")
    result = invscat.load("invscat-demo")
    assert result.count.value == 8
    assert result.spacing_m.value == pytest.approx(0.3, rel=2e-3)


@pytest.mark.slow
def test_the_demo_replaces_only_its_own_result(monkeypatch):
    known = {"count": 8, "load": 72, "priors": {"radius_m": 3e-4, "half_length_m": 0.15, "spacing_m": 0.3}}
    monkeypatch.setattr(invscat, "characterize", partial(invscat.characterize, **known), raising=False)
    Path("invscat-demo").mkdir()
    Path("invscat-demo", "result.json").write_text("mine")
    with pytest.raises(invscat.InputError, match="not empty"):
        demo("--out", "invscat-demo")
    demo()
    assert json.loads(demo("--json"))["truth"]["count"] == 8
    assert sorted(path.name for path in Path().iterdir()) == ["invscat-demo", "invscat-demo-2"]
    assert Path("invscat-demo", "result.json").read_text() == "mine"
