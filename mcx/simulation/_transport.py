"""Splitting and Russian roulette of weighted particles (Kahn and Harris 1951), by weight windows."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mcx._arguments import Floats, Integers, count, finite_array, real_array, weight_array
from mcx._immutable import Immutable
from mcx._runtime.sharing.workers import check_cancelled
from mcx.generator import Generator
from mcx.generator._coerce import RngLike, generator_of
from mcx.simulation import _histories

MAX_PARTICLES = 2**24  # a choice, which ends runaway splitting before memory does: 128 MiB for each number of theirs


def split_and_kill(
    weights: ArrayLike, window: tuple[ArrayLike, ArrayLike] | None = None, rng: RngLike = None
) -> tuple[Integers, Floats]:
    """Split heavy particles, and play Russian roulette with light ones, keeping each one's expected weight.

    Parameters
    ----------
    weights : array_like, shape (n,)
        Not negative. A particle of weight 0 is dropped.
    window : (low, high), optional
        For all, or for each. One above `high` is split into up to 64 equal parts. One below `low` dies, or lives on
        with twice `low`, or the window's middle if that is less. By default, half and twice the mean weight.
    rng : optional
        As for a sampler.

    Returns
    -------
    parents : ndarray of int
        For each particle that goes on, the one that it comes from: use ``particles[parents]``.
    weights : ndarray

    Examples
    --------
    >>> mcx.simulation.split_and_kill([1, 0, 6], window=(0.5, 2))
    (array([0, 2, 2, 2]), array([1., 2., 2., 2.]))
    """
    weights = weight_array("weights", weights).copy()
    if weights.ndim != 1:
        raise ValueError(f"weights must have shape (n,), not {weights.shape}")
    if window is None:
        mean = weights.sum() / max(np.count_nonzero(weights), 1)
        if mean == 0:  # all are dropped, so any window will do
            mean = 1
        window = (mean / 2, mean * 2)
    lows, highs = _checked_window(window, weights.shape)
    uniforms = generator_of(rng).random(len(weights))
    counts, total = _histories.apply_windows(weights, lows, highs, uniforms)
    if total > max(MAX_PARTICLES, len(weights)):
        raise ValueError(f"splitting makes {total:,} particles, and the limit is {MAX_PARTICLES:,}; raise the window")
    parents = np.repeat(np.arange(len(weights)), counts)
    return parents, weights[parents]


def _checked_window(window: Any, shape: tuple[int, ...]) -> tuple[Floats, Floats]:
    """Return the lower and the upper limit of each particle's weight."""
    if not isinstance(window, tuple | list) or len(window) != 2:
        raise TypeError(f"a window must be a pair (low, high), not {window!r}")
    low = weight_array("a window's low", window[0])
    high = real_array("a window's high", window[1])
    shapes_fit = low.shape in ((), shape) and high.shape in ((), shape)
    if not (shapes_fit and (high >= low).all() and high.all()):
        raise ValueError("a window must have 0 <= low <= high and 0 < high, as numbers or one for each particle")
    return np.broadcast_to(low, shape), np.broadcast_to(high, shape)


