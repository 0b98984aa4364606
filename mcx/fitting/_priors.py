"""The priors of a fit, as a map from standard normal scores to its parameters."""

import itertools
from collections import defaultdict
from typing import Any

import numpy as np

from mcx._arguments import Floats, Integers
from mcx.integration._domains.inputs import Inputs
from mcx.mcmc._start import checked_periodic

PROBE_SCORES = np.array([-2.0, -0.5, 0.0, 1.0, 2.5])  # at which priors that are the same agree
MAX_SCORE = 37.0  # beyond it a tail's probability underflows


class Priors:
    """Parameters that are fixed have no score, and no column among the draws.

    Attributes
    ----------
    d : int
        The number of scores.
    free : ndarray
        The coordinates of a point that are not fixed.
    names : tuple of str, or None
        Of those; None if they are simply all the positions.
    """

    def __init__(self, given: Any) -> None:
        self.given = given
        self.inputs = inputs = Inputs("priors", given)
        if inputs.obstacle:
            raise ValueError(
                f"fit needs each prior's quantiles, but {inputs.obstacle}; put its density in the likelihood"
            )
        parts = zip(inputs.parts, inputs._uniform_rows, inputs._coordinate_rows, strict=True)
        self._parts = [part for k, part in enumerate(parts) if k not in inputs.exact]
        if not self._parts:
            raise ValueError("every parameter is fixed; give at least one a prior")
        self._score_rows = np.concatenate([np.arange(inputs.d)[rows] for _, rows, _ in self._parts])
        self.free = np.concatenate([np.arange(inputs.coordinates)[rows] for _, _, rows in self._parts])
        self.d = len(self._score_rows)
        is_plain = inputs.columns is None and len(self.free) == inputs.coordinates
        self.names = None if is_plain else tuple(self.all_names()[j] for j in self.free)

    def all_names(self) -> list[str]:
        names = [f"x[{j}]" for j in range(self.inputs.coordinates)]
        for name, place in (self.inputs.columns or {}).items():
            if isinstance(place, slice):
                names[place] = [f"{name}[{k}]" for k in range(place.stop - place.start)]
            else:
                names[place] = str(name)
        return names

    def points(self, z: Floats) -> Floats:
        """Return the likelihood's points, as rows, for rows of scores."""
        scores = np.zeros((self.inputs.d, len(z)))
        scores[self._score_rows] = np.clip(np.nan_to_num(z.T), -MAX_SCORE, MAX_SCORE)
        return self.inputs.place_scores(scores)[0].T

    def _scores_of_numbers(self) -> dict[int, tuple[Any, int]]:
        """Return the prior and the score of each coordinate that has its own."""
        return {
            coordinates.start: (part, int(self._score_rows.searchsorted(scores.start)))
            for part, scores, coordinates in self._parts
            if not part._shape
        }

    def periodic_scores(self, periodic: Any) -> tuple[int, ...]:
        own = self._scores_of_numbers()
        is_interval = [j in own and np.isfinite(own[j][0]._support).all() for j in range(self.inputs.coordinates)]
        return tuple(own[j][1] for j in checked_periodic(periodic, self.all_names(), np.array(is_interval)))

    def swaps(self) -> list[Integers]:
        """Return orders of the scores that might leave the likelihood as it is, as swapping two components does.

        Parameters that have the same prior form a class. A swap exchanges two members in every class of one size.
        """
        x = self.points(np.outer(PROBE_SCORES, np.ones(self.d)))
        classes = defaultdict(list)
        for j, (_, score) in self._scores_of_numbers().items():
            classes[x[:, j].tobytes()].append(score)
        swaps = []
        for size in {len(members) for members in classes.values()}:
            table = np.array([members for members in classes.values() if len(members) == size])
            for a, b in itertools.pairwise(range(size)):
                swaps.append(np.arange(self.d))
                swaps[-1][table[:, [a, b]]] = table[:, [b, a]]
        return swaps
