"""The sign of a quantity at either end of the loads, at every capacity."""

from collections.abc import Callable
from fractions import Fraction
from functools import cache
from typing import NamedTuple

from exactloss.claims.proving.barrier.functions import CAPACITY, FIRST, RING, SECOND, FlowFunction
from exactloss.claims.proving.barrier.intervals import Cutter
from exactloss.claims.proving.barrier.lemmas import SignLemma
from exactloss.claims.proving.barrier.obligations import SIGNS
from exactloss.claims.proving.barrier.quantities import Factored, Quantity, QuantityTable, SignCase
from exactloss.claims.proving.barrier.samples import Wanted

Settle = Callable[[Wanted, SignCase], list[SignLemma] | None]

_COUNTS = (2, 5, 9, 14)
_ZERO = SIGNS["=="]


class EndSign(NamedTuple):
    """Why a quantity has the opposite of some sign near an end."""

    terms: int
    """The number of coefficients at heavy load that are needed."""
    leading: list[FlowFunction]
    """The coefficients that can be the leading one."""
    uses: list[SignLemma]
    mentions: list[Quantity]


def at_heavy_load(
    table: QuantityTable, quantity: Quantity, sign: int, case: SignCase, settle: Settle
) -> EndSign | None:
    """Show that the first coefficient that is not zero exists, and has not that sign."""
    zeros: list[tuple[Factored, frozenset[int]]] = []
    uses, leading, done = list[SignLemma](), list[FlowFunction](), 0
    for count in _COUNTS:
        for n, term in enumerate(table.flow.at_heavy_load(quantity.polynomial, count)[done:], done):
            if not term:
                continue
            f = table.factored(term)
            wrong = settle([*zeros, (f, frozenset([sign]))], case)
            if wrong is None or len(zeros) > 3:
                return None
            zeros, leading = [*zeros, (f, _ZERO)], [*leading, term]
            uses += wrong
            if (last := settle(zeros, case)) is not None:
                return EndSign(n + 1, leading, uses + last, _mentioned(zeros))
        done = count
    return None


def at_zero(
    table: QuantityTable,
    quantity: Quantity,
    sign: int,
    case: SignCase,
    settle: Settle,
    cutter: Cutter,
) -> EndSign | None:
    """Show that a term with that sign is always outweighed by a term that is not zero."""
    if quantity.holds(FIRST, SECOND):
        return None
    terms = table.flow.at_zero(quantity.polynomial)
    order = sorted(terms, key=lambda key: key[::-1])
    signed = [(each.polynomial, signs) for each, signs in case.items()]
    needed: dict[tuple[int, ...], Factored] = {}

    def factored(key: tuple[int, ...]) -> Factored:
        if key not in needed:
            needed[key] = table.factored(FlowFunction(terms[key]))
        return needed[key]

    @cache
    def is_small(i: int, k: int) -> bool:
        exponent = i + k + k * RING.gen(CAPACITY)
        cuts = [x for x in (Fraction(-i - k, k or 1),) if x > 0]
        return cutter.holds_with([*signed, (exponent, SIGNS["<="])], cuts)

    @cache
    def not_all_zero(keys: tuple[tuple[int, ...], ...]) -> list[SignLemma] | None:
        return settle([(factored(key), _ZERO) for key in keys], case)

    prefixes = (not_all_zero(tuple(order[:n])) for n in range(1, 5))
    uses, leading = next((each for each in prefixes if each is not None), None), []
    for i, k in order if uses is not None else ():
        larger = (key for key in order if is_small(i - key[0], k - key[1]))
        found, keys = None, list[tuple[int, ...]]()
        while found is None and len(keys) < 4 and (key := next(larger, None)):
            keys.append(key)
            found = not_all_zero(tuple(keys))
        if found is None:
            zeros = [(factored(key), _ZERO) for key in keys]
            found = settle([*zeros, (factored((i, k)), frozenset([sign]))], case)
            leading.append(FlowFunction(terms[i, k]))
        if found is None:
            return None
        uses = [*(uses or ()), *found]
    mentions = _mentioned([(f, _ZERO) for f in needed.values()])
    return None if uses is None else EndSign(0, leading, uses, mentions)


def _mentioned(wanted: Wanted) -> list[Quantity]:
    return [each for f, _ in wanted for each in f.quantities()]
