"""Ross, section 2.6: how the knapsack responds to its loads and its capacity.

K is the last class, which is the widest. Every class fits on the link.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import combinations, product

from gmpy2 import mpq
from hypothesis import strategies as st

from exactloss.methods.solving import jacobian, solve
from exactloss.models.knapsack import Knapsack
from exactloss.theorems import trends as of
from exactloss.theorems.case import Case
from exactloss.theorems.drawing import rationals
from exactloss.theorems.families import (
    DIVISIBILITY,
    Links,
    draw_divisible_sizes,
    sizes_of,
    system,
)
from exactloss.theorems.proving import first_failing
from exactloss.theorems.requirements import require
from exactloss.theorems.size_families import SizeFamily
from exactloss.theorems.sources import ROSS
from exactloss.theorems.statement import (
    Draw,
    Hypothesis,
    Obligation,
    Outcome,
    Proof,
    RunOptions,
    Statement,
)
from exactloss.theorems.trends import DOWN, UP, StatedTrend, Trends

_ANY = Links()
_DIVISIBLE = Links(capacity=6, sizes=draw_divisible_sizes)
_SEVERAL = Links(capacity=6, fewest=2, sizes=draw_divisible_sizes)
_SCOPE = "Poisson links of up to 4 classes, exactly"


def _monotone(
    id: str, place: str, text: str, trends: Trends, links: Links, in_capacity: bool = False
) -> Statement:
    sizes = SizeFamily(most=3) if links is _ANY else SizeFamily(fewest=links.fewest)
    return Statement(
        id=f"ross-{id}",
        citation=f"{ROSS}, {place}",
        text=text,
        hypotheses=() if links is _ANY else (DIVISIBILITY,),
        cases=links.cases if in_capacity else of.with_factors(links.link),
        check=partial(of.check_trends, trends),
        scope=_SCOPE,
        proof=sizes.general(of.trend_proof(trends, links.systems)),
        recorded=Outcome.PROVED,
    )


def _classes(case: Case) -> range:
    return range(1, len(case.link.classes) + 1)


def _splits(case: Case) -> Iterator[tuple[Sequence[int], Sequence[int]]]:
    """Each group of classes that is not empty, with the other classes."""
    for members in _classes(case):
        for group in combinations(_classes(case), members):
            yield group, [k for k in _classes(case) if k not in group]


def _own_load(case: Case) -> Iterator[StatedTrend]:
    for k in _classes(case):
        yield StatedTrend(of.calls(k), UP, of.load(k))
        yield StatedTrend(of.throughput(k), UP, of.arrival_rate(k))


def _groups_in_load(case: Case) -> Iterator[StatedTrend]:
    for group, others in _splits(case):
        yield StatedTrend(of.units(group), UP, of.load(group[-1]))
        if others:
            yield StatedTrend(of.units(others), DOWN, of.load(group[-1]))


def _widest_crowds_out(case: Case) -> Iterator[StatedTrend]:
    *narrower, widest = _classes(case)
    return (StatedTrend(of.calls(k), DOWN, of.load(widest)) for k in narrower)


def _widest_competes(case: Case) -> Iterator[StatedTrend]:
    *narrower, widest = _classes(case)
    for k in narrower:
        for measured, raised in ((k, widest), (widest, k)):
            yield StatedTrend(of.blocking(measured), UP, of.arrival_rate(raised))
            yield StatedTrend(of.throughput(measured), DOWN, of.arrival_rate(raised))


def _more_capacity(_: Case) -> list[StatedTrend]:
    return [StatedTrend(subject, UP, of.capacity_by(1)) for subject in (of.units(), of.UTILIZATION)]


def _groups_in_capacity(case: Case) -> Iterator[StatedTrend]:
    for group, others in _splits(case):
        if others:
            yield StatedTrend(of.units(group), UP, of.capacity_by(sizes_of(case)[others[-1] - 1]))


def _room_for_the_widest(case: Case) -> Iterator[StatedTrend]:
    step = of.capacity_by(sizes_of(case)[-1])
    for k in _classes(case):
        yield StatedTrend(of.throughput(k), UP, step)
        yield StatedTrend(of.blocking(k), DOWN, step)


def _either_sign(case: Case, measure: str = "B") -> Iterator[Obligation]:
    """Among the narrower classes, neither direction holds for all loads."""
    for j, k in product(_classes(case)[:-1], repeat=2):
        if measure == "B" or j != k:
            for direction in (UP, DOWN):
                yield Obligation(f"{measure}{j} {direction} in rho{k}", holds=False)


_TILING = Hypothesis(
    "tiling",
    "The widest size divides the capacity.",
    lambda case: case.link.capacity % case.link.sizes[-1] == 0,
)
_GAP = Hypothesis(
    "size-gap",
    "The widest size is at least twice the one before it.",
    lambda case: len(case.link.sizes) > 1 and case.link.sizes[-1] >= 2 * case.link.sizes[-2],
)


def _signs(case: Case, measure: str) -> Iterator[tuple[int, int, str]]:
    """The row, column and sign of each entry of the Jacobian whose sign is fixed."""
    widest = len(case.link.classes)
    for j, k in product(_classes(case), repeat=2):
        if widest in (j, k) or (measure == "TH" and j == k):
            yield j, k, ">" if measure == "B" or j == k else "<"


def _check_signs(measure: str, case: Case) -> None:
    name = "blocking" if measure == "B" else "throughput"
    matrix = jacobian(case.link, of=name, wrt="arrival_rate")
    for j, k, sign in _signs(case, measure):
        require(matrix[j - 1][k - 1], sign, 0, f"d{measure}{j}/dlambda{k} {sign} 0")


def _sign_claims(measure: str, case: Case) -> Iterator[Obligation]:
    for j, k, sign in _signs(case, measure):
        yield Obligation(f"d{measure}{j}/dlambda{k} {sign} 0")
    if all(each.holds(case) for each in (DIVISIBILITY, _TILING, _GAP)):
        yield from _either_sign(case, measure)


def _sign_pattern(name: str, measure: str, text: str) -> Statement:
    return Statement(
        id=f"ross-jacobian-{name}",
        citation=f"{ROSS}, section 2.6, the Jacobian of {name}",
        text=f"{text} The other entries take either sign on the links of Theorem 2.4.",
        hypotheses=(DIVISIBILITY,),
        cases=_DIVISIBLE.cases,
        check=partial(_check_signs, measure),
        scope=_SCOPE,
        proof=Proof(_DIVISIBLE.systems, partial(_sign_claims, measure)),
        recorded=Outcome.PROVED,
    )


def _carried_rises(case: Case) -> list[Obligation]:
    """That class 1 or 2 does not always gain: from one unit, or from room for the widest."""
    sizes = sizes_of(case)
    which, step = (1, 1) if DIVISIBILITY.holds(case) else (2, sizes[-1])
    return [Obligation(f"TH{which} increasing in C by {step}", holds=False)]


def _first_losses(search: RunOptions) -> Iterator[Case]:
    systems = list(Links(capacity=8, fewest=2).systems(search))
    for divisible in (True, False):
        kind = (case for case in systems if DIVISIBILITY.holds(case) == divisible)
        yield first_failing(kind, _carried_rises)


def _shrunk_bandwidths(draw: Draw, search: RunOptions) -> Case:
    """Without "same-weights": room for one more wide call, which counts for little."""
    if search.assumes("same-weights"):
        link = _ANY.link(draw, search)
        return Case(link=link, scale=1 / (1 + draw(rationals(10))), weights=link.sizes)
    wide = draw(st.integers(2, 6))
    capacity = wide * draw(st.integers(2, 4)) - 1
    link = Knapsack(capacity, [1, wide], [draw(rationals(10)) for _ in range(2)])
    share = draw(st.sampled_from((mpq(1, 10), mpq(1, 100), mpq(1, 2))))
    return Case(link=link, scale=mpq(capacity, capacity + 1), weights=(mpq(1), wide * share))


def _whole_sizes(search: RunOptions) -> Iterator[Case]:
    """Shrinking every size by a factor admits the same calls as dividing the capacity by it."""
    for case in () if search.dropped else SizeFamily(widest=8, most=3).cases(search):
        yield Case(link=case.link, weights=case.link.sizes)


def _check_shrinking(case: Case) -> None:
    link = case.link
    shrunk = Knapsack(link.capacity, [case.scale * size for size in link.sizes], link.loads)
    before, after = (
        sum(
            weight * mean for weight, mean in zip(case.weights, solve(each).mean_calls, strict=True)
        )
        for each in (link, shrunk)
    )
    require(before, "<=", after, "the utilization to rise")


STATEMENTS = (
    _monotone(
        "thm-2.2",
        "Theorem 2.2",
        "Whatever the sizes, a class's number of calls rises with its load in the "
        "likelihood-ratio order, and its throughput rises with its arrival rate.",
        _own_load,
        _ANY,
    ),
    _monotone(
        "thm-2.3",
        "Theorem 2.3",
        "Take a group of classes, and raise the load of its last member. In the likelihood-ratio "
        "order, the units that the group holds rise, and those that the other classes hold fall.",
        _groups_in_load,
        _DIVISIBLE,
    ),
    _monotone(
        "cor-2.3",
        "Corollary 2.3",
        "As the widest class's load rises, the number of calls of each other class falls in the "
        "likelihood-ratio order.",
        _widest_crowds_out,
        _SEVERAL,
    ),
    _monotone(
        "cor-2.4",
        "Corollary 2.4",
        "Pair the widest class with any other. As the arrival rate of either rises, the other's "
        "blocking rises and its throughput falls.",
        _widest_competes,
        _SEVERAL,
    ),
    Statement(
        id="ross-capacity-4-example",
        citation=f"{ROSS}, section 2.6, after Corollary 2.4",
        text="With 4 units and sizes (1, 2, 3), there are loads at which class 1's throughput "
        "rises with class 3's arrival rate.",
        proof=Proof(
            lambda _: [system(4, (1, 2, 3))],
            lambda _: [Obligation("TH1 decreasing in lambda3", holds=False)],
        ),
        recorded=Outcome.PROVED,
    ),
    Statement(
        id="ross-thm-2.4",
        citation=f"{ROSS}, Theorem 2.4",
        text="For classes k and l other than the widest, the derivative of class l's blocking in "
        "class k's load is positive at some loads and negative at others.",
        hypotheses=(DIVISIBILITY, _TILING, _GAP),
        proof=Proof(Links(capacity=6, fewest=2, repeats=True).systems, _either_sign),
        recorded=Outcome.PROVED,
    ),
    _sign_pattern(
        "blocking",
        "B",
        "In the matrix of derivatives of blocking in the arrival rates, the row and the column "
        "of the widest class are positive.",
    ),
    _sign_pattern(
        "throughput",
        "TH",
        "In the matrix of derivatives of throughput in the arrival rates, the diagonal is "
        "positive, and the rest of the widest class's row and column is negative.",
    ),
    _monotone(
        "thm-2.5",
        "Theorem 2.5",
        "Whatever the sizes, the busy units rise with the capacity in the likelihood-ratio order, "
        "and so does their mean.",
        _more_capacity,
        _ANY,
        in_capacity=True,
    ),
    _monotone(
        "thm-2.6",
        "Theorem 2.6",
        "Take a group of some but not all classes. Adding room for one call of the last class "
        "outside it raises the units that the group holds, in the likelihood-ratio order.",
        _groups_in_capacity,
        _SEVERAL,
        in_capacity=True,
    ),
    _monotone(
        "cor-2.5",
        "Corollary 2.5",
        "Adding room for one call of the widest class raises every throughput and lowers every "
        "blocking probability.",
        _room_for_the_widest,
        _DIVISIBLE,
        in_capacity=True,
    ),
    Statement(
        id="ross-prob-2.3",
        citation=f"{ROSS}, Problem 2.3",
        text="With sizes that divide each other, one more unit can lower a throughput. With sizes "
        "that do not, so can room for one more call of the widest class.",
        proof=Proof(_first_losses, _carried_rises),
        recorded=Outcome.PROVED,
    ),
    Statement(
        id="ross-prob-2.4",
        citation=f"{ROSS}, Problem 2.4",
        text="If calls are admitted by effective bandwidths, and all of those shrink by one "
        "factor, the mean utilization rises.",
        hypotheses=(
            Hypothesis(
                "same-weights",
                "Before and after, utilization counts each call at its original effective "
                "bandwidth. The problem leaves this unsaid.",
                lambda case: case.weights == case.link.sizes,
            ),
        ),
        cases=_shrunk_bandwidths,
        check=_check_shrinking,
        scope=_SCOPE,
        proof=Proof(_whole_sizes, lambda _: [Obligation("UTIL increasing in C")], "all"),
        recorded=Outcome.PROVED,
    ),
)
