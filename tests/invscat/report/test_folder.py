import hashlib
import io
import json
import os
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import invscat
from forward.loads import ParallelRLC, SeriesRLC, load_impedance
from invscat.report.encoding import encode
from invscat.report.folder import claimed
from invscat.search.options import Options

CHAMBER = Path(__file__).parents[3] / "datasets" / "chamber"


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def edit(folder, change):
    document = json.loads((folder / "result.json").read_text())
    change(document)
    (folder / "result.json").write_text(json.dumps(document))


def assert_same(one, other):
    np.testing.assert_equal(encode(one)[1], encode(other)[1])
    assert (one.to_dict(), str(one), one.options) == (other.to_dict(), str(other), other.options)


def test_version_1_opens_with_the_numbers_it_was_saved_with(chamber, saved):
    document = json.loads((saved / "result.json").read_text())
    assert (chamber.verdict, chamber.count.value) == ("array", 4)
    assert chamber.spacing_m.low < 0.078026 < chamber.spacing_m.high
    kept = set(document) - {"inputs", "options", "versions", "stored", "files"}
    assert {key: chamber.to_dict()[key] for key in kept} == {key: document[key] for key in kept}
    assert chamber.options.priors["spacing_m"].high == 0.12
    assert chamber.versions["invscat"] == "0.1.0"


def test_the_record_holds_hashes_options_and_versions_but_no_path(chamber, tmp_path):
    invscat.save(replace(chamber, versions={}), tmp_path / "out", report=False)
    text = (tmp_path / "out" / "result.json").read_text()
    document = json.loads(text)
    sphere = next(source for source in document["inputs"] if source["role"] == "reference")
    assert sphere["sha256"] == hashlib.sha256((CHAMBER / sphere["name"]).read_bytes()).hexdigest()
    assert (document["options"]["seed"], document["options"]["count"]) == (0, [2, 6])
    assert document["versions"]["numpy"] == np.__version__
    assert str(tmp_path) not in text


@pytest.mark.parametrize("name", ["chamber", "transient", "polarization", "noise", "planar", "ring"])
def test_a_result_reopens_unchanged(name, chamber, fitted, tmp_path):
    result = chamber if name == "chamber" else fitted(name)
    assert_same(invscat.load(invscat.save(result, tmp_path / "a" / "b", report=False)), result)


def test_the_calibrated_data_read_back_as_a_native_file(chamber, tmp_path):
    table = invscat.read(invscat.save(chamber, tmp_path, report=False) / "measurement-1.csv")
    np.testing.assert_allclose(table.values, chamber.measurements[0].values, rtol=1e-14)
    assert table.gate_s == chamber.measurements[0].gate_s


@pytest.mark.parametrize(
    "load", [50, 20 - 5j, SeriesRLC(5, 1e-8), ParallelRLC(300, 1e-8, 1e-12), lambda f: 1j * f / 1e7]
)
def test_a_stated_load_is_stored_as_data(load, chamber, tmp_path):
    invscat.save(replace(chamber, options=Options(load=load)), tmp_path, report=False)
    frequency = chamber.measurements[0].frequency_hz
    stored = invscat.load(tmp_path).options.load
    np.testing.assert_allclose(load_impedance(stored, frequency), load_impedance(load, frequency), rtol=1e-12)


def test_a_folder_is_not_overwritten_unasked(chamber, saved):
    before = contents(saved)
    with pytest.raises(invscat.InputError, match=r"not empty.*--overwrite"):
        invscat.save(chamber, saved)
    with pytest.raises(invscat.InputError, match="not a folder"):
        invscat.save(chamber, saved / "result.json", overwrite=True)
    assert contents(saved) == before


def test_overwriting_removes_the_old_result_and_nothing_else(fitted, saved):
    old = {path.name for path in saved.glob("*.npz")} | {"report.html"}
    for path in (saved / "notes.txt", saved / "report.html", saved.parent / "outside.csv"):
        path.write_text("kept")
    edit(saved, lambda document: document["files"]["tables"].extend(["notes.txt", "../outside.csv"]))
    invscat.save(fitted("noise"), saved, overwrite=True, report=False)
    assert invscat.load(saved).verdict == "none"
    assert not old & set(contents(saved))
    assert (saved / "notes.txt").read_text() == (saved.parent / "outside.csv").read_text() == "kept"


@pytest.mark.parametrize("renames", range(6))
def test_a_save_stopped_at_any_step_leaves_one_whole_result(renames, chamber, fitted, saved, monkeypatch):
    new, allowed, rename = fitted("noise"), iter(range(renames)), os.replace

    def rename_or_stop(*paths):
        if next(allowed, None) is None:
            raise KeyboardInterrupt
        rename(*paths)

    (saved / "report.html").write_text("array")
    monkeypatch.setattr("invscat.report.document.render_report", lambda result: result.verdict)
    monkeypatch.setattr(os, "replace", rename_or_stop)
    with pytest.raises(KeyboardInterrupt):
        invscat.save(new, saved, overwrite=True)
    found = invscat.load(saved)
    assert_same(found, chamber if renames < 4 else new)
    assert contents(saved).get("report.html", found.verdict.encode()) == found.verdict.encode()
    assert not list(saved.glob("*.part"))


