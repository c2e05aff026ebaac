"""Recompute simulated files that the repository stores: `python scripts/make_data.py NAME... [--out ROOT]`.

Needs nec2c and the tests' dependencies. The last digit of a value can differ from the stored one.
"""

import argparse
from pathlib import Path

from stored import datasets, estimator_echoes, nec_output, solver_references

# Each takes the root under which it writes, and its docstring names its files.
MAKERS = {
    make.__name__: make
    for make in (
        *(datasets.demo, datasets.turntable, datasets.units, datasets.polarimetry),
        *(solver_references.wire, solver_references.scenes, solver_references.planar, solver_references.antennas),
        *(estimator_echoes.rows, estimator_echoes.wired, estimator_echoes.layouts, estimator_echoes.solids),
        *(nec_output.decks, nec_output.designs, nec_output.helix),
    )
}


def main() -> None:
    listing = "\n".join(f"{name:13}{make.__doc__.splitlines()[0]}" for name, make in MAKERS.items())
    parser = argparse.ArgumentParser(description=__doc__, epilog=listing, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("names", nargs="+", choices=MAKERS, metavar="NAME")
    parser.add_argument("--out", type=Path, default=Path(__file__).parents[1], help="by default, the repository")
    args = parser.parse_args()
    for name in args.names:
        MAKERS[name](args.out)


if __name__ == "__main__":
    main()
