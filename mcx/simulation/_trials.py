"""Makes a batch of trials, as `simulate` needs, from a function that makes one.

Trials draw one after another from a stream, so workers can share only the streams. A block is therefore cut into groups
that each have their own. These are of one trial at first, and grow with the run, so that a quick trial pays little for
them. Results for a seed depend on their sizes.
"""

import functools
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from mcx._arguments import Floats, number_array
from mcx._runtime.blocks import MAX_BATCH, Block, power_of_two
from mcx._runtime.calling.caller import Caller
from mcx._runtime.calling.experiment import Experiment
from mcx._runtime.calling.failures import Failures
from mcx._runtime.calling.form import Returned
from mcx._runtime.driving.context import StageStreams
from mcx._runtime.sharing.workers import TimeSlicer, check_cancelled
from mcx._runtime.streams import Streams
from mcx.generator import Generator
from mcx.stats._batch import Batch
from mcx.stats._binning import Quantities, split_quantities

UNEVEN_SCORES = "experiment must return the same number of scores from every trial"
# A group has one trial for about so many before it, but at most a batch. So that is the most workers that a run can
# keep busy. A group costs some 10 microseconds, and all of them add at most 50 ms to a run.
GROUP_FRACTION = 256
EXACT_INTEGERS = 2**53  # in float64


class OneAtATime(Experiment):
    """An experiment whose function is ``trial(rng, *args)``, which it calls for each trial in turn.

    It is the form of its own caller. A point is a trial's number, followed by the key of the run's streams.
    """

    caller: Caller

    def __init__(self, function: Callable[..., Any], args: Any, histograms: Any) -> None:
        super().__init__(function, args, histograms)
        self._is_numbas = type(function).__module__ == "numba.core.registry"
        self._slicer = TimeSlicer()
        self.caller = Caller(self, "experiment", keeps_all=not self._is_numbas)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_loop"}

    @functools.cached_property
    def _loop(self) -> Callable[..., Any] | None:
        """The compiled loop over the trials, if there can be one."""
        if not self._is_numbas:
            return None
        from mcx._numba.trials import loop_over

        return loop_over(self.function, _streams_of(0).generator(0), self.args)

    def batches(self, streams: StageStreams, block: Block) -> Iterator[Batch]:
        key = int(streams.generator().integers(EXACT_INTEGERS))
        numbers = range(block.start, block.start + block.size)
        for start in range(0, block.size, MAX_BATCH):
            yield self._batch(key, numbers[start : start + MAX_BATCH])

    def fixed_batch(self, seed: int, n: int) -> Batch:
        return self._batch(seed, range(n))

    def _batch(self, key: int, numbers: range) -> Batch:
        returned = self.caller(_numbered(key, numbers), grain=group_size(numbers[-1]))
        return self.checked(returned.values, returned.quantities, len(numbers))

    def parts(self, points: Floats, failures: Failures) -> Iterator[Returned]:
        """Yield each group. One that is asked for only from its middle must still be run from its start."""
        start, key = map(int, points[:, 0])
        streams = _streams_of(key)
        end = start + points.shape[1]
        while start < end:
            size = group_size(start)
            first = start // size * size
            stop = min(first + size, end)
            rng = streams.generator(first)
            with self.watch.watching(rng):
                if start > first:
                    self.run(rng, start - first)
                scores, quantities = self.run(rng, stop - start)
            yield Returned(number_array("the result of experiment", scores), quantities)
            start = stop

    def run(self, rng: Generator, n: int) -> tuple[Any, Sequence[Quantities]]:
        if loop := self._loop:
            # Compiled code does not see Ctrl-C, so it must come back often.
            slices = [loop(rng, stop - start, *self.args) for start, stop in self._slicer.slices(0, n)]
            return _joined(slices), ()
        scores = []
        quantities = []
        for i in range(n):
            check_cancelled()
            score, own = split_quantities(self.function(rng, *self.args))
            scores.append(score if isinstance(score, float | int) else _checked_score(score))
            if own:
                quantities.append(Quantities.of_one(i, own))
        if len({getattr(score, "shape", ()) for score in scores}) > 1:
            raise ValueError(UNEVEN_SCORES)
        return scores, quantities


def group_size(done: int) -> int:
    """Return the size of the group that has the trial after `done` others. It starts at a multiple of that."""
    return min(power_of_two(done // GROUP_FRACTION), MAX_BATCH)


_streams_of = functools.lru_cache(maxsize=4)(Streams)


def _numbered(key: int, numbers: range) -> Floats:
    points = np.full((2, len(numbers)), float(key))
    points[0] = np.arange(numbers.start, numbers.stop, dtype=np.float64)
    return points


def _checked_score(score: Any) -> Any:
    """Return what a trial scored as a new array, since the trial may fill the same one at its next call."""
    if isinstance(score, Mapping):
        raise TypeError("experiment returned only a dict; to fill histograms, return a pair: the score, and the dict")
    checked = number_array("the result of experiment", score)
    if checked.ndim > 1:
        raise ValueError(
            f"with vectorized=False, experiment must return a number or a tuple of them, not shape {checked.shape}"
        )
    return np.array(score if np.asarray(score).dtype == bool else checked)


def _joined(slices: list[Any]) -> Any:
    if len(slices) == 1:
        return slices[0]
    if len({each.shape[1:] for each in slices}) > 1:
        raise ValueError(UNEVEN_SCORES)
    return np.concatenate(slices)
