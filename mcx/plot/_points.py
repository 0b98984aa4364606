"""Pictures of points: an adapted map's, a set's, and an engine's triples."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mcx._arguments import Floats, count, finite_array, integer, real, require
from mcx.generator._coerce import RngLike, generator_of
from mcx.integration import Learnt
from mcx.integration._maps.partition import PartitionMap
from mcx.integration._maps.separable import SeparableMap
from mcx.plot._figure import axes_of
from mcx.plot._histograms import histogram
from mcx.stats import Estimate, Histogram

# More than these could not be told apart in a figure.
MAX_GRID_LINES = 32
MAX_MAP_POINTS = 3000

RANDU_AZIMUTH = 57.73  # degrees. With an elevation of 15, the view is at right angles to its planes' normal, (9, -6, 1)


def adaptation(learnt: Learnt | Estimate, axes: tuple[int, int] = (0, 1), *, ax: Any = None) -> Any:
    """Plot points from an adapted map, with its grid or its boxes, in the unit cube that the domain is mapped from.

    Parameters
    ----------
    learnt : Learnt, or an Estimate that has one
    axes : (int, int), optional
        The coordinates to show. In one dimension it shows the density of the points.
    ax : matplotlib Axes, optional
    """
    found = learnt.learnt if isinstance(learnt, Estimate) else learnt
    if not isinstance(found, Learnt):
        raise ValueError("this needs the result of an adaptive method")
    trained = found._map
    rng = generator_of(0)
    if trained.d == 1:
        u, _ = trained(rng.random((trained.uniforms, 10**5)))
        return histogram(Histogram(np.linspace(0, 1, 201)).add(u[0]), density=True, ax=ax)
    i, j = (integer("axes", axis, trained.d) for axis in axes)
    ax = axes_of(ax)
    u, _ = trained(rng.random((trained.uniforms, MAX_MAP_POINTS)))
    ax.plot(u[i], u[j], ".", markersize=2, color="C1")
    style = {"color": "C0", "linewidth": 0.5}
    if isinstance(trained, SeparableMap):
        lines = trained.edges[:, :: max(trained.edges.shape[1] // MAX_GRID_LINES, 1)]
        ax.vlines(lines[i], 0, 1, **style)
        ax.hlines(lines[j], 0, 1, **style)
    elif isinstance(trained, PartitionMap):
        ax.vlines(trained.lows[:, i], trained.lows[:, j], trained.highs[:, j], **style)
        ax.hlines(trained.lows[:, j], trained.lows[:, i], trained.highs[:, i], **style)
    ax.set(xlim=(0, 1), ylim=(0, 1), aspect="equal", xlabel=f"u[{i}]", ylabel=f"u[{j}]")
    return ax


def points(sets: Mapping[str, ArrayLike], axes: tuple[int, int] = (0, 1), *, ax: Any = None) -> Any:
    """Plot sets of points side by side.

    Parameters
    ----------
    sets : dict of array_like, each of shape (n, d)
    axes : (int, int), optional
        The coordinates to show.
    ax : sequence of matplotlib Axes, optional
        One for each set.
    """
    panels = np.ravel(axes_of(ax, 1, len(sets), figsize=(3 * len(sets), 3.5), sharey=True))
    for panel, (name, x) in zip(panels, sets.items(), strict=True):
        panel.plot(*finite_array(name, x)[:, list(axes)].T, ".", markersize=3)
        panel.set(title=name, aspect="equal")
    return panels


def _triples(engine: Any, n: int) -> tuple[str, Floats]:
    """Return a title, and n successive triples of uniform numbers as columns."""
    if np.ndim(engine):
        u = finite_array("the array", engine).ravel()
        require("the array", u, (u >= 0) & (u <= 1), "uniforms from 0 to 1; divide integers by their modulus")
        return "an array", u[: 3 * min(count("n", n), len(u) // 3)].reshape(-1, 3).T
    rng = generator_of(engine)
    return type(rng.bit_generator).__name__, rng.random((count("n", n), 3)).T


def triples(engine: RngLike | ArrayLike, n: int = 4000, *, ax: Any = None) -> Any:
    """Plot an engine's successive triples in the cube, from an angle at which RANDU's planes are edge on.

    Parameters
    ----------
    engine : BitGenerator, Generator, or array_like of uniforms
    n : int, optional
    ax : matplotlib Axes3D, optional
    """
    name, u = _triples(engine, n)
    ax = axes_of(ax, subplot_kw={"projection": "3d"})
    ax.plot(*u, ".", markersize=1.5)
    ax.set(title=name, xlabel="$u_i$", ylabel="$u_{i+1}$", zlabel="$u_{i+2}$", proj_type="ortho", box_aspect=(1, 1, 1))
    ax.locator_params(nbins=2)
    ax.view_init(elev=15, azim=RANDU_AZIMUTH)
    return ax


def triple_slice(engine: RngLike | ArrayLike, n: int = 10**6, thickness: float = 0.005, *, ax: Any = None) -> Any:
    """Plot the first two of each triple whose third lies in a thin slice, which cuts any planes into lines.

    Parameters
    ----------
    engine : BitGenerator, Generator, or array_like of uniforms
    n : int, optional
        The triples to draw.
    thickness : float, optional
    ax : matplotlib Axes, optional
    """
    thickness = real("thickness", thickness, 0, 1)
    name, u = _triples(engine, n)
    ax = axes_of(ax)
    ax.plot(*u[:2, np.abs(u[2] - 0.5) < thickness / 2], ".", markersize=1.5)
    ax.set(title=f"{name}: $u_{{i+2}}$ = 0.5 ± {thickness / 2:g}", xlabel="$u_i$", ylabel="$u_{i+1}$", aspect="equal")
    return ax
