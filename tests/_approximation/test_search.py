"""The change of variable, the climb, the compass and the fit, each alone."""

import numpy as np
import pytest
from scipy import optimize, stats

import mcx
from mcx._approximation import _transform
from mcx._approximation.bounds import box_of
from mcx._approximation.climb import climb, newton
from mcx._approximation.compass import compass_step
from mcx._approximation.modes import Search, modes_about, with_modes_from
from mcx._approximation.student_fit import refit
from mcx._approximation.students import Mixture
from mcx.mcmc._target import Target, density_of
from pilots import target_of

BOX = box_of([(None, None), (2, None), (-np.inf, -3), (-1, 5), (-1e12, 1e12)], 5)


def test_the_change_of_variable_has_the_derivatives_that_it_says():
    u = np.random.default_rng(1).normal(0, 2, (200, 5))
    x, log_jacobian, slopes, jacobian_gradient = _transform.constrain(u, *BOX, np.zeros(5))
    assert np.allclose(BOX.unconstrain(x), u)
    assert np.allclose(log_jacobian, np.log(np.abs(slopes)).sum(axis=1))
    for j, step in enumerate(1e-5 * np.eye(5)):
        above, below = (_transform.constrain(u + sign * step, *BOX, np.zeros(5)) for sign in (1, -1))
        assert np.allclose((above[0] - below[0])[:, j] / 2e-5, slopes[:, j], rtol=1e-5)
        assert np.allclose((above[1] - below[1]) / 2e-5, jacobian_gradient[:, j], atol=1e-7)


def test_the_middle_of_a_wide_interval_keeps_its_digits():
    assert BOX.constrain(np.full((1, 5), 2e-18))[0, 4] == pytest.approx(1e-6, rel=1e-14)


@pytest.mark.parametrize("far", [800.0, -800.0, np.inf, np.nan])
def test_a_point_that_rounds_onto_a_bound_has_no_density(far):
    x, log_jacobian, _, _ = _transform.constrain(np.array([[0, 0, 0, far, 0], np.zeros(5)]), *BOX, np.arange(5.0))
    assert (x[0].tolist(), np.isfinite(log_jacobian).tolist()) == ([0, 1, 2, 3, 4], [False, True])


def test_the_forms_of_bounds():
    for bounds in ((0, None), [(0, np.inf)] * 2, np.array([[0, np.inf]]), optimize.Bounds(0, np.inf)):
        assert np.array(box_of(bounds, 2)).tolist() == [[0, 0], [np.inf, np.inf]]


@pytest.mark.parametrize("has_gradient", [False, True])
def test_a_climb_finds_the_mean_and_covariance_of_an_ill_conditioned_gaussian(has_gradient):
    mean = np.array([3e4, -2e-3, 7.0])
    factor = np.array([[100, 0, 0], [1e-4, 1e-7, 0], [0.5, -1, 1]])
    whitening = np.linalg.inv(factor)

    def gradient(x):
        return -((x - mean) @ whitening.T) @ whitening

    target = target_of(lambda x: -0.5 * (((x - mean) @ whitening.T) ** 2).sum(axis=1), 3, has_gradient and gradient)
    with np.errstate(all="ignore"):
        summit, is_summit, _, _ = climb(target, np.zeros((1, 3)), 10**4)[0]
    assert is_summit
    assert np.abs(whitening @ (summit.centre - mean)).max() < 0.2
    assert np.allclose(np.linalg.svd(whitening @ summit.frame, compute_uv=False), 1, atol=0.01)
    assert summit.elbo == pytest.approx(np.linalg.slogdet(factor)[1], abs=0.05)


def test_the_start_is_where_a_funnel_has_its_mass_and_not_at_its_summit():
    def funnel(x):
        return -0.5 * (x[:, 0] ** 2 / 9 + 9 * x[:, 0] + np.exp(-x[:, 0]) * (x[:, 1:] ** 2).sum(axis=1))

    with np.errstate(all="ignore"):
        modes = modes_about(target_of(funnel, 10), box_of(None, 10), np.ones((1, 10)), mcx.default_rng(1))
    assert [abs(each.centre[0]) < 6 for each in modes.gaussians] == [True]  # the summit is at -40.5


