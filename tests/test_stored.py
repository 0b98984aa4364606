"""What earlier releases wrote still opens. A fixture is never rewritten."""

import copy
import importlib
import inspect
import pickle
import pickletools
import shutil
import warnings

import numpy as np
import pytest
from scipy import special, stats

import mcx
import stored
from catalogue import SAMPLERS, bowl, chains_by
from mcx import _stored
from mcx._immutable import Immutable, Versioned
from support import FIXTURES, fields, same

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


MEAN_OF_SAMPLED = stats.truncnorm(-np.sqrt(2), np.inf, scale=np.sqrt(0.5)).mean()


@pytest.mark.parametrize("name", [name for name in NEW if name.startswith("sampled ")])
def test_sampled_chains_go_on(name):
    old = OLD[name]
    longer = old.extend(3000, bowl, gradient=stored.bowl_gradient if "hamiltonian" in old.method else None)
    assert (longer.names, longer.method) == (("z",), old.method)
    assert same(longer.draws[:, :24], old.draws)
    assert abs(longer.mean().value - MEAN_OF_SAMPLED) < 4 * longer.mean().error


def test_a_checkpoint_of_sample_goes_on(tmp_path):
    path = shutil.copy(FIXTURES / "sample-2.mcx", tmp_path)
    chains = mcx.sample(bowl, 0.0, 3000, bounds=(-1, None), gradient=stored.bowl_gradient, chains=4, checkpoint=path)
    assert same(chains.draws[:, :24], OLD["sampled auto"].draws)
    assert abs(chains.mean().value - MEAN_OF_SAMPLED) < 4 * chains.mean().error


@pytest.mark.parametrize("name", SAMPLERS)
def test_samplers(name):
    assert type(OLD[name]) is type(NEW[name])
    assert stats.ks_2samp(OLD[name].sample(5000, 1).ravel(), NEW[name].sample(5000, 1).ravel()).pvalue > 0.001


def test_results():
    assert same(vars(OLD["Tally"].estimate()), vars(NEW["Tally"].estimate()))
    assert same(fields(OLD["Estimate"]), fields(NEW["Estimate"]))
    assert same(vars(OLD["Histogram"]), vars(NEW["Histogram"]))


@pytest.mark.parametrize("name", [name for name in NEW if name.startswith("method ")])
def test_methods(name):
    old, new = (mcx.integrate(np.cos, (0, 1), method=each[name], n=10**4, rng=1) for each in (OLD, NEW))
    assert old.value == pytest.approx(new.value, rel=1e-9)


@pytest.mark.parametrize("name", [name for name in NEW if name.startswith("learnt ")])
def test_learnt_maps(name):
    result = mcx.integrate(np.exp, (0, 9), method=OLD[name], n=10**5, rng=1)
    assert abs(result.value - np.expm1(9)) < 4 * result.error < 0.002 * result.value


def test_a_map_of_an_infinite_range():
    result = mcx.integrate(np.exp, (-np.inf, 9), method=OLD["open learnt"], n=10**5, rng=1)
    assert abs(result.value - np.exp(9)) < 4 * result.error < 0.002 * result.value


def test_design_points():
    assert OLD["Estimate"].design_points == ()
    assert OLD["probability"].design_points[0].beta == pytest.approx(5, abs=1e-3)


def test_chains():
    assert same(OLD["Chains"].extend(500, bowl).draws, NEW["Chains"].extend(500).draws)


@pytest.mark.parametrize("name", [name for name in NEW if name.startswith("proposal ")])
def test_proposals(name):
    assert same(chains_by(OLD[name]), chains_by(NEW[name]))


def test_simulations_and_reports():
    assert same(OLD["PhaseSpace"].sample(9, 1), NEW["PhaseSpace"].sample(9, 1))
    assert same(OLD["simulated"].histograms["score"].values, NEW["simulated"].histograms["score"].values)
    assert all(repr(OLD[name]) == repr(NEW[name]) for name in ("Propagation", "ToyStudy", "Discrepancy"))
    assert mcx.simulate(OLD["Transport"], 999, rng=1).value == NEW["simulated"].value
    old, new = OLD["Report"]["mean"], NEW["Report"]["mean"]
    assert old[1:3] == pytest.approx(new[1:3], rel=1e-12)  # NumPy's sums vary by release
    assert old.verdict == new.verdict


def test_a_derived_estimate_keeps_its_correlations():
    assert (OLD["derived Estimates"][1] - NEW["derived Estimates"][1]).error == pytest.approx(0, abs=1e-15)


