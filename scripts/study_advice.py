"""Does a plan's advice beat an arbitrary choice? `python scripts/study_advice.py FOLDER`.

Each simulated array is measured twice with the same receiver noise: by the sweep that the plan ranks first, and by one
of the plan's sweeps picked at random. `characterize` then fits each, knowing nothing of the plan's own simulations.
FOLDER keeps what is done, so that a stopped run goes on.
"""

import argparse
import json
import tomllib
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import forward
import invscat
from invscat.io.atomic import write_atomically

EXAMPLE = tomllib.loads((Path(__file__).parent.parent / "datasets/studies/plan.toml").read_text())
LIMITS, KNOWN = EXAMPLE["plan"], EXAMPLE["fit"] | {"count": tuple(EXAMPLE["fit"]["count"]), "quick": True}
FROM_PRIORS, FIRST_LOOKS, REPEATS = 40, 6, 4
SNR_DB, LOW_SNR_DB = EXAMPLE["measurement"]["snr_db"], 2
FIRST_SWEEP = (30.0, 3.5e8, 6.5e8)

Outcome = dict[str, Any]


class SimulatedTarget:
    """An array from the example's priors, and a receiver with this signal-to-noise ratio for its mean echo."""

    def __init__(self, seed: list[int], snr_db: float = SNR_DB) -> None:
        self.random = random = np.random.default_rng(seed)
        counts = np.arange(KNOWN["count"][0], KNOWN["count"][1] + 1)
        count, length = int(random.choice(counts, p=1 / counts / np.sum(1 / counts))), random.uniform(0.13, 0.17)
        radius, ohms = length * 10 ** random.uniform(-3.5, -2), 10 ** random.uniform(1, 3)
        self.array = forward.LinearArray(count, random.uniform(0.25, 0.35), length, radius, ohms)
        survey = invscat.simulate(self.array, np.linspace(*LIMITS["band_hz"], 64), np.linspace(*LIMITS["angle_deg"], 4))
        self.noise = np.sqrt(np.mean(np.abs(survey.values) ** 2) / 2) * 10 ** (-snr_db / 20)

    def measure(self, angle_deg: float, low_hz: float, high_hz: float) -> invscat.Measurement:
        """One sweep, at an unknown range."""
        frequency = np.linspace(low_hz, high_hz, LIMITS["points"])
        clean = invscat.simulate(self.array, frequency, angle_deg, range_m=self.random.uniform(1, 10))
        return replace(clean, values=clean.values + self.noise * self.random.normal(size=(len(clean), 2)) @ [1, 1j])

    def compare(self, plan: pd.DataFrame, earlier: list[invscat.Measurement]) -> Outcome:
        """What the advised sweep and an arbitrary one find. With no spacing, the prior's middle stands in."""
        sweeps, outcome = plan.drop_duplicates("rank")[["incidence_deg", "low_hz", "high_hz"]].to_numpy(), {}
        for choice, sweep in (("advised", sweeps[0]), ("arbitrary", self.random.choice(sweeps))):
            result = invscat.characterize([*earlier, self.measure(*sweep)], **KNOWN)
            outcome[f"{choice}_right"] = result.count.value == self.array.count
            outcome[f"{choice}_error"] = abs((result.spacing_m.value or 0.3) - self.array.spacing)
        return outcome


def kept(path: Path, work: Callable[[], list[Outcome]]) -> list[Outcome]:
    """The outcomes in the file, which `work` gives the first time."""
    if not path.exists():
        write_atomically(path, json.dumps(work()))
    return list(json.loads(path.read_text()))


def after_a_first_look(number: int, snr_db: float, folder: Path, workers: int | None) -> list[Outcome]:
    """Plan for the count from a saved result, then take each second sweep a few times."""
    target = SimulatedTarget([2, number], snr_db)
    first = target.measure(*FIRST_SWEEP)
    if (result := invscat.characterize(first, **KNOWN)).verdict != "array":
        return []
    saved = invscat.save(result, folder / f"first-{number}", overwrite=True, report=False)
    limits = LIMITS | {"result": saved, "goal": "count", "draws": 6}
    study = {"kind": "plan", "measurement": {"snr_db": snr_db}, "plan": limits}
    plan = invscat.run_study(study, workers=workers).table
    return [target.compare(plan, [first]) for _ in range(REPEATS)]


def judge(title: str, outcomes: list[Outcome]) -> None:
    """Print both choices' figures, and the chance that the advice did as well by luck."""
    table = pd.DataFrame(outcomes)
    print(f"{title}, {len(table)} pairs")
    for choice in ("advised", "arbitrary"):
        errors = 1e3 * table[f"{choice}_error"]
        print(
            f"  {choice:10} count right {table[f'{choice}_right'].mean():.0%}, spacing's RMSE "
            f"{np.sqrt(np.mean(errors**2)):.1f} mm, median error {errors.median():.1f} mm"
        )
    wins, losses = (
        (table.advised_right > table.arbitrary_right).sum(),
        (table.advised_right < table.arbitrary_right).sum(),
    )
    of_spacing = stats.wilcoxon(table.advised_error, table.arbitrary_error, alternative="less").pvalue
    print(f"  p = {stats.binom.sf(wins - 1, wins + losses, 0.5):.2g} (count), {of_spacing:.2g} (spacing)")


def main() -> None:
    """Compare the two, first from priors and then from saved results."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--workers", type=int)
    args = parser.parse_args()
    plan = invscat.run_study(EXAMPLE, out=args.folder / "plan", workers=args.workers).table
    outcomes: list[Outcome] = []
    for n in range(FROM_PRIORS):
        outcomes += kept(args.folder / f"priors-{n}.json", lambda n=n: [SimulatedTarget([1, n]).compare(plan, [])])
    judge("From priors, for the spacing", outcomes)
    for snr_db in (SNR_DB, LOW_SNR_DB):
        outcomes = []
        for n in range(FIRST_LOOKS):
            work = partial(after_a_first_look, n, snr_db, args.folder, args.workers)
            outcomes += kept(args.folder / f"saved-{snr_db}-{n}.json", work)
        judge(f"From a saved result at {snr_db} dB, for the count", outcomes)


if __name__ == "__main__":
    main()
