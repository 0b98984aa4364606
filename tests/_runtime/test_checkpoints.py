import errno
import os
import shutil
import struct
import subprocess
import sys
from functools import partial

import numpy as np
import pytest

import mcx
from catalogue import METHODS, PROPOSALS, bowl
from mcx._runtime.driving import progress
from mcx._runtime.saving import storage
from mcx.sampling import Normal
from support import FIXTURES, fields, python, same

pytestmark = pytest.mark.filterwarnings("ignore::mcx.ReliabilityWarning")


class Stop(Exception):
    pass


class Counted:
    """Counts its points, and fails once it has had so many."""

    def __init__(self, f, most=np.inf):
        self.f, self.most, self.count = f, most, 0

    def __call__(self, x):
        self.count += len(x)
        if self.count > self.most:
            raise Stop
        return self.f(x)


def peak(x):
    return 1 / (1e-3 + (x - 0.3) * (x - 0.3))


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.mcx"


@pytest.mark.parametrize("name", [name for name in METHODS if name != "adaptive"])
def test_a_run_in_pieces_has_the_bits_of_a_whole_one(name, path):
    run = partial(mcx.integrate, bounds=(0, 1), method=METHODS[name], n=400_000, rng=1)
    whole, spent = run(peak), 0
    for most in (20, 3000, 30_000, 150_000, 150_000):
        try:
            run(f := Counted(peak, most), checkpoint=path)
        except Stop:
            spent += most
    assert same(fields(run(f := Counted(peak), checkpoint=path, rng=None)), fields(whole))
    assert f.count <= max(whole.n_eval - spent / 3, 100)
    assert same(fields(run(f := Counted(peak), checkpoint=path)), fields(whole))
    assert f.count < 100
    assert os.listdir(path.parent) == [path.name]


@pytest.mark.parametrize(
    "name", ["plain", "sobol", "korobov", "stratified", "latin", "vegas", "peaks", "auto", "composed"]
)
def test_a_larger_goal_continues(name, path):
    run = partial(mcx.integrate, bounds=(0, 1), method=METHODS[name], rng=1, checkpoint=path)
    truth, last = (np.arctan(0.7 / 1e-3**0.5) + np.arctan(0.3 / 1e-3**0.5)) / 1e-3**0.5, run(peak, n=30_001)
    for goal in ({"n": 30_002}, {"n": 200_000}, None):
        result = run(f := Counted(peak), **goal or {"atol": max(last.error / 1.3, 1e-12), "n": 10**7})
        assert f.count < result.n_eval - last.n_eval + 35_000 * (name == "plain") + 100
        assert abs(result.value - truth) < 5 * result.error + 1e-12
        last = result
    assert last.stop_reason == "tolerance"
    with pytest.raises(ValueError, match="larger n"):
        run(peak, n=100_000)


@pytest.mark.parametrize(("first", "second"), [({"n": 12_345}, {"n": 99_999}), ({"rtol": 0.01}, {"rtol": 0.002})])
def test_independent_samples_continue_as_if_there_had_been_no_end(first, second, path):
    run = partial(mcx.simulate, lambda rng, size: rng.random(size), histograms={"score": [0, 0.5, 1]}, rng=1)
    run(**first, checkpoint=path)
    longer, whole = run(**second, checkpoint=path), run(**second)
    assert (longer.value, longer.error, longer.n_eval) == (whole.value, whole.error, whole.n_eval)
    assert same(longer.histograms["score"].values, whole.histograms["score"].values)


def test_an_exception_in_training_carries_the_last_trial():
    with pytest.raises(Stop) as caught:
        mcx.integrate(Counted(peak, 10_000), (0, 1), n=10**6, rng=1)
    assert caught.value.partial.value == pytest.approx(94.597, rel=0.01)
    assert caught.value.partial.stop_reason == "interrupted"


class Jiggle(mcx.mcmc.Proposal):
    def propose(self, x, rng):
        return x + rng.normal(size=x.shape), 0


