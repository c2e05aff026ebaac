"""Compiling: the cache and its failures, the background process, and NumPy taking over."""

import ast
import importlib.util
import multiprocessing
import os
import sys
from pathlib import Path
from unittest.mock import Mock

import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose

import forward
from forward.scene import compiler, kernels, loops

SOURCE = "def times(x):\n    return {} * x\n"
SIGNATURE = (numba.float64,)


@pytest.fixture
def source(tmp_path, monkeypatch):
    """A small loop's file, with its cache beside it."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    file = tmp_path / "small_loop.py"
    file.write_text(SOURCE.format(2))
    yield file
    sys.modules.pop(file.stem, None)


def function_in(file):
    spec = importlib.util.spec_from_file_location(file.stem, file)
    sys.modules[file.stem] = module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module.times


def run(file):
    """The loop's result as a new process would get it; and if it had to compile, whether that was to be cached."""
    compiling = set()
    return compiler.machine_code(function_in(file), SIGNATURE, {}, compiling.add)(1.5), compiling


def test_the_cache_is_used_until_the_source_is_edited(source):
    assert [run(source), run(source)] == [(3, {True}), (3, set())]
    source.write_text(SOURCE.format(10))
    assert run(source) == (15, {True})


def test_the_loops_depend_on_no_other_file_whose_edits_the_cache_would_miss():
    nodes = list(ast.walk(ast.parse(Path(loops.__file__).read_text(encoding="utf-8"))))
    modules = [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
    modules += [name.name for node in nodes if isinstance(node, ast.Import) for name in node.names]
    assert {name.partition(".")[0] for name in modules} == {"math", "typing", "numpy", "numba"}


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("kept", [0, 40], ids=["empty", "cut"])
def test_a_damaged_cache_is_written_anew(source, suffix, kept):
    run(source)
    (file,) = source.parent.rglob(f"*.{suffix}")
    file.write_bytes(file.read_bytes()[:kept])
    assert [run(source), run(source)] == [(3, {True}), (3, set())]


def test_code_is_compiled_where_no_cache_can_be_written(source, monkeypatch):
    # Permissions would not stop root.
    monkeypatch.setattr("os.makedirs", Mock(side_effect=PermissionError))
    assert run(source) == (3, {False})


@pytest.mark.parametrize("chosen", [False, True], ids=["beside the source", "NUMBA_CACHE_DIR"])
def test_a_read_only_cache_is_used_until_the_source_is_edited(source, chosen, monkeypatch):
    setting = str(source.parent / "cache") * chosen
    monkeypatch.setattr(numba.config, "CACHE_DIR", setting)
    run(source)
    (index,) = source.parent.rglob("*.nbi")
    access, make = os.access, os.makedirs

    def make_in_temporary_folder(path, **options):
        if not str(path).startswith(numba.config.CACHE_DIR) or setting == numba.config.CACHE_DIR:
            raise PermissionError
        make(path, **options)

    monkeypatch.setattr(os, "access", lambda path, mode: Path(path) != index.parent and access(path, mode))
    monkeypatch.setattr(os, "makedirs", make_in_temporary_folder)
    assert run(source) == (3, set())
    assert setting == numba.config.CACHE_DIR
    source.write_text(SOURCE.format(10))
    assert run(source) == (15, {False})


@pytest.fixture
def process(source, monkeypatch):
    """Stands in for the process that compiles, with the small loop among those to be compiled."""
    monkeypatch.setattr(loops, "times", function_in(source), raising=False)
    monkeypatch.setitem(loops.SIGNATURES, "times", SIGNATURE)
    monkeypatch.setattr(compiler, "_start_compiling", start := Mock())
    monkeypatch.setattr(sys, "executable", "python")
    monkeypatch.setattr(multiprocessing.current_process(), "name", "MainProcess")
    monkeypatch.delenv("INVSCAT_COMPILE")
    start.return_value.poll.return_value = None
    return start


@pytest.mark.parametrize("status", [0, 1], ids=["succeeds", "fails"])
def test_numpy_serves_while_another_process_compiles(source, process, status, caplog, capsys):
    compiled = compiler.Compiler()
    assert [compiled("times"), compiled("times")] == [None, None]
    if not status:
        run(source)
    process.return_value.poll.return_value = status
    assert compiled("times")(4) == 8
    process.assert_called_once()
    (message,) = caplog.messages
    assert "Compiling the wire solver in the background" in message
    assert not capsys.readouterr().out


@pytest.mark.parametrize("reason", ["asked", "worker", "no process"])
def test_compiling_is_waited_for(process, monkeypatch, reason, caplog):
    if reason == "asked":
        monkeypatch.setenv("INVSCAT_COMPILE", "wait")
    elif reason == "worker":
        monkeypatch.setattr(multiprocessing.current_process(), "name", "LokyProcess-1")
    else:
        process.side_effect = OSError
    assert compiler.Compiler()("times")(4) == 8
    assert caplog.messages == ["Compiling the wire solver for some seconds, once."]


def test_a_task_waits_for_a_compiling_that_is_under_way(source, process):
    compiled = compiler.Compiler()
    assert compiled("times") is None

    def finish():
        run(source)
        process.return_value.poll.return_value = 0

    process.return_value.wait.side_effect = finish
    with compiler.waiting_for_compiler():
        assert compiled("times")(4) == 8


@pytest.mark.slow
def test_the_background_process_loads_or_compiles_every_loop():
    assert all(kernels.compiled(name) for name in loops.SIGNATURES)
    assert compiler._start_compiling().wait() == 0


@pytest.mark.parametrize("failure", ["import", "compile"])
def test_numpy_takes_over_with_one_warning_if_numba_fails(monkeypatch, failure):
    row, band = forward.LinearArray(11, 0.3, 0.15, 3e-4, 72), np.linspace(2e8, 9e8, 9)
    unequal = forward.Scene(forward.WireArray([*row.wires[:2], forward.Wire(0.1, 3e-4, z=0.1)]), 0.2)

    def echoes():
        near = forward.scene_echo(forward.Scene(row), band, 30, observation_deg=0, distance=9)
        return [forward.backscatter(row, band, 30), near, forward.scene_echo(unequal, band, 30, elevation_deg=20)]

    expected = echoes()
    monkeypatch.setattr(kernels, "compiled", compiler.Compiler())
    if failure == "import":
        monkeypatch.setitem(sys.modules, "numba", None)
    else:
        monkeypatch.setattr(numba, "njit", Mock(side_effect=numba.TypingError("a new release")))
    with pytest.warns(RuntimeWarning, match="slower NumPy version") as caught:
        assert_allclose(echoes(), expected, rtol=1e-10)
    assert len(caught) == 1
