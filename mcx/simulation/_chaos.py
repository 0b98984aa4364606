"""A sparse polynomial chaos: a sum of products of orthonormal polynomials, each in one input.

Terms are added greedily, as in orthogonal matching pursuit, and the fit with the least leave-one-out error is kept
(Blatman and Sudret 2011). A candidate is a known term with one factor added or changed. So the search is linear in the
number of inputs, and yet reaches interactions of any order.
"""

import math
from typing import NamedTuple, TypeAlias

import numpy as np

from mcx._arguments import Floats

Term: TypeAlias = tuple[tuple[int, int], ...]  # the input and the degree of each factor, by rising input

# These are choices.
MAX_TERMS = 300
POINTS_PER_TERM = 2  # at least
MAX_STEMS = 128  # terms that candidates grow from
GROWTH = 0.25  # terms added in a round, over those before
PATIENCE = 3  # rounds that gain nothing
MIN_GAIN = 0.99  # the factor by which a round must cut the error
EXACT = 1e-12  # a share of the variance that is not worth fitting
MIN_NOVELTY = 1e-3  # of a new term's length, the part that the others do not span
MIN_LENGTH = 0.5  # its root mean square at the points, which is 1 under the distribution
SELECTION_CHARGE = 1.0  # as in Schwarz's (1978) criterion


class Chaos(NamedTuple):
    """The first term is the constant."""

    terms: list[Term]
    coefficients: Floats


def products(terms: list[Term], table: Floats) -> Floats:
    """Return the terms as rows. `table[j, k]` is input j's polynomial of degree k + 1, at each point."""
    rows = np.ones((len(terms), table.shape[2]))
    for row, term in zip(rows, terms, strict=True):
        for j, degree in term:
            row *= table[j, degree - 1]
    return rows


def fit_chaos(table: Floats, y: Floats) -> Chaos:
    """Return the polynomial for these values, whose variance is about 1."""
    n = len(y)
    most = min(n // POINTS_PER_TERM, MAX_TERMS)
    terms: list[Term] = [()]
    basis = np.full((1, n), 1 / math.sqrt(n))  # orthonormal at the points, by Gram and Schmidt
    residuals = y - y.mean()
    best_size, best_error = 1, _leave_one_out_error(basis, residuals)
    idle_rounds = 0
    while len(terms) < most and idle_rounds < PATIENCE and best_error > EXACT:
        count = min(math.ceil(GROWTH * len(terms)), most - len(terms))
        candidates = _candidates(terms, np.abs(basis @ y), table, residuals, 4 * count + 8)
        rows = products(candidates, table)
        lengths = np.linalg.norm(rows, axis=1)
        rows -= (rows @ basis.T) @ basis
        idle_rounds += 1
        for _ in range(min(count, len(candidates))):
            novelties = np.linalg.norm(rows, axis=1)
            gains = np.abs(rows @ residuals) / np.where(novelties > MIN_NOVELTY * lengths, novelties, np.inf)
            k = int(gains.argmax())
            if not gains[k]:
                break
            direction = rows[k] / novelties[k]
            terms.append(candidates[k])
            basis = np.vstack([basis, direction])
            residuals = residuals - (direction @ residuals) * direction
            rows -= np.outer(rows @ direction, direction)
            error = _leave_one_out_error(basis, residuals)
            if error < MIN_GAIN * best_error:
                best_size, best_error, idle_rounds = len(terms), error, 0
    terms = terms[:best_size]
    return Chaos(terms, np.linalg.lstsq(products(terms, table).T, y)[0].astype(np.float64))


def _leave_one_out_error(basis: Floats, residuals: Floats) -> float:
    """Return that mean square, with a charge for each term, since they were picked by looking at the same points."""
    size, n = basis.shape
    leverages = np.minimum(np.square(basis).sum(axis=0), 1 - 1e-12)
    return float(np.mean(np.square(residuals / (1 - leverages)))) * n ** (SELECTION_CHARGE * size / n)


def _candidates(terms: list[Term], sizes: Floats, table: Floats, residuals: Floats, count: int) -> list[Term]:
    """Return the new terms that are most correlated with the residuals."""
    d, degrees, n = table.shape
    stems: dict[Term, None] = {(): None}
    for k in np.argsort(-sizes, kind="stable"):
        if len(stems) < MAX_STEMS:
            term = terms[k]
            stems |= dict.fromkeys([term, *(term[:i] + term[i + 1 :] for i in range(len(term)))])
    # Two inputs may act only together.
    stems |= dict.fromkeys(((j, 1),) for j in range(min(d, MAX_STEMS)))
    rows = products(list(stems), table)
    factors = table.reshape(-1, n)
    lengths = np.sqrt(np.square(rows) @ np.square(factors).T)
    correlations = (np.abs((rows * residuals) @ factors.T) / np.maximum(lengths, 1e-300)).reshape(-1, d, degrees)
    # A term whose size at the points is far from its size under the distribution would be fitted where it is small.
    correlations[(lengths < MIN_LENGTH * math.sqrt(n)).reshape(-1, d, degrees)] = 0
    for row, stem in zip(correlations, stems, strict=True):
        row[[j for j, _ in stem]] = 0
    known = set(terms)
    found: dict[Term, None] = {}
    stem_list = list(stems)
    for index in np.argsort(-correlations, axis=None, kind="stable"):
        s, j, k = np.unravel_index(index, correlations.shape)
        if len(found) == count or not correlations[s, j, k]:
            break
        term = tuple(sorted((*stem_list[s], (int(j), int(k) + 1))))
        if term not in known:
            found[term] = None
    return list(found)
