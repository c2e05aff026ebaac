import json
import shutil
from contextlib import nullcontext
from contextvars import Context
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import invscat
from invscat.cli import app

KNOWN = {"count": 8, "load": 72, "priors": {"radius_m": 3e-4, "half_length_m": 0.15, "spacing_m": (0.29, 0.31)}}
FLAGS = [
    "--count=8",
    "--load=72",
    "--prior=radius_m=3e-4",
    "--prior=half_length_m=0.15",
    "--prior=spacing_m=0.29..0.31",
]
LONG = 900


@pytest.fixture(scope="module")
def sweep(tmp_path_factory):
    path = tmp_path_factory.mktemp("data") / "sweep.csv"
    invscat.write(invscat.read(Path(invscat.__file__).parent / "examples" / "demo-sweep.csv").select(np.s_[::8]), path)
    return path


@pytest.fixture(scope="module")
def long_run(sweep):
    return invscat.characterize(invscat.read(sweep), effective_samples=LONG, seed=3, **KNOWN)


@pytest.fixture(autouse=True)
def _undrawn_report(monkeypatch):
    monkeypatch.setattr("invscat.report.document.render_report", str)


def characterize(*arguments):
    return CliRunner().invoke(app, ["characterize", *map(str, arguments)], catch_exceptions=False)


def assert_same(result, other):
    assert result.to_dict() == other.to_dict()
    np.testing.assert_equal([chain.state for chain in result.chains], [chain.state for chain in other.chains])


def test_json_is_alone_on_standard_output_and_matches_the_folder(sweep, tmp_path):
    outcome = characterize(sweep, *FLAGS, "--quick", "--json", "--out", tmp_path / "out")
    printed = json.loads(outcome.stdout)
    assert printed.items() <= json.loads((tmp_path / "out" / "result.json").read_text()).items()
    assert printed["spacing_m"]["value"] == pytest.approx(0.3, rel=0.01)
    assert outcome.stderr.strip() == f"Report: {tmp_path / 'out' / 'report.html'}"
    kinds = sorted(path.name.split("-")[0] for path in (tmp_path / "out").iterdir())
    assert kinds == ["chains", "data", "measurement", "report.html", "result.json"]


def test_a_used_folder_is_refused_before_anything_is_read(sweep, tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(invscat.InputError, match="not empty"):
        characterize("absent.csv", "--out", tmp_path)
    assert characterize(sweep, *FLAGS, "--quick", "--out", tmp_path, "--overwrite").stdout.startswith("Array of 8")
    assert (tmp_path / "notes.txt").read_text() == "mine"


def test_bad_input_leaves_no_folder(tmp_path):
    with pytest.raises(invscat.InputError, match=r"absent\.csv"):
        characterize("absent.csv", "--out", tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_extending_a_reopened_result_equals_one_longer_run(sweep, long_run, tmp_path):
    copy = shutil.copy(sweep, tmp_path)
    characterize(copy, *FLAGS, "--seed", 3, "--effective-samples", 50, "--out", tmp_path / "out")
    Path(copy).unlink()
    short = invscat.load(tmp_path / "out")
    assert 0 < short.chains[0].state.size < long_run.chains[0].state.size
    assert_same(invscat.extend(short, LONG), long_run)


@pytest.mark.slow
def test_an_interrupted_run_keeps_the_earlier_result_and_resumes(sweep, long_run, tmp_path, monkeypatch):
    shares = []

    def stop_in_second_block(stage, share):
        shares.append(share)
        if sum(seen > 0.3 for seen in shares) == 2:
            raise KeyboardInterrupt

    characterize(sweep, *FLAGS, "--quick", "--out", tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with monkeypatch.context() as patch:
        patch.setattr("invscat.estimate.pipeline._CHECKPOINT_INTERVAL_S", -1)
        patch.setattr("invscat.cli.fitting.progress_bar", lambda: nullcontext(stop_in_second_block))
        stopped = characterize(
            sweep, *FLAGS, "--seed", 3, "--effective-samples", LONG, "--out", tmp_path, "--overwrite"
        )
    assert stopped.exit_code != 0
    assert "--resume" in stopped.stderr
    assert {path: path.read_bytes() for path in before} == before
    assert invscat.load(tmp_path).options.quick
    partial = invscat.load(tmp_path / "checkpoint.json")
    assert partial.chains[0].state.size
    assert "Sampling was interrupted" in str(partial)

    characterize(tmp_path, "--resume")
    assert_same(invscat.load(tmp_path), long_run)
    assert len(list(tmp_path.iterdir())) == len(before)


@pytest.mark.parametrize(
    ("flags", "message"), [(["--resume", "--seed", "1"], "leave out --seed"), ([], "saved result; add --resume")]
)
def test_a_folder_takes_resume_and_no_new_options(flags, message, long_run, tmp_path):
    invscat.save(long_run, tmp_path)
    with pytest.raises(invscat.InputError, match=message):
        characterize(tmp_path, *flags)


def test_stated_parts_and_distance_reach_the_fit_and_the_folder(sweep, tmp_path):
    parts = ["--without", "ground,end-to-end", "--without", "mast"]
    printed = characterize(sweep, *FLAGS, *parts, "--distance", 500, "--quick", "--out", tmp_path).stdout
    result = invscat.load(tmp_path)
    assert result.options.parts == {"ground": False, "end_to_end": False, "mast": False}
    assert result.scene["distance"].estimates["distance_m"].value == 500
    assert (result.options.geometry, result.outline["elements"].shape) == ("linear", (8, 2, 3))
    assert "(as stated): 500 m from the target's centre" in printed


@pytest.mark.slow
def test_resuming_a_result_of_the_first_release_samples_afresh(tmp_path):
    folder = shutil.copytree(Path(__file__).parents[2] / "data" / "results" / "v1", tmp_path / "saved")
    earlier = invscat.load(folder)
    assert "sampling began afresh" in " ".join(characterize(folder, "--resume").stdout.split())
    result = invscat.load(folder)
    assert (result.count.value, result.complete) == (4, True)
    assert result.effective_samples >= earlier.options.effective_samples
    assert earlier.spacing_m.low < result.spacing_m.value < earlier.spacing_m.high


def test_a_second_run_with_the_same_out_is_refused_at_once(sweep, tmp_path, monkeypatch):
    def start_another(*_):
        for arguments in ([sweep, "--out", out], [sweep, "--out", out, "--overwrite"], [out, "--resume"]):
            with pytest.raises(invscat.InputError, match="another run is writing"):
                Context().run(characterize, *arguments)  # A new context holds no lock, as in another process.
        raise invscat.InputError("the fit fails")

    monkeypatch.setattr("invscat.characterization.run", start_another)
    with pytest.raises(invscat.InputError, match="the fit fails"):
        characterize(sweep, "--out", out := tmp_path / "out")
    assert not out.exists()
