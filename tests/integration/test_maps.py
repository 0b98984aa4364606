"""Each map against its definition: its weight is its Jacobian, or 1 over its density, and it can be undone."""

import numpy as np
import pytest
from scipy import special, stats

import mcx
from mcx import _stored
from mcx._approximation.gaussians import LAYERS
from mcx._approximation.pool import Pool
from mcx._legacy.mixture_map import MixtureMap, logistic, logit
from mcx._legacy.shift_map import ShiftMap
from mcx.integration._domains.box import Box
from mcx.integration._domains.open_axis import OpenAxis
from mcx.integration._maps.base import Identity, Map, in_chart, rebuild_map
from mcx.integration._maps.gaussians import GaussianMixtureMap
from mcx.integration._maps.partition import PartitionMap
from mcx.integration._maps.ridge import RidgeMap
from mcx.integration._maps.separable import SeparableMap
from mcx.integration._maps.widening import WideningMap
from support import same

EDGES = np.array([[0, 0.05, 0.15, 0.4, 1], [0, 0.5, 0.7, 0.8, 1]])
LINEAR = SeparableMap(EDGES)
SMOOTH = SeparableMap(EDGES, smooth=True)
PARTITION = PartitionMap(
    lows=np.array([[0, 0], [0.2, 0], [0.2, 0.7]]),
    highs=np.array([[0.2, 1], [1, 0.7], [1, 1]]),
    shares=np.array([0.5, 0.2, 0.3]),
)
MIXTURE = MixtureMap(
    centres=np.array([[-1.0, 0.5], [2.0, 0.0]]),
    factors=np.array([[[0.3, 0], [0.2, 0.1]], [[1.0, 0], [-0.5, 0.7]]]),
    shares=np.array([0.2, 0.3, 0.1, 0.25, 0.15]),
)
SHIFTS = ShiftMap(centres=np.array([[2.0, 0.0], [-1.0, 1.5]]), width=1.5, shares=np.array([0.3, 0.5, 0.2]))
FRAMES = np.array([[[0.6, -0.8], [0.8, 0.6]], np.eye(2)])
SHARES = np.array([0.2, 0.2, 0.1, 0.1, 0.25, 0.1, 0.05])
IN_CUBE = GaussianMixtureMap(
    np.array([[0.3, 0.4], [0.9, 0.8]]), FRAMES, np.array([[0.2, 0.03], [0.1, 0.1]]), SHARES, False
)
IN_SCORES = GaussianMixtureMap(np.array([[2.0, 0], [-1, 1.5]]), FRAMES, np.array([[0.4, 1], [0.7, 1.2]]), SHARES, True)
MAPS = {
    "identity": Identity(2),
    "linear": LINEAR,
    "ridge": RidgeMap(np.array([[0.8, 0.6]]), 0.5, 1.3),
    "smooth": SMOOTH,
    "partition": PARTITION,
    "mixture": MIXTURE,
    "shifts": SHIFTS,
    "gaussians in the cube": IN_CUBE,
    "gaussians in scores": IN_SCORES,
    "partition of scores": PartitionMap(PARTITION.lows, PARTITION.highs, PARTITION.shares, 2.0),
}


def uniforms(rows, n=1000):
    return np.random.default_rng(1).uniform(0.001, 0.999, (rows, n))


def jacobian(mapping, u, step=1e-7):
    """The determinant of dx/du for a function of two rows, by central differences."""
    columns = [(mapping(u + move) - mapping(u - move)) / (2 * step) for move in step * np.eye(2)[:, :, None]]
    return np.linalg.det(np.transpose(columns))


def test_every_kind_of_map_is_here():
    assert {each.kind for each in MAPS.values()} == _stored.MAPS.keys()


@pytest.mark.parametrize("name", MAPS)
def test_weighted_points_are_uniform(name):
    n = 4 * 10**6 if name == "partition of scores" else 10**6  # its weights vary more
    x, weights = MAPS[name](np.random.default_rng(1).random((MAPS[name].uniforms, n)))
    weights = np.ones(x.shape[1]) if weights is None else weights
    corners = np.array([[1, 1], [0.1, 0.9], [0.3, 0.6], [0.9, 0.2]])

    def largest_pull(weights):
        volumes = mcx.Tally().add(weights[:, None] * (x.T[:, None] <= corners).all(axis=2)).estimate()
        return np.max(np.abs(volumes.value - corners.prod(axis=1)) / (volumes.error + 1e-12))

    assert largest_pull(weights) < 4 < largest_pull(weights * (1 + 0.02 * x[0]))


