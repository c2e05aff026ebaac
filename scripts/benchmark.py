"""Time the solvers and the commands beside nec2c: `python scripts/benchmark.py [--only NAME,...] [--publish]`.

T is the time of one nec2c sweep of 8 wires, at 21 segments and 401 frequencies. It is measured again beside each row,
so that a busy machine slows both alike. docs/performance.md has the method. Needs nec2c, and Linux or macOS.
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import forward
import invscat
import pages
from cases import nec
from forward import LinearArray, Wire, WireArray
from forward.constants import ComplexArray, RealArray
from validation.agreement import percent

INCIDENCE_DEG, SWEEP_HZ = -40.0, np.linspace(130e6, 1250e6, 401)
# nec2c's time is in proportion to the frequencies, so it solves only these, and its time is scaled to all.
SOME_HZ = SWEEP_HZ[::5]
# The job for any wires: both polarizations, for antennas designed at 300 MHz.
BAND_HZ, AZIMUTH_DEG, ELEVATION_DEG = np.linspace(0.6, 1.6, 61) * 3e8, np.arange(120) * 3.0, 25.0
ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL", "NUMBA")}
RANDOM = np.random.default_rng(0)


def cpu_seconds(work: Callable[[], Any]) -> tuple[float, Any]:
    """What `work` costs this process and the programs that it waits for, and its result."""

    def clock() -> float:
        return time.process_time() + sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    start, result = clock(), work()
    return clock() - start, result


def python(*arguments: str, **settings: str) -> tuple[float, str]:
    """Seconds by the clock, and the output, of a fresh Python. It may use all cores unless the `settings` forbid it."""
    environment = {name: value for name, value in os.environ.items() if name not in ONE_THREAD} | settings
    start = time.perf_counter()
    output = subprocess.check_output([sys.executable, *arguments], env=environment, text=True)
    return time.perf_counter() - start, output


def duration(seconds: float) -> str:
    return f"{1000 * seconds:.2g} ms" if seconds < 0.0995 else f"{seconds:.2f} s" if seconds < 1 else f"{seconds:.1f} s"


def in_t(ratio: float) -> str:
    return f"T/{float(f'{1 / ratio:.2g}'):,.0f}" if ratio < 0.1 else f"{ratio:.2g} T"


def random_row(count: int = 8) -> LinearArray:
    """A row like Sledge's, with a new spacing, length, radius and load each time."""
    return LinearArray(count, *RANDOM.uniform([0.25, 0.13, 1.5e-4, 0], [0.35, 0.15, 6e-4, 72]).tolist())


def random_wires() -> WireArray:
    """Eight wires side by side, each with its own gap to the next, length, radius and load."""
    gaps, *sizes = RANDOM.uniform([0.25, 0.11, 1.5e-4, 0], [0.35, 0.15, 6e-4, 72], (8, 4)).T
    return WireArray([Wire(h, a, load, y=y) for y, h, a, load in np.column_stack([gaps.cumsum(), *sizes]).tolist()])


def nec2c(array: nec.AnyTarget, frequency_hz: RealArray) -> ComplexArray:
    return nec.echo(array, frequency_hz, INCIDENCE_DEG, segments=21)


def t_seconds() -> float:
    return cpu_seconds(partial(nec2c, random_row(), SOME_HZ))[0] * len(SWEEP_HZ) / len(SOME_HZ)


def beside_t(measure: Callable[[], float], repeats: int) -> tuple[str, str]:
    """The median of the seconds that `measure` gives, and that over the mean of T before and after."""
    before, seconds, after = t_seconds(), median(measure() for _ in range(repeats)), t_seconds()
    return duration(seconds), in_t(2 * seconds / (before + after))


def sweep() -> str:
    """Each call gets a new array, so that nothing is reused."""
    ours = partial(forward.backscatter, incidence_deg=INCIDENCE_DEG)

    def error(solve: Callable[..., ComplexArray], draw: Callable[[], Any]) -> str:
        band = SWEEP_HZ[::40]
        return f"{max(percent(solve(one, band), ours(one, band, refinement=4)) for one in (draw(), draw())):.2g} %"

    def one_call(draw: Callable[[], Any]) -> float:
        arrays = [draw() for _ in range(50)]
        return cpu_seconds(lambda: [ours(array, SWEEP_HZ) for array in arrays])[0] / len(arrays)

    rows = [["nec2c", duration(median(t_seconds() for _ in range(3))), "T", error(nec2c, random_row)]]
    for name, draw in (("invscat, unequal wires", random_wires), ("invscat, a uniform row", random_row)):
        off = error(ours, draw)
        rows.append([name, *beside_t(partial(one_call, draw), 5), off])
    matrices = RANDOM.normal(size=(len(SWEEP_HZ), 16, 16, 2)) @ [1, 1j]
    solves = partial(np.linalg.solve, matrices, matrices[..., :1].copy())
    rows.append(["LAPACK alone, for our 16 unknowns", *beside_t(lambda: cpu_seconds(solves)[0], 25), ""])
    return pages.table(["Solver", "Time", "In T", "Error"], rows)


def yagi_cards(elements: int) -> list[str]:
    """Aluminium Yagis of up to ten elements, one above another, at 21 segments an element."""
    cards, sources = [], []
    for number in range(elements):
        level, place = divmod(number, 10)
        x, h, z = 0.22 * place, 0.245 if place == 0 else 0.232 - 0.003 * place, 0.9 * level
        cards.append(f"GW {number + 1} 21 {x:g} {-h:g} {z:g} {x:g} {h:g} {z:g} 0.002")
        sources += [f"EX 0 {number + 1} 11 0 1 0"] * (place == 1)
    return [*cards, "GE 0", "LD 5 0 0 0 2.5e7", *sources]


