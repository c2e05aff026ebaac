"""Draw the README's picture from the result of `invscat characterize datasets/turntable --quick --out FOLDER`."""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt

import invscat
from invscat.report import plots

PICTURE = Path(__file__).parents[1] / "docs" / "images" / "turntable.png"


def main() -> None:
    """Put the sweeps that go in beside the image and the elements that come out."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    result = invscat.load(parser.parse_args().folder)
    figure, (left, right) = plt.subplots(1, 2, figsize=(8.6, 3.8), layout="constrained")
    plots.plot_fit_ranges(result, left)
    plots.plot_fit_image(result, right)
    for ax, title in ((left, "In: a sweep at each angle"), (right, "Out: the elements and the fault")):
        ax.set_title(title, loc="left", pad=24)
    figure.savefig(PICTURE, dpi=100)


if __name__ == "__main__":
    main()
