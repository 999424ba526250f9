"""Fixed numbers of sources at all capacities: no capacity that matters may go unchecked."""

import pytest

from exactloss import check, prove
from exactloss.claims.proving import prover


def at_all_capacities(claim, sizes, sources):
    return prove(claim, capacity="all", sizes=sizes, sources=sources, timeout=90)


def forged(claim, sizes, sources, capacities):
    """A certificate with a true proof for each of these capacities."""
    proofs = {str(c): prove(claim, capacity=c, sizes=sizes, sources=sources) for c in capacities}
    assert all(proofs.values())
    each = {capacity: proof.certificate for capacity, proof in proofs.items()}
    head = {"format": 2, "claim": claim, "capacity": "all", "sizes": sizes, "sources": sources}
    return head | {
        "verdict": "proved",
        "certificate": {"rule": "each capacity", "capacities": each},
    }


@pytest.mark.parametrize(
    ("claim", "sizes", "sources", "checked"),
    [
        ("B1 increasing in rho1", [1], [300], [300, 301]),
        ("B1 strictly increasing in rho1 if C < sources1", [1], [5000], []),
        ("UTIL < 3", [1], [3], [1, 2, 3, 4]),  # It is false with more sources.
        ("B1 increasing in rho2 if C >= 4", [1, 2], [2, 1], [4, 5, 6]),
        ("TC1 strictly decreasing in C if C <= 3", [1], [3], []),
        ("UTIL < 4 if 2 <= C < 4", [1, 1], [900, 900], [2, 3]),
        ("B1 == 0 if sources1 <= C", [1], [2], [2, 3]),
        ("X1 st-increasing in C by 2 if 1 < C <= 5", [1, 1], [2, 2], [2, 3]),
    ],
)
def test_a_true_claim_is_proved(claim, sizes, sources, checked):
    verdict = at_all_capacities(claim, sizes, sources)
    assert list(map(int, verdict.certificate["capacities"])) == checked
    assert "every whole capacity" in check(verdict).reason
    assert "capacit" in verdict.argument


def test_a_claim_that_fails_only_when_every_call_fits_is_refuted_there():
    verdict = at_all_capacities("B1 strictly increasing in rho1", [1], 200)
    assert (verdict.verdict, verdict.model.capacity) == ("refuted", 200)
    assert check(verdict).valid


@pytest.mark.parametrize(
    ("claim", "sizes", "sources", "fails_at"),
    [
        ("TC1 > 0", [1], [2], 3),
        ("TC2 > 0", [1, 3], [1, 1], 7),
        ("TC1 > 0", ["1/2"], [3], 2),
        ("TC1(C=C-2) > 0 if C >= 2", [1], [1], 4),
        ("(TC1(C=C-1))(sources1=sources1+2) > 0", [1], [1], 5),
        ("TC1 strictly increasing in sources1 by 3", [1], [1], 5),
        ("UTIL > UTIL*C/6", [1], [2], 6),
        ("UTIL > UTIL(C=1)*P(U<=C-5)*9", [1], [2], 5),
    ],
)
def test_true_proofs_at_the_first_capacities_do_not_prove_a_false_claim(
    claim, sizes, sources, fails_at
):
    assert prove(claim, capacity=fails_at, sizes=sizes, sources=sources).verdict == "refuted"
    first = 2 if "if" in claim else 3 if len(sizes) > 1 else 1
    whole = forged(claim, sizes, sources, range(first, fails_at))
    proofs = list(whole["certificate"]["capacities"].items())
    for count in range(len(proofs) + 1):
        certificate = {"rule": "each capacity", "capacities": dict(proofs[:count])}
        assert not check(whole | {"certificate": certificate}).valid


def test_a_certificate_serves_no_other_claim_or_scope():
    saved = at_all_capacities("B1 increasing in rho1", [1], 4).to_dict()
    certificate = saved["certificate"]
    proofs, none = certificate["capacities"], {"capacities": {}}
    assert check(saved).valid
    for change in (
        {"claim": "B1 decreasing in rho1"},  # True where no call is lost.
        {"claim": "B1 strictly increasing in rho1"},  # True where calls are lost.
        {"claim": "B1 increasing in rho1 if C > 9"},
        {"claim": "B1 increasing in rho1 if C > 4 and C < 4", "certificate": certificate | none},
        {"sources": [5]},
        {"sources": "all"},
        {"sources": [None]},
        {"capacity": "real"},
        {"classes": [{"reserve": 1}]},
        {"sizes": [1, 1], "sources": [2, 2]},
        {"certificate": {"rule": "each capacity", "capacities": proofs}},
        {"certificate": certificate | {"capacities": {"4": proofs["4"]}}},
        {"certificate": certificate | {"capacities": proofs | {"5": {"goals": []}}}},
        {"certificate": certificate | {"all_sources": certificate["all_sources"] | {"lemmas": []}}},
    ):
        assert not check(saved | change).valid, change


@pytest.mark.parametrize(
    ("claim", "sources"),
    [
        ("B1 > 0 if C < sources1", 1),
        ("B1 strictly decreasing in C if C < sources1", 2),
        ("B1 > 0 if C < sources1 and C >= 10", 5),
        ("B1 > 1/100 if C < sources1 and sources1 == 2 and rho1 >= 1", 20),
    ],
)
def test_conditions_that_only_other_sources_meet_give_no_proof(claim, sources, monkeypatch):
    assert prove(claim, capacity="all", sizes=[1], sources="all", timeout=90)
    monkeypatch.setattr(prover, "RULES", prover.RULES[:-1])  # No search for a witness.
    assert at_all_capacities(claim, [1], sources).reason == "no capacity meets the conditions"


def test_a_claim_that_reads_the_capacity_is_left_undecided():
    assert "it reads C" in at_all_capacities("UTIL < C", [1], 2).reason
