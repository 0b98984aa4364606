"""The corner plot: each coordinate's distribution, and each pair's."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mcx._arguments import Floats, finite_array, real_array
from mcx.plot._chains import draws_of, names_of
from mcx.plot._figure import SHOWN_QUANTILES, axes_of

MAX_COORDINATES = 16
MAX_RESULTS = 4
PANEL_INCHES = 1.9
MARGIN = 0.06  # of a range, added at each end
BARS = 36
CELLS = 96  # on each axis of the grid that contours are drawn on
WIDTHS = (0.02, 0.04, 0.08, 0.14, 0.2, 0.28, 0.4)  # of the blur, in standard deviations, to choose from
TICK_CLEARANCE = 0.07  # of a range: a tick nearer to its end could touch the next panel's


class _Layer(NamedTuple):
    label: str
    colour: str
    draws: Floats  # a row for each


def corner(
    chains: Any,
    names: Sequence[str] | None = None,
    *,
    probabilities: ArrayLike = (0.68, 0.95),
    truths: ArrayLike | Mapping[str, float] | None = None,
    ax: Any = None,
) -> Any:
    """Plot the distribution of each coordinate, and of each pair, for up to 16.

    Parameters
    ----------
    chains : Chains, array_like of shape (chains, n, d), or a dict of up to four of those
        A dict overlays its entries, and its keys make a legend. Results with names show those that they all have.
    names : sequence of str, optional
        A label for each coordinate.
    probabilities : float or sequence of float, optional
        The share of the draws that each contour encloses. A title has the median, and the central interval that
        holds the first share.
    truths : array_like or dict, optional
        Values to mark, in order or by name. None or NaN leaves one out.
    ax : array of matplotlib Axes, of shape (d, d), optional
    """
    layers, own_names = _layers(chains)
    d = len(own_names)
    labels = own_names if names is None else names
    if d > MAX_COORDINATES or len(labels) != d:
        raise ValueError(
            f"it takes up to {MAX_COORDINATES} coordinates and a name for each, not {d} and {len(labels)}; "
            "slice the draws"
        )
    levels = finite_array("probabilities", probabilities).ravel()
    if not len(levels) or not ((levels > 0) & (levels < 1)).all():
        raise ValueError(f"probabilities must lie between 0 and 1, such as (0.68, 0.95), not {probabilities!r}")
    marks = _marks(truths, own_names, labels)
    spans = _spans(layers, marks)

    panels = np.reshape(axes_of(ax, d, d, figsize=(1 + PANEL_INCHES * d,) * 2, sharex="col"), (d, d))
    for (i, j), panel in np.ndenumerate(panels):
        panel.set_visible(i >= j)
        if i == j:
            _draw_marginals(panel, layers, i, labels[i], levels[0])
        elif i > j:
            for layer in layers:
                _draw_contours(panel, layer.draws[:, [j, i]], levels, layer.colour)
            panel.set(ylim=spans[i], ylabel=labels[i] if j == 0 else "")
            _set_ticks(panel.yaxis, spans[i])
            panel.tick_params(labelleft=j == 0)
        if i >= j:
            _draw_truth(panel, float(marks[j]), float(marks[i]) if i > j else math.nan)
            panel.set(xlim=spans[j], xlabel=labels[j] if i == d - 1 else "")
            _set_ticks(panel.xaxis, spans[j])
            panel.tick_params(axis="x", labelrotation=45, labelbottom=i == d - 1)
    panels[0, 0].figure.align_labels(panels[np.tril_indices(d)])
    if isinstance(chains, Mapping):
        handles, keys = panels[0, 0].get_legend_handles_labels()
        (panels[0, 0].figure if d > 1 else panels[0, 0]).legend(handles, keys, loc="upper right", frameon=False)
    return panels


def _layers(chains: Any) -> tuple[list[_Layer], list[str]]:
    """Return each result's draws of the coordinates that they share, and the names of those."""
    results = chains if isinstance(chains, Mapping) else {"": chains}
    if not 1 <= len(results) <= MAX_RESULTS:
        raise ValueError(f"it overlays from 1 to {MAX_RESULTS} results, not {len(results)}")
    draws = [np.vstack(list(draws_of(each))) for each in results.values()]
    all_names = [list(names_of(each, x.shape[1])) for each, x in zip(results.values(), draws, strict=True)]
    shared = [name for name in all_names[0] if all(name in own for own in all_names)]
    if not shared:
        raise ValueError(f"the results have no coordinate in common: they have {all_names}")
    layers = [
        _Layer(str(label), f"C{k}", x[:, [own.index(name) for name in shared]])
        for k, (label, x, own) in enumerate(zip(results, draws, all_names, strict=True))
    ]
    return layers, shared


def _marks(truths: Any, names: Sequence[str], labels: Sequence[str]) -> Floats:
    if isinstance(truths, Mapping):
        if not set(truths) & {*names, *labels}:
            raise ValueError(f"truths has none of the names {list(names)}")
        truths = [truths.get(name, truths.get(label)) for name, label in zip(names, labels, strict=True)]
    given = [None] * len(names) if truths is None else np.ravel(np.asarray(truths, object))
    if len(given) != len(names):
        raise ValueError(f"truths must have a value for each of the {len(names)} coordinates, not {len(given)}")
    return real_array("truths", [math.nan if each is None else each for each in given])


