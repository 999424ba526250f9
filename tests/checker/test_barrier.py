"""The checker on barriers: written by hand, unsound on purpose, and altered in every part."""

import copy
import re
from functools import cache

import pytest

from exactloss import prove
from exactloss.checker import Rejected, Unreadable, check_document
from tests.support.profile import IS_DEEP

KRISHNAN = {
    "never": {"p1": "<="},
    "rule": "barrier",
    "towards": "infinity",
    "stays": {"p1": "2*v + 2*y*v - u*p1 - D"},
    "fails": "p1",
    "terms": 3,
}


def file(claim, quantities, lemmas, capacity="real"):
    certificate = {"rule": "barrier", "quantities": quantities, "lemmas": lemmas}
    head = {"format": 2, "claim": claim, "capacity": capacity, "sizes": [1]}
    return head | {"verdict": "proved", "certificate": certificate}


def is_valid(document):
    try:
        check_document(document)
    except (Rejected, Unreadable):
        return False
    return True


def test_one_barrier_written_by_hand_proves_two_theorems():
    for claim in ("rho1*B1 strictly convex in rho1", "B1(C=C-1) + B1(C=C+1) > 2*B1 if C >= 1"):
        proof = file(claim, {"p1": "y^2 + y - v", "p2": "C - 1"}, [KRISHNAN])
        assert "every real capacity" in check_document(proof)


@pytest.mark.parametrize(
    ("hypothesis", "reason"),
    [
        ({}, "stays has no 'p2'"),
        ({"p2": "-a - D"}, "may be negative"),
        ({"p2": "a - D"}, "not hold"),
    ],
)
def test_a_hypothesis_must_hold_all_the_way_to_the_end(hypothesis, reason):
    """p1 = a - 2C has -p1' = p1 + 2 (C - a), and is positive at infinity; yet a < C is possible."""
    stays = {"p1": "p1 + 2*p2 - D"} | hypothesis
    lemma = KRISHNAN | {"never": {"p1": "<=", "p2": ">"}, "stays": stays, "terms": 1}
    with pytest.raises(Rejected, match=reason):
        check_document(file("rho1 > 2*C if rho1 < C", {"p1": "a - 2*C", "p2": "C - a"}, [lemma]))


def test_the_end_is_part_of_the_proof():
    """B < a/(C + a) has a barrier wherever C >= 1, but equality holds on one circuit."""
    lemma = KRISHNAN | {"never": {"p1": "<=", "p2": ">="}, "stays": {"p1": "p2 - D"}}
    quantities = {"p1": "C - C*y - a*y", "p2": "C - 1"}
    for terms in (1, 2, 9):
        claim = "B1 < rho1/(C + rho1)"
        assert not is_valid(file(claim, quantities, [lemma | {"terms": terms}], "all"))
    falling = KRISHNAN | {"never": {"p1": "<="}, "stays": {"p1": "v - D"}}
    with pytest.raises(Rejected, match="the sign at the end"):
        check_document(file("C - UTIL > 1", {"p1": "y - 1"}, [falling]))
    rising = {key: x for key, x in falling.items() if key != "terms"} | {"towards": "zero"}
    rising["never"] = {"p1": ">="}
    with pytest.raises(Rejected, match="the sign at the end"):
        check_document(file("C - UTIL < 1", {"p1": "y - 1"}, [rising]))
    rising["never"] |= {"p2": "<"}
    quantities = {"p1": "y - 1", "p2": "C - 1"}
    zero = {"never": {"p2": "=="}, "rule": "cases", "on": "p2"}
    assert is_valid(file("C - UTIL < 1 if C < 1", quantities, [rising]))
    assert not is_valid(file("C - UTIL < 1 if C < 1", quantities, [zero, rising]))


def test_the_loads_of_pascal_traffic_end_at_one():
    """y falls to C/(M + 1) there, so it stays above that, but not above C/M or 1."""
    pascal = {"classes": [{"pascal": 1}], "sources": "all"}
    lemma = KRISHNAN | {"towards": "one", "stays": {"p1": "M*v + v - D"}, "terms": 2}
    # The claim language reads M through the lost load: a M = u + w m.
    count = "(UTIL/(1 - B1)/rho1 - UTIL)"
    claim, bound = f"({count} + 1)*(C - UTIL) > C", {"p1": "M*y + y - C", "p2": "m + u"}
    positive = {"never": {"p2": "<="}, "rule": "identity", "zero": "m + u - p2"}
    assert is_valid(file(claim, bound, [positive, lemma], "all") | pascal)
    for change, reason in (({"terms": 1}, "at the end"), ({"towards": "infinity"}, "towards one")):
        with pytest.raises(Rejected, match=reason):
            check_document(file(claim, bound, [positive, lemma | change], "all") | pascal)
    for p1, stays in (("M*y - C", "M*v - D"), ("y - 1", "v - D")):
        false = lemma | {"stays": {"p1": stays}}
        with pytest.raises(Rejected, match="the sign at the end"):
            check_document(file("C - UTIL > 1", {"p1": p1}, [false], "all") | pascal)
    with pytest.raises(Rejected, match="towards infinity"):
        check_document(file("rho1*B1 convex in rho1", {"p1": "y^2 + y - v"}, [lemma], "all"))


