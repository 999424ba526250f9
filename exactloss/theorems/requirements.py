"""What a statement's check is made of. Each requirement is decided exactly, or not at all."""

from collections.abc import Sequence
from typing import TypeAlias

from flint import arb
from gmpy2 import mpq

from exactloss.arithmetic.decimals import abbreviated, decimal
from exactloss.arithmetic.enclosure import Enclosure
from exactloss.arithmetic.reading import rational
from exactloss.orders.checks import OrderCheck

Side: TypeAlias = mpq | int | Enclosure | arb

_SHOWN_DIGITS = 10
_LARGEST_EXPONENT = 10**7  # A ball such as exp(-10^10) would fill the memory as a rational.


class Violation(Exception):
    """The case refutes the statement. The message gives the values."""


class Inconclusive(Exception):
    """The case decides nothing, as when two enclosures overlap. It is not counted."""


def require(left: Side, relation: str, right: Side, what: str) -> None:
    """Require <, <=, ==, >= or >. `what` is the requirement in symbols or words.

    Intervals must decide an inequality. They meet an equality by overlapping, so keep them tight.

    >>> require(mpq(2, 3), "<", mpq(2, 3), "B1 < B2")
    Traceback (most recent call last):
    exactloss.theorems.requirements.Violation: needs B1 < B2, but 2/3 < 2/3 is false
    """
    (a, b), (c, d) = _ends(left), _ends(right)
    holds, fails = {
        "<": (b < c, a >= d),
        "<=": (b <= c, a > d),
        "==": (a <= d and c <= b, a > d or c > b),
        ">=": (a >= d, b < c),
        ">": (a > d, b <= c),
    }[relation]
    if fails:
        raise Violation(f"needs {what}, but {_shown(a, b)} {relation} {_shown(c, d)} is false")
    if not holds:
        raise Inconclusive


def require_equal(left: Sequence[Side], right: Sequence[Side], what: str) -> None:
    """Require two lists to agree, entry by entry."""
    require(len(left), "==", len(right), f"equally many entries in {what}")
    for index, (one, other) in enumerate(zip(left, right, strict=True)):
        require(one, "==", other, f"{what} at {index}")


def require_order(check: OrderCheck, what: str) -> None:
    """Require a check of `exactloss.orders` to hold."""
    if check.holds is None:
        raise Inconclusive
    require_that(check.holds, f"{what} {check}")


def require_that(holds: bool, otherwise: str) -> None:
    """Require something that was decided exactly. `otherwise` says what went wrong."""
    if not holds:
        raise Violation(otherwise)


def _ends(side: Side) -> tuple[mpq, mpq]:
    if isinstance(side, Enclosure):
        return rational(side.lower), rational(side.upper)
    if isinstance(side, arb):
        if not side.is_finite():
            raise Inconclusive
        parts = (side.mid().man_exp(), side.rad().man_exp())
        if any(abs(exponent) > _LARGEST_EXPONENT for _, exponent in parts):
            raise Inconclusive
        middle, radius = (int(mantissa) * mpq(2) ** int(exponent) for mantissa, exponent in parts)
        return middle - radius, middle + radius
    if not isinstance(side, mpq | int):
        raise TypeError(f"a {type(side).__name__} is neither exact nor certified")
    return mpq(side), mpq(side)


def _shown(low: mpq, high: mpq) -> str:
    if low == high:
        return abbreviated(low)
    return f"[{decimal(low, _SHOWN_DIGITS, 'down')}, {decimal(high, _SHOWN_DIGITS, 'up')}]"
