"""How sure the answer is: the count's probabilities, the parameters' joint posterior, and the chain behind them."""

from collections.abc import Sequence
from itertools import combinations_with_replacement
from typing import TYPE_CHECKING

import numpy as np

from forward.constants import RealArray
from invscat.io.angles import wrapped
from invscat.report.plots import style
from invscat.report.plots.inputs import needs_a_fit
from invscat.report.result import Characterization
from invscat.report.wording import probability_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_COUNTS = 8
_MOST_IN_CORNER = 4
_WALKERS_SHOWN = 6
_BINS = 22
_GRID = 36
_MOST_SMOOTHED = 1000


@needs_a_fit
def plot_count_probabilities(result: Characterization, ax: "Axes | None" = None) -> "Axes":
    """The probability of the likeliest counts and their neighbours. Zero stands for noise alone."""
    counts, shares = shown_counts(result), result.count_probabilities
    ax, heights = style.axes(ax), [shares.get(count, 0.0) for count in counts]
    colours = [style.FIT if count == result.count.value else style.FAINT for count in counts]
    bars = ax.bar([str(count or "0 (noise)") for count in counts], np.multiply(heights, 100), 0.7, color=colours)
    ax.bar_label(bars, list(map(probability_text, heights)), padding=2, fontsize=style.SMALL - (len(counts) > 6))
    spare = max(5 - len(counts), 0) / 2
    ax.set(xlabel="Number of elements", ylabel="Probability (%)", xlim=(-0.6 - spare, len(counts) - 0.4 + spare))
    ax.set_ylim(0, 110)
    return ax


def shown_counts(result: Characterization) -> list[int]:
    """The likeliest counts and their neighbours, rising."""
    shares = result.count_probabilities
    if not shares or result.count.value is None:
        raise style.NotApplicableError("no count was determined, so there are no probabilities to plot")
    likeliest = sorted(shares, key=lambda count: -shares[count])
    # A grid's count moves by a whole row, and a stated count was never compared with others.
    steps = (-1, 1, -2, 2) if result.geometry == "linear" else ()
    beside = [count for step in steps if (count := result.count.value + step) in result.options.counts]
    return sorted(list(dict.fromkeys([*likeliest, *beside]))[:_MOST_COUNTS])


@needs_a_fit
def plot_trade(result: Characterization, ax: "Axes | None" = None, *, names: Sequence[str] | None = None) -> "Axes":
    """The joint posterior of two estimates, by default the first two, with contours that hold 68 % and 95 %."""
    draws = labelled_draws(result, names, 2)
    if len(draws) != 2:
        raise style.NotApplicableError("a trade is between two quantities that were estimated")
    ax, ((across, x), (up, y)) = style.axes(ax), draws.items()
    _contours(ax, x, y)
    ax.set(xlabel=across, ylabel=up)
    ax.locator_params(nbins=5)
    ax.ticklabel_format(useOffset=False)
    return ax


@needs_a_fit
def plot_corner(result: Characterization, ax: "Axes | None" = None, *, names: Sequence[str] | None = None) -> "Axes":
    """Each estimate's posterior and each pair's, as a grid that fills `ax`. `names` are keys of `result.samples`."""
    draws, ax = list(labelled_draws(result, names, _MOST_IN_CORNER).items()), style.axes(ax)
    ax.set_axis_off()
    size, margin = len(draws), 0.2
    step = (1 - margin) / size
    for column, row in combinations_with_replacement(range(size), 2):
        cell = ax.inset_axes((margin + column * step, 1 - (row + 0.94) * step, 0.94 * step, 0.94 * step))
        (across, x), (up, y) = draws[column], draws[row]
        cell.locator_params(nbins=4)
        cell.ticklabel_format(useOffset=False)
        if row == column:
            cell.hist(x, _BINS, range=_limits(x), color=style.BAND, histtype="stepfilled", edgecolor=style.FIT)
            cell.set(xlim=_limits(x), yticks=[])
        else:
            _contours(cell, x, y)
        cell.tick_params(labelsize=style.SMALL - 1, labelbottom=row == size - 1, labelleft=column == 0)
        cell.tick_params("x", labelrotation=90)
        _drop_edge_ticks(cell)
        if row == size - 1:
            cell.set_xlabel(across.replace(" (", "\n("), fontsize=style.SMALL)
        if column == 0 and row:
            cell.set_ylabel(up.replace(" (", "\n("), fontsize=style.SMALL)
    return ax