def mesh_cards(cells: int) -> list[str]:
    """A dipole before a square wire mesh of one segment a wire: one large conductor, which nothing reduces."""
    nodes, side = np.ndindex(cells + 1, cells + 1), 0.06
    wires = [(y, z, y + dy, z + 1 - dy) for y, z in nodes for dy in (0, 1) if max(y + dy, z + 1 - dy) <= cells]
    cards = ["GW 2 1 0 {:g} {:g} 0 {:g} {:g} 0.002".format(*side * (np.array(wire) - cells / 2)) for wire in wires]
    return ["GW 1 21 0.25 -0.23 0 0.25 0.23 0 0.002", *cards, "GE 0", "EX 0 1 11 0 1 0"]


def any_wires() -> str:
    """nec2c is timed at the middle frequency, and scaled to all."""
    decks = {"A Yagi of 5 elements": yagi_cards(5), "48 elements in stacked Yagis": yagi_cards(48)}
    rows, middle = [], len(BAND_HZ) // 2
    for name, cards in (decks | {"A dipole before a wire mesh": mesh_cards(15)}).items():
        with tempfile.TemporaryDirectory() as folder:
            (deck := Path(folder, "antenna.nec")).write_text("\n".join(["CE", *cards, "FR 0 1 0 0 300 0", "EN", ""]))
            design = invscat.read_design(deck)
        segments = [wire.segments for wire in design.wires]
        job = partial(forward.scattering_matrix, design, BAND_HZ[:, None], AZIMUTH_DEG, elevation_deg=ELEVATION_DEG)
        seconds, ours = min((cpu_seconds(job) for _ in range(3 if name in decks else 1)), key=lambda run: run[0])
        peer, theirs = cpu_seconds(
            partial(nec.scattering_matrix, design, BAND_HZ[middle], AZIMUTH_DEG, ELEVATION_DEG, segments=segments)
        )
        peer *= len(BAND_HZ)
        times = [duration(seconds), duration(peer), f"{float(f'{peer / seconds:.2g}'):g}"]
        rows.append([name, f"{sum(segments):,}", *times, f"{percent(ours[middle], theirs):.2g} %"])
    return pages.table(["Deck", "Segments", "invscat", "nec2c", "Times as fast", "Difference"], rows)


def fits() -> str:
    """Whole processes, by the clock. A wrong count stops the benchmark, since its time would mean nothing."""
    one_sweep = "--frequency 150e6:1250e6:401 --incidence=-40"
    jobs = [
        ("One sweep of 8 wires at 401 frequencies, `--quick`", 8, one_sweep, ["--quick"], 3),
        ("The same, sampled", 8, one_sweep, [], 3),
        ("That row on a turntable, 361 angles by 401, `--quick`", 8, f"{one_sweep[:-3]}-180:180:361", ["--quick"], 1),
        ("One sweep of 64 wires at 1,601 frequencies, sampled", 64, one_sweep.replace("401", "1601"), [], 1),
    ]

    def fit(file: str, count: int, flags: list[str], threads: dict[str, str]) -> float:
        seconds, output = python("-m", "invscat", "characterize", file, *flags, "--json", **threads)
        if (found := json.loads(output)["count"]["value"]) != count:
            sys.exit(f"{count} wires were counted as {found}")
        return seconds

    rows = []
    for name, count, views, flags, repeats in jobs:
        with tempfile.TemporaryDirectory() as folder:
            file, instrument = str(Path(folder, "echo.csv")), "--gain 0.02 --range 30 --snr 25 --seed 1"
            python("-m", "invscat", "simulate", file, *f"--count {count} {views} {instrument}".split())
            times = [beside_t(partial(fit, file, count, flags, threads), repeats) for threads in (ONE_THREAD, {})]
        rows.append([name, *(", ".join(pair) for pair in times)])
    return pages.table(["Data", "One thread", f"All {os.cpu_count()} cores"], rows)


def start_up() -> str:
    """Whole processes, by the clock."""
    one_echo = "import forward; forward.backscatter(forward.LinearArray(8, 0.3, 0.15, 2e-4), 5e8)"
    with tempfile.TemporaryDirectory() as folder:
        times = {
            "`invscat --help`": min(python("-m", "invscat", "--help")[0] for _ in range(3)),
            "A Python process that computes one echo": min(python("-c", one_echo)[0] for _ in range(3)),
            "Compiling the solver, once": python("-m", "forward.scene", NUMBA_CACHE_DIR=folder)[0],
        }
    return pages.table(["Work", "Time"], [(name, duration(seconds)) for name, seconds in times.items()])


def main() -> None:
    tables = {make.__name__: make for make in (sweep, any_wires, fits, start_up)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--only", default=",".join(tables), metavar="NAME,...", help="any of %(default)s")
    parser.add_argument("--publish", action="store_true", help="write the tables into docs/performance.md")
    args = parser.parse_args()
    if unknown := set(args.only.split(",")) - set(tables):
        parser.error(f"no table {', '.join(sorted(unknown))}; choose from {', '.join(tables)}")
    # Only `start_up` should pay for compiling.
    python("-m", "forward.scene")
    for name in args.only.split(","):
        with threadpool_limits(1):
            print(table := tables[name](), end="\n\n", flush=True)
        if args.publish:
            about = f"These figures are of {pages.machine()}."
            pages.write_into(pages.DOCS / "performance.md", {"run": about, name: table})


if __name__ == "__main__":
    main()
