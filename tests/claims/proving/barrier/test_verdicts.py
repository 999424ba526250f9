"""Proofs and refutations for one class at all capacities, through `prove`."""

from collections import Counter
from contextlib import suppress
from fractions import Fraction
from functools import partial
from itertools import chain, islice

import pytest

from benchmarks.one_class_claims import PASCAL, first_pascal_claims, random_claims
from exactloss import Knapsack, check, erlang_b, prove
from exactloss.arithmetic.clock import Clock
from exactloss.claims.algebra import work_budget
from exactloss.claims.proving import prover
from exactloss.claims.proving.barrier import attempt
from exactloss.claims.proving.barrier.samples import PointChooser
from exactloss.claims.proving.barrier.scanning import CapacityScan
from exactloss.claims.proving.barrier.search import Effort
from exactloss.errors import InputError
from tests.support.profile import IS_DEEP, scaled

DELAY = "C*B1/(C - rho1 + rho1*B1)"
SCOPES = {
    "all": {"capacity": "all"},
    "real": {"capacity": "real"},
    "sources": {"capacity": "all", "sources": "all"},
}


@pytest.fixture(autouse=True)
def _barrier_alone(monkeypatch):
    own = [rule for rule in prover.RULES if getattr(rule, "func", rule).__name__ == "by_barrier"]
    monkeypatch.setattr(prover, "RULES", tuple(own))
    monkeypatch.setattr(work_budget, "Clock", partial(Clock, working=True))


def decided(claim, scope="all", **more):
    verdict = prove(claim, sizes=[1], **SCOPES[scope], **({"timeout": 90} | more))
    assert verdict.verdict == "undecided" or check(verdict).valid
    return verdict


@pytest.mark.parametrize(
    ("claim", "scope"),
    [
        ("B1 strictly log-concave in rho1", "real"),
        ("log(B1) concave in rho1", "all"),
        ("B1 strictly convex in C", "real"),
        ("B1(C=C-1) increasing in rho1 if C >= 1", "real"),
        ("Var[X1] < E[X1]", "real"),
        ("B1 convex in rho1 if 4*rho1 <= C and C >= 3", "all"),
        ("B1 < 1/sqrt(C) if rho1 <= C", "real"),
        (f"{DELAY} <= rho1/C if rho1 < C", "all"),
        ("UTIL increasing in rho1 if B1 < 1%", "real"),
        ("TH1 jointly concave in lambda1, mu1 if rho1 < C", "all"),
        ("B1 strictly decreasing in C", "sources"),
        ("B1 < TC1 if sources1 == 30", "sources"),
        ("B1 == rho1/(1 + rho1) if C == 1", "real"),
        ("B1(rho1=C*rho1) strictly convex in C", "real"),
        ("C*B1(rho1=rho1*C) increasing in C if rho1 >= 1", "all"),
    ],
)
def test_true_claims_are_proved(claim, scope):
    verdict = decided(claim, scope)
    assert verdict.to_dict()["capacity"] == SCOPES[scope]["capacity"]
    assert verdict.verdict == "proved"
    assert "$" not in verdict.argument
    assert verdict.latex.count("$") % 2 == 0


def test_ranges_are_conditions():
    assert decided("B1 < 1/2", ranges={"rho1": (0, "9/10")})
    assert decided("B1 < 1/2", ranges={"rho1": (0, 1)}).verdict == "refuted"


def test_the_argument_states_the_barrier_and_its_end():
    text = " ".join(decided("rho1*B1 convex in rho1").argument.split())
    assert "p1 = y^2 + y - v" in text
    assert "-p1' = 2 y v + 2 v - u p1" in text
    assert "tends to infinity" in text


@pytest.mark.parametrize(
    ("claim", "scope", "capacity"),
    [
        ("B1 concave in rho1 if rho1 >= C", "all", 19),
        ("rho1 > 2*C if rho1 < C", "all", 1),
        ("B1 < rho1/(C + rho1)", "all", 1),
        ("B1 convex in C", "sources", 1),
    ],
)
def test_a_small_witness_is_an_ordinary_one(claim, scope, capacity):
    saved = decided(claim, scope).to_dict()
    assert (saved["verdict"], saved["capacity"]) == ("refuted", capacity)
    assert "rule" not in saved["witness"]


def test_a_claim_that_first_fails_near_600_000_is_refuted_there():
    verdict = decided("B1 >= 1/970 if rho1 >= C")
    least = int(verdict.witness.capacity)
    assert least == 598_173
    assert erlang_b(least, least, digits=15) < Fraction(1, 970) < erlang_b(least - 1, least - 1, 15)
    exec(verdict.python, {})


@pytest.mark.parametrize(
    ("claim", "scope"),
    [
        ("B1 <= rho1/(C + rho1)", "real"),
        (f"{DELAY} convex in rho1 if rho1 < C", "real"),
        ("B1 concave in C if C < 1/2", "real"),
        ("B1 concave in mu1 if C > 500", "all"),
        *[("B1 jointly convex in lambda1, mu1 if C > 110", "all"), ("UTIL < 120", "sources")]
        * IS_DEEP,
    ],
)
def test_a_real_or_large_witness_has_certified_values(claim, scope):
    saved = decided(claim, scope).to_dict()
    assert (saved["verdict"], saved["format"]) == ("refuted", 2)
    assert saved["witness"]["rule"] == "enclosures"