class Transport(Immutable):
    """An experiment for `simulate` that follows particles, splitting and killing them after each step.

    A trial is one particle from the source with all its descendants, so the error allows for their correlation.

    Parameters
    ----------
    source : callable
        ``source(rng, size)`` returns an array with an entry or a row for each new particle. Their weights are 1.
    step : callable
        ``step(rng, particles, weights)`` returns ``(particles, weights, scores)``, each of the same length. A weight
        of 0 ends a particle. A score, or a row of them, counts as it is, so multiply it by the weight. To fill the
        histograms of `simulate`, it returns a dict of quantities too. Each is ``(values, weights)``, with an entry or a
        row of both for each particle; or just one value each, which then gets the weight that `step` was given.
    window : callable, (low, high) or None, optional
        ``window(particles)`` returns the limits of each one's weight, as for `split_and_kill`; they should fall as its
        importance rises. By default they are half and twice the running mean weight. ``(0, np.inf)`` turns it off.
    most_steps : int, optional
        A history that takes more is an error.

    Examples
    --------
    >>> def step(rng, depth, weights):  # each layer lets half through
    ...     return depth + 1, weights / 2 * (depth < 20), weights * (depth == 20)
    >>> shield = mcx.simulation.Transport(lambda rng, size: np.zeros(size), step, lambda z: (0.7 / 1.9**z, 2 / 1.9**z))
    >>> round(mcx.simulate(shield, 10**4, rng=1).value * 2**20, 1)
    1.0
    """

    source: Callable[[Generator, int], Any]
    step: Callable[[Generator, Any, Floats], Any]
    window: Any
    most_steps: int

    def __init__(
        self,
        source: Callable[[Generator, int], Any],
        step: Callable[[Generator, Any, Floats], Any],
        window: Any = None,
        *,
        most_steps: int = 100_000,
    ) -> None:
        if not (callable(source) and callable(step)):
            raise TypeError(f"source and step must be functions, not {source!r} and {step!r}")
        self._keep(source=source, step=step, window=window, most_steps=count("most_steps", most_steps))

    def __call__(self, rng: Generator, size: int) -> Any:
        entries: dict[str, list[_Entries]] = {}
        totals = self._follow(rng, size, entries)
        if not entries:
            return totals
        return totals, {name: tuple(map(np.concatenate, zip(*steps, strict=True))) for name, steps in entries.items()}

    def _follow(self, rng: Generator, size: int, entries: dict[str, list["_Entries"]]) -> Floats:
        """Return the total score of each of so many histories, and add each step's entries to the lists."""
        particles = np.asarray(self.source(rng, size))
        if particles.shape[:1] != (size,):
            raise ValueError(f"source was asked for {size} particles, but returned shape {particles.shape}")
        weights = np.ones(size)
        histories = np.arange(size)  # for each particle, the source particle that it descends from
        totals = None  # each history's scores, whose shape the first step shows
        weight_seen = float(size)
        particles_seen = size
        for _ in range(self.most_steps):
            check_cancelled()
            weights_before = weights
            particles, weights, scores, quantities = self._checked_step(rng, particles, weights.copy())
            for name, quantity in quantities.items():
                entries.setdefault(name, []).append(_entries_of(name, quantity, weights_before, histories))
            if totals is None:
                totals = np.zeros((size, *scores.shape[1:]))
            if scores.shape[1:] != totals.shape[1:]:
                raise ValueError(
                    f"step gave scores of shape {totals.shape[1:]} for a particle, and then {scores.shape[1:]}"
                )
            _histories.add_scores(totals.reshape(size, -1), histories, scores.reshape(len(scores), -1))

            alive = np.flatnonzero(weights)
            if not len(alive):
                return totals
            particles = particles.take(alive, axis=0)
            weights = weights[alive]
            weight_seen += weights.sum()
            particles_seen += len(alive)

            window = self.window(particles) if callable(self.window) else self.window
            if window is None:
                window = (weight_seen / particles_seen / 2, 2 * weight_seen / particles_seen)
            parents, weights = split_and_kill(weights, window, rng)
            if not len(parents):
                return totals
            particles = particles.take(parents, axis=0)
            histories = histories[alive[parents]]
        raise ValueError(
            f"{len(weights)} particles are left after {self.most_steps:,} steps; end them, or raise most_steps"
        )

    def _checked_step(
        self, rng: Generator, particles: Any, weights: Floats
    ) -> tuple[Any, Floats, Floats, Mapping[str, Any]]:
        """Return the particles, weights, scores and quantities after one call of the user's step."""
        n = len(weights)
        result = self.step(rng, particles, weights)
        if not isinstance(result, tuple) or len(result) not in (3, 4):
            raise TypeError("step must return (particles, weights, scores), and for histograms a dict after those")
        quantities = result[3] if len(result) == 4 else {}
        if not isinstance(quantities, Mapping):
            raise TypeError(f"step must return its quantities as a dict by name, not as {type(quantities).__name__}")
        particles = np.asarray(result[0])
        weights = weight_array("weights", result[1])
        scores = finite_array("scores", result[2])
        if not particles.shape[:1] == weights.shape == scores.shape[:1] == (n,) or scores.ndim > 2:
            shapes = [each.shape for each in (particles, weights, scores)]
            raise ValueError(f"step was given {n} particles, and must return as many of each, not shapes {shapes}")
        return particles, weights, scores, quantities


class _Entries(NamedTuple):
    """A step's entries for a histogram, as `simulate` takes them."""

    values: Floats
    weights: Floats
    histories: Integers


def _entries_of(name: str, quantity: Any, particle_weights: Floats, histories: Integers) -> _Entries:
    """Return the entries that have any weight. Weights with a second axis give each particle several."""
    n = len(histories)
    if isinstance(quantity, tuple) and len(quantity) != 2:
        raise ValueError(f"quantity {name!r} must be values, or (values, weights), with a row for each particle")
    given, weights = quantity if isinstance(quantity, tuple) else (quantity, particle_weights)
    values = real_array(f"quantity {name!r}", given)
    weights = finite_array(f"the weights of {name!r}", weights)
    if not weights.ndim:
        weights = np.full(n, weights)
    if weights.shape[0] != n or values.shape[: weights.ndim] != weights.shape:
        raise ValueError(
            f"step was given {n} particles, but {name!r} has values of shape {values.shape} and weights of shape "
            f"{weights.shape}. To leave a particle out, give it a weight of 0"
        )
    has_weight = weights != 0
    return _Entries(values[has_weight], weights[has_weight], histories[np.nonzero(has_weight)[0]])