def test_a_trend_needs_its_conditions_to_hold_on_an_interval():
    """The derivative is positive wherever the condition holds, but the measure jumps down."""
    claim = "-1/(rho1 - 2) increasing in rho1 if (rho1 - 1)*(rho1 - 3) >= 0"
    quantities = {"p1": "a - 1", "p2": "a - 2", "p3": "a - 3"}
    lemmas = [
        {"never": {"p1": "<=", "p2": ">="}, "rule": "identity", "zero": "1 + p2 - p1"},
        {"never": {"p2": "<=", "p3": ">="}, "rule": "identity", "zero": "1 + p3 - p2"},
    ]
    with pytest.raises(Rejected, match="interval"):
        check_document(file(claim, quantities, lemmas))


@cache
def saved(claim, capacity, sources=None):
    return prove(claim, capacity=capacity, sizes=[1], sources=sources, timeout=90).to_dict()


def alterations(value):
    """Each way of changing one part of a JSON value: a sign, a number, a name, or an entry less."""
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            shorter = copy.copy(value)
            del shorter[key]
            yield f"no {key}", shorter
            for place, other in alterations(value[key]):
                changed = copy.copy(value)
                changed[key] = other
                yield f"{key}: {place}", changed
    elif isinstance(value, int):
        yield "fewer", value - 1
    elif value in OPPOSITES:
        yield "opposite", OPPOSITES[value]
    else:
        yield "a term more", f"{value} + y" if " " in value else f"1{value.lstrip('-')}"
        for pattern, text in ((" - ", " + "), (r" \+ ", " - "), ("p1", "p2"), ("y", "u")):
            if (other := re.sub(pattern, text, value, count=1)) != value:
                yield f"{text} for {pattern}", other


OPPOSITES = {"<": ">", "<=": ">=", ">=": "<=", ">": "<", "==": ">=", "infinity": "zero"}
PROOFS = [
    ("rho1*B1 convex in rho1", "real"),
    ("B1 <= rho1/(C + rho1)", "all"),
    ("B1 convex in C", "real"),
    ("B1 <= (rho1 - C + sqrt((C - rho1)^2 + 4*rho1))/(2*rho1)", "real"),
    ("B1 concave in rho1 if 2*rho1 >= 3*C", "real"),
    ("UTIL concave in rho1", "all", "all"),
    ("B1(rho1=C*rho1) decreasing in C", "all"),
]
HARMLESS = re.compile(r"(never|capacities|loads): no |quantities: (no )?(?P<name>p[0-9]+)")


@pytest.mark.parametrize("arguments", PROOFS if IS_DEEP else PROOFS[:4])
def test_no_altered_certificate_passes(arguments):
    """Only a hypothesis, a cut or a quantity that no lemma needs may go."""
    document = saved(*arguments)
    certificate = document["certificate"]
    assert is_valid(document)
    changes = list(alterations(certificate))
    assert len(changes) > 20
    for place, changed in changes:
        if is_valid(document | {"certificate": changed}):
            match = HARMLESS.search(place)
            assert match, place
            assert f"'{match['name']}'" not in str(certificate["lemmas"]), place


