"""Witnesses against orders and IR(b) that are found with no polynomials."""

import json
from dataclasses import replace
from math import inf

import pytest

from exactloss import Knapsack, Network, check, parse_claim, prove
from exactloss.checker import Rejected
from exactloss.checker.one_system.saved import SavedVerdict
from exactloss.claims.algebra.work_budget import Budget
from exactloss.claims.language.region import Region
from exactloss.claims.proving.one_system.by_solving import PointSearch
from exactloss.claims.semantics.structure import Structure
from tests.claims.test_models import link, poisson, routed
from tests.support.profile import scaled

GAPS = Knapsack(9, [2, 3], [1, 1])
SOURCES = link(5, {"sources": 4, "load_per_idle_source": 1}, poisson(3))
SMALL = [
    ("U lr-increasing in rho1", GAPS),
    ("U st-increasing in rho1", GAPS),
    ("U has IR(1)", GAPS),
    ("U has IR(2)", Knapsack("9/2", ["1/2", "3/2"], [1, 1])),
    ("U lr-decreasing in rho2", Knapsack("9/2", ["1/2", "3/2"], [1, 1])),
    ("X1 st-increasing in C", Knapsack(1, [1, 2], [1, 1])),
    ("X2 lr-increasing in sources1", SOURCES),
    ("U{1} strictly st-increasing in mu1", SOURCES),
    ("X1 st-increasing in rho2 if rho1 >= 2", GAPS),
    ("X2 st-increasing in rho1", link(4, poisson(reserve=1), poisson(2))),
    ("U[a] lr-increasing in rho2", Network({"a": 2, "b": 2}, [routed("a", "b"), routed("b")])),
]


def searched(text, model):
    claim = parse_claim(text)
    search = PointSearch(claim, Structure.of(model), Region.of(claim, model, None))
    return search.run(40, Budget(inf))


def saved(text, model):
    """The verdict of the polynomials, with the witness of the search in its place."""
    verdict = prove(text, model, timeout=600)
    assert verdict.verdict == "refuted"
    return json.loads(replace(verdict, witness=searched(text, model)).to_json())


@pytest.mark.parametrize(("text", "model"), SMALL, ids=[text for text, _ in SMALL])
def test_the_formulas_and_the_recursion_both_accept_what_the_search_finds(text, model):
    file = saved(text, model)
    for by_recursion in (False, True):
        assert "is refuted" in SavedVerdict(file).check(by_recursion)


@pytest.mark.parametrize("text", ["U lr-increasing in rho2", "X1 st-decreasing in rho2"])
def test_the_search_finds_nothing_against_a_theorem(text):
    model = Knapsack(8, [1, 2], [1, 1])
    assert prove(text, model)
    assert searched(text, model) is None


@pytest.mark.parametrize(
    ("text", "label", "reason"),
    [
        ("U lr-increasing in rho1", "2 against 4", "not in order"),
        ("U lr-increasing in rho1", "2 against 0", "does not fail"),
        ("U lr-increasing in rho1", "tail from 9", "names no inequality"),
        ("U st-increasing in rho1", "tail from 2", "does not fail"),
        ("U st-increasing in rho1", "9 against 8", "names no inequality"),
        ("U has IR(1)", "r(1) <= r(3)", "does not compare"),
        ("U has IR(1)", "r(0) <= r(1)", "does not compare"),
        ("U has IR(1)", "r(8) <= r(9)", "does not compare"),
    ],
)
def test_a_witness_that_names_another_inequality_is_rejected(text, label, reason):
    file = saved(text, GAPS)
    file["witness"] = {"points": file["witness"]["points"], "fails": label}
    with pytest.raises(Rejected, match=reason):
        SavedVerdict(file).check(by_recursion=True)


LARGE = [
    ("U has IR(1)", Knapsack(1001, [1, 7], [1, 1])),
    ("X2 st-increasing in rho1", link(24, poisson(reserve=1), poisson(2), poisson(3))),
    ("U lr-increasing in rho1", Knapsack(3000, [2, 7, 30], [1, 1, 1])),
    (
        "B1 increasing in rho1",
        link(1000, {"sources": 2000, "load_per_idle_source": 1}, poisson(7), poisson(30)),
    ),
]


@pytest.mark.parametrize(("text", "model"), LARGE[: scaled(2, len(LARGE))])
def test_a_system_past_the_polynomials_is_refuted_and_rechecked(text, model):
    verdict = prove(text, model, timeout=600)
    assert verdict.verdict == "refuted"
    assert check(json.loads(verdict.to_json())).valid
    exec(verdict.python, {})
