"""What earlier releases wrote still opens. A fixture is never rewritten."""

import copy

import pytest
from scipy import stats

import mcx
import stored
from catalogue import SAMPLERS
from support import same

OLD, NEW = stored.fixtures(), stored.objects()


def test_every_format_has_a_fixture():
    assert NEW.keys() <= OLD.keys()


def test_generators_and_states(engine):
    old, new = (copy.deepcopy(each[engine.__name__]) for each in (OLD, NEW))
    restored = mcx.Generator(engine())
    restored.bit_generator.state = OLD[f"{engine.__name__}.state"]
    assert (type(old), type(old.bit_generator)) == (mcx.Generator, engine)
    expected = new.random(9, "f4")
    assert same(old.random(9, "f4"), expected)
    assert same(restored.random(9, "f4"), expected)
    assert old.spawn(1)[0].random() == new.spawn(1)[0].random()


@pytest.mark.parametrize("name", SAMPLERS)
def test_samplers(name):
    assert type(OLD[name]) is type(NEW[name])
    assert stats.ks_2samp(OLD[name].sample(5000, 1).ravel(), NEW[name].sample(5000, 1).ravel()).pvalue > 0.001


def test_results():
    assert same(vars(OLD["Tally"].estimate()), vars(NEW["Tally"].estimate()))
    assert same(vars(OLD["Estimate"]), vars(NEW["Estimate"]))
    assert OLD["Plain"] == NEW["Plain"]


@pytest.mark.parametrize("item", [mcx.PCG64(1), NEW["Tally"], NEW["Estimate"], NEW["Gamma"]])
def test_a_newer_format_is_refused(item):
    with pytest.raises(ValueError, match="newer mcx"):
        copy.copy(item).__setstate__(item.__getstate__() | {"version": 99})
