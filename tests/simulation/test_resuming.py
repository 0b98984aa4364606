"""`propagate` and `toy_study` run on the driver, and so have its checkpoints and its progress bar."""

import shutil

import numpy as np
import pytest

import mcx
from mcx.sampling import Normal
from mcx.simulation import propagate, toy_study
from support import FIXTURES, same

INPUTS = {"a": Normal(), "b": Normal(9, 1)}


class Stop(Exception):
    pass


class Model:
    """Counts its points, and fails once it has had so many."""

    def __init__(self, most=np.inf):
        self.most, self.count = most, 0

    def __call__(self, a, b):
        self.count += len(a)
        if self.count > self.most:
            raise Stop
        return np.column_stack([a, a / b])


@pytest.mark.parametrize("method", ["plain", "sobol", "latin"])
def test_a_propagation_goes_on_where_it_stopped(method, tmp_path):
    options = {"method": method, "checkpoint": tmp_path / "run.mcx"}
    whole = propagate(Model(), INPUTS, 2**15, method=method, rng=1)
    with pytest.raises(Stop) as caught:
        propagate(Model(20_000), INPUTS, 2**15, rng=1, **options)
    kept = caught.value.partial.samples
    assert same(kept, whole.samples[: len(kept)].copy())
    resumed = propagate(model := Model(), INPUTS, 2**15, **options)
    assert same([resumed.samples, resumed.entropy, resumed.replicates], [whole.samples, 1, whole.replicates])
    assert model.count < 2**15 - 14_000


@pytest.mark.parametrize(("method", "is_reused"), [("plain", True), ("sobol", True), ("latin", False)])
def test_a_propagation_is_made_longer(method, is_reused, tmp_path):
    options = {"method": method, "checkpoint": tmp_path / "run.mcx", "rng": 1}
    propagate(Model(), INPUTS, 20_000, **options)
    longer = propagate(model := Model(), INPUTS, 40_000, **options)
    assert same(longer.samples, propagate(Model(), INPUTS, 40_000, method=method, rng=1).samples)
    assert (model.count < 24_000) == is_reused
    with pytest.raises(ValueError, match="larger n"):
        propagate(Model(), INPUTS, 20_000, **options)


def test_a_checkpoint_is_of_one_propagation(tmp_path):
    path = tmp_path / "run.mcx"
    propagate(Model(), INPUTS, 999, checkpoint=path)
    with pytest.raises(ValueError, match="different values"):
        propagate(lambda a, b: np.column_stack([a, b]), INPUTS, 999, checkpoint=path)
    with pytest.raises(ValueError, match="different method"):
        propagate(Model(), INPUTS, 999, method="sobol", checkpoint=path)
    with pytest.raises(ValueError, match="of a propagation"):
        mcx.expect(Model(), INPUTS, n=999, method="plain", checkpoint=path)


def fit(data):
    if data[0] > 2:
        raise ArithmeticError("no minimum")
    return data.mean(), 1 / 3


@pytest.mark.filterwarnings("ignore::mcx.ReliabilityWarning")
def test_a_toy_study_goes_on_where_it_stopped_and_is_made_longer(tmp_path):
    made = []

    def generate(rng, most=np.inf):
        made.append(1)
        if len(made) > most:
            raise Stop
        return rng.normal(size=9)

    path = tmp_path / "run.mcx"
    whole = toy_study(generate, fit, 0, 900, rng=1)
    made.clear()
    with pytest.raises(Stop):
        toy_study(lambda rng: generate(rng, 400), fit, 0, 600, rng=1, checkpoint=path)
    made.clear()
    toy_study(generate, fit, 0, 600, checkpoint=path)
    assert same(vars(toy_study(generate, fit, 0, 900, checkpoint=path)), vars(whole))
    assert whole.failed > 10
    assert len(made) < 570  # the 500 that were left, the job that was under way, and the checks of the checkpoint
    with pytest.raises(ValueError, match="different values"):
        toy_study(generate, lambda data: (np.median(data), 1), 0, 900, checkpoint=path)


def test_both_show_their_progress(capsys):
    propagate(Model(), INPUTS, 999, progress=True)
    toy_study(lambda rng: rng.normal(size=9), lambda data: (data.mean(), 1), 0, 99, progress=True)
    text = capsys.readouterr().err
    assert "999/999" in text
    assert "fits" in text


def test_simulate_takes_a_confidence():
    plain, sure = (mcx.simulate(lambda rng, n: rng.random(n), atol=0.002, confidence=c, rng=1) for c in (None, 0.99))
    low, high = sure.interval(0.99)
    assert plain.error > 0.0015 > 0.002 / 2.5 > sure.error
    assert high - low <= 0.004


STORED = {
    "outputs": lambda n, **options: propagate(np.abs, Normal(), n, method="sobol", rng=1, **options).samples,
    "fits": lambda n, **options: (
        toy_study(np.random.Generator.random, lambda x: (x, 1), 0.5, n, rng=1, **options).values
    ),
}


@pytest.mark.parametrize("name", STORED)
def test_stored_checkpoints_go_on(name, tmp_path):
    """Each is of a run of 64."""
    path = shutil.copy(FIXTURES / f"{name}-3.mcx", tmp_path)
    assert STORED[name](256, checkpoint=path) == pytest.approx(STORED[name](256), rel=1e-12)