def test_a_fit_splits_for_two_lumps_and_not_for_one():
    rng = mcx.default_rng(1)
    whole = Mixture(np.ones(1), np.zeros((1, 2)), np.eye(2)[np.newaxis], 30.0)
    noise = rng.standard_normal((20, 100, 2))
    assert refit(whole, noise, stats.norm.logpdf(noise).sum(axis=2), rng, may_split=True).count == 1
    lumps = 0.2 * noise + np.where(rng.random((20, 100, 1)) < 0.25, [1.5, 0], [-0.5, 0])
    fitted = refit(whole, lumps, whole.locate(lumps.reshape(-1, 2)).log_density.reshape(20, 100), rng, may_split=True)
    assert fitted.shares[fitted.centres[:, 0] > 0.5].sum() == pytest.approx(0.25, abs=0.06)


def test_a_climber_at_a_cliff_only_shrinks_its_frame():
    curvature = np.array([[[-0.1, -2e256], [-2e256, 2e260]]])
    frames, steps, _, frame_fits = newton(np.eye(2)[None], np.ones((1, 2)), curvature, 30)
    assert np.array_equal(np.abs(frames[0]), 0.1 * np.eye(2))
    assert not steps.any()
    assert not frame_fits.any()


@pytest.mark.parametrize("max_evaluations", [30, 300, 3000])
def test_a_climb_keeps_to_its_evaluations_and_finishes_the_highest_first(max_evaluations):
    target = target_of(lambda x: -np.sqrt(1 + (x * x).sum(axis=1)), 6)
    climbs = climb(target, np.outer(np.arange(1, 9), np.ones(6)), max_evaluations)
    assert target.evaluations <= max_evaluations + 12  # which check that its rows are independent
    assert climbs[0].is_summit or max_evaluations < 3000


def test_climbers_that_meet_go_on_as_one():
    target = target_of(lambda x: -0.5 * (x * x).sum(axis=1), 3)
    climbs = climb(target, np.random.default_rng(1).normal(0, 5, (8, 3)), 10**4)
    assert sorted(each.visits for each in climbs) == [0] * 7 + [8]


def test_a_summit_is_reached_beside_a_wall():
    target = target_of(lambda x: np.where(x[:, 0] > 0, -0.5 * (x * x).sum(axis=1), -np.inf), 3)
    end = climb(target, np.full((1, 3), 2.0), 10**4)[0].end
    assert np.abs(end.centre).max() < 0.5


@pytest.mark.parametrize(("combines", "expected"), [(False, [0.75, 0.5]), (True, [0.75, 0.4])])
def test_a_compass_step_keeps_within_its_limits(combines, expected):
    def heights_at(x):
        return 2 * x[..., 0] - x[..., 1]

    here = np.full((1, 2), 0.5)
    limits = (np.full((1, 2), 0.4), np.ones((1, 2)))
    poll = compass_step(heights_at, here, heights_at(here), np.full((1, 2), 0.25), limits, combines)
    assert poll.positions.tolist() == [expected]
    assert poll.heights == heights_at(poll.positions)


def test_a_faint_point_leads_to_its_peak():
    def log_density(x):
        return np.logaddexp(-np.square(x).sum(axis=1) / 2, -2 * np.square(x - 6).sum(axis=1))

    target = Target(density_of(log_density, 3, False, (), True), box_of(None, 3), np.zeros(3))
    search = Search(target, keeps_unfinished=True)
    search.climb_from(np.ones((1, 3)), 10**4)
    own, other = np.full((1, 3), -9.0), np.full((1, 3), 9.0)  # both are some 50 below the top, or more
    assert len(with_modes_from(target, search.modes(), own, 10**4).gaussians) == 1
    modes = with_modes_from(target, search.modes(), np.vstack([own, other]), 10**4)
    assert modes.shares == pytest.approx([8 / 9, 1 / 9], abs=0.01)