@pytest.mark.parametrize("name", MAPS)
def test_a_map_is_rebuilt_from_its_parameters(name):
    original = MAPS[name]
    rebuilt = rebuild_map(original.kind, original.parameters())
    assert same(rebuilt(uniforms(original.uniforms)), original(uniforms(original.uniforms)))


@pytest.mark.parametrize("name", sorted(MAPS.keys() - {"smooth", "mixture", "shifts"}))  # no pool meets those
def test_a_maps_density_is_one_over_its_weight(name):
    chosen = MAPS[name]
    points, weights = chosen.draw(uniforms(chosen.uniforms))
    weights = np.ones(points.shape[1]) if weights is None else weights
    assert (chosen.density(points, chosen.in_scores) * weights)[weights > 0] == pytest.approx(1, rel=1e-9)
    if not isinstance(chosen, GaussianMixtureMap):
        is_near = np.abs(points).max(axis=0) < 4
        other = in_chart(points, chosen.in_scores, not chosen.in_scores)
        assert (chosen.density(other, not chosen.in_scores) * weights)[is_near] == pytest.approx(1, rel=1e-9)


def test_a_map_with_no_density_is_not_taken_for_uniform():
    with pytest.raises(NotImplementedError, match="no density"):
        Pool(2, in_scores=False).add(Map(2), 10, uniforms(2, 10), np.ones((1, 10)))


@pytest.mark.parametrize("separable", [LINEAR, SMOOTH])
def test_a_separable_maps_weight_is_its_jacobian(separable):
    u = uniforms(2)
    assert separable(u.copy())[1] == pytest.approx(jacobian(lambda u: separable(u)[0], u), rel=1e-6)


def test_the_linear_map_is_undone_by_interpolating_its_edges():
    u = uniforms(2)
    x, _ = LINEAR(u.copy())
    for axis in range(2):
        assert np.interp(x[axis], EDGES[axis], np.linspace(0, 1, 5)) == pytest.approx(u[axis], abs=1e-14)


def test_the_smooth_map_rises_from_0_to_1_with_no_jump_in_its_jacobian():
    u = np.tile(np.linspace(0, 1, 10**4 + 1), (2, 1))
    x, smooth_weights = SMOOTH(u.copy())
    assert x[:, [0, -1]] == pytest.approx(np.array([[0, 1], [0, 1]]), abs=1e-15)
    assert (np.diff(x) > 0).all()
    assert np.abs(np.diff(smooth_weights)).max() < 0.002 < 0.1 < np.abs(np.diff(LINEAR(u)[1])).max()


@pytest.mark.parametrize("box", range(3))
def test_a_partition_fills_the_box_that_it_picks(box):
    def within_box(u):
        picker = np.full(u.shape[1], PARTITION.thresholds[box : box + 2].mean())
        return PARTITION(np.vstack([picker, u]))

    u = uniforms(2)
    x, weights = within_box(u)
    assert weights * PARTITION.shares[box] == pytest.approx(jacobian(lambda u: within_box(u)[0], u), rel=1e-6)
    assert (x.T - PARTITION.lows[box]) / (PARTITION.highs - PARTITION.lows)[box] == pytest.approx(u.T, abs=1e-14)


def test_a_mixtures_weight_is_one_over_its_density():
    u = uniforms(MIXTURE.uniforms)
    y = MIXTURE.logit_points(u).T
    is_resolved = np.abs(y).max(axis=1) < 15
    density = np.zeros(len(y))
    for centre, factor, shares in zip(MIXTURE.centres, MIXTURE.factors, MIXTURE.shares[1:].reshape(-1, 2), strict=True):
        density += shares[0] * stats.multivariate_normal(centre, factor @ factor.T).pdf(y)
        density += shares[1] * stats.multivariate_t(centre, factor @ factor.T, df=1).pdf(y)
    expected = 1 / (MIXTURE.shares[0] + density[is_resolved] / stats.logistic.pdf(y[is_resolved]).prod(axis=1))
    x, weights = MIXTURE(u)
    assert weights[is_resolved] == pytest.approx(expected, rel=1e-10)
    assert special.logit(x.T[is_resolved]) == pytest.approx(y[is_resolved], abs=1e-8)


