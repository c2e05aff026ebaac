"""Time the wire model beside nec2c and PyNEC, on one thread: `python scripts/benchmark.py [SECTION ...]`.

Times are CPU seconds. Each section runs in a fresh process, whose peak memory it reports. Linux or macOS.
"""

import argparse
import json
import multiprocessing
import os
import resource
import subprocess
import sys
import tempfile
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import nec
import numpy as np
from nec_comparison import percent

from forward import LinearArray, Wire, WireArray, backscatter
from forward.constants import SPEED_OF_LIGHT, ComplexArray, RealArray

INCIDENCE_DEG, SEGMENTS, CALLS = -40.0, 21, 300
SWEEP_HZ = np.linspace(130e6, 1250e6, 401)
# PyNEC's speed of light follows from a permittivity of 8.854 pF/m; scaling the frequency gives it the true wavelength.
PYNEC_MHZ_PER_HZ = 1e-6 / np.sqrt(4e-7 * np.pi * 8.854e-12) / SPEED_OF_LIGHT
FIRST_ECHO = "import forward; forward.backscatter(forward.LinearArray(8, 0.3, 0.15, 2e-4), {})"
RANDOM = np.random.default_rng(0)


def timed(work: Callable[[], Any], who: int = resource.RUSAGE_SELF) -> tuple[float, Any]:
    """CPU seconds that `work` costs this process, or the programs that it runs, and its result."""
    start = sum(resource.getrusage(who)[:2])
    result = work()
    return sum(resource.getrusage(who)[:2]) - start, result


def run(*arguments: str, **environment: str) -> tuple[float, str]:
    """CPU seconds and output of a fresh Python."""
    command = partial(subprocess.check_output, [sys.executable, *arguments], env=os.environ | environment, text=True)
    return timed(command, resource.RUSAGE_CHILDREN)


def peak_mb(who: int = resource.RUSAGE_SELF) -> float:
    return resource.getrusage(who).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def random_row(count: int) -> LinearArray:
    """A row like Sledge's, with a new spacing, length, radius and load each time."""
    return LinearArray(count, *RANDOM.uniform([0.25, 0.13, 1.5e-4, 0], [0.35, 0.15, 6e-4, 72]))


def pynec(array: LinearArray, frequency_hz: RealArray) -> ComplexArray:
    """√σ over an even sweep. PyNEC is under the GPL, so nothing else imports it."""
    from PyNEC import nec_context

    context, h, centre = nec_context(), array.half_length, SEGMENTS // 2 + 1
    for tag, y in enumerate(array.positions, 1):
        context.get_geometry().wire(tag, SEGMENTS, 0, y, -h, 0, y, h, array.radius, 1, 1)
    context.geometry_complete(0)
    for tag in range(1, array.count + 1):
        context.ld_card(4, tag, centre, centre, array.load, 0, 0)
    first, second = frequency_hz[:2] * PYNEC_MHZ_PER_HZ
    context.pt_card(-1, 0, 0, 0)
    context.fr_card(0, len(frequency_hz), first, second - first)
    context.ex_card(1, 1, 1, 0, 90, INCIDENCE_DEG, 0, 0, 0, 0)
    context.rp_card(0, 1, 1, 1, 0, 0, 0, 90, INCIDENCE_DEG, 0, 0, 0, 0)
    fields = [context.get_radiation_pattern(i).get_e_theta()[0] for i in range(len(frequency_hz))]
    return np.sqrt(4 * np.pi) * np.array(fields)


