"""The one inequality of an order or of IR(b) that a witness names, as a claim of its own.

An order implies its inequality for any values x < y, so a witness may name whichever it likes.
"""

import re
from decimal import MAX_EMAX, MIN_EMIN, Context, localcontext
from fractions import Fraction

from ..grammar import Tree
from ..measures.point_values import as_decimal
from ..reading import Rejected, need, rational
from ..systems.formulas import Amount, System
from ..systems.recursion import PointLaw


def is_order(claim: Tree) -> bool:
    """Whether the claim is an order or IR(b)."""
    return claim[0] == "IR" or (claim[0] == "trend" and claim[2] in ("st", "lr"))


def named_part(claim: Tree, label: str, system: System) -> Tree:
    """The comparison or trend, in probabilities, that has this label."""
    variable, kind = claim[1], "IR" if claim[0] == "IR" else claim[2]

    def chance(relation: str, value: Amount) -> Tree:
        return ("P", variable, relation, ("number", Fraction(value)))

    if kind == "IR" and (match := re.fullmatch(r"r\(([0-9]{1,9})\) <= r\(([0-9]{1,9})\)", label)):
        values, (n, m) = _support(variable, system), map(int, match.groups())
        need(0 < n < m == n + claim[2] < len(values), "the claim does not compare those ratios")
        left, right = (("/", *(chance("==", x) for x in values[i - 1 : i + 1])) for i in (n, m))
        return ("compare", left, "<=", right)
    if kind == "st" and (match := re.fullmatch(r"tail from (\S+)", label)):
        measure = chance(">=", rational(match[1], "fails"))
    elif kind == "lr" and (match := re.fullmatch(r"(\S+) against (\S+)", label)):
        y, x = (rational(value, "fails") for value in match.groups())
        need(x < y, "the values of a likelihood ratio are not in order")
        measure = ("/", chance("==", y), ("+", chance("==", x), chance("==", y)))
    else:
        raise Rejected("fails names no inequality of the claim")
    return ("trend", measure, "", *claim[3:6], False)


def _support(variable: Tree, system: System) -> list[Amount]:
    """The values that occur, which are the same at all positive loads."""
    with localcontext(Context(3, Emin=MIN_EMIN, Emax=MAX_EMAX)):
        law = PointLaw(system, [Fraction(1)] * len(system.routes), as_decimal)
        return sorted({x for weight, x in law.outcomes(variable) if weight})
