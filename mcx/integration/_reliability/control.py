"""Measuring with a model of the margin, which serves as a control variate and says where to look.

Many candidates are drawn from the mixture, and the model's prediction of failure is averaged over them all, which costs
no evaluations. The margin itself is evaluated at a weighted sample of them, mostly where the model is in doubt, and
measures what the prediction got wrong. This is two-phase sampling with a difference estimator (Särndal, Swensson and
Wretman 1992, chapter 9). Every candidate may be chosen, so it has no bias however wrong the model is.

The prediction falls from 1 to 0 across the band of doubt. Every point there leaves a residual, so the scatter holds an
error even if the model's sign was never wrong.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from mcx import _stored
from mcx._arguments import Floats
from mcx._points.sobol import Sobol
from mcx._runtime.driving.context import StageStreams
from mcx.integration._maps.base import MappedIntegrand
from mcx.integration._problem.integrand import Wrapper
from mcx.integration._reliability.model import Model
from mcx.sampling._functions import exp
from mcx.stats._batch import Batch

# These are choices, whose effect `python -m bench budgets` shows.
REPLICATES = 16  # of Sobol's points, that make up the candidates
REPLICATE_POINTS = 2**11
# The shares of the evaluations that go where the model is in doubt, where it predicts failure, and to all alike.
SHARES = (0.55, 0.15, 0.3)


class Control(NamedTuple):
    """A model, whose sign is in doubt within `width` of 0. The margin's rounding moves it by up to `half_step`."""

    model: Model
    width: float
    half_step: float

    def to_stored(self) -> tuple[Any, ...]:
        plain: Any = _stored.MARGIN_MODEL.pack(self.model)
        return _stored.CONTROL.pack(self._replace(model=plain))

    @classmethod
    def from_stored(cls, stored: tuple[Any, ...]) -> Self:
        control = cls(**_stored.CONTROL.unpack(stored))
        return control._replace(model=Model(**_stored.MARGIN_MODEL.unpack(control.model)))


@dataclass(frozen=True, eq=False)
class Controlled(Wrapper):
    """A function of one uniform number, which picks a candidate. Its mean is that of the indicator over them all.

    Attributes
    ----------
    scores, weights, predictions
        Of the candidates, in the order of the model's values. A weight includes the chance of being picked.
    thresholds
        Between one candidate's uniform numbers and the next one's.
    mean
        Of the prediction, over all the candidates.
    relative_error
        By which the indicator's mean over the candidates misses its integral, to judge by the model's own indicator. A
        margin that is rounded to 0 counts as failure, so the share of such points is in doubt too.
    """

    scores: Floats
    weights: Floats
    predictions: Floats
    thresholds: Floats
    mean: float
    relative_error: float

    @classmethod
    def of(cls, mapped: MappedIntegrand, control: Control, streams: StageStreams) -> Self:
        """Return the integrand whose candidates come through this one's map, which is in scores."""
        u = np.empty((REPLICATES, mapped.d, REPLICATE_POINTS))
        for replicate, own in enumerate(u):
            Sobol(mapped.d, REPLICATE_POINTS, streams.generator(replicate)).fill(0, own)
        scores, weights = mapped.map.draw(np.hstack(list(u)))
        assert weights is not None
        t = control.model(scores.T) / control.width
        ramp = np.clip(0.5 - t / 2, 0, 1)
        predictions = ramp * ramp * (3 - 2 * ramp)
        mean = float((predictions * weights).mean())
        sharp_means = ((t <= 0) * weights).reshape(REPLICATES, -1).mean(axis=1)
        by_chance = (sharp_means / (mean or 1)).std(ddof=1) / math.sqrt(REPLICATES)
        by_rounding = ((np.abs(t) < control.half_step / control.width) * weights).mean() / (2 * mean or 1)
        relative_error = math.hypot(by_chance, by_rounding)

        needs = (weights * exp(-np.square(t) / 2), weights * predictions, np.ones(len(t)))
        chances = np.sum([share * need / (need.sum() or 1) for share, need in zip(SHARES, needs, strict=True)], axis=0)
        order = np.argsort(t, kind="stable")
        chances = chances[order] / chances.sum()
        weights = weights[order] / (len(t) * chances)
        thresholds = np.cumsum(chances)[:-1]
        return cls(mapped.inner, scores[:, order], weights, predictions[order], thresholds, mean, relative_error)

    @property
    def d(self) -> int:
        return 1

    def __call__(self, u: Floats) -> Batch:
        picked = self.thresholds.searchsorted(u[0], "right")
        weights = self.weights[picked]
        failures = self.inner.weighted(self.scores.take(picked, axis=1), weights, in_scores=True).values
        return Batch(failures - self.predictions[picked] * weights + self.mean)
