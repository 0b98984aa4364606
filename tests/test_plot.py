import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot

import mcx
from mcx import plot
from mcx.engines.classic import RANDU

matplotlib.use("agg")


@pytest.fixture(autouse=True)
def rendered():
    yield
    for number in pyplot.get_fignums():
        pyplot.figure(number).canvas.draw()
    pyplot.close("all")


def peak(x):
    return np.exp(-((x - 0.3) ** 2).sum(axis=1) / 0.02)


def test_convergence_and_comparison():
    results = [mcx.integrate(np.cos, (0, 1), method=method, n=10**5, rng=1) for method in ("plain", "antithetic")]
    ax = pyplot.subplots()[1]
    assert plot.convergence(results[0], np.sin(1), ax=ax) is ax
    assert ax.lines[0].get_xydata()[-1].tolist() == [10**5, results[0].value]
    lines = plot.compare(results).lines
    assert [line.get_ydata()[-1] for line in lines[:2]] == [result.error for result in results]
    assert [np.divide(*np.diff(np.log(line.get_xydata()), axis=0)[0][::-1]) for line in lines[2:]] == pytest.approx(
        [-0.5, -1]
    )


@pytest.mark.parametrize("density", [mcx.sampling.Normal(), lambda x: 9 * np.exp(-x * x / 2), mcx.sampling.Poisson(4)])
def test_a_sample_meets_its_density(density):
    ax = plot.sample((density if hasattr(density, "sample") else mcx.sampling.Normal()).sample(10**5, 1), density)
    heights, edges, _ = ax.patches[0].get_data()
    assert heights == pytest.approx(np.interp((edges[1:] + edges[:-1]) / 2, *ax.lines[-1].get_data()), abs=0.015)


@pytest.mark.parametrize("method", ["vegas", "divonne", "peaks"])
def test_adaptation(method):
    ax = plot.adaptation(mcx.integrate(peak, [(0, 1)] * 2, method=method, n=30_000, rng=1))
    assert np.median(ax.lines[0].get_xydata(), axis=0) == pytest.approx([0.3, 0.3], abs=0.04)
    assert len(ax.collections) == (0 if method == "peaks" else 2)


def test_points_side_by_side():
    assert [ax.get_title() for ax in plot.points({"a": np.eye(3), "b": np.eye(2)})] == ["a", "b"]


def test_chains():
    chains = mcx.metropolis(lambda x: -(x * x).sum(axis=1), [0, 0], 3000, rng=1)
    assert np.array_equal(plot.trace(chains, 1, name="b").lines[2].get_ydata(), chains.draws[2, :, 1])
    assert plot.trace(chains, 1, name="b").get_ylabel() == "b"
    assert plot.autocorrelation(chains).lines[0].get_ydata()[[0, -1]] == pytest.approx([1, 0], abs=0.06)
    assert [ax.get_visible() for ax in plot.corner(chains).flat] == [True, False, True, True]
    assert "x[1]" in chains._repr_html_()


def test_randus_planes_show():
    gaps = [np.ptp((plot.triple_slice(kind(1)).lines[0].get_xydata() @ [9, -6]) % 1) for kind in (RANDU, mcx.PCG64)]
    assert gaps[0] < 0.006 and gaps[1] > 0.99
    ax = plot.triples(RANDU(1))
    elevation, azimuth = np.radians([ax.elev, ax.azim])
    assert 9 * np.cos(azimuth) - 6 * np.sin(azimuth) + np.tan(elevation) == pytest.approx(0, abs=0.002)


def test_notebook_tables():
    assert "a &lt; b" in mcx.Estimate(1.0, 0.1, warnings=("a < b",))._repr_html_()
    assert mcx.quality.battery(mcx.PCG64(1), 10**4)._repr_html_().count("<tr>") == 16


@pytest.mark.parametrize("bins", [50, np.linspace(-5, 5, 21)])
def test_a_peak_narrower_than_a_bin_meets_its_density(bins):
    ax = plot.sample(mcx.sampling.Cauchy().sample(10**5, 1), lambda x: 1 / (1 + x * x), bins=bins)
    assert ax.patches[0].get_data()[0] == pytest.approx(ax.lines[-1].get_ydata()[::2], rel=0.03, abs=0.003)


def test_a_sample_alone():
    assert plot.sample([0.5, 1.5, 1.5, 1.6], bins=[0, 1, 2]).patches[0].get_data()[0].tolist() == [0.25, 0.75]


