"""Erlang's, Engset's and Pascal's formulas, at all capacities."""

from typing import Literal

from exactloss.models.knapsack import Knapsack
from exactloss.theorems.case import Case
from exactloss.theorems.families import system
from exactloss.theorems.sources import (
    CARDOSO,
    DYER_PROLL,
    FOLKLORE,
    GRASSMANN,
    HAREL_1990,
    LEE_COHEN,
    MESSERLI,
)
from exactloss.theorems.statement import Obligation, Outcome, Proof, Statement

_DELAY = "C*B1/(C - rho1 + rho1*B1)"
"""Erlang C, through Erlang B."""


def _erlang(*claims: str, capacities: Literal["all", "real"] = "all") -> Proof:
    return Proof(lambda _: [system(1, [1])], lambda _: map(Obligation, claims), capacities)


def _engset(*claims: str) -> Proof:
    return Proof(lambda _: [system(1, [1])], lambda _: map(Obligation, claims), "all", True)


def _pascal(*claims: str) -> Proof:
    case = Case(link=Knapsack(1, classes=[{"size": 1, "alpha": "1/2", "beta": "1/2"}]))
    return Proof(lambda _: [case], lambda _: map(Obligation, claims), "all", True)


def _proved(name: str, citation: str, text: str, proof: Proof) -> Statement:
    return Statement(id=name, citation=citation, text=text, proof=proof, recorded=Outcome.PROVED)


_CONCAVE_IN_OVERLOAD = Statement(
    id="erlang-concave-in-overload",
    citation=f"{FOLKLORE}, refuted by {HAREL_1990}",
    text="Erlang's B(n, a) is concave in the load a wherever a is at least n.",
    proof=_erlang("B1 concave in rho1 if rho1 >= C"),
    recorded=Outcome.REFUTED,
    erratum="It holds on up to 18 circuits. On 19, B is still convex at loads just above 19. On "
    "any number of circuits it is concave from a = 3n/2 on.",
)

_BLOCKING_IN_CAPACITY = Statement(
    id="multirate-blocking-in-capacity",
    citation=f"{FOLKLORE}, monotonicity in the capacity",
    text="One more unit of capacity never raises a class's blocking, whatever the sizes.",
    proof=Proof(lambda _: [system(1, [1, 2])], lambda _: [Obligation("B1 decreasing in C")]),
    recorded=Outcome.REFUTED,
    erratum="The unit may let in wide calls, which then keep out narrow ones. With sizes (1, 2) "
    "and loads (1, 2), class 1's blocking rises from 1/2 to 5/9 as the capacity goes from 1 to 2. "
    "It remains true for one class.",
)

