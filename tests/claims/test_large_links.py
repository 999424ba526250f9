"""Proofs on a link of Poisson classes that list no states, against those that do."""

import json
import random
from itertools import product
from math import factorial, inf, prod
from operator import mul

import pytest
from flint import fmpq, fmpq_mpoly_ctx

from exactloss import Knapsack, check, prove
from exactloss.checker.exponentials import expanded
from exactloss.checker.one_system import by_signs
from exactloss.checker.polynomials import Ring
from exactloss.claims.algebra.exponentials import exponential_rows
from exactloss.claims.algebra.work_budget import Budget
from exactloss.claims.proving.one_system import by_constants
from tests.claims.test_models import link, poisson
from tests.support.profile import scaled


def saved(claim, model):
    return json.loads(prove(claim, model, timeout=600).to_json())


@pytest.mark.parametrize("seed", range(scaled(25, 400)))
def test_the_coefficients_are_those_of_the_products(seed):
    generator = random.Random(seed)
    sizes = sorted(generator.choices(range(1, 5), k=1 + seed % 4))
    ring = fmpq_mpoly_ctx.get(tuple(f"x{i}" for i in range(len(sizes))), "lex")

    def constant(c):
        states = (
            n for n in product(range(c + 1), repeat=len(sizes)) if sum(map(mul, n, sizes)) <= c
        )
        return ring.from_dict({n: fmpq(1, prod(map(factorial, n))) for n in states})

    products = {
        (
            tuple(generator.choices(range(3), k=len(sizes))),
            tuple(generator.choices(range(7), k=generator.randrange(5))),
        ): generator.choice((-(10**9), -1, 2, 7))
        for _ in range(4)
    }
    total = sum(
        prod(map(constant, capacities), start=ring.from_dict({e: c}))
        for (e, capacities), c in products.items()
    )
    wanted = {e: int(c * prod(map(factorial, e))) for e, c in total.terms()}
    for rows in (
        exponential_rows(products, sizes, Budget(inf)),
        expanded(products, sizes, Ring([])),
    ):
        assert wanted == {(n, *key): c for key in rows for n, c in enumerate(rows[key]) if c}


FASTER = link(8, poisson(service_rate=2), poisson(service_rate="2/3"))
CLAIMS = [
    ("TH3 concave in rho3", Knapsack(17, [1, 2, 4], [1, 1, 1])),
    ("TH1 + TH2 strictly increasing in rho2", link(19, poisson(2), poisson(service_rate=3))),
    ("UTIL increasing in C", Knapsack(13, [4, 1, 2], [1, 1, 1])),
    ("B1 <= B2", Knapsack(21, [2, 4], [1, 1])),
    ("B1 == B2", Knapsack(9, [2, 2, 3], [1, 1, 1])),
    ("E[X2]/TH1 increasing in rho2", Knapsack(12, [2, 2], [1, 1])),
    ("G*B1 + rho1 increasing in rho1", Knapsack(9, [1], [1])),
    ("E[X1] < E[V]", Knapsack(8, [1, 2], [1, 1])),
    ("1/TH1 <= 1/E[X1]", FASTER),
    ("1/TH1 + 1/E[X1] decreasing in rho1", FASTER),
    ("TH1 + 3*TH2 == 2*UTIL", FASTER),
]


@pytest.mark.parametrize(("claim", "model"), CLAIMS)
def test_the_certificate_is_the_one_that_the_states_give(claim, model, monkeypatch):
    usual = saved(claim, model)
    for goal in usual["certificate"]["goals"]:
        goal.pop("polynomial", None)
    monkeypatch.setattr(by_constants, "_FEWEST_STATES", 0)
    assert saved(claim, model) == usual
    assert check(usual).valid
    monkeypatch.setattr(by_signs, "_FEWEST_STATES_BY_CONSTANTS", 0)
    monkeypatch.setattr("exactloss.checker.systems.weights.MAX_STATES", 0)
    assert check(usual).valid


def test_a_divisor_that_only_the_rates_make_short_is_left_to_the_states(monkeypatch):
    usual = saved("1/(TH1 - 2*E[X1] + 1) > 0", FASTER)
    assert usual["certificate"]["goals"][0]["goal"] == "divisor 1"
    monkeypatch.setattr(by_constants, "_FEWEST_STATES", 0)
    assert saved(usual["claim"], FASTER) == usual


@pytest.mark.parametrize(
    ("products", "sizes"),
    [
        ({((4000, n), ()): 1 for n in range(10)}, [1, 1]),
        ({((n, 0), (2051,)): 1 for n in range(30, 40)}, [1000, 1051]),
        ({((0,) * 6, (3, 3)): 2**50_000}, [1] * 6),
    ],
    ids=["high powers", "wide sizes", "long coefficients"],
)
def test_few_products_can_be_much_work(products, sizes):
    ring, budget = Ring([]), Budget(inf)
    expanded(products, sizes, ring)
    exponential_rows(products, sizes, budget)
    assert budget._work == ring.work > 300_000


def test_a_link_of_more_states_than_can_be_listed():
    file = saved("TH1 + TH2 + TH3 increasing in rho1", Knapsack(100, [1, 2, 4], [1, 1, 1]))
    assert (file["format"], file["certificate"]["states"]) == (1, 23_426)
    assert check(file).valid


@pytest.mark.parametrize(
    "changes",
    [
        {"claim": "TH3 convex in rho3"},
        {"claim": "TH1 concave in rho1"},
        {"claim": "TH3/(B1 - 1/2) increasing in rho3"},
        {"capacity": 11},
        {"claim": "B1 < B1"},
        {"sources": [4, None, None]},
        {"max_calls": [None, 3, None]},
        {"ranges": {"rho1": [1, 2]}},
        {"format": 2, "classes": [{"copies": 2}, {}, {}]},
    ],
    ids=str,
)
def test_the_proof_holds_for_nothing_else(changes, monkeypatch):
    monkeypatch.setattr(by_constants, "_FEWEST_STATES", 0)
    monkeypatch.setattr(by_signs, "_FEWEST_STATES_BY_CONSTANTS", 0)
    file = saved("TH3 concave in rho3", Knapsack(10, [1, 2, 4], [1, 1, 1]))
    assert not check(file | changes).valid
