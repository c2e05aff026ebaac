import json

import numpy as np
import pytest
from typer.testing import CliRunner

from forward.constants import SPEED_OF_LIGHT
from invscat import InputError
from invscat.cli import app


@pytest.fixture
def run(tmp_path):
    """A folder with a file for each angle, of one point at 0.5 m."""
    (folder := tmp_path / "run").mkdir()
    frequency = np.linspace(2e9, 6e9, 41)
    for angle in range(-60, 61, 10):
        echo = np.exp(-4j * np.pi * frequency * (0.5 - 0.03 * np.sin(np.radians(angle))) / SPEED_OF_LIGHT)
        np.savetxt(folder / f"az{angle}.s1p", np.column_stack([frequency, echo.real, echo.imag]), header="Hz S RI R 50")
    return folder


def image(*words):
    return CliRunner().invoke(app, ["image", *map(str, words)], catch_exceptions=False).stdout


def test_a_folder_becomes_a_picture(run, tmp_path):
    found = json.loads(image(run, "--out", tmp_path / "isar.svg", "--json"))
    [peak] = found["peaks"]
    assert (found["range_m"], peak["x_m"], peak["y_m"]) == pytest.approx((0.5, 0, 0.03), abs=0.004)
    assert "<svg" in (tmp_path / "isar.svg").read_text()


def test_one_sweep_becomes_a_range_profile(run, tmp_path):
    assert json.loads(image(run / "az0.s1p", "--out", tmp_path / "a.PNG", "--json"))["kind"] == "profile"
    assert (tmp_path / "a.PNG").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--out a.csv", "picture's format"),
        ("--out a.png --dynamic-range 0", "decibels above zero"),
        ("--out a.png --kind profile --distance 2", "leave them out"),
        ("--out a.png --velocity 0.1", "metres a second"),
    ],
)
def test_a_mistake_leaves_no_picture(run, tmp_path, monkeypatch, flags, cause):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=cause):
        image(run, *flags.split())
    assert list(tmp_path.iterdir()) == [run]