def test_triples_of_an_array():
    u = mcx.Generator(RANDU(1)).random(12_001)
    assert np.array_equal(plot.triples(u).lines[0].get_data_3d(), plot.triples(RANDU(1)).lines[0].get_data_3d())
    with pytest.raises(ValueError, match="divide integers"):
        plot.triple_slice(np.arange(999))


@pytest.mark.parametrize("d", [1, 2, 5])
@pytest.mark.parametrize("goal", [{}, {"rtol": 1e-4}])
def test_a_default_run_has_a_history_to_show(d, goal):
    result = mcx.integrate(lambda x: np.exp(x.mean(axis=1)), [(0, 1)] * d, rng=1, **goal)
    truth = (d * np.expm1(1 / d)) ** d
    ax = plot.convergence(result, truth)
    n, values = ax.lines[0].get_data()
    assert len(n) >= 5
    assert n[-1] > 30 * n[0]
    assert all(abs(stage.value - truth) < 6 * stage.error for stage in result.history)
    low, high = ax.get_ylim()
    assert low < values.min() <= values.max() < high


def test_the_curve_of_quasi_random_points_is_as_long_as_plain_ones():
    results = [mcx.integrate(np.cos, (0, 1), method=method, n=10**5, rng=1) for method in ("plain", "qmc", "auto")]
    assert all(line.get_xdata()[0] <= 256 for line in plot.compare(results).lines[:3])
    shorter = mcx.integrate(np.cos, (0, 1), method="qmc", n=2**10, rng=1)
    assert {stage.n_eval: stage.value for stage in results[1].history}[2**10] == pytest.approx(shorter.value, rel=1e-14)


def test_histograms_take_their_own_colours_and_keep_labels():
    bins = mcx.Histogram([-np.inf, 0, 1, 3]).add([-9, 0.5, 2, 2])
    ax = pyplot.subplots()[1]
    ax.set_ylabel("flux")
    for label, style in (("a", {}), ("b", {}), ("c", {"color": "k"})):
        plot.histogram(bins, label=label, ax=ax, **style)
    assert len({patch.get_edgecolor() for patch in ax.patches}) == 3
    assert ax.patches[2].get_edgecolor() == (0, 0, 0, 1)
    assert [text.get_text() for text in ax.get_legend().texts] == ["a", "b", "c"]
    assert (ax.get_ylabel(), ax.patches[0].get_data()[1].tolist()) == ("flux", [-1, 0, 1, 3])
    result = mcx.integrate(lambda x: (x, {"energy": x}), (0, 1), histograms={"energy": [0, 0.5, 1]}, n=999, rng=1)
    assert plot.histogram(result).get_xlabel() == "energy"


def test_running_mean():
    chains = mcx.sample(lambda x: -(x * x).sum(axis=1), [0, 0], names=["a", "b"], rng=1)
    ax = plot.running_mean(chains, 1, truth=0)
    assert ax.lines[0].get_ydata()[-1] == pytest.approx(chains.draws[0, :, 1].mean())
    assert ax.lines[-2].get_ydata()[-1] == pytest.approx(chains.mean().value[1])
    assert ax.get_ylabel() == plot.running_mean(chains, "b").get_ylabel() == "mean of b"
    assert plot.trace(chains, "b").lines[0].get_ydata()[0] == chains.draws[0, 0, 1]


def test_a_corner_plot_has_true_contours_titles_and_ticks_that_keep_apart():
    x = mcx.default_rng(1).multivariate_normal(
        [1e6, 0, 3e-7], np.diag([4, 1, 1e-16]), (4, 5000), check_valid="ignore", method="cholesky"
    )
    panels = plot.corner(x, ["a", "b", "c"], probabilities=[0.5], truths=[None, 9, None])
    inside = panels[1, 0].collections[-1].get_paths()[0].contains_points(x[..., :2].reshape(-1, 2))
    assert inside.mean() == pytest.approx(0.5, abs=0.02)
    assert panels[0, 0].get_title().startswith("a = $1000000.0^{+1.")
    assert panels[2, 2].get_title().endswith(r"\times 10^{-7}$")
    assert panels[1, 0].get_ylim()[1] > 9
    panels[0, 0].figure.canvas.draw()
    boxes = [label.get_window_extent() for panel in panels[1:, 0] for label in panel.get_yticklabels()]
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)

    overlaid = plot.corner({"first": x, "second": x[..., :2] + 1})
    assert overlaid.shape == (2, 2)
    assert [text.get_text() for text in overlaid[0, 0].figure.legends[0].get_texts()] == ["first", "second"]
    for options in ({"probabilities": 68}, {"truths": [1]}, {"truths": {"z": 1}}):
        with pytest.raises(ValueError, match=next(iter(options))):
            plot.corner(x, **options)
