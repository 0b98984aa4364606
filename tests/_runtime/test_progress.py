"""The progress bar, on streams and in runs that are out of the ordinary."""

import io
import sys

import pytest

from mcx._runtime.driving import progress
from support import python


def test_a_count_that_starts_again_gets_a_new_bar(monkeypatch, capsys):
    monkeypatch.setattr(progress, "REFRESH", 0)
    bar = progress.ProgressBar(True, "steps")
    bar.show(900, None, lambda: "burn-in")
    bar.show(1, 100, lambda: "")
    bar.show(50, 100, lambda: "")
    bar.close()
    last = capsys.readouterr().err.split("\r")[-1]
    assert "50%" in last
    assert "-" not in last  # the rate was counted from 900


@pytest.mark.parametrize("kind", ["none", "closed", "bare"])
def test_an_odd_stderr_is_no_terminal(kind, monkeypatch):
    closed = io.StringIO()
    closed.close()
    monkeypatch.setattr(progress, "DELAY", 0)
    monkeypatch.setattr(sys, "stderr", {"none": None, "closed": closed, "bare": object()}[kind])
    progress.ProgressBar(None, "steps").show(1, 2, lambda: pytest.fail("a bar appeared"))


def test_a_bar_leaves_the_start_method_free():
    script = """
import multiprocessing, mcx
mcx.integrate(lambda x: x, (0, 1), method="plain", n=999, progress=True)
multiprocessing.set_start_method("spawn")
"""
    assert "points" in python("-c", script).stderr