@pytest.mark.parametrize("proposal", [None, "stretch", PROPOSALS["Independent"], Jiggle()])
def test_chains(proposal, path):
    run = partial(mcx.metropolis, x0=0.5, proposal=proposal, thin=2, rng=1)
    for most in (900, 3000, 9000):
        with pytest.raises(Stop):
            run(Counted(bowl, most), n=3000, checkpoint=path)
    for n in (3000, 3000, 3500):
        resumed, whole = run(f := Counted(bowl), n=n, checkpoint=path), run(bowl, n=n)
        assert same([resumed.draws, resumed.acceptance], [whole.draws, whole.acceptance])
        assert f.count < 24_000
    assert f.count < 4200
    with pytest.raises(Stop) as caught:
        run(Counted(bowl, 30 if isinstance(proposal, Jiggle) else 130), n=4000, checkpoint=path)
    assert same(caught.value.partial.draws[:, :3500].copy(), whole.draws)
    with pytest.raises(ValueError, match="different values"):
        run(lambda x: bowl(x) * (1 + (x != 0.5)), n=4000, checkpoint=path)


SCRIPT = """
import os, sys, numpy as np, mcx
from mcx._runtime.saving import checkpoint
checkpoint.save_interval = lambda elapsed, last_save: 0
replace, count = os.replace, iter(range(10**9))
def dying(*names):
    if next(count) == int(sys.argv[2]):
        os.kill(os.getpid(), 9)
    replace(*names)
os.replace = dying
f = lambda x: np.exp(-9 * x.sum(axis=1))
result = mcx.integrate(f, [(0, 1)] * 4, n=500_000, rng=1, checkpoint=sys.argv[1] or None)
print(result.value.hex(), result.error.hex(), result.history)
"""


def test_killed_in_the_middle_of_saving(path):
    for saves in (0, 4, 25, 25):
        assert python("-c", SCRIPT, path, saves, check=False).returncode in (-9, 9)  # Windows has no sign
    assert python("-c", SCRIPT, path, -1).stdout == python("-c", SCRIPT, "", -1).stdout
    assert os.listdir(path.parent) == [path.name]


BASE = {"f": peak, "bounds": (0, 1), "n": 5000, "rng": 1}


@pytest.mark.parametrize(
    ("spoil", "change", "message"),
    [
        (lambda data: data[:-1], {}, "corrupt"),
        (lambda data: data[:99] + b"?" + data[100:], {}, "corrupt"),
        (lambda data: b"", {}, "corrupt"),
        (lambda data: b"my thesis" * 99, {}, "not an mcx checkpoint"),
        (lambda data: data[:16] + struct.pack("<I", storage.VERSION + 1) + data[20:], {}, "newer mcx"),
        (bytes, {"f": np.cos}, "different values"),
        (bytes, {"where": lambda x: x < 0.5}, "different values"),
        (bytes, {"bounds": (0, 2)}, "different bounds"),
        (bytes, {"method": "plain"}, "different method"),
        (bytes, {"rng": 2}, "another seed"),
    ],
)
def test_a_wrong_file_is_refused_by_name_and_left_alone(spoil, change, message, path):
    mcx.integrate(**BASE, checkpoint=path)
    path.write_bytes(data := spoil(path.read_bytes()))
    with pytest.raises(ValueError, match=f"run.mcx.*{message}"):
        mcx.integrate(**BASE | change, checkpoint=path)
    with pytest.raises(ValueError, match=r"run\.mcx"):
        mcx.metropolis(bowl, 0.0, 99, checkpoint=path)
    assert path.read_bytes() == data