def beside_peers(count: int, stride: int, target: int) -> None:
    """Two new arrays for the peers, at every `stride`-th frequency; many for us, at all of them."""
    backscatter(random_row(count), SWEEP_HZ)
    ours = timed(lambda: [backscatter(random_row(count), SWEEP_HZ, INCIDENCE_DEG) for _ in range(CALLS)])[0] / CALLS
    arrays, subset = [random_row(count) for _ in range(2)], SWEEP_HZ[::stride]
    solve = partial(nec.scatter, frequency_hz=subset, incidence_deg=INCIDENCE_DEG, segments=SEGMENTS)
    peers = {
        "nec2c": timed(lambda: [solve(array.wires) for array in arrays], resource.RUSAGE_CHILDREN),
        "PyNEC": timed(lambda: [pynec(array, subset) for array in arrays]),
    }
    seconds = {"ours": ours} | {name: t / len(arrays) * len(SWEEP_HZ) / len(subset) for name, (t, _) in peers.items()}
    echoes = {"ours": [backscatter(array, subset, INCIDENCE_DEG) for array in arrays]}
    echoes |= {name: echo for name, (_, echo) in peers.items()}
    checked = slice(None, None, 40 // stride)
    references = {
        "a mesh 4 times finer": [backscatter(a, subset[checked], INCIDENCE_DEG, refinement=4) for a in arrays]
    }
    if count <= 8:
        references["nec2c at 81 segments"] = [solve(a.wires, frequency_hz=subset[checked], segments=81) for a in arrays]
    print(f"{count} wires, {len(SWEEP_HZ)} frequencies (peers at {SEGMENTS} segments, timed on {len(subset)})")
    for name, echo in echoes.items():
        errors = (f"{percent(np.array(echo)[:, checked], value):.2f} % from {key}" for key, value in references.items())
        print(f"  {name:6}{seconds[name]:10.4f} s   {', '.join(errors)}")
    print(f"  {min(seconds[name] for name in peers) / ours:.0f} times the faster peer (target {target})")


def long_row() -> None:
    array = random_row(2000)
    first, fast = timed(lambda: backscatter(array, 480e6, INCIDENCE_DEG))
    again = timed(lambda: backscatter(random_row(2000), 480e6, INCIDENCE_DEG))[0]
    oblique = timed(lambda: backscatter(random_row(2000), 480e6, INCIDENCE_DEG, elevation_deg=20))[0]
    memory, error = peak_mb(), percent(fast, backscatter(array, 480e6, INCIDENCE_DEG, refinement=2))
    print("2,000 wires in a row, one frequency (target 2 s, 500 MB)")
    print(f"  {again:.2f} s ({first:.2f} s on the first call), {oblique:.2f} s outside the H plane, {memory:.0f} MB")
    print(f"  {error:.2f} % from a mesh twice as fine")


def grid() -> None:
    def echo(refinement: float | None = None) -> ComplexArray:
        wires = [Wire(0.235, 0.001, y=0.5 * i, z=0.5 * j) for i, j in np.ndindex(60, 60)]
        return backscatter(WireArray(wires), SPEED_OF_LIGHT, 20, elevation_deg=10, refinement=refinement)

    seconds, amplitude = timed(echo)
    print("60 × 60 shorted dipoles, 0.47λ long at 0.5λ pitch, one frequency and angle (target 30 s, 2000 MB)")
    print(f"  {seconds:.1f} s, {peak_mb():.0f} MB; {percent(amplitude, echo(1.5)):.2f} % from a mesh 1.5 times finer")


def scaling() -> None:
    def cost(frequencies: int, angles: int, elevation_deg: float) -> RealArray:
        frequency, angle = np.linspace(*SWEEP_HZ[[0, -1]], frequencies)[:, None], np.linspace(-60, 60, angles)

        def work() -> None:
            backscatter(random_row(8), frequency, angle, elevation_deg=elevation_deg)

        repeats = 1 if elevation_deg else 20
        seconds = min(timed(lambda: [work() for _ in range(repeats)])[0] for _ in range(3)) / repeats
        tracemalloc.start()
        work()
        memory = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        return np.array([seconds, memory])

    print("Ten times the frequencies or angles, 8 wires (target: at most 10 times the time and memory)")
    for solver, frequencies, angles, elevation_deg in (("fast path", 401, 1, 0), ("general solver", 41, 19, 20)):
        base = cost(frequencies, angles, elevation_deg)
        print(f"  {solver}, {frequencies} frequencies × {angles} angles: {base[0]:.4f} s, {base[1]:.1f} MB")
        for axis, sizes in {"frequencies": (10 * frequencies, angles), "angles": (frequencies, 10 * angles)}.items():
            time, memory = cost(*sizes, elevation_deg) / base
            print(f"    {axis:12}{time:4.1f} × time, {memory:4.1f} × memory")


def start_up() -> None:
    print("Start-up, whole process")
    print(f"  invscat --help: {np.median([run('-m', 'invscat', '--help')[0] for _ in range(5)]):.2f} s (target 0.4 s)")
    with tempfile.TemporaryDirectory() as cache:
        for case, frequency in (("compiling", 5e8), ("compiled", 5e8), ("compiled, βh = 50", 16e9)):
            print(f"  first echo, {case}: {run('-c', FIRST_ECHO.format(frequency), NUMBA_CACHE_DIR=cache)[0]:.1f} s")


def characterize() -> None:
    with tempfile.TemporaryDirectory() as folder:
        file = str(Path(folder, "sweep.csv"))
        flags = "--count 64 --frequency 150e6:1250e6:1601 --incidence=-40 --gain 0.02 --range 30 --snr 25"
        run("-m", "invscat", "simulate", file, *flags.split())
        seconds, output = run("-m", "invscat", "characterize", file, "--json")
    count = json.loads(output)["count"]
    print("invscat characterize, 64 simulated wires, 1,601 frequencies, 25 dB (target: 64, in 180 s)")
    print(f"  count {count}, {seconds:.0f} s, {peak_mb(resource.RUSAGE_CHILDREN):.0f} MB")


SECTIONS: dict[str, Callable[[], None]] = {
    "8": partial(beside_peers, 8, stride=1, target=1000),
    "32": partial(beside_peers, 32, stride=40, target=2000),
    "row": long_row,
    "grid": grid,
    "scaling": scaling,
    "start": start_up,
    "characterize": characterize,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"any of {', '.join(SECTIONS)}; by default all")
    names = parser.parse_args().sections or list(SECTIONS)
    if unknown := set(names) - set(SECTIONS):
        parser.error(f"no section {', '.join(unknown)}; choose from {', '.join(SECTIONS)}")
    os.environ |= {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL", "NUMBA")}
    # Only the start-up section should pay for compiling.
    run("-c", FIRST_ECHO.format(5e8))
    for name in names:
        process = multiprocessing.get_context("spawn").Process(target=SECTIONS[name])
        process.start()
        process.join()
        if process.exitcode:
            sys.exit(f"section {name} failed")


if __name__ == "__main__":
    main()
