"""The hypotheses of Nain's statements on the steady state, and the links that they are tried on."""

from collections.abc import Iterator, Sequence
from itertools import pairwise, product
from typing import Any

from hypothesis import strategies as st

from exactloss.models.knapsack import Knapsack
from exactloss.models.traffic import TrafficClass
from exactloss.theorems.case import Case
from exactloss.theorems.drawing import rationals
from exactloss.theorems.families import Links, sizes_of, system
from exactloss.theorems.statement import Draw, Hypothesis, RunOptions

CONDITION = (
    "the first size divides the last, or no multiple of it lies above the last size and within "
    "the capacity"
)


def meets_condition(case: Case) -> bool:
    """Whether the sizes and the capacity meet `CONDITION`."""
    first, *_, last = sizes_of(case)
    return last % first == 0 or bool(case.link.capacity // first * first <= last)


def _rates(case: Case, traffic: TrafficClass) -> list[Any]:
    """A class's table of arrival rates, in the states with room. A table is 0 past its end."""
    table, calls = traffic.arrival_rates, int(case.link.capacity // traffic.size)
    return [*table, *[0] * calls][:calls] if table else []


def _is_poisson(case: Case, classes: slice = slice(None)) -> bool:
    return all(len(set(_rates(case, each))) < 2 for each in case.link.classes[classes])


TWO = Hypothesis("two-classes", "There are two classes.", lambda case: len(case.link.classes) == 2)
CONSTANT = Hypothesis("constant-arrivals", "The arrival rates are constant.", _is_poisson)
ORDERED = Hypothesis(
    "size-order",
    "The last class is at least as wide as the first.",
    lambda case: case.link.sizes[0] <= case.link.sizes[-1],
)
EQUAL = Hypothesis(
    "equal-sizes",
    "All classes but the last have one size.",
    lambda case: len(set(case.link.sizes[:-1])) == 1,
)
DIVISIBILITY = Hypothesis("divisibility", f"{CONDITION.capitalize()}.", meets_condition)
RISING = Hypothesis(
    "rising-arrivals",
    "Class 2's arrival rate does not fall as its calls accumulate.",
    lambda case: all(a <= b for a, b in pairwise(_rates(case, case.link.classes[1]))),
)
FIRST_CONSTANT = Hypothesis(
    "constant-arrivals",
    "Class 1's arrival rate is constant.",
    lambda case: _is_poisson(case, slice(1)),
)


def draw_tabulated(hypotheses: Sequence[Hypothesis], draw: Draw, search: RunOptions) -> Knapsack:
    """A link that tends to meet those of the hypotheses that are in force."""
    kept = [each for each in hypotheses if search.assumes(each.name)]
    classes = 2 if TWO in kept else draw(st.integers(2, 4))
    sizes = [draw(st.integers(1, 8 if search.deep else 4)) for _ in range(classes)]
    if ORDERED in kept or DIVISIBILITY in kept:
        sizes.sort()
    if EQUAL in kept:
        sizes[:-1] = [sizes[0]] * (classes - 1)
    capacity = max(sizes) + draw(st.integers(0, 20 if search.deep else 7))
    traffic: list[dict[str, Any]] = []
    for index, size in enumerate(sizes):
        if CONSTANT in kept or (index == 0 and FIRST_CONSTANT in kept):
            traffic.append({"size": size, "load": draw(rationals())})
            continue
        rates = [draw(rationals()) for _ in range(capacity // size)]
        if RISING in kept:  # Class 1's rates too, since that is where lines 8 and 9 fail.
            rates.sort()
        traffic.append({"size": size, "arrival_rates": rates})
    return Knapsack(capacity, classes=traffic)


def draw_scaled(hypotheses: Sequence[Hypothesis], draw: Draw, search: RunOptions) -> Case:
    """One factor for a whole table of rates, so that a rising table stays so."""
    return Case(link=draw_tabulated(hypotheses, draw, search), factors=(1 + draw(rationals(20)),))


def poisson_links(hypotheses: Sequence[Hypothesis], search: RunOptions) -> Iterator[Case]:
    """The small links, and also those with their sizes reversed if the order is dropped."""
    is_pair = TWO in hypotheses and search.assumes(TWO.name)
    links = Links(capacity=6 if is_pair else 5, fewest=2, most=2 if is_pair else 3, repeats=True)
    for case in links.systems(search):
        order = 1 if search.assumes(ORDERED.name) else -1
        yield system(case.link.capacity, sizes_of(case)[::order])


def tabulated_links(search: RunOptions) -> Iterator[Case]:
    """Two or three classes, whose arrival rates are constant, rise, fall, or do both."""
    tables = ([1] * 6, [1, 2, 4, 8, 16, 32], [32, 16, 8, 4, 2, 1], [2, 9, 1, 7, 3, 5])
    links = [(4, (1, 1)), (5, (1, 2)), (5, (2, 1)), (8, (2, 3)), (6, (1, 2, 3))]
    links += [(12, (3, 2)), (10, (2, 3, 4))] * search.deep
    for (capacity, sizes), first, others in product(links * (not search.dropped), tables, tables):
        rates = [first, others, others[::-1]]
        pairs = zip(sizes, rates, strict=False)
        classes = [{"size": b, "arrival_rates": x[: capacity // b]} for b, x in pairs]
        yield Case(link=Knapsack(capacity, classes=classes))