def test_a_full_disk_keeps_the_last_one_and_the_run(path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    mcx.integrate(**BASE, checkpoint=path)
    data = path.read_bytes()
    monkeypatch.setattr(storage.os, "fsync", full)
    with pytest.warns(RuntimeWarning, match="No space"):
        assert mcx.integrate(**BASE | {"n": 50_000}, checkpoint=path).n_eval > 40_000
    assert (path.read_bytes(), os.listdir(path.parent)) == (data, [path.name])


def test_a_path_that_cannot_be_written_fails_at_once(path):
    with pytest.raises(FileNotFoundError, match="cannot be written"):
        mcx.integrate(**BASE | {"n": 10**15}, checkpoint=path / "none" / "run")


STORED = {
    "plain": partial(mcx.integrate, bounds=(0, 1), method="plain", n=150_000),
    "auto": partial(mcx.integrate, bounds=(0, 1), n=150_000),
    "vegas": partial(mcx.integrate, bounds=(0, 1), method=mcx.integration.Vegas(16), n=150_000),
    "cubature": partial(mcx.integrate, bounds=(0, np.inf), n=230_000),
    "sobol": lambda f, **options: mcx.integrate(lambda x: f(x[:, 0]), [(0, 1)] * 4, n=200_000, **options),
    "probability": lambda f, **options: mcx.probability(lambda x: 0 * f(x) + 4 - x, Normal(), n=200_000, **options),
    "chains": lambda f, **options: mcx.metropolis(lambda x: -f(x) * 0 + bowl(x), 0.0, 700, thin=50, **options).mean(),
    "histograms": lambda f, **options: mcx.integrate(
        lambda x: (f(x), {"x": x}), (0, 1), histograms={"x": [0, 0.3, 1]}, method="qmc", n=2**18, **options
    ),
}
TRUTHS = {"chains": 0, "cubature": (np.pi / 2 + np.arctan(0.3 / 1e-3**0.5)) / 1e-3**0.5, "probability": 3.16712418e-5}


def test_each_version_has_fixtures():
    assert {file.stem.rpartition("-")[2] for file in FIXTURES.glob("*.mcx")} == set(
        map(str, range(1, storage.VERSION + 1))
    )


# The others are resumed in test_stored.py and test_identity.py.
STOPPED_FILES = [file for file in sorted(FIXTURES.glob("*.mcx")) if file.stem.rpartition("-")[0] in STORED]


@pytest.mark.parametrize("file", STOPPED_FILES, ids=lambda file: file.stem)
def test_stored_checkpoints_carry_on(file, path, monkeypatch):
    """Each was stopped after 100,000 points. Run as a script, with tests/ on the path, this writes missing ones."""
    name = file.stem.rpartition("-")[0]
    shutil.copy(file, path)
    monkeypatch.setattr(mcx, "__version__", "later")
    result = STORED[name](f := Counted(peak), checkpoint=path)
    truth = TRUTHS.get(name, 94.597212)
    assert abs(result.value - truth) < 4 * result.error + 1e-7 * truth
    assert f.count < (135_000 if file.stem.endswith("-1") else 0.9 * result.n_eval)


def test_a_bar_shows_the_estimate_if_asked(capsys):
    result = mcx.integrate(**BASE, progress=True)
    mcx.metropolis(bowl, 0.0, 1000, progress=True)
    text = capsys.readouterr().err
    assert str(result) in text
    assert "acceptance" in text


@pytest.mark.unix
def test_by_default_there_is_a_bar_in_a_terminal_and_none_in_a_pipe():
    script = f"import mcx, {progress.__name__} as p; p.DELAY = 0; mcx.integrate(abs, (0, 1), n=10**5)"
    assert python("-c", script).stderr == ""
    termios = pytest.importorskip("termios")
    ours, theirs = os.openpty()
    with open(ours, "rb", 0) as screen, open(theirs, "wb") as terminal:
        termios.tcsetwinsize(terminal, (24, 100))
        subprocess.run([sys.executable, "-c", script], stderr=terminal, check=True)
        assert b"points" in screen.read(4096)


if __name__ == "__main__":
    for name, run in STORED.items():
        file = FIXTURES / f"{name}-{storage.VERSION}.mcx"
        if not any(FIXTURES.glob(f"{name}-*.mcx")):
            with pytest.raises(Stop):
                run(Counted(peak, 100_000), checkpoint=file, rng=1)


def test_two_runs_that_start_on_one_new_file_both_finish(tmp_path, monkeypatch):
    run = partial(mcx.integrate, np.cos, (0, 1), method="plain", n=999, rng=1)
    others = []

    def start_another_while_writing(descriptor):
        monkeypatch.undo()
        others.append(run(checkpoint=tmp_path / "run"))

    monkeypatch.setattr(os, "fsync", start_another_while_writing)
    assert run(checkpoint=tmp_path / "run").value == others[0].value == run().value
    assert os.listdir(tmp_path) == ["run"]
