"""A proof's lemmas, as the checker reads them."""

from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any

from exactloss.claims.proving.barrier.functions import Poly, fraction
from exactloss.claims.proving.barrier.identities import SignedSum
from exactloss.claims.proving.barrier.lemmas import SignLemma
from exactloss.claims.proving.barrier.obligations import SIGNS
from exactloss.claims.proving.barrier.quantities import Quantity

Names = Mapping[Quantity, str]
RELATION = {signs: relation for relation, signs in SIGNS.items()}


def named(first: Iterable[Quantity], lemmas: list[SignLemma]) -> Names:
    """The names p1, p2, ... for the quantities that occur."""
    inner = [each for lemma in lemmas for each in (*lemma.never, *lemma.mentions)]
    listed = sorted(dict.fromkeys([*first, *inner]), key=lambda each: each.is_brief)
    return {each: f"p{n}" for n, each in enumerate(listed, 1)}


def certificate(lemmas: list[SignLemma], names: Names) -> dict[str, Any]:
    """The certificate that docs/reference/certificates.md describes."""
    return {
        "rule": "barrier",
        "quantities": {
            name: written(terms_of(each.written), names) for each, name in names.items()
        },
        "lemmas": [_entry(lemma, names) for lemma in lemmas],
    }


def _entry(lemma: SignLemma, names: Names) -> dict[str, Any]:
    never = {names[each]: RELATION[signs] for each, signs in lemma.never.items()}
    entry: dict[str, Any] = {"never": never, "rule": lemma.rule}
    details = lemma.details
    if lemma.rule == "identity":
        return entry | {"zero": written(details["zero"], names)}
    if lemma.rule == "cases":
        return entry | {"on": names[details["on"]]}
    if lemma.rule == "intervals":
        loads = {str(n): list(map(str, cuts)) for n, cuts in details["loads"].items()}
        return entry | {"capacities": list(map(str, details["capacities"])), "loads": loads}
    entry["towards"] = details["towards"]
    entry["stays"] = {
        names[each]: written(terms, names) for each, terms in details["stays"].items()
    }
    entry["fails"] = names[details["fails"]]
    return entry | ({"terms": details["end"].terms} if details["direction"] > 0 else {})


def terms_of(p: Poly) -> SignedSum:
    """The terms of a polynomial, the positive ones first."""
    names = p.context().names()
    terms = [
        (fraction(c), {x: int(k) for x, k in zip(names, e, strict=True) if k}) for e, c in p.terms()
    ]
    return sorted(terms, key=lambda term: term[0] < 0)


def written(terms: SignedSum, names: Names) -> str:
    """A sum as text, such as 3*u*p1^2 - y."""
    parts = []
    for c, powers in terms:
        factors = [f"{names.get(x, x)}{f'^{k}' * (k > 1)}" for x, k in powers.items()]
        number = [str(abs(c))] * (abs(c) != Fraction(1) or not factors)
        parts.append("-" * (c < 0) + "*".join(number + factors))
    return " + ".join(parts).replace("+ -", "- ") or "0"
