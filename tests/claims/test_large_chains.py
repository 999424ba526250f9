"""The ways that only large chains take, forced on small ones: series, and bounds by minors."""

import copy
import json
import random
from fractions import Fraction
from itertools import product
from math import inf

import pytest
from flint import fmpz_mpoly_ctx

from exactloss import check, prove
from exactloss.checker import Unreadable
from exactloss.checker.one_system.ratios import lower_bound
from exactloss.checker.one_system.rules import follow
from exactloss.checker.one_system.saved import SavedVerdict
from exactloss.checker.polynomials import Ring
from exactloss.claims.algebra import balance, minors, ratios
from exactloss.claims.algebra.polynomials import reduced, terms
from exactloss.claims.algebra.ratios import ratio_bound
from exactloss.claims.algebra.work_budget import Budget
from exactloss.claims.proving.one_system import by_signs, goals
from exactloss.claims.proving.positivity import decide
from tests.claims.test_models import MODELS, expected, link, poisson, somewhere
from tests.support.profile import scaled

THREE = link(5, poisson(reserve=1), poisson(2), poisson(3))
RING = fmpz_mpoly_ctx.get(("rho1", "rho2"), "lex")


@pytest.fixture
def as_large(monkeypatch):
    monkeypatch.setattr(balance.PolynomialBalance, "is_dense", True)
    monkeypatch.setattr(balance, "_FEWEST_TERMS_FOR_SERIES", 0)
    monkeypatch.setattr(goals, "_FEWEST_TERMS_FOR_BOUND", 0)
    monkeypatch.setattr(ratios, "_MOST_WORK", inf)
    monkeypatch.setattr(by_signs, "_VERY_MANY_TERMS", 0)


def saved(claim, model, **options):
    return json.loads(prove(claim, model, timeout=600, **options).to_json())


@pytest.mark.parametrize("name", ["reservation", "slots reversed", "network", "overflow", "rule"])
def test_the_series_give_what_solve_gives(name, as_large):
    loaded, at = somewhere(MODELS[name], seed=1)
    for measure, value in list(expected(loaded).items())[: scaled(3, 100)]:
        witness = saved(f"{measure} < 0", loaded, ranges=at)
        assert "empty" in witness["weights"][0]
        assert Fraction(witness["witness"]["values"][0]) == Fraction(str(value))
        assert check(witness).valid


def test_a_chain_with_arrivals_at_no_load_keeps_its_seeds(as_large):
    file = saved("B1 < 1", link(4, poisson(reserve=1, peakedness=2), poisson(2)))
    [entry] = file["weights"]
    assert check(file).valid
    file["weights"] = [{"states": entry["states"], "empty": entry["seeds"][0][1]}]
    assert "no load" in check(file).reason


def test_the_empty_states_weight_cannot_be_altered(as_large):
    file = saved("B1 < 1", THREE)
    assert check(file).valid
    text = file["weights"][0]["empty"]
    first, *middle, last = text.split(" + ")
    for wrong in (
        "0",
        last,
        " + ".join([*middle, last]),
        " + ".join([first, *middle, str(2 * int(last))]),
        f"{text} + {last}*rho1^200",
        f"{text} - {last}*rho3^9",
        " + ".join([first, *middle, last + "0" * 200]),
    ):
        altered = copy.deepcopy(file)
        altered["weights"][0]["empty"] = wrong
        assert "the weights of the chain" in check(altered).reason


def test_zero_pivots_modulo_small_primes_do_no_harm(as_large, monkeypatch):
    usual = saved("B1 < 1", THREE)
    monkeypatch.setattr(minors, "_PRIMES_BELOW", 400)
    assert saved("B1 < 1", THREE) == usual


@pytest.mark.parametrize("seed", range(scaled(40, 600)))
def test_the_minors_that_are_kept_bound_the_derivative_from_below(seed):
    generator = random.Random(seed)
    powers = [i for i in range(7) if i in (0, 6) or generator.random() < 0.8]
    g = {e: generator.randint(1, 9) for e in product(powers, range(2))}
    n = {e: c * (4 * e[0] + generator.randint(-2, 2 + seed % 3)) for e, c in g.items()}
    n |= {(generator.randrange(8), 0): generator.randint(-5, 200)} if seed % 4 == 0 else {}
    top, bottom = (RING.from_dict(p).primitive()[1] for p in (n, g))
    n, g, x = dict(terms(top)), dict(terms(bottom)), RING.gen(0)
    whole = x * (top.derivative(0) * bottom - top * bottom.derivative(0))
    bound = ratio_bound(top, bottom, 0, Budget(inf))
    same = lower_bound(n, g, 0, Ring(["x", "y"]))
    if bound is not None:
        assert RING.from_dict(same) == reduced(bound)
        for point in product((1, 2, 50), (0, 1, 7, 1000)):
            assert bound(*point) <= whole(*point)
    if min(same.values()) > 0:
        assert all(whole(*point) > 0 for point in product((1, 2, 50), (1, 7, 1000)))


def test_a_bound_proves_only_what_is_true(as_large):
    file = saved("TH1 increasing in rho1", THREE)
    assert file["certificate"]["bounds"] == ["trend"]
    assert check(file).valid
    false = copy.deepcopy(file) | {"claim": "TH1 decreasing in rho1"}
    [(_, p, _)] = SavedVerdict(false).rational_claim().goals(["trend"])
    goal = {"goal": "trend", "terms": len(p), "proof": {"rule": "signs"}}
    false["certificate"] |= {"goals": [goal]}
    assert "a coefficient is negative" in check(false).reason
    assert "first derivative" in check(file | {"claim": "TH1 concave in rho1"}).reason
    assert "first derivative" in check(file | {"claim": "TH1*B1 increasing in rho1"}).reason
    assert "no condition" in check(file | {"claim": "B1 < 1"}).reason
    for claim in ("TH1 decreasing in rho1", "B1 increasing in rho1"):
        refutation = saved(claim, THREE)
        assert refutation["verdict"] == "refuted"
        assert check(refutation).valid


def test_means_are_found_among_the_terms_near_the_negative_ones(monkeypatch):
    monkeypatch.setattr(decide, "_LARGEST_MARKET", 200)
    x, y = RING.gens()
    node = decide.Node((1 + x + y) ** 20 - 250_000 * x**10, strict=True)
    decide.Decider(Budget(inf)).attempt(node)
    assert node.market is None
    assert node.proof["rule"] == "means"
    follow(node.proof, dict(terms(node.polynomial)), True, Ring(["rho1", "rho2"]))


def test_weights_that_fail_count_as_work():
    file = saved("B1 < 1", THREE)
    [entry] = file["weights"]
    verdict = SavedVerdict(file | {"weights": [entry | {"seeds": []}] * 100 + [entry]})
    verdict.field.limit = 200_000, "work"
    with pytest.raises(Unreadable, match="too large"):
        verdict.check(by_recursion=False)