def _spans(layers: list[_Layer], marks: Floats) -> Floats:
    """Return for each coordinate the range that shows every result, and the truth."""
    ends = np.vstack([*(np.quantile(layer.draws, SHOWN_QUANTILES, axis=0) for layer in layers), marks])
    low, high = np.nanmin(ends, axis=0), np.nanmax(ends, axis=0)
    margins = MARGIN * np.where(high > low, high - low, np.maximum(np.abs(low), 1))
    return np.column_stack([low - margins, high + margins])


def _draw_marginals(panel: Any, layers: list[_Layer], j: int, label: str, probability: float) -> None:
    for k, layer in enumerate(layers):
        x = layer.draws[:, j]
        heights, edges = np.histogram(
            x, BARS, tuple(_spans([layer], np.full(layer.draws.shape[1], np.nan))[j]), density=True
        )
        panel.stairs(heights, edges, color=layer.colour, linewidth=1.3, label=layer.label)
        low, median, high = np.quantile(x, [(1 - probability) / 2, 0.5, (1 + probability) / 2])
        inside = np.clip(edges, low, high)
        panel.stairs(heights, inside, color=layer.colour, fill=True, alpha=0.2, linewidth=0)
        title = f"{label} = {_interval(median, high - median, median - low)}"
        if len(layers) == 1:
            panel.set_title(title, fontsize="medium")
        else:
            above = (0, 4 + 16 * (len(layers) - 1 - k))
            panel.annotate(
                title,
                (0.5, 1),
                above,
                xycoords="axes fraction",
                textcoords="offset points",
                ha="center",
                va="bottom",
                color=layer.colour,
            )
    panel.set_yticks([])


def _interval(median: float, above: float, below: float) -> str:
    """Return mathematical text that has two digits of the smaller side, and a power of ten if that is shorter."""
    least = min((each for each in (above, below) if each > 0), default=abs(median) or 1)
    last_place = math.floor(math.log10(least)) - 1
    first_place = math.floor(math.log10(max(abs(median), above, below, least)))
    power = first_place if last_place > 0 or first_place < -3 else 0
    middle, plus, minus = (f"{each / 10.0**power:z.{power - last_place}f}" for each in (median, above, below))
    return f"${middle}^{{+{plus}}}_{{-{minus}}}" + (rf"\times 10^{{{power}}}$" if power else "$")


def _draw_contours(panel: Any, x: Floats, probabilities: Floats, colour: str) -> None:
    """Draw level curves of a smoothed density. Each level is set by the draws above it, so smoothing moves no share."""
    from scipy.ndimage import map_coordinates

    low, high = np.quantile(x, SHOWN_QUANTILES, axis=0)
    if not (high > low).all():
        return
    low, high = low - 2 * MARGIN * (high - low), high + 2 * MARGIN * (high - low)
    places = (x - low) / (high - low) * CELLS  # in cells
    density = _smoothed(places)
    at_draws = map_coordinates(density, places.T - 0.5, order=1)
    levels = np.unique(np.maximum(np.quantile(at_draws, 1 - probabilities), 1e-9))
    grid = [a + (np.arange(CELLS) + 0.5) / CELLS * (b - a) for a, b in zip(low, high, strict=True)]
    for level in levels:  # the inner ones are painted over, and so come out darker
        panel.contourf(*grid, density.T, [level, 2 * density.max()], colors=colour, alpha=0.25)
    panel.contour(*grid, density.T, levels, colors=colour, linewidths=0.9)


def _smoothed(places: Floats) -> Floats:
    """Return the counts in the cells, blurred in the shape of the draws' covariance.

    The width is the one by which the first half of the draws best predicts the second. It is less for several modes.
    """
    from scipy.signal import fftconvolve

    first, second = (np.histogramdd(half, CELLS, [(0, CELLS)] * 2)[0] for half in np.array_split(places, 2))
    covariance = np.cov(np.clip(places, 0, CELLS).T)
    offsets = np.moveaxis(np.indices((CELLS + 1,) * 2) - CELLS // 2, 0, -1)

    def blurred(counts: Floats, width: float) -> Floats:
        precision = np.linalg.inv(width**2 * covariance + np.eye(2) / 2)
        kernel = np.exp(-np.vecdot(offsets @ precision, offsets) / 2)
        return np.maximum(fftconvolve(counts, kernel / kernel.sum(), "same"), 0)

    width = max(WIDTHS, key=lambda each: float((second * np.log(blurred(first, each) + len(places) * 1e-7)).sum()))
    return blurred(first + second, width)


def _draw_truth(panel: Any, x: float, y: float) -> None:
    style = {"color": "black", "linewidth": 0.8, "linestyle": "--"}
    if math.isfinite(x):
        panel.axvline(x, **style)
    if math.isfinite(y):
        panel.axhline(y, **style)


def _set_ticks(axis: Any, span: Floats) -> None:
    """Set a few round ticks that keep off the ends, each written in full, since an offset would touch a neighbour."""
    from matplotlib.ticker import MaxNLocator

    low, high = span + TICK_CLEARANCE * (span[1] - span[0]) * np.array([1, -1])
    ticks = np.array(MaxNLocator(4, steps=[1, 2, 2.5, 5, 10], min_n_ticks=2).tick_values(low, high))
    step = ticks[1] - ticks[0]
    ticks = np.where(np.abs(ticks) < 1e-6 * step, 0, ticks)[(ticks >= low) & (ticks <= high)]
    digits = max(math.ceil(math.log10(max(abs(low), abs(high)) / step)) + 2, 4)
    axis.set_ticks(ticks, [f"{tick:.{digits}g}".replace("-", "\N{MINUS SIGN}") for tick in ticks], fontsize="small")
