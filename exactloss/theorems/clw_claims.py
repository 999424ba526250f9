"""The formulas of Choudhury, Leung and Whitt as claims about class 1 on small single links.

Their formulas compare class 1 with a changed copy: it has alpha + beta for alpha, or an upper limit
and a guarantee that are lower by one call. A claim cannot change all of these. So the copy is class
3 of the link, and each side of a formula gives one of the two classes no load. A class with no load
only holds its guarantee, which is made up for in the capacity.
"""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from itertools import product
from typing import Any

from exactloss.models.knapsack import Knapsack
from exactloss.theorems.case import Case
from exactloss.theorems.statement import Obligation, Proof, RunOptions

_SOURCES, _PASCAL = 9, Fraction(3, 2)
_RATES = (2, 2, 7, 1, 3, 5, 1, 4, 9, 2, 6, 3)
"""The first two are equal, so that the table keeps its load when it is shifted."""
_ALPHA = {"poisson": "rho1", "engset": f"{_SOURCES}*rho1", "pascal": f"{_PASCAL}*rho1"}
_FACTOR = {"poisson": "", "engset": "(1 + rho1)*", "pascal": "(1 - rho1)*"}
"""1 - beta/mu."""
_BPP = tuple(_ALPHA)
_OWN = "(rho3=0)"


def _traffic(kind: str, shift: int) -> dict[str, Any]:
    """With `shift`, the arrival rate with n calls is the one with n + shift."""
    kinds: dict[str, dict[str, Any]] = {
        "poisson": {"load": 1},
        "engset": {"sources": _SOURCES - shift, "load_per_idle_source": 1},
        "pascal": {"alpha": (_PASCAL + shift) / 2, "beta": "1/2"},
        "buffered": {"load": 1, "servers": 2},
        "tabulated": {"arrival_rates": _RATES[shift:]},
    }
    return kinds[kind]


def _proof(
    claim: Callable[[str, str], str], kinds: Sequence[str], *, shift: int, fewer: int
) -> Proof:
    """Class 1 is of each of those kinds, beside a Poisson class of another size.

    Its copy has arrival rates shifted by `shift`, and room for `fewer` calls less. `claim` is given
    the kind, and the arguments that put the copy in the place of class 1.
    """

    def systems(search: RunOptions) -> Iterator[Case]:
        rooms, bounds = range(4, 9 if search.deep else 6), ((None, 0), (2, 0), (3, 1), (3, 3))
        for room, kind, size, (limit, units) in product(rooms, kinds, (1, 2), bounds):
            less = max(0, units - fewer * size)
            first = {"size": size, "max_calls": limit, "guaranteed_units": units}
            copy = {"size": size, "max_calls": limit and limit - fewer, "guaranteed_units": less}
            second = {"size": 3 - size, "load": 1, "guaranteed_units": min(units, 1)}
            classes: list[Any] = [_traffic(kind, 0) | first, second, _traffic(kind, shift) | copy]
            moved = f"(C=C - {less + fewer * size - units}, rho1=0, rho3=rho1)"
            yield Case(link=Knapsack(room + less, classes=classes), claim=claim(kind, moved))

    return Proof(systems, lambda case: [Obligation(case.claim)], stands_for=_without_copy)


def _without_copy(case: Case) -> Knapsack:
    *classes, copy = case.link.classes
    return Knapsack(case.link.capacity - copy.guaranteed_units, classes=classes)


def _sensitivities(search: RunOptions) -> Iterator[Case]:
    capacities = range(3, 9 if search.deep else 5)
    for capacity, kind, size in product(capacities, (*_BPP, "buffered"), (1, 2)):
        classes = [_traffic(kind, 0) | {"size": size}, {"size": 3 - size, "load": 1}]
        yield Case(link=Knapsack(capacity, classes=classes))


TIME_BLOCKING = _proof(
    lambda _, copy: f"1 - TC1{_OWN} == G{copy}/G{_OWN}",
    (*_BPP, "buffered", "tabulated"),
    shift=0,
    fewer=1,
)
CALL_BLOCKING = _proof(
    lambda _, copy: f"B1{_OWN} == TC3{copy}", ("engset", "pascal", "tabulated"), shift=1, fewer=0
)
MEAN_CALLS = _proof(
    lambda kind, copy: f"E[X1]{_OWN} == {_ALPHA[kind]}*G{copy}/G{_OWN}", _BPP, shift=1, fewer=1
)
LOST_TRAFFIC = _proof(
    lambda kind, copy: f"1 - b1*E[X1]{_OWN}/E[V{{1}}] == 1 - {_FACTOR[kind]}G{copy}/G{_OWN}",
    _BPP,
    shift=1,
    fewer=1,
)
SENSITIVITY = Proof(
    _sensitivities,
    lambda _: [Obligation("dTC1/drho2 == (1 - TC1)*d(log(G) - log(G(C=C - b1)))/drho2")],
)