@needs_a_fit
def plot_chain(result: Characterization, ax: "Axes | None" = None) -> "Axes":
    """The likeliest explanation's log posterior at each step. A converged chain shows no trend."""
    if not (sampled := [chain for chain in result.chains if chain.state.size]):
        raise style.NotApplicableError("this result has no chains; characterize without quick")
    ax, height = style.axes(ax), max(sampled, key=lambda chain: chain.probability).log_posterior
    height = height - height.max()
    lines = ax.plot(height[:_WALKERS_SHOWN].T, color=style.FAINT, linewidth=0.6)
    lines[0].set_label(f"{len(lines)} of {len(height)} walkers")
    ax.plot(np.median(height, axis=0), color=style.FIT, label="Median of all")
    ax.set(xlabel="Step", ylabel="Log posterior from its peak")
    ax.margins(x=0)
    style.legend(ax)
    return ax


def labelled_draws(result: Characterization, names: Sequence[str] | None, most: int) -> dict[str, RealArray]:
    """Samples in the units of their axis labels, by label."""
    usable = [
        name
        for name, draws in result.samples.items()
        if draws.ndim == 1 and len(np.unique(draws)) > _BINS and np.ptp(draws) > 1e-9 * np.abs(draws).max()
    ]
    if not usable:
        raise style.NotApplicableError("nothing was estimated, so there is no posterior to plot")
    if unknown := [name for name in names or () if name not in usable]:
        raise style.NotApplicableError(f"there are no samples of {unknown[0]!r}; choose from {', '.join(usable)}")
    labelled = {}
    for name in names or usable[:most]:
        draws, estimate = result.samples[name], result.estimates.get(name)
        if name in ("polarization_deg", "orientation_deg") and estimate and estimate.value is not None:
            draws = estimate.value + wrapped(draws - estimate.value, 180)
        scale, label = style.scaled_axis(name, np.median(draws))
        labelled[label] = draws / scale
    return labelled


def _limits(draws: RealArray) -> tuple[float, float]:
    low, high = np.quantile(draws, (0.005, 0.995))
    return low - 0.15 * (high - low), high + 0.15 * (high - low)


def _drop_edge_ticks(cell: "Axes") -> None:
    """Drop the ticks at a cell's edges, whose labels would run into the next cell's."""
    for axis, (low, high) in ((cell.xaxis, cell.get_xlim()), (cell.yaxis, cell.get_ylim())):
        axis.set_ticks([tick for tick in axis.get_ticklocs() if 0.06 < (tick - low) / (high - low) < 0.94])


def _contours(ax: "Axes", x: RealArray, y: RealArray) -> None:
    """The draws, and contours that enclose the stated shares of them. The kernel follows a thin ridge."""
    from scipy.stats import gaussian_kde

    ax.plot(x, y, ".", color=style.DATA, markersize=1.5, alpha=0.3, markeredgewidth=0)
    ax.set(xlim=_limits(x), ylim=_limits(y))
    x, y = x[:_MOST_SMOOTHED], y[:_MOST_SMOOTHED]
    if abs(np.corrcoef(x, y)[0, 1]) > 1 - 1e-9:
        return
    # A grid sheared along the ridge resolves it however thin it is.
    ridge = np.polynomial.Polynomial.fit(x, y, 1)
    across, off = np.meshgrid(*(np.linspace(*_limits(draws), _GRID) for draws in (x, y - ridge(x))))
    density = gaussian_kde([x, y - ridge(x)])
    levels = np.unique(np.quantile(density([x, y - ridge(x)]), (0.05, 0.32)))
    height = density([across.ravel(), off.ravel()]).reshape(across.shape)
    ax.contour(across, off + ridge(across), height, levels, colors=style.FIT, linewidths=1)