def test_replicates_rotations_and_channels():
    assert repr(OLD["replicated Propagation"]) == repr(NEW["replicated Propagation"])
    inputs = [mcx.sampling.Normal()] * 8
    result = mcx.expect(lambda x: np.exp(x.mean(axis=1)), inputs, method=OLD["rotation learnt"], n=10**4, rng=1)
    assert abs(result.value - np.exp(1 / 16)) < 4 * result.error < 1e-3
    energy = mcx.integrate(
        stored.first_energy, OLD["resonant PhaseSpace"], method=OLD["channels learnt"], n=10**4, rng=1
    )
    flat = mcx.integrate(stored.first_energy, OLD["PhaseSpace"], n=10**4, rng=2)
    assert abs((energy - flat).value) < 4 * (energy - flat).error
    old, new = (each["Events of phase space"].sample(2000, 1)[:, 0, 0] for each in (OLD, NEW))
    assert stats.ks_2samp(old, new, method="asymp").pvalue > 0.001


def test_events():
    assert stats.kstest(9 - OLD["Events"].sample(5000, 1), "expon").pvalue > 0.001


@pytest.mark.parametrize("name", [name for name in NEW if name.startswith("points ")])
def test_points(name):
    assert same(copy.copy(OLD[name]).random(9), copy.copy(NEW[name]).random(9))


@pytest.mark.parametrize("name", [name for name in NEW if not name.endswith(".state") and name != "Discrepancy"])
def test_a_newer_format_is_refused(name):
    items = NEW[name] if isinstance(NEW[name], list) else [getattr(NEW[name], "bit_generator", NEW[name])]
    for item in (item for item in items if not isinstance(item, str)):
        with pytest.raises(ValueError, match="newer mcx"):
            copy.copy(item).__setstate__(item.__getstate__() | {"version": 99})


def test_no_pickle_names_a_private_module():
    """So that files can move. `Inversion.from_ppf` makes the one private class that must stay where it is."""
    words = {word for _, word, _ in pickletools.genops(pickle.dumps(NEW, protocol=4)) if isinstance(word, str)}
    assert {word for word in words if word.startswith("mcx") and "._" in word} == {"mcx.sampling._inversion"}


def test_the_table_names_every_class_that_is_pickled_outside_a_public_package():
    kinds = [type(getattr(item, "bit_generator", item)) for item in NEW.values()]
    homes = {"mcx", *(f"mcx.{name}" for name in mcx._PACKAGES)}
    outside = {(kind.__module__, kind.__name__) for kind in kinds if kind.__module__.startswith("mcx.")}
    listed = {(module, name) for module, names in _stored.PICKLED_CLASSES.items() for name in names}
    assert {(module, name) for module, name in outside if module not in homes} <= listed
    assert all(isinstance(getattr(importlib.import_module(module), name), type) for module, name in listed)


def test_the_table_names_every_private_key_of_a_pickle():
    for item in NEW.values():
        if isinstance(item, Immutable | Versioned):
            state = item.__getstate__()
            private = {key for key in state.get("parameters", state) if key.startswith("_")}
            tables = [_stored.PICKLED_ATTRIBUTES.get(base.__name__, {}) for base in type(item).__mro__]
            assert private <= {key for table in tables for key in table}, type(item)


def test_the_table_leads_to_todays_classes():
    for path in [*_stored.DIGESTED_CLASSES.values(), *_stored.TAGGED_CLASSES.values()]:
        assert _stored.path_of(_stored.class_at(path)) == path
    for path, layout in _stored.MAPS.values():
        assert set(layout.attributes) <= inspect.signature(_stored.class_at(path)).parameters.keys()


def test_chains_of_version_2_go_on():
    walked, sampled = OLD["Chains, version 2"]
    for longer in (walked.extend(3000, bowl), sampled.extend(3000, bowl, gradient=stored.bowl_gradient)):
        assert longer.converged
    assert sampled.warnings[0].code == "not-converged"


def test_results_keep_their_failures():
    propagation, chains = OLD["Propagation with failures"], OLD["Chains with failures"]
    assert propagation.samples == pytest.approx(-np.sqrt(propagation.inputs))
    with pytest.warns(mcx.ReliabilityWarning):
        longer = chains.extend(24, stored.negative_root)
    for result in (propagation, chains, longer):
        assert result.failed == len(result.failed_inputs) > 0 > result.failed_inputs.max()


def test_a_fit_goes_on():
    old = OLD["Fit"]
    longer = old.extend(100, np.cos)
    assert same(longer.draws[:, : old.draws.shape[1]], old.draws)
    assert abs(longer.log_evidence.value - np.log(special.i0(1))) < 4 * longer.log_evidence.error


def test_a_checkpoint_of_fit_goes_on(tmp_path):
    path = shutil.copy(FIXTURES / "fit-3.mcx", tmp_path)
    saved, longer = stored.fitted(path), stored.fitted(path, ess=3000)
    assert same(longer.draws[:, : saved.draws.shape[1]], saved.draws)
    assert abs(longer.log_evidence.value - np.log(special.i0(1))) < 4 * longer.log_evidence.error


def test_chains_in_many_dimensions_go_on():
    with warnings.catch_warnings(action="ignore", category=mcx.ReliabilityWarning):
        longer = OLD["Chains in many dimensions"].extend(300, stored.wide_bowl, gradient=True)
    assert longer.draws.var() == pytest.approx(0.5, rel=0.03)
