"""Score Sledge's recipes on a folder from scripts/draws.py: `python scripts/validate_recipes.py FOLDER`.

Prints a Markdown table. A count is right if every view that answers has it; an interval holds if it, or one of
eq. 36's two branches, contains the truth.
"""

import argparse
import json
from collections import Counter, defaultdict
from pathlib import Path

from invscat.estimate.interval import Estimate
from invscat.estimate.recipes import apply_recipes
from invscat.io import read

QUANTITIES = ("count", "spacing_m", "polarization_deg")


def verdict(quantity: str, estimates: list[Estimate], truth: float | None) -> str:
    """Right, wrong or declined."""
    intervals = [(e.low, e.high) for e in estimates if e.low is not None and e.high is not None]
    if not intervals:
        return "declined"
    turns = (-180, 0, 180) if quantity == "polarization_deg" else (0,)
    holds = [truth is not None and any(low <= truth + turn <= high for turn in turns) for low, high in intervals]
    return "right" if (all if quantity == "count" else any)(holds) else "wrong"


def main() -> None:
    """Print one row for each family of cases."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    tallies: dict[str, Counter[tuple[str, str]]] = defaultdict(Counter)
    for case in json.loads((folder / "truth.json").read_text()):
        recipes = apply_recipes([read(folder / case["file"])])
        for quantity in QUANTITIES:
            if estimates := [recipe.estimate for recipe in recipes if recipe.quantity == quantity]:
                tallies[case["family"]][quantity, verdict(quantity, estimates, case["truth"].get(quantity))] += 1
    tallies["all"] = sum(tallies.values(), Counter())
    print("| Family | Count: right, wrong, declined | Spacing: holds, misses, declined | Polarization |")
    print("|---|---|---|---|")
    for family, tally in tallies.items():
        cells = [[tally[quantity, kind] for kind in ("right", "wrong", "declined")] for quantity in QUANTITIES]
        print("|", " | ".join([family, *(", ".join(map(str, cell)) if any(cell) else "" for cell in cells)]), "|")


if __name__ == "__main__":
    main()