@pytest.mark.parametrize(
    ("arguments", "change"),
    [
        (PROOFS[0], {"claim": "rho1*B1 concave in rho1"}),
        (PROOFS[0], {"claim": "B1 convex in rho1"}),
        (PROOFS[0], {"claim": "rho2*B2 convex in rho2"}),
        (PROOFS[0], {"sizes": [2]}),
        (PROOFS[0], {"sizes": [1, 1]}),
        (PROOFS[0], {"capacity": 7}),
        (PROOFS[0], {"format": 1}),
        (PROOFS[0], {"capacity": "all", "sources": "all"}),
        (PROOFS[0], {"capacity": "all", "classes": [{"pascal": 2}]}),
        (PROOFS[0], {"capacity": "all", "classes": [{"reserve": 1}]}),
        (PROOFS[1], {"capacity": "real"}),
        (PROOFS[1], {"claim": "B1 < rho1/(C + rho1)"}),
        (PROOFS[3], {"claim": "B1 <= (rho1 - C - sqrt((C - rho1)^2 + 4*rho1))/(2*rho1)"}),
        (PROOFS[4], {"claim": "B1 concave in rho1 if rho1 >= C"}),
        (PROOFS[4], {"claim": "B1 concave in rho1 if 2*rho1 <= 3*C"}),
        (PROOFS[5], {"sources": [5]}),
        (PROOFS[6], {"claim": "B1(rho1=C*rho1) increasing in C"}),
        (PROOFS[6], {"claim": "B1(rho1=C*C*rho1) decreasing in C"}),
        (PROOFS[6], {"claim": "(rho1*B1)(rho1=C*rho1) decreasing in C"}),
        (PROOFS[6], {"claim": "B1(rho1=C*rho1) decreasing in rho1"}),
        (PROOFS[6], {"claim": "B1(rho1=C*rho1) decreasing in C by 1"}),
        (PROOFS[6], {"sources": "all"}),
    ],
)
def test_a_certificate_does_not_serve_another_claim_or_scope(arguments, change):
    assert not is_valid(saved(*arguments) | change)


@pytest.mark.parametrize(
    "arguments",
    [
        ("B1 <= rho1/(C + rho1)", "real"),
        ("B1 concave in rho1 if rho1 >= C and C > 300", "all"),
        ("TC1 decreasing in sources1 by 2 if C > 300", "all", "all"),
    ],
)
def test_no_altered_witness_passes(arguments):
    document = saved(*arguments)
    assert document["witness"]["rule"] == "enclosures"
    assert is_valid(document)
    for place, changed in alterations(document["witness"]):
        is_wider = re.match("values: [0-9]: 1: a term more", place)
        assert is_wider or not is_valid(document | {"witness": changed}), place
    flipped = {"<=": ">=", "concave": "convex", "decreasing": "increasing"}
    claim = re.sub("|".join(flipped), lambda m: flipped[m[0]], document["claim"], count=1)
    for change in ({"claim": claim}, {"capacity": 1}, {"ranges": {"rho1": [0, "1/1000000"]}}):
        assert not is_valid(document | change)
    if arguments[1] == "real":
        assert not is_valid(document | {"capacities": "all"})


@pytest.mark.parametrize(
    "claim",
    ["UTIL == E[X1]", "E[U] == E[X1]", "b1*B1 == B1", "P(X1>=C) == B1", "B1(C=1)*(1+rho1) == rho1"],
)
def test_a_claim_on_units_is_not_carried_to_another_size(claim):
    proof = file(claim, {}, [], "all")
    assert is_valid(proof)
    assert not is_valid(proof | {"sizes": [2]})


@pytest.mark.parametrize(
    ("claim", "valid"),
    [
        ("rho1(rho1=C*rho1) == C*rho1", True),
        ("UTIL(rho1=C*rho1) < C*rho1", True),
        ("UTIL(rho1=C*rho1) < rho1", False),
        ("B1(rho1=C*rho1) == B1", False),
        ("P(U>=C)(rho1=C*rho1) == P(U>=C)", False),
        ("(B1(rho1=C*rho1))(C=C+1) == B1(C=C+1, rho1=C*rho1)", False),
        ("d(rho1(rho1=C*rho1))/drho1 == 1", False),
    ],
)
def test_a_load_per_circuit_is_not_taken_for_the_load(claim, valid):
    proof = file(claim, {}, [], "all")
    assert not is_valid(proof)
    proof["certificate"]["load"] = "per circuit"
    assert is_valid(proof) == valid


@pytest.mark.parametrize(("size", "valid"), [(2, True), ("1/2", False), ("3/2", False), (0, False)])
def test_a_claim_on_calls_is_carried_to_whole_sizes(size, valid):
    assert is_valid(file("E[X1] < rho1", {}, [], "all") | {"sizes": [size]}) == valid


@pytest.mark.parametrize(
    ("claim", "scope", "valid"),
    [
        ("B1(C=C+1) > 0", {}, True),
        ("B1(C=C+1) > 0", {"sources": "all"}, False),  # One source more than circuits.
        ("B1(C=C-1) > 0", {"capacity": "real"}, False),  # Undefined below one circuit.
        ("(rho1 - 1)/(rho1 - 1) == 1", {}, False),
        ("sqrt((rho1 - 1)^2) concave in rho1", {}, False),
    ],
)
def test_the_edges_of_the_scope_count(claim, scope, valid):
    quantities = {"p1": "C + 1 + u", "p2": "a - 1"}
    lemma = {"never": {"p1": "<="}, "rule": "identity", "zero": "C + 1 + u - p1"}
    assert is_valid(file(claim, quantities, [lemma], "all") | scope) == valid
