"""The inner loops as machine code: from Numba's cache, or compiled at first use.

Compiling takes many times as long as a short fit, so another process fills the cache while NumPy serves. The two
agree to rounding. Where the last digits must not depend on when that process ends, compiling is waited for: in worker
processes, within `waiting_for_compiler`, and if the environment has INVSCAT_COMPILE=wait. `python -m forward.scene`
compiles ahead of time.
"""

import contextlib
import gc
import inspect
import logging
import os
import shutil
import subprocess
import sys
import tempfile
import threading
import warnings
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from pathlib import Path
from typing import Any

Loop = Callable[..., None]

_WAITING = ContextVar("waiting", default=False)


class NotCachedError(Exception):
    """Raised to stop Numba as it starts to compile."""


class Compiler:
    """Hands out each loop once it is ready."""

    def __init__(self) -> None:
        self._loops: dict[str, Loop] = {}
        self._process: subprocess.Popen[bytes] | None = None
        self._failed = self._announced = False
        self._lock = threading.Lock()

    def __call__(self, name: str) -> Loop | None:
        """The function of that name in `loops`; None while it is being compiled, or if Numba has failed."""
        if name not in self._loops:
            with self._lock:
                if self._process is not None and _must_wait():
                    self._process.wait()
                if not self._failed and (self._process is None or self._process.poll() is not None):
                    self._load(name)
        return self._loops.get(name)

    def _load(self, name: str) -> None:
        try:
            with _without_collection():
                from forward.scene import loops

                recipe = getattr(loops, name), loops.SIGNATURES[name], loops.OPTIONS
                try:
                    self._loops[name] = machine_code(*recipe, before_compiling=self._hand_over)
                except NotCachedError:
                    self._announce("in the background, once; until that is done it runs more slowly")
        except Exception as error:  # Whatever a new release of Numba raises, the answer can be had without it.
            self._failed = True
            cause = " ".join(f"{type(error).__name__}: {error}".split())[:200]
            message = f"Numba cannot compile the wire solver, so its slower NumPy version is used ({cause})"
            warnings.warn(message, RuntimeWarning, stacklevel=3)

    def _hand_over(self, cached: bool) -> None:
        """Start compiling in another process and raise `NotCachedError`; or, failing that, announce the wait."""
        if cached and self._process is None and not _must_wait():
            with contextlib.suppress(OSError):
                self._process = _start_compiling()
                raise NotCachedError
        advice = "once" if cached else "in every run, until NUMBA_CACHE_DIR names a folder that can be written"
        self._announce(f"for some seconds, {advice}")

    def _announce(self, how: str) -> None:
        if not self._announced:
            self._announced = True
            logging.getLogger("forward").warning("Compiling the wire solver %s.", how)


compiled = Compiler()


@contextlib.contextmanager
def waiting_for_compiler() -> Iterator[None]:
    """Within this, the calling thread waits for the machine code, so that a first run gives the same digits as any."""
    token = _WAITING.set(True)
    try:
        yield
    finally:
        _WAITING.reset(token)


def machine_code(
    function: Loop, signature: tuple[Any, ...], options: dict[str, Any], before_compiling: Callable[[bool], None]
) -> Loop:
    """`function` from Numba's cache, which is written anew if it is damaged and left out if it cannot be written.

    `before_compiling` is told whether the result will be cached, and may raise `NotCachedError`.
    """
    import numba
    from numba.core import event  # Numba's documented Event API.

    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        raise RuntimeError("NUMBA_DISABLE_JIT is set")

    def build(cache: bool, on_compile: Callable[[bool], None] = before_compiling) -> Loop:
        thread = threading.get_ident()

        class Listener(event.Listener):
            def on_start(self, event: Any) -> None:
                if threading.get_ident() == thread:
                    on_compile(cache)

            def on_end(self, event: Any) -> None:
                pass

        with event.install_listener("numba:compile", Listener()):
            return numba.njit(signature, cache=cache, nogil=True, **options)(function)

    def refuse(cached: bool) -> None:
        raise NotCachedError

    for folder in _read_only_caches(function):
        # A stale or damaged copy is passed over, as is one for another processor.
        with contextlib.suppress(Exception), _writable_copy(function, folder):
            return build(cache=True, on_compile=refuse)
    for emptied in (False, True):
        try:
            if emptied:
                # With nothing compiled yet, this only empties the function's cache.
                numba.njit(cache=True)(function).recompile()
            return build(cache=True)
        except NotCachedError:
            raise
        except Exception:  # A damaged file can raise anything as it is unpickled. Numba's own errors recur below.
            continue
    return build(cache=False)


def _read_only_caches(function: Loop) -> list[Path]:
    """The folders that hold machine code for `function` and that Numba ignores, because it cannot write there."""
    import numba

    folders = [Path(inspect.getfile(function)).with_name("__pycache__")]
    if chosen := numba.config.CACHE_DIR:  # type: ignore[attr-defined]
        folders = [*Path(chosen).glob("*"), *folders]
    return [folder for folder in folders if not os.access(folder, os.W_OK) and _cache_files(function, folder)]


def _cache_files(function: Loop, folder: Path) -> list[Path]:
    try:
        return list(folder.glob(f"{Path(inspect.getfile(function)).stem}.{function.__qualname__}-*.nb[ic]"))
    except OSError:
        return []


@contextlib.contextmanager
def _writable_copy(function: Loop, folder: Path) -> Iterator[None]:
    """Point Numba at a temporary copy of the function's files in `folder`."""
    import numba

    config: Any = numba.config
    chosen = config.CACHE_DIR
    with tempfile.TemporaryDirectory() as config.CACHE_DIR:
        try:
            copy = Path(str(numba.njit(cache=True)(function).stats.cache_path))
            for file in _cache_files(function, folder):
                shutil.copyfile(file, copy / file.name)
            yield
        finally:
            config.CACHE_DIR = chosen


def _must_wait() -> bool:
    """Whether to wait for the compiler instead of running NumPy meanwhile."""
    import multiprocessing

    is_worker = multiprocessing.current_process().name != "MainProcess"
    has_python = Path(sys.executable or "").name.lower().startswith("python")
    return _WAITING.get() or is_worker or not has_python or os.environ.get("INVSCAT_COMPILE") == "wait"


def _start_compiling() -> "subprocess.Popen[bytes]":
    """Start compiling in a process that may outlive this one, and so shares none of its streams."""
    path = os.pathsep.join([str(Path(__file__).parents[2]), *filter(None, map(str, sys.path))])
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "forward.scene"],
        env=os.environ | {"PYTHONPATH": path},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )


@contextlib.contextmanager
def _without_collection() -> Iterator[None]:
    """Pause garbage collection, which would take much of the time while Numba creates its many objects."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()


def compile_all() -> None:
    """Compile every loop that is not in the cache, and wait for it."""
    from forward.scene import loops

    with _without_collection():
        for name, signature in loops.SIGNATURES.items():
            machine_code(getattr(loops, name), signature, loops.OPTIONS, before_compiling=lambda cached: None)