def test_a_step_does_not_pass_for_the_derivative():
    """The measure falls until C = 1/4, yet every step of 1 raises it."""
    claim = "(C - 1/4)^2 increasing in C"
    step = decided(f"{claim} by 1", "real")
    assert step
    assert decided(claim, "real").verdict == "refuted"
    assert not check(step.to_dict() | {"claim": claim}).valid


@pytest.mark.parametrize(
    ("claim", "words"),
    [
        ("1/(B1 - 1/3)^2 > 0", "divisor"),
        ("B1 > 0 if C < 1/2", "meet the conditions"),
        ("B1(rho1=C*rho1) > rho1/(1 + rho1) if C < 1", "meet the conditions"),
        ("B1(rho1=C*rho1) decreasing in C if C <= 1", "meet the conditions"),
        ("-1/(rho1 - 2) increasing in rho1 if (rho1 - 2)^2 >= 1", "interval"),
        ("G > 0", "does not cover"),
        ("B1(rho1=C*rho1) >= B1", "two loads"),
        ("C*B1(rho1=C*rho1) increasing in C if rho1 >= 1/2", "seems to fail"),
    ],
)
def test_what_is_undefined_or_out_of_reach_is_never_proved(claim, words):
    verdict = decided(claim)
    assert verdict.verdict == "undecided"
    assert words in verdict.reason


@pytest.mark.parametrize(
    ("claim", "scope"), [("B1(C=C-2) > B1", "all"), ("B1(C=C-1) > B1", "real"), ("B2 > 0", "all")]
)
def test_a_negative_capacity_and_a_second_class_are_refused(claim, scope):
    with pytest.raises(InputError, match=r"negative|no class 2"):
        decided(claim, scope)


def test_pascal_traffic_with_one_r_and_with_all():
    link = Knapsack(5, classes=[{"size": 1, "alpha": "3/2", "beta": "1/2"}])
    claim = "UTIL*(1 - rho1) < 3*rho1"
    one, every = (prove(claim, link, capacity="all", sources=n, timeout=90) for n in (None, "all"))
    assert (one.verdict, every.verdict) == ("proved", "refuted")
    assert check(one).valid
    assert check(every).valid
    assert not check(one.to_dict() | {"sources": "all"}).valid


def test_the_first_claims_on_pascal_traffic_are_decided_as_the_definitions_say():
    for claim in islice(first_pascal_claims(), 0, None, 1 if IS_DEEP else 9):
        verdict = prove(claim.text, **claim.scope, timeout=90)
        assert check(verdict).valid, claim.text
        assert bool(verdict) == (claim.failure() is None), claim.text


def test_the_argument_for_pascal_traffic_ends_at_one():
    verdict = prove("B1 strictly increasing in rho1", PASCAL, capacity="all", timeout=90)
    assert "tends to one: in powers of w" in " ".join(verdict.argument.split())


def _outcomes(claims, seconds):
    for claim in claims:
        with suppress(InputError):  # It divides by something that is always zero.
            yield claim, prove(claim.text, **claim.scope, timeout=seconds)


def test_random_claims_are_decided_as_the_definitions_say():
    counts, count = Counter(), scaled(12, 60)
    for claim, verdict in _outcomes(islice(random_claims(seed=12), count), 5):
        counts[verdict.verdict] += 1
        assert not verdict or claim.failure(ties_up_to=20) is None, claim.text
        assert verdict.verdict == "undecided" or check(verdict).valid, claim.text
    assert min(counts["proved"], counts["refuted"]) >= count // 12


def test_a_prover_that_sees_almost_no_samples_proves_nothing_false(monkeypatch):
    """With three points to steer by it tries to prove false claims, and only its rules stop it."""
    tried = []

    def few(chooser):
        line = chooser.lines(Fraction(3))[0]
        return [line._replace(load=Fraction(load)) for load in ("1/2", 4, 7)]

    def unchecked(own):
        if not CapacityScan(own._chooser, own._failures, own._budget).among(own._samples):
            tried.append(True)
            return own._proved((Effort(0), Effort(1, 0, 1)))
        return "it fails at one of the three"

    monkeypatch.setattr(PointChooser, "points", few)
    monkeypatch.setattr(attempt.BarrierAttempt, "verdict", unchecked)
    monkeypatch.setattr(attempt, "_fault", lambda verdict: "")
    counts, count = Counter(), scaled(40, 2000)
    pascal = islice(random_claims(7, ("pascal",)), scaled(3, 200))
    for claim, verdict in _outcomes(chain(islice(random_claims(seed=7), count), pascal), 0.25):
        if tried and tried.pop():
            is_false = claim.failure(ties_up_to=20) not in (None, "never met")
            counts[verdict.verdict, is_false] += 1
            assert not (verdict and is_false), claim.text
            assert not verdict or check(verdict).valid, claim.text
    assert min(counts["proved", False], counts["undecided", True]) >= count // 40


@pytest.mark.parametrize("scope", [{}, {"sources": "all"}])
def test_another_size_is_covered_if_the_claim_counts_no_units(scope):
    ask = partial(prove, capacity="all", sizes=[3], timeout=60, **scope)
    verdict = ask("E[X1] strictly concave in rho1")
    assert verdict.certificate["rule"] == "barrier"
    assert "every whole capacity from 3, sizes [3]" in check(verdict).reason
    assert verdict.argument.startswith("The claim counts no units")
    assert "fails with size 1 at C = 2" in ask("B1 concave in rho1").reason
    assert "needs the size 1" in ask("UTIL == E[X1]").reason
