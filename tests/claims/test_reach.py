"""Systems that are too large for polynomials, and the fast ways to multiply."""

import copy
import json
import random
from contextlib import nullcontext
from fractions import Fraction
from itertools import product
from math import factorial, inf, prod

import pytest
from flint import fmpz_mpoly_ctx

from exactloss import (
    Enclosure,
    Knapsack,
    LimitError,
    Network,
    check,
    formula,
    parse_claim,
    prove,
    solve,
)
from exactloss.checker import Rejected, products
from exactloss.checker.one_system.saved import SavedVerdict
from exactloss.checker.systems.recursion import PointLaw
from exactloss.claims.algebra import constants
from exactloss.claims.algebra.balance import PolynomialBalance
from exactloss.claims.algebra.work_budget import Budget
from exactloss.claims.language.loads import loads_of
from exactloss.claims.language.region import Region
from exactloss.claims.semantics.point_values import SolvingEvaluator
from exactloss.claims.semantics.rational_functions import Field
from exactloss.claims.semantics.structure import Structure
from tests.claims.test_models import MODELS, expected, link, poisson, routed, somewhere
from tests.support.profile import scaled


def saved(verdict):
    return json.loads(verdict.to_json())


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_the_checkers_recursion_gives_what_solve_gives(model):
    """A value between two ends is checked by recursion, however small the system is."""
    loaded, _ = somewhere(model, seed=2)
    structure = Structure.of(loaded)
    point = structure.capacity_keys() | {
        "loads": list(map(str, loads_of(loaded))),
        "service_rates": [str(each.call_rate) for each in loaded.classes],
    }
    for measure, value in expected(loaded).items():
        if measure[:2] in ("TC", "Va"):  # These are extended forms, which take the polynomials.
            continue
        for shift, is_valid in ((0, True), (Fraction(1, 10**20), False)):
            middle, width = Fraction(str(value)) + shift, Fraction(1, 10**30)
            ends = [str(middle - width), str(middle + width)]
            file = structure.to_dict() | {
                "format": 2,
                "claim": f"{measure} + 0*mu1 < 0",
                "verdict": "refuted",
                "witness": {"points": [point], "values": [ends, "0"]},
            }
            assert check(file).valid == is_valid, measure


LARGE = [
    ("B1 increasing in rho1", Knapsack(200, [1, 2, 4], [1, 1, 1])),
    ("TC1(C=2*C, rho1=2*rho1, rho2=2*rho2) < TC1", Knapsack(301, [1, 2], [1, 1])),
    ("dB1/drho1 >= 0", Knapsack(200, [1, 2, 4], [1, 1, 1])),
    ("B2 <= 1/2", link(30, poisson(), poisson(2, reserve=1))),
    ("Var[U] <= E[U]", Knapsack(300, [1, 2, 4], [1, 1, 1])),
    ("B1 decreasing in C", Knapsack(1001, [1, 2], [1, 1])),
    ("P(X2>=10) <= 1/2", link(80, poisson(max_calls=70), poisson(2, peakedness=2))),
    ("B1 increasing in rho1", link(90, poisson(), poisson(2, service_rate=2, servers=30))),
    ("B3 <= B1", Network({"a": 40, "b": 40}, [routed("a"), routed("b"), routed("a", "b")])),
]


@pytest.mark.parametrize(("claim", "model"), LARGE[: scaled(5, len(LARGE))])
def test_a_witness_is_found_and_rechecked_with_no_polynomials(claim, model):
    verdict = prove(claim, model, timeout=600)
    assert verdict.verdict == "refuted"
    assert not saved(verdict).keys() & {"weights", "note"}
    assert check(saved(verdict)).valid
    exec(verdict.python, {})


def test_a_witness_on_a_large_link_is_certified_and_cannot_be_altered():
    verdict = prove("B1 <= 1/100", capacity=50_000, sizes=[1, 2], timeout=600)
    [model], [value, _] = verdict.witness.models, verdict.witness.values
    assert isinstance(value, Enclosure)
    assert float(value) == pytest.approx(float(solve(model, 20).blocking[0]), rel=1e-13)
    file = saved(verdict)
    assert file["format"] == 2
    assert check(file).valid
    exec(verdict.python, {})
    lighter = copy.deepcopy(file)
    lighter["witness"]["points"][0]["loads"] = ["19000", "1"]
    assert not check(lighter).valid
    huge = json.loads(json.dumps(file).replace('"capacity": 50000', '"capacity": 1000000000'))
    with pytest.raises(LimitError, match="occupancies"):
        check(huge)


PLAIN = Network({"a": 5, "b": 3}, [routed("a"), routed("a", "b"), {"route": {"b": 4}, "load": 1}])


@pytest.mark.parametrize(
    "measure",
    [
        "dB1/drho2 + dTC2/dmu1 + dB2/drho3",
        "d(dTH2/dlambda1)/dmu2",
        "d(UTIL[a](rho1=rho1*rho2, C[b]=2) * E[X2])/drho2",
    ],
)
def test_derivatives_by_solving_are_those_of_the_formulas(measure):
    at = {"rho1": 2, "rho2": 3, "rho3": 5, "mu1": 7, "mu2": 4, "mu3": 1}
    claim, structure = parse_claim(f"{measure} + 0*mu1 < -9"), Structure.of(PLAIN)
    value = Fraction(str(formula(str(claim.left), PLAIN, at=at)))
    evaluator = SolvingEvaluator(Field(Region.of(claim, PLAIN, None), Budget(inf)), inf)
    found = evaluator.value(claim.left, structure).at(tuple(map(Fraction, at.values())))
    assert Fraction(str(found)) == value != 0
    point = structure.capacity_keys() | {"loads": [2, 3, 5], "service_rates": [7, 4, 1]}
    for stated in (value, value + Fraction(1, 10**20)):
        witness = {"points": [point], "values": [str(stated), "-9"]}
        file = {"format": 2, "claim": str(claim), "verdict": "refuted", "witness": witness}
        rechecked = SavedVerdict(structure.to_dict() | file)
        with nullcontext() if stated == value else pytest.raises(Rejected, match="values"):
            assert "is refuted" in rechecked.check(by_recursion=True)


