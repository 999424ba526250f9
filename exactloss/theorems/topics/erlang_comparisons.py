"""Erlang's formula B(n, a) on two systems at once, and in two variables at once."""

from collections.abc import Callable, Iterator
from typing import Literal

from gmpy2 import mpq
from hypothesis import strategies as st

from exactloss.applications.classical.erlang import erlang_b
from exactloss.theorems.case import Case
from exactloss.theorems.drawing import rationals
from exactloss.theorems.families import system
from exactloss.theorems.requirements import require
from exactloss.theorems.sources import FOLKLORE, HAREL_1990, JAGERS_VAN_DOORN, SMITH_WHITT
from exactloss.theorems.statement import Draw, Obligation, Outcome, Proof, RunOptions, Statement

_DIGITS = 40
_MORE_CAPACITY = 6


def _proof(claims: Callable[[int], list[str]], largest: int, classes: int = 1) -> Proof:
    """The claims for each capacity, from the number of classes up. Every call takes one circuit."""

    def systems(search: RunOptions) -> Iterator[Case]:
        capacities = range(classes, largest + _MORE_CAPACITY * search.deep + 1)
        return (system(capacity, [1] * classes) for capacity in capacities)

    return Proof(systems, lambda case: map(Obligation, claims(int(case.link.capacity))))


def _at_all_capacities(*claims: str, capacities: Literal["all", "real"] = "all") -> Proof:
    return Proof(lambda _: [system(1, [1])], lambda _: map(Obligation, claims), capacities)


def _pooling(rate: str) -> Callable[[int], list[str]]:
    """Pooling loses no more than any split of the circuits into a smaller and a larger group."""

    def claim(first: int) -> str:
        apart = f"{rate}1*B1(C={first}, rho2=0) + {rate}2*B2(C=C - {first}, rho1=0)"
        return f"({rate}1 + {rate}2)*B1 <= {apart}"

    return lambda capacity: [claim(first) for first in range(1, capacity // 2 + 1)]


def _lost(load: mpq, capacity: int) -> mpq:
    lost: mpq = load * erlang_b(load, capacity)
    return lost


def _draw_groups(draw: Draw, search: RunOptions) -> Case:
    circuits = st.integers(1, 400 if search.deep else 100)
    return Case(
        circuits=(draw(circuits), draw(circuits)), loads=(draw(rationals()), draw(rationals()))
    )


def _check_pooling(case: Case) -> None:
    (n, m), (a, b) = case.circuits, case.loads
    require(_lost(a + b, n + m), "<=", _lost(a, n) + _lost(b, m), "L(n + m, a + b) <= the sum")


def _draw_scale(draw: Draw, search: RunOptions) -> Case:
    return Case(circuits=draw(st.integers(1, 500)), load_per_circuit=draw(rationals(20)))


def _check_scale(case: Case) -> None:
    sizes = range(case.circuits, case.circuits + 3)
    first, second, third = (erlang_b(n * case.load_per_circuit, n) for n in sizes)
    require(first, ">", second, "B(n, n rho) > B(n + 1, (n + 1) rho)")
    require(first + third, ">=", 2 * second, "B(n, n rho) to be convex in n")


def _draw_real_capacities(draw: Draw, search: RunOptions) -> Case:
    return Case(load=draw(rationals(100)), capacity=draw(rationals(100)), step=draw(rationals(30)))


def _check_real_convexity(case: Case) -> None:
    first, second, third = (
        erlang_b(case.load, case.capacity + n * case.step, digits=_DIGITS) for n in range(3)
    )
    require(first + third, ">=", 2 * second, "B(x - h, a) + B(x + h, a) >= 2 B(x, a)")


_JOINTLY_CONVEX = Statement(
    id="erlang-jointly-convex",
    citation=f"{FOLKLORE}, refuted by {HAREL_1990}",
    text="Erlang's blocking probability is jointly convex in the arrival and service rates.",
    proof=_proof(lambda _: ["B1 jointly convex in lambda1, mu1"], 10),
    recorded=Outcome.REFUTED,
    erratum="It fails already on one circuit, where blocking is lambda / (lambda + mu), which is "
    "concave in lambda. Convexity in the service rate alone remains.",
)

_UNEQUAL_RATES = Statement(
    id="pooling-unequal-service-rates",
    citation=f"{FOLKLORE}, refuted by {SMITH_WHITT}",
    text="Two groups of circuits lose no more calls per unit of time when they are pooled, "
    "whatever their service rates.",
    proof=_proof(_pooling("lambda"), 4, classes=2),
    recorded=Outcome.REFUTED,
    erratum="Rare long calls can keep out frequent short ones. Two single circuits with arrival "
    "and service rates (1, 1) and (2, 32) lose 21/34 calls per unit of time, and pooled they lose "
    "867/1345, which is more. The lost load, in erlangs, never rises.",
)

STATEMENTS = (
    Statement(
        id="erlang-throughput-jointly-concave",
        citation=f"{HAREL_1990}, joint concavity",
        text="The throughput of Erlang's loss system is jointly concave in the arrival and "
        "service rates.",
        proof=_at_all_capacities("TH1 jointly concave in lambda1, mu1"),
        recorded=Outcome.PROVED,
    ),
    _JOINTLY_CONVEX,
    _JOINTLY_CONVEX.corrected(
        text="Erlang's blocking probability is convex in the service rate.",
        proof=_at_all_capacities("B1 convex in mu1"),
        recorded=Outcome.PROVED,
    ),
    Statement(
        id="erlang-economy-of-scale",
        citation=f"{FOLKLORE}, economy of scale",
        text="At a fixed load rho per circuit, Erlang's B(n, n rho) falls with the number n of "
        "circuits, and is convex in n.",
        cases=_draw_scale,
        check=_check_scale,
        scope="up to 500 circuits, exactly",
        proof=_at_all_capacities(
            *(f"B1(rho1=C*rho1) strictly {shape} in C" for shape in ("decreasing", "convex")),
            capacities="real",
        ),
        recorded=Outcome.PROVED,
    ),
    Statement(
        id="erlang-pooling",
        citation=f"{SMITH_WHITT}, pooling of loss systems",
        text="Two groups of circuits lose no more load when they are pooled: with L(n, a) for "
        "a B(n, a), L(n + m, a + b) <= L(n, a) + L(m, b).",
        cases=_draw_groups,
        check=_check_pooling,
        scope="two groups of up to 100 circuits, exactly",
        proof=_proof(_pooling("rho"), 20, classes=2),
        recorded=Outcome.PROVED,
    ),
    _UNEQUAL_RATES,
    _UNEQUAL_RATES.corrected(
        text="Two groups of circuits with the same service rate lose no more calls per unit of "
        "time when they are pooled.",
        proof=_proof(
            lambda capacity: [f"{each} if mu1 == mu2" for each in _pooling("lambda")(capacity)],
            6,
            classes=2,
        ),
        recorded=Outcome.PROVED,
    ),
    Statement(
        id="erlang-convex-in-real-capacity",
        citation=f"{JAGERS_VAN_DOORN}, convexity",
        text="Erlang's formula, continued to real numbers of circuits, is convex in that number.",
        cases=_draw_real_capacities,
        check=_check_real_convexity,
        scope=f"three evenly spaced real capacities, to {_DIGITS} certified digits",
        proof=_at_all_capacities("B1 convex in C", capacities="real"),
        recorded=Outcome.PROVED,
    ),
)
