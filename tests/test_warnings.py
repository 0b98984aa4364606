"""Warnings are strings with stable codes, which the manual lists and which old files get on loading."""

import copy
import json
import pickle
import re

import numpy as np
import pytest

import mcx
import stored
from mcx._doubts import Code
from mcx._legacy.sentences import with_code
from support import FIXTURES, ROOT

pytestmark = pytest.mark.filterwarnings("ignore::mcx.ReliabilityWarning")


def test_the_manual_lists_every_code_and_no_other():
    text = "".join((ROOT / "docs" / page).read_text("utf-8") for page in ("errors.md", "chains.md"))
    assert set(re.findall(r"^\| `([a-z]+-[a-z-]+|[a-z]+)` \| \S.* \| .* \|$", text, re.MULTILINE)) == set(Code) - {
        Code.OTHER
    }


def test_what_is_issued_and_what_is_kept_have_one_code():
    with pytest.warns(mcx.ReliabilityWarning) as caught:
        result = mcx.integrate(np.zeros_like, (0, 1), n=1000, rng=1)
    (kept,) = result.warnings
    assert isinstance(kept, str)
    assert (kept.code, caught[0].message.code, str(caught[0].message)) == ("all-zero", "all-zero", kept)
    assert json.loads(json.dumps(result.to_dict()))["warning_codes"] == ["all-zero"]
    assert (
        mcx.ReliabilityWarning("a user's").code
        == mcx.Estimate(1, 1, warnings=("a user's",)).warnings[0].code
        == "other"
    )


@pytest.mark.parametrize("name", stored.DOUBTED)
def test_codes_survive_a_pickle_whatever_the_wording(name):
    code, make = stored.DOUBTED[name]
    result = make()
    assert result.warnings[-1].code == code
    for copied in (pickle.loads(pickle.dumps(result)), copy.deepcopy(result)):
        assert [(each, each.code) for each in copied.warnings] == [(each, each.code) for each in result.warnings]
    assert pickle.loads(pickle.dumps(result.warnings))[-1].code == code


@pytest.mark.parametrize("name", stored.DOUBTED)
def test_a_pickle_of_release_0_2_gets_its_codes(name):
    old = pickle.loads((FIXTURES / "warnings-2.pickle").read_bytes())[name]
    assert old.warnings[-1].code == stored.DOUBTED[name][0]


def test_no_decision_reads_a_sentence(monkeypatch):
    reworded = type(with_code(""))(Code.ALL_EQUAL, "nothing varied")
    monkeypatch.setattr("mcx.integration._problem.audit.ALL_EQUAL", reworded)
    result = mcx.probability(lambda x: -9 - x * x, mcx.sampling.Normal(), n=2000, rng=1)
    assert [each.code for each in result.warnings] == ["all-failed"]
