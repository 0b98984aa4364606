"""The search for modes and the fitting of mixtures, against the answers that theory gives them."""

import numpy as np
import pytest
from scipy import special, stats

import mcx
from mcx._approximation.gaussian_fit import Component, em_step, grown, mixture_of, unit_shape
from mcx._approximation.modes import Search
from mcx._approximation.pool import Pool
from mcx._approximation.shapes import frame_along
from mcx.integration._training.chart import find_modes
from mcx.integration._training.mixture import laplace_mixture
from pilots import new_budget, of_normals, on_cube, pilot, target_of

CENTRES = np.array([[-1.0, 0.5], [1.5, -1.0]])
COVARIANCES = np.array([[[0.04, 0.03], [0.03, 0.04]], [[0.01, 0], [0, 0.09]]])
MASSES = np.array([0.25, 0.75])
NO_HINTS = np.empty((0, 2))


def two_normals(y):
    peaks = [stats.multivariate_normal(*each).pdf(y) for each in zip(CENTRES, COVARIANCES, strict=True)]
    return MASSES @ np.reshape(peaks, (2, -1))


IN_LOGITS = on_cube(lambda x: two_normals(special.logit(x)) / (x * (1 - x)).prod(axis=1), 2)
IN_SCORES = of_normals(lambda z: two_normals(z) / stats.norm.pdf(z).prod(axis=1), 2)


def fitted(problem, mixture, rounds, pool=None):
    pool = pool or Pool(mixture.d, in_scores=True)
    for seed in range(rounds):
        pilot(problem, mixture, 2**12, seed).add_to(pool)
        mixture = em_step(em_step(mixture, pool), pool)
    return mixture


def at(*means, width=1.0):
    return mixture_of([Component(np.array(each), unit_shape(len(each), True, width), 1.0) for each in means], True)


@pytest.mark.parametrize("in_scores", [False, True])
def test_laplaces_approximation_is_exact_for_gaussians(in_scores):
    modes = find_modes(pilot(IN_SCORES if in_scores else IN_LOGITS), new_budget(), NO_HINTS, 16, 16, 10**4, in_scores)
    centres, frames, _, _ = map(np.array, zip(*modes.gaussians[::-1], strict=True))
    assert centres == pytest.approx(CENTRES, abs=1e-6)
    assert frames @ frames.mT == pytest.approx(COVARIANCES, abs=1e-6)
    assert modes.shares[::-1] == pytest.approx(MASSES, abs=1e-6)
    assert not modes.may_lack_some
    assert pilot(IN_SCORES if in_scores else IN_LOGITS, laplace_mixture(modes, in_scores)).relative_variance < 0.5


@pytest.mark.parametrize(
    ("log_densities", "visits", "expected"),
    [([0], [4], True), ([0], [2], False), ([0, 0], [5, 2], True), ([0, 0], [6, 1], False), ([0, -9], [6, 1], True)],
)
def test_a_mode_that_was_found_only_once_is_a_sign_of_others(log_densities, visits, expected):
    centres = 30.0 * np.arange(len(visits))
    target = target_of(lambda x: special.logsumexp(log_densities - (x - centres) ** 2 / 2, axis=1), 1)
    search = Search(target, keeps_unfinished=True)
    search.climb_from(np.repeat(centres, visits)[:, None] + np.linspace(-2, 2, sum(visits))[:, None], 10**4)
    assert len(search.summits) == len(visits)
    assert search.looks_complete() is expected


def test_expectation_maximisation_recovers_a_mixture_from_a_poor_start():
    start = at(*(CENTRES + 0.3), width=0.5)
    mixture = fitted(IN_SCORES, start, rounds=8)
    assert mixture.means[::-1] == pytest.approx(CENTRES, abs=0.02)
    assert pilot(IN_SCORES, mixture).relative_variance < 0.3 < 4 < pilot(IN_SCORES, start).relative_variance


def test_cross_entropy_moves_a_centre_to_the_event_and_merges_its_twin():
    mixture = fitted(of_normals(lambda x: x[:, 0] > 3, 2), at([2.5, 0.2], [2.8, -0.1]), rounds=4)
    assert mixture.means == pytest.approx(np.array([[stats.truncnorm(3, np.inf).mean(), 0]]), abs=0.1)


def test_the_pool_weighs_points_from_any_maps_as_the_function_does():
    pool = Pool(2, in_scores=True)
    for seed, mixture in enumerate([None, at(CENTRES[0], width=0.3), at([0.0, 0.0], width=2)]):
        pilot(IN_SCORES, mixture, 2**14, seed).add_to(pool)
    assert pool.points @ pool.masses == pytest.approx(MASSES @ CENTRES, abs=0.02)


def test_a_region_that_the_mixture_lacks_gets_a_component():
    pool = Pool(2, in_scores=True)
    pilot(IN_SCORES).add_to(pool)
    larger = grown(at(CENTRES[1], width=0.3), pool, max_new=1)
    assert np.abs(larger.means - CENTRES[0]).max(axis=1).min() < 0.1


@pytest.mark.parametrize("vector", [[3.0, -1, 2], [-1.0, 0, 0], [0.0, 0, 5]])
def test_a_frame_is_orthonormal_and_begins_along_its_vector(vector):
    frame = frame_along(np.array(vector))
    assert frame.T @ frame == pytest.approx(np.eye(3), abs=1e-15)
    assert abs(frame[:, 0] @ vector) == pytest.approx(np.linalg.norm(vector))


def bells(centres, width):
    norm = (width * np.sqrt(np.pi)) ** centres.shape[1]
    return lambda x: sum(np.exp(-np.square((x - centre) / width).sum(axis=1)) for centre in centres) / norm


def test_the_search_goes_on_while_it_finds_new_peaks():
    centres = np.random.default_rng(1).uniform(0.15, 0.85, (12, 4))
    result = mcx.integrate(bells(centres, 0.02), [(0, 1)] * 4, n=300_000, rng=1)
    assert abs(result.value - 12) < 4 * result.error < 0.05


@pytest.mark.parametrize("seed", range(8))
def test_a_second_island_is_not_forgotten(seed):
    result = mcx.integrate(lambda x: (x.max(axis=1) < 0.2) | (x.min(axis=1) > 0.85), [(0, 1)] * 4, n=10**5, rng=seed)
    assert abs(result.value - 0.2**4 - 0.15**4) < 4 * result.error < 1e-4


def test_a_search_that_is_cut_short_says_so():
    with pytest.warns(mcx.ReliabilityWarning) as caught:
        mcx.integrate(bells(np.random.default_rng(1).uniform(0.2, 0.8, (6, 8)), 0.04), [(0, 1)] * 8, n=2000, rng=1)
    assert any("points=" in str(each.message) for each in caught)
