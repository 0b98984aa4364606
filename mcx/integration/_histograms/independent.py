"""Independent samples of an integrand, with or without histograms."""

from mcx._runtime.blocks import Block, batches
from mcx._runtime.driving.context import StageStreams
from mcx._runtime.driving.independent import IndependentEstimator
from mcx.integration._histograms import sums
from mcx.integration._problem.integrand import Integrand
from mcx.stats import Estimate
from mcx.stats._monitor import MonitoredTally


def independent_estimator(integrand: Integrand) -> IndependentEstimator:
    """Return the estimator that averages the integrand at independent points."""
    return IndependentEstimator(integrand) if integrand.problem.binned is None else _WithHistograms(integrand)


class _WithHistograms(IndependentEstimator):
    def __init__(self, integrand: Integrand) -> None:
        super().__init__(integrand, _tally_block)
        self._integrand = integrand

    def estimate(self) -> Estimate:
        binned = self._integrand.problem.binned
        assert binned is not None
        samples = self._samples()
        filled = sums.independent_histograms(samples.histograms, binned.binning, samples.count, self._integrand.factor)
        return super().estimate()._replace(histograms=filled)


def _tally_block(integrand: Integrand, streams: StageStreams, block: Block) -> MonitoredTally:
    binned = integrand.problem.binned
    assert binned is not None
    rng = streams.generator(block.number)
    samples = MonitoredTally(block.size, block.start)
    for n in batches(block.size, integrand.d):
        values, entries = binned.split(integrand.draw(rng, n))
        samples.add(values)
        sums.add_groups(samples.histograms, binned.binning, entries)
    return samples.flush()