STATEMENTS = (
    _proved(
        "erlang-convex-in-capacity",
        f"{MESSERLI}, convexity",
        "Erlang's formula is strictly convex in the number of circuits: B(n - 1) - 2 B(n) + "
        "B(n + 1) > 0 for every n from 1 on.",
        _erlang("B1(C=C-1) - 2*B1 + B1(C=C+1) > 0"),
    ),
    _proved(
        "erlang-log-concave-in-capacity",
        f"{FOLKLORE}, log-concavity of Erlang's formula",
        "Erlang's formula has B(n)^2 >= B(n - 1) B(n + 1) for every n from 1 on.",
        _erlang("B1^2 >= B1(C=C-1)*B1(C=C+1)"),
    ),
    _proved(
        "erlang-lost-load-convex",
        f"{CARDOSO}, convexity of the overflow traffic",
        "The lost load a B(x, a) is strictly convex in the load a, for every real number x > 0 of "
        "circuits.",
        _erlang("rho1*B1 strictly convex in rho1", capacities="real"),
    ),
    _proved(
        "erlang-convex-in-service-rate",
        f"{HAREL_1990}, convexity in the service rate",
        "Erlang's blocking probability is convex in the service rate, also for a real number of "
        "circuits.",
        _erlang("B1 convex in mu1", capacities="real"),
    ),
    _proved(
        "erlang-simple-bounds",
        f"{FOLKLORE}, bounds on Erlang's formula",
        "On n circuits, 1 - n/a < B(n, a) <= a/(n + a).",
        _erlang("1 - C/rho1 < B1", "B1 <= rho1/(C + rho1)"),
    ),
    _proved(
        "erlang-square-root-bound",
        f"{FOLKLORE}, a bound on Erlang's formula with a square root",
        "B(x, a) <= (a - x + sqrt((x - a)^2 + 4a))/(2a), for every real number x > 0 of circuits.",
        _erlang("B1 <= (rho1 - C + sqrt((C - rho1)^2 + 4*rho1))/(2*rho1)", capacities="real"),
    ),
    _proved(
        "erlang-capacity-bound",
        f"{FOLKLORE}, a bound on the number of circuits",
        "The circuits x that give blocking B at load a have x < a (1 - B) + 1/B.",
        _erlang("C < rho1*(1 - B1) + 1/B1", capacities="real"),
    ),
    _proved(
        "erlang-c-queue-convex",
        f"{GRASSMANN}, convexity of the mean queue",
        "With D(n, a) for Erlang's delay formula, the mean queue D a/(n - a) is convex in the load "
        "a, for a < n.",
        _erlang(f"{_DELAY}*rho1/(C - rho1) convex in rho1 if rho1 < C"),
    ),
    _proved(
        "erlang-c-wait-convex-in-capacity",
        f"{DYER_PROLL}, convexity in the number of servers",
        "With D(n, a) for Erlang's delay formula, the mean wait D/(n - a) is convex in the number "
        "n of servers, for n > a.",
        _erlang(f"{_DELAY}/(C - rho1) convex in C if rho1 < C"),
    ),
    _proved(
        "erlang-c-convex",
        f"{LEE_COHEN}, convexity of the delay formula",
        "Erlang's delay formula D(n, a) is convex in the load a, for a < n and whole n.",
        _erlang(f"{_DELAY} convex in rho1 if rho1 < C"),
    ),
    _proved(
        "erlang-c-economy-of-scale",
        f"{FOLKLORE}, economy of scale with waiting",
        "At a fixed load rho < 1 per server, Erlang's delay formula D(n, n rho) falls with the "
        "number n of servers, and is convex in n.",
        _erlang(
            f"({_DELAY})(rho1=C*rho1) strictly decreasing in C if rho1 < 1",
            f"({_DELAY})(rho1=C*rho1) convex in C if rho1 < 1",
        ),
    ),
    _CONCAVE_IN_OVERLOAD,
    _CONCAVE_IN_OVERLOAD.corrected(
        text="Erlang's B(n, a) is concave in the load a for a >= n if n is at most 18, and for "
        "a >= 3n/2 whatever n is.",
        proof=_erlang(
            "B1 concave in rho1 if rho1 >= C and C <= 18", "B1 concave in rho1 if 2*rho1 >= 3*C"
        ),
        recorded=Outcome.PROVED,
    ),
    _BLOCKING_IN_CAPACITY,
    _BLOCKING_IN_CAPACITY.corrected(
        text="With one class, one more circuit always lowers the blocking.",
        proof=_erlang("B1 strictly decreasing in C by 1", capacities="real"),
        recorded=Outcome.PROVED,
    ),
    _proved(
        "engset-convex-in-inverse-load",
        f"{FOLKLORE}, convexity of Engset's formula",
        "With more sources than circuits, the call congestion is convex in the service rate, and "
        "so in the inverse of the load per idle source.",
        _engset("B1 convex in mu1"),
    ),
    _proved(
        "engset-congestion-order",
        f"{FOLKLORE}, the three congestions with finite sources",
        "With more sources than circuits, the traffic congestion is below the call congestion, "
        "and that is below the time congestion.",
        _engset("1 - UTIL*(1 + rho1)/(sources1*rho1) < B1", "B1 < TC1"),
    ),
    _proved(
        "engset-carried-concave",
        f"{FOLKLORE}, concavity of the carried load with finite sources",
        "With more sources than circuits, the carried load is concave in the load per idle source.",
        _engset("UTIL concave in rho1"),
    ),
    _proved(
        "engset-increasing-in-sources",
        f"{FOLKLORE}, monotonicity in the number of sources",
        "At a fixed load per idle source, and with more sources than circuits, the call and time "
        "congestions rise with the number of sources.",
        _engset("B1 strictly increasing in sources1", "TC1 strictly increasing in sources1"),
    ),
    _proved(
        "pascal-monotone",
        f"{FOLKLORE}, monotonicity with Pascal traffic",
        "With arrival rate rho (r + n), the call and time congestions rise with rho. They fall "
        "with the number of circuits, and are convex in it.",
        _pascal(
            *(
                f"{congestion} {trend}"
                for congestion in ("B1", "TC1")
                for trend in ("increasing in rho1", "decreasing in C", "convex in C")
            )
        ),
    ),
    _proved(
        "pascal-congestion-order",
        f"{FOLKLORE}, the three congestions of Pascal traffic",
        "With Pascal traffic, the time congestion is below the call congestion, and that is below "
        "the traffic congestion.",
        # The rate of all arrivals is UTIL/(1 - B1) = rho1 (r + UTIL), which gives the offered load.
        _pascal("TC1 < B1", "B1 < 1 - (1 - rho1)/(1/(1 - B1) - rho1)"),
    ),
)