@pytest.mark.parametrize("renames", range(6))
def test_a_first_save_that_fails_leaves_a_fit_or_nothing(renames, chamber, tmp_path, monkeypatch):
    allowed, rename, out = iter(range(renames)), os.replace, tmp_path / "new" / "out"

    def rename_or_stop(*paths):
        if next(allowed, None) is None:
            raise KeyboardInterrupt
        rename(*paths)

    monkeypatch.setattr("invscat.report.document.render_report", lambda result: "page")
    monkeypatch.setattr(os, "replace", rename_or_stop)
    with pytest.raises(KeyboardInterrupt):
        invscat.save(chamber, out)
    if renames < 3:
        assert not out.parent.exists()
    else:
        assert_same(invscat.load(out), chamber)
        assert not (out / "result.json").exists()


@pytest.mark.parametrize("step", range(6))
def test_ctrl_c_while_saving_acts_once_the_folder_is_whole(step, chamber, tmp_path, monkeypatch):
    monkeypatch.setattr("invscat.report.document.render_report", lambda result: "page")
    whole, steps, rename = set(contents(invscat.save(chamber, tmp_path / "whole"))), iter(range(6)), os.replace

    def press_and_rename(*paths):
        if next(steps) == step:
            signal.raise_signal(signal.SIGINT)
        rename(*paths)

    monkeypatch.setattr(os, "replace", press_and_rename)
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job starts with it ignored.
    try:
        with pytest.raises(KeyboardInterrupt):
            invscat.save(chamber, tmp_path / "out")
    finally:
        signal.signal(signal.SIGINT, earlier)
    assert set(contents(tmp_path / "out")) == whole


def test_what_a_killed_run_left_does_not_block_the_next(chamber, tmp_path):
    left = {"data-0123456789ab.npz", ".checkpoint.json.0123abcd.part", ".invscat.lock"}
    for name in left:
        (tmp_path / name).touch()
    assert not left & set(contents(invscat.save(chamber, tmp_path, report=False)))


def test_a_folder_is_refused_while_another_process_holds_it_and_free_once_that_is_killed(chamber, tmp_path):
    script = (
        "import pathlib, sys; from invscat.io.locking import locked\n"
        "with locked(pathlib.Path(sys.argv[1])): print(flush=True); input()"
    )
    out = tmp_path / "out"
    with subprocess.Popen([sys.executable, "-c", script, out], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as other:
        other.stdout.readline()
        for overwrite in (False, True, True):
            with pytest.raises(invscat.InputError, match="another run is writing"):
                invscat.save(chamber, out, overwrite=overwrite, report=False)
        other.kill()
    with claimed(out):
        invscat.save(chamber, out, report=False)
    assert_same(invscat.load(out), chamber)


def test_a_newer_format_asks_for_an_upgrade(saved):
    (saved / "result.json").write_text('{"format_version": 2}')
    with pytest.raises(invscat.InputError, match=r"version 2.*upgrade invscat"):
        invscat.load(saved)


def test_keys_added_by_a_later_release_are_ignored(chamber, saved):
    def add_keys(document):
        for entry in (document, document["options"], document["explanations"][0], document["spacing_m"]):
            entry["new"] = 1

    edit(saved, add_keys)
    assert_same(invscat.load(saved), chamber)


@pytest.mark.parametrize("text", [b"", b"[]", b"{", b"\xff\x00", b'{"format_version": "1"}', b"[" * 100_000], ids=len)
def test_an_index_that_is_no_result_is_named(text, saved):
    (saved / "result.json").write_bytes(text)
    with pytest.raises(invscat.InputError, match=r"result\.json is damaged.*restore"):
        invscat.load(saved)


def places(node, path=()):
    children = node.items() if isinstance(node, dict) else enumerate(node[:1]) if isinstance(node, list) else ()
    for key, child in children:
        yield (*path, key)
        yield from places(child, (*path, key))


@pytest.mark.slow
def test_any_wrong_value_gives_a_clear_error_or_a_usable_result(saved):
    original, refused = (saved / "result.json").read_text(), set()
    for number, (*parents, key) in enumerate(places(json.loads(original))):
        document = node = json.loads(original)
        for parent in parents:
            node = node[parent]
        node[key] = ["x", {"x": []}, float("nan")][number % 3]
        (saved / "result.json").write_text(json.dumps(document))
        try:
            result = invscat.load(saved)
        except invscat.InputError as error:
            assert "result.json is damaged" in str(error)
            refused.add((*parents, key))
        else:
            assert "Spacing" in str(result)
            json.dumps(result.to_dict(), allow_nan=False)
    assert {("verdict",), ("spacing_m", "low"), ("count", "value"), ("files", "data")} <= refused


@pytest.mark.parametrize("kind", ["data", "chains"])
def test_a_changed_or_missing_archive_is_named(kind, saved):
    archive = next(saved.glob(f"{kind}-*.npz"))
    archive.write_bytes(archive.read_bytes()[:-1])
    with pytest.raises(invscat.InputError, match=f"{archive.name} is damaged"):
        invscat.load(saved)
    archive.unlink()
    with pytest.raises(invscat.InputError, match=f"{archive.name}.*whole folder"):
        invscat.load(saved)


def test_a_pickled_array_is_refused(saved):
    np.savez(buffer := io.BytesIO(), values=np.array([{}], dtype=object))
    name = f"data-{hashlib.sha256(buffer.getvalue()).hexdigest()[:12]}.npz"
    (saved / name).write_bytes(buffer.getvalue())
    edit(saved, lambda document: document["files"].update(data=name))
    with pytest.raises(invscat.InputError, match=f"{name} is damaged"):
        invscat.load(saved)
