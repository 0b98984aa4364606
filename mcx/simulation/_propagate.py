"""Uncertain inputs through a model."""

import copy
from collections.abc import Callable
from dataclasses import dataclass, replace
from os import PathLike
from typing import Any

from numpy.typing import ArrayLike

from mcx._arguments import Floats, count, finite_array, flag, real, require
from mcx._doubts import Doubt
from mcx._immutable import Versioned
from mcx._runtime.calling.failures import skips_failures
from mcx._runtime.driving.context import RunContext, RunOptions, open_run
from mcx._runtime.driving.driver import measure
from mcx._runtime.driving.findings import Audit, Findings
from mcx._runtime.driving.goal import Goal
from mcx._runtime.saving.identity import ProblemIdentity
from mcx.generator._coerce import RngLike
from mcx.integration._domains.inputs import Inputs
from mcx.integration._problem.identity import identity_of
from mcx.integration._problem.integrand import Problem
from mcx.simulation import _figures, _samples
from mcx.simulation._designs import design_of, method_of
from mcx.simulation._figures import Outputs
from mcx.simulation._inputs import Recipe
from mcx.simulation._outputs import MIN_POINTS, OutputsEstimator
from mcx.simulation._sensitivity import Sensitivity, sensitivity_of
from mcx.simulation._shortest import shortest_interval
from mcx.stats import Estimate
from mcx.stats._tally import MAX_OUTPUTS
from mcx.stats._warnings import issue_warnings


@dataclass(frozen=True, eq=False, repr=False)
class Propagation(Versioned):
    """The distribution of a model's outputs. Each figure is an `Estimate`, whose error is that of the sampling alone.

    Attributes
    ----------
    samples : ndarray, shape (n,) or (n, k)
    inputs : ndarray, shape (n,) or (n, d)
        The point of each sample, with the inputs in the order that they were given. They are made again from the seed
        at each use, so keep the array if you need it twice.
    failed : int
        The runs that ``on_error="skip"`` left out.
    failed_inputs : ndarray, shape (failed,) or (failed, d)
    entropy : int
    warnings : tuple of str
    replicates : int or None
        How many equal, independent sets of points the samples are, one after another; None if each is independent,
        or if any run failed.
    """

    samples: Floats
    entropy: int
    warnings: tuple[Doubt, ...] = ()
    replicates: int | None = None  # an older pickle has none, and takes this
    _recipe: Recipe | None = None  # likewise

    def _to_stored(self) -> dict[str, Any]:
        """Distributions that do not pickle leave their draws in their place."""
        attributes = dict(vars(self))
        if self._recipe is not None:
            attributes["_recipe"] = self._recipe.packed()
            if attributes["_recipe"] is None:
                attributes["_drawn"] = (self.inputs, self.failed_inputs)
        return attributes

    @classmethod
    def _from_stored(cls, attributes: dict[str, Any]) -> dict[str, Any]:
        return attributes | {"_recipe": Recipe.unpacked(attributes.get("_recipe"))}

    @property
    def inputs(self) -> Floats:
        return self._points(of_failures=False)

    @property
    def failed_inputs(self) -> Floats:
        return self._points(of_failures=True)

    @property
    def failed(self) -> int:
        if self._recipe is None:
            return len(vars(self).get("_drawn", ((), ()))[1])
        return len(self._recipe.failed)

    def _points(self, of_failures: bool) -> Floats:
        if "_drawn" in vars(self):
            return vars(self)["_drawn"][of_failures]
        recipe = self._known_recipe()
        rows = recipe.points(recipe.failed if of_failures else recipe.sound_indices())
        return rows[:, 0] if recipe.domain.scalar else rows

    def _known_recipe(self) -> Recipe:
        if self._recipe is None:
            raise ValueError(
                "this result does not know its inputs' distributions: it is from a pickle that could not hold them, or "
                "from an earlier mcx; run propagate again, with rng=result.entropy"
            )
        return self._recipe

    def sensitivity(self) -> Sensitivity:
        """Return Sobol's indices: the shares of each output's variance that each input accounts for.

        They come from these same runs, through a sparse polynomial that is fitted to them, so the model is not called.

        Returns
        -------
        Sensitivity

        Warns
        -----
        ReliabilityWarning
            If the polynomial leaves over a tenth of the variance unexplained, or if the inputs are dependent.

        Examples
        --------
        >>> inputs = {"a": mcx.sampling.Normal(), "b": mcx.sampling.Normal()}
        >>> result = mcx.simulation.propagate(lambda a, b: a + a * b, inputs, 200, rng=1)
        >>> indices = result.sensitivity()
        >>> indices.first.value.round(2).tolist(), indices.total.value.round(2).tolist()
        ([0.5, 0.0], [1.0, 0.5])
        """
        return issue_warnings(sensitivity_of(self._known_recipe(), self.samples, self.warnings))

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
        self, figures: Callable[[Outputs, Floats], Estimate], probabilities: Floats, warnings: tuple[Doubt, ...] = ()
    ) -> Any:
        """Return the figures at a probability, or at each of a row of them."""
        if not probabilities.ndim:
            return self._own(self._for_each_output(figures(self._outputs, probabilities[None])), warnings)
        if probabilities.size * self.samples[0].size > MAX_OUTPUTS:  # too many for one covariance
            return tuple(self._own(figures(self._outputs, p[None]), warnings) for p in probabilities)
        return self._by_entry(self._own(figures(self._outputs, probabilities), warnings))

    def _own(self, figure: Estimate, warnings: tuple[Doubt, ...] = ()) -> Estimate:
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
    on_error: str = "raise",
    args: tuple[Any, ...] = (),
    vectorized: bool = True,
    rng: RngLike = None,
    workers: Any = 1,
    checkpoint: str | PathLike[str] | None = None,
    progress: bool | None = None,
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
    on_error : {"raise", "skip"}, optional
        With ``"skip"``, a run in which the model raises an exception or returns NaN is left out, with a warning. A
        vectorised model is called again on halves of the batch, until the points at fault are found.
    args, vectorized, rng, workers, checkpoint, progress : optional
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
    n = count("n", n, MIN_POINTS)
    given = copy.copy(inputs) if isinstance(inputs, list | dict) else inputs  # which the user may go on to change
    domain = Inputs("inputs", given)
    problem = Problem.of(f, domain, args=args, vectorized=vectorized, real=True)
    design = design_of(method, domain, n)
    skips = skips_failures(on_error)
    estimator = OutputsEstimator(problem, design, skips)

    def so_far(context: RunContext, warnings: tuple[Doubt, ...] = ()) -> Propagation | None:
        if (whole := estimator.samples()) is None:
            return None
        samples, replicates, failed = whole
        recipe = Recipe.of(given, method, n, context.entropy, len(samples) + len(failed), failed, domain)
        return Propagation(samples, context.entropy, warnings, replicates, recipe)

    identity = _identity(problem, method)
    options = RunOptions(rng, workers, checkpoint, progress)
    goal = Goal.of(design.size, None, None, MIN_POINTS)
    with open_run(goal, identity, problem.callback.caller, options, so_far) as context:
        result = so_far(context, measure(estimator, Findings(), Audit(), context).warnings)
    assert result is not None
    return issue_warnings(result)


def _identity(problem: Problem, method: Any) -> ProblemIdentity:
    """A run that an exception ended may go on with on_error="skip". So the model may fail where it is recognised."""
    return identity_of(replace(problem, may_fail=True), [method_of(method)])._replace(kind="a propagation")
