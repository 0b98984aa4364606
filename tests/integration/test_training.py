"""Each step of training, against the answer that theory gives it."""

import math

import numpy as np
import pytest

from mcx._approximation.weights import effective_size, tempered
from mcx.integration._estimators.grid import EvenGrid
from mcx.integration._maps.base import Identity
from mcx.integration._methods.divonne import partition_map
from mcx.integration._methods.riwiad import move_boundaries
from mcx.integration._methods.vegas import annealed_weights, refine
from mcx.integration._training import _bins
from mcx.integration._training.boxes import BoxSplitter
from mcx.integration._training.evaluator import PointEvaluator
from pilots import new_context, on_cube, pilot


def test_a_pilot_finds_the_moments():
    run = pilot(on_cube(lambda x: x[:, 0] - 0.25, 2))
    assert abs(run.mean - 0.25) < 4 * run.error + 1e-12 < run.independent_error / 10
    assert run.mean_magnitude == pytest.approx(5 / 16, rel=1e-4)
    assert run.deviation == pytest.approx(12**-0.5, rel=1e-4)
    assert run.relative_variance == pytest.approx((7 / 48) / (5 / 16) ** 2 - 1, rel=1e-3)
    assert (run.heaviest_points(5)[:, 0] > 0.995).all()


def test_tempering_keeps_the_order_and_reaches_the_effective_size():
    weights = np.geomspace(1, 1e-200, 200)
    result = tempered(weights, 50)
    assert effective_size(weights) < 2
    assert effective_size(result**2) < 50 <= effective_size(result)
    assert (np.diff(result) < 0).all()


def test_refinement_finds_the_quantiles_of_a_product():
    problem = on_cube(lambda x: np.exp(-5 * x[:, 0]), 2)
    separable = None
    for seed in range(3):
        separable = refine(pilot(problem, separable, 2**14, seed), max_bins=64)
    levels = np.linspace(0, 1, 65)
    assert np.expm1(-5 * separable.edges[0]) / math.expm1(-5) == pytest.approx(levels, abs=0.003)
    assert separable.edges[1] == pytest.approx(levels, abs=0.003)
    assert pilot(problem, separable).relative_variance < 0.02 < 1.5 < pilot(problem).relative_variance


def test_refinement_does_not_follow_noise():
    noise = np.random.default_rng(1)
    run = pilot(on_cube(lambda x: noise.exponential(size=len(x)), 3))
    refined = refine(run, max_bins=64)
    assert pilot(on_cube(lambda x: 1 + 0 * x[:, 0], 3), refined).relative_variance < 0.02


def test_new_bins_have_equal_masses():
    edges = np.array([[0, 0.25, 0.5, 1]])
    assert _bins.rebinned(edges, np.array([[2.0, 1, 1]]), 4)[0] == pytest.approx([0, 0.125, 0.25, 0.5, 1])


def test_bins_widen_gradually_beyond_a_jump():
    masses = np.where(np.arange(64) < 2, 1, 1e-9)[None]
    widths = np.diff(_bins.rebinned(np.linspace(0, 1, 65)[None], masses, 64)[0])
    assert widths.sum() == pytest.approx(1)
    assert widths[0] < 1e-3
    assert (widths[1:] / widths[:-1]).max() < 4.01


def test_annealing_flattens_a_peak_until_enough_samples_count():
    run = pilot(on_cube(lambda x: np.exp(-300 * np.square(x - 0.4).sum(axis=1)), 4))
    weights = annealed_weights(run, 100)
    assert run.effective_size < 10 < 100 <= effective_size(weights) < 130
    assert weights.argmax() == run.weights.argmax()


def test_annealing_survives_a_tie_between_all_powers():
    run = pilot(on_cube(lambda x: 1.0 * (x[:, 0] < 0.01), 2))
    assert np.array_equal(annealed_weights(run, 10**4), run.weights)


def test_a_box_is_cut_beside_its_peak_and_the_parts_tile_it():
    run = pilot(on_cube(lambda x: np.exp(-(((x[:, 1] - 0.1) / 0.05) ** 2)), 2))
    context = new_context()
    splitter = BoxSplitter(PointEvaluator(run, context), context.new_stage().generator(), np.empty((0, 2)), np.empty(0))
    parts = splitter.split(splitter.survey(np.zeros((1, 2)), np.ones((1, 2)), np.empty((1, 0, 2))))
    assert parts.highs[0, 0] == 1
    assert 0.15 < parts.highs[0, 1] == parts.lows[1, 1] < 0.4
    assert parts.volumes().sum() == pytest.approx(1)
    assert parts.major[0, 1] == pytest.approx(0.1, abs=0.01)
    assert partition_map(parts).shares[0] > 0.8


def test_boundaries_move_towards_the_variance():
    variances = np.outer([1, 1 / 16, 1 / 16, 1 / 16], np.ones(4)).ravel()
    moved, _ = move_boundaries(Identity(2), EvenGrid([4, 4]), variances)(np.full((2, 1), 0.4))
    assert moved[:, 0] == pytest.approx([0.25, 0.4], abs=1e-3)  # the fourth roots are as 2 : 1 : 1 : 1
