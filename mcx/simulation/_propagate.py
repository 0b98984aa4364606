"""Uncertain inputs through a model."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mcx._arguments import Floats, count, finite_array, flag, real, require
from mcx._immutable import Versioned
from mcx._memory import check_memory
from mcx._runtime.driving.progress import attach_partial
from mcx._runtime.sharing.workers import Workers
from mcx._runtime.streams import Streams
from mcx.generator._coerce import RngLike, entropy_of
from mcx.integration._domains.inputs import Inputs
from mcx.integration._problem.constancy import Constancy
from mcx.integration._problem.integrand import Problem
from mcx.simulation import _figures, _samples
from mcx.simulation._designs import design_of
from mcx.simulation._figures import Outputs
from mcx.simulation._shortest import shortest_interval
from mcx.stats import Estimate
from mcx.stats._outputs import OutputSpec
from mcx.stats._pareto import tail_index_if_near_two
from mcx.stats._tally import MAX_OUTPUTS
from mcx.stats._warnings import ALL_EQUAL, issue_warnings


@dataclass(frozen=True, eq=False, repr=False)
class Propagation(Versioned):
    """The distribution of a model's outputs. Each figure is an `Estimate`, whose error is that of the sampling alone.

    Attributes
    ----------
    samples : ndarray, shape (n,) or (n, k)
    entropy : int
    warnings : tuple of str
    replicates : int or None
        How many equal, independent sets of points the samples are, one after another; None if each is independent.
    """

    samples: Floats
    entropy: int
    warnings: tuple[str, ...] = ()
    replicates: int | None = None  # an older pickle has none, and takes this

    @property
    def mean(self) -> Estimate:
        if self.replicates is None:
            return self._own(_samples.mean_of(self.samples), self.warnings)
        return self._own(self._for_each_output(_figures.mean(self._outputs)), self.warnings)

    @property
    def sd(self) -> Estimate:
        """The standard deviation: the uncertainty that the inputs give the output."""
        return self._own(self._for_each_output(_figures.sd(self._outputs)), self.warnings)

    def quantile(self, probability: ArrayLike) -> Any:
        """Return the value that each output is below with this probability.

        Parameters
        ----------
        probability : float, or a list of up to 1,000

        Returns
        -------
        Estimate
            Its error is NaN if too few samples lie beyond it. For a list, entry i is for probability i; with several
            outputs, that makes a tuple of estimates.
        """
        return self._at(_figures.quantiles, _checked_probabilities(probability))

    def interval(self, probability: float = 0.95, *, shortest: bool = False) -> Any:
        """Return the ends of a coverage interval, which holds the output with this probability.

        Parameters
        ----------
        probability : float, optional
        shortest : bool, optional
            By default it is probabilistically symmetric: the output is as likely to be below it as above.

        Returns
        -------
        Estimate
            With two entries, so ``low, high = result.interval()``. With several outputs, a tuple of two estimates.
        """
        p = real("probability", probability)
        if not 0 < p < 1:
            raise ValueError(f"probability must lie between 0 and 1, such as 0.95, but is {probability}")
        if not flag("shortest", shortest):
            return self.quantile([(1 - p) / 2, (1 + p) / 2])
        return self._by_entry(self._own(shortest_interval(self._outputs, p)))

    def expected_shortfall(self, probability: ArrayLike) -> Any:
        """Return the mean of each output beyond its quantile at this probability: the conditional value at risk.

        Parameters
        ----------
        probability : float, or a list of up to 1,000
            With 0.975, it is the mean of the largest 2.5%. For the smallest, have the model return the negative.

        Returns
        -------
        Estimate
            As from `quantile`. Its error is NaN if under 10 samples lie beyond.
        """
        probabilities = _checked_probabilities(probability)
        require("probability", probabilities, probabilities < 1, "below 1")
        return self._at(_figures.shortfalls, probabilities, self.warnings)  # it is a mean, so a heavy tail matters

    @property
    def _outputs(self) -> Outputs:
        return Outputs(self.samples.reshape(len(self.samples), -1), self.replicates)

    def _at(
        self, figures: Callable[[Outputs, Floats], Estimate], probabilities: Floats, warnings: tuple[str, ...] = ()
    ) -> Any:
        """Return the figures at a probability, or at each of a row of them."""
        if not probabilities.ndim:
            return self._own(self._for_each_output(figures(self._outputs, probabilities[None])), warnings)
        if probabilities.size * self.samples[0].size > MAX_OUTPUTS:  # too many for one covariance
            return tuple(self._own(figures(self._outputs, p[None]), warnings) for p in probabilities)
        return self._by_entry(self._own(figures(self._outputs, probabilities), warnings))

    def _own(self, figure: Estimate, warnings: tuple[str, ...] = ()) -> Estimate:
        """Return a figure with the run's entropy, by which arithmetic knows it again, and with any of its warnings."""
        return figure._replace(entropy=self.entropy, warnings=warnings)

    def _for_each_output(self, row: Estimate) -> Estimate:
        """Return a figure for each output; as a number, if the model returns a number."""
        if self.samples.ndim > 1:
            return row
        return row._replace(value=float(row.value[0]), error=float(row.error[0]), covariance=None)

    def _by_entry(self, row: Estimate) -> Any:
        """Return a row that has several figures for each output, as something whose entry i has figure i of each."""
        if self.samples.ndim == 1:
            return row
        k = self.samples.shape[1]
        return tuple(row[start : start + k] for start in range(0, len(row.value), k))

    def summary(self) -> str:
        """Return a table of the mean, the spread and three quantiles."""
        quantiles = {f"{100 * p:g}%": self.quantile(p) for p in (0.025, 0.5, 0.975)}
        return _samples.table({"mean": self.mean, "sd": self.sd} | quantiles)

    __repr__ = summary