def test_a_shifts_weight_is_the_ratio_of_the_densities():
    u = uniforms(SHIFTS.uniforms)
    z = SHIFTS.normal_scores(u).T
    density = SHIFTS.shares[0] * stats.norm(0, SHIFTS.width).pdf(z).prod(axis=1)
    for centre, share in zip(SHIFTS.centres, SHIFTS.shares[1:], strict=True):
        density += share * stats.norm(centre).pdf(z).prod(axis=1)
    x, weights = SHIFTS(u)
    assert weights == pytest.approx(stats.norm.pdf(z).prod(axis=1) / density, rel=1e-12)
    assert special.ndtri(x.T) == pytest.approx(z, abs=1e-8)


@pytest.mark.parametrize("mixture", [IN_CUBE, IN_SCORES])
def test_the_density_of_gaussians_is_scipys(mixture):
    y = mixture.chart_points(uniforms(mixture.uniforms))
    layers = np.zeros(y.shape[1])
    for (k, layer), share in np.ndenumerate(SHARES[1:].reshape(-1, LAYERS)):
        factor = FRAMES[k] * mixture.layer_deviations[k, layer]
        layers += share * stats.multivariate_normal(mixture.means[k], factor @ factor.T).pdf(y.T)
    base = stats.norm.pdf(y).prod(axis=0) if mixture.in_scores else 1
    assert mixture.density(y, mixture.in_scores) == pytest.approx(SHARES[0] + layers / base, rel=1e-11)


def test_widened_scores_are_weighted_by_the_ratio_of_the_densities():
    widening = WideningMap(2, 3.0)
    z, weights = widening.draw(uniforms(2))
    assert z == pytest.approx(3 * special.ndtri(uniforms(2)), abs=1e-13)
    assert weights == pytest.approx((stats.norm.pdf(z) / stats.norm(0, 3).pdf(z)).prod(axis=0), rel=1e-11)


@pytest.mark.parametrize("pair", [(-np.inf, np.inf), (2, np.inf), (9, np.inf), (-np.inf, 7)])
def test_an_open_axis_covers_its_range_and_its_weight_is_its_slope(pair):
    axis = OpenAxis(centre=5, scale=0.01, growth=6, start=-1).between(*pair)
    u = uniforms(1)[0]
    slopes = (axis.place(u + 1e-8)[0] - axis.place(u - 1e-8)[0]) / 2e-8
    assert axis.place(u)[1] == pytest.approx(np.abs(slopes), rel=1e-5)
    ends = np.sort(axis.place(np.array([1e-15, 1 - 1e-15]))[0])
    assert np.clip(ends, -1e9, 1e9) == pytest.approx(np.clip(pair, -1e9, 1e9), rel=1e-9)


def test_logit_coordinates_keep_their_digits_near_zero():
    u = np.geomspace(1e-250, 0.999, 300)
    back, slopes = logistic(logit(u))
    assert logit(u) == pytest.approx(special.logit(u), rel=1e-13)
    assert back == pytest.approx(u, rel=1e-12, abs=0)
    assert slopes == pytest.approx(u * (1 - u), rel=1e-12, abs=0)


@pytest.mark.parametrize("pair", [(2, 5), (1, np.inf), (-np.inf, -3), (-np.inf, np.inf)])
def test_a_boxs_weight_is_its_jacobian_and_it_can_be_undone(pair):
    box = Box([pair, (-1, 1)])
    u = uniforms(2)
    x, weights = box.place(u.copy())
    weights = np.ones(u.shape[1]) if weights is None else weights
    assert box.factor * weights == pytest.approx(jacobian(lambda u: box.place(u)[0], u), rel=1e-6)
    assert box.to_unit(0, x[0]) == pytest.approx(u[0], rel=1e-12)