def test_a_derivative_that_solutions_do_not_give_has_a_remedy():
    verdict = prove("dB1/drho1 <= 0", capacity=3000, sizes=[1, 2], sources=4000, timeout=600)
    assert "stated as a trend" in verdict.reason


@pytest.mark.parametrize(
    "model",
    [Knapsack(3 * 10**6, [1, 2], [1, 1]), link(6000, poisson(), poisson(reserve=5))],
    ids=["product form", "chain"],
)
def test_a_witness_that_check_cannot_repeat_says_so(model):
    verdict = prove("B2 <= 1/100", model, timeout=600)
    assert verdict.verdict == "refuted"
    assert "too large for check" in str(verdict)
    assert "too large for check" in saved(verdict)["note"]
    with pytest.raises(LimitError):
        check(verdict)


def test_one_exact_value_does_not_have_a_chain_solved_in_fractions(monkeypatch):
    verdict = prove("B2 increasing in reserve1", link(30, poisson(), poisson(2)), timeout=60)
    assert list(map(type, saved(verdict)["witness"]["values"])) == [str, list]
    in_fractions = set()

    def recorded(system, point, lift):
        in_fractions.update([system.is_product] if lift is Fraction else [])
        return PointLaw(system, point, lift)

    monkeypatch.setattr("exactloss.checker.measures.point_values.PointLaw", recorded)
    assert check(verdict).valid
    assert in_fractions == {True}


def test_a_true_claim_past_the_limits_is_undecided_with_what_was_tried():
    verdict = prove("B1 < 1/2", capacity=300, sizes=[1, 2], ranges={"rho": (0, 1)}, timeout=600)
    assert verdict.verdict == "undecided"
    assert "more than 20,000 states" in verdict.reason
    assert "gave no witness" in verdict.reason


def test_a_large_chain_is_forecast_and_refused_with_a_remedy():
    model = link(16, poisson(reserve=1), poisson(2), poisson(3))
    with pytest.raises(LimitError, match="terms each, which is too many; use a smaller system"):
        formula("B1", model)
    past_solve = prove("B1 increasing in rho2", link(10**6, poisson(reserve=1), poisson(2)))
    assert "use a smaller system" in past_solve.reason


@pytest.mark.parametrize("name", ["reservation", "slots reversed", "network", "reserve and more"])
def test_interpolation_and_elimination_give_the_same_weights(name, monkeypatch):
    files = []
    for is_dense in (False, True):
        monkeypatch.setattr(PolynomialBalance, "is_dense", is_dense)
        files.append(saved(prove("B1 < 1", MODELS[name], timeout=600)))
    assert files[0] == files[1]
    assert len(files[0]["weights"][0]["seeds"]) > 1


def test_pairing_proves_one_large_link():
    verdict = prove("B1 increasing in rho3", capacity=1000, sizes=[1, 2, 4], timeout=600)
    assert verdict.verdict == "proved"
    assert "capacity 1000" in check(saved(verdict)).reason
    assert not check(saved(verdict) | {"capacity": 3}).valid


def random_polynomial(generator, degrees, length):
    exponents = list(product(*(range(n + 1) for n in degrees)))
    chosen = generator.sample(exponents, min(len(exponents), 250))
    return {e: generator.choice((-1, 1)) * generator.randint(1, 2**length) for e in chosen}


@pytest.mark.parametrize(("sizes", "capacity"), [((1, 2, 4), 18), ((3, 2), 50), ((2, 2, 3), 23)])
def test_the_three_ways_to_multiply_agree_with_flint(sizes, capacity):
    generator, count = random.Random(capacity), len(sizes)
    ring = fmpz_mpoly_ctx.get(tuple(f"x{i}" for i in range(count + 1)), "lex")
    states = product(*(range(capacity // b + 1) for b in sizes))
    fitting = [n for n in states if sum(map(int.__mul__, n, sizes)) <= capacity]
    g = {(*n, 0): -3 * factorial(capacity) // prod(map(factorial, n)) for n in fitting}
    for length in (1, 90):
        p = random_polynomial(generator, [12 if count == 2 else 5] * count + [1], length)
        p = {e: 6 * c for e, c in p.items()}
        left, right = ring.from_dict(p), ring.from_dict(g)
        assert ring.from_dict(products.by_kronecker(p, g)) == left * right
        assert ring.from_dict(products.by_recursion(p, g, list(sizes))) == left * right
        assert constants.times_constant(left, right, sizes, Budget(inf)) == left * right
        work = products.recursion_work(p, g, list(sizes))
        assert work == constants.recursion_work(left, right, sizes) < inf
    first = (0,) * (count + 1)
    for other in (g | {first: g[first] + 1}, {e: c for e, c in g.items() if e != first}):
        assert products.recursion_work(p, other, list(sizes)) == inf
        assert constants.recursion_work(left, ring.from_dict(other), sizes) == inf