def _checked_probabilities(given: Any) -> Floats:
    probabilities = finite_array("probability", given)
    if probabilities.ndim > 1 or not 1 <= probabilities.size <= MAX_OUTPUTS:
        raise ValueError(
            f"probability must be a number, or a list of 1 to {MAX_OUTPUTS}, but has shape {probabilities.shape}"
        )
    return require("probability", probabilities, (probabilities >= 0) & (probabilities <= 1), "from 0 to 1")


def propagate(
    f: Any,
    inputs: Any,
    n: int | float = 10**5,
    *,
    method: Any = "plain",
    args: tuple[Any, ...] = (),
    vectorized: bool = True,
    rng: RngLike = None,
    workers: Any = 1,
) -> Propagation:
    """Send uncertain inputs through a model.

    Parameters
    ----------
    f : callable
        As for `expect`.
    inputs : distribution, or a list or dict of independent ones
        mcx samplers, SciPy distributions, or numbers that are exact. For dependent inputs, use a `Joint` or a
        `Conditional` of `mcx.sampling`.
    n : int, optional
        The most points. Every output is kept, so memory grows with it.
    method : str or method object, optional
        ``"plain"`` draws n independent points. ``"sobol"`` or ``"qmc"``, or a `QuasiRandom`, takes replicates of
        quasi-random ones; and ``"latin"`` or ``"stratified"``, or ``Stratified(latin=True)``, of Latin hypercubes.
        Those give smaller errors, need each input to have a ``ppf``, and round n down to fill equal replicates.
    args, vectorized, rng, workers : optional
        As for `integrate`.

    Returns
    -------
    Propagation
        Any exception that ends a run, Ctrl-C's too, has the one so far, or None, as its ``partial``.

    Examples
    --------
    >>> from mcx.sampling import Normal
    >>> power = mcx.simulation.propagate(lambda v, r: v**2 / r, {"v": Normal(10, 0.1), "r": Normal(50, 1)}, rng=1)
    >>> round(power.mean.value, 2), round(power.sd.value, 3)
    (2.0, 0.057)
    """
    n = count("n", n, 2)
    pool = Workers(workers)
    streams = Streams(entropy_of(rng))
    domain = Inputs("inputs", inputs)
    problem = Problem.of(domain.of_points(f), domain, args=args, vectorized=vectorized)
    problem = problem.with_function(problem.real_callback("f", domain.of_points(f), args))
    _check_size(n, outputs=1)
    design = design_of(method, problem, streams, n)
    values = np.empty(0)
    done = 0
    try:
        with closing(pool.map(design, design.jobs())) as results:
            for block_values in results:
                if not done:  # only now is the number of outputs known
                    _check_size(design.size, block_values[..., 0].size)
                    values = np.empty((*block_values.shape[:-1], design.size))
                OutputSpec.of(block_values).same_as(OutputSpec.of(values))
                values[..., done : done + block_values.shape[-1]] = block_values
                done += block_values.shape[-1]
    except BaseException as error:
        kept, replicates = design.complete(done)
        so_far = Propagation(values[..., :kept].T.copy(), streams.entropy, (), replicates) if kept else None
        attach_partial(error, so_far)
        raise
    _, replicates = design.complete(done)
    return issue_warnings(Propagation(values.T, streams.entropy, _warnings(problem, values), replicates))


def _check_size(n: int, outputs: int) -> None:
    remedy = "lower n, or use mcx.expect or mcx.probability, which keep no samples"
    check_memory(f"keeping {n * outputs:,} outputs", 8 * n * outputs, remedy)


def _warnings(problem: Problem, values: Floats) -> tuple[str, ...]:
    """Return the reasons to doubt the mean and the spread of outputs, which have a column for each draw."""
    rows = np.atleast_2d(values)
    is_level = rows.min(axis=1) == rows.max(axis=1)
    if is_level.any() and (is_level & Constancy(problem).may_vary).any():
        return (ALL_EQUAL,)
    indices = [index for row in rows[~is_level] if (index := tail_index_if_near_two(row)) is not None]
    if not indices:
        return ()
    return (
        f"the variance looks infinite: the largest samples fall off with a tail index of {min(indices):.2g}, and it "
        "must be well above 2; the sd and the errors are probably too small. The quantiles still hold",
    )
