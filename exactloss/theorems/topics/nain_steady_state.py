"""Nain, section 3 and the steady-state lines of Table 1.

Nain's N, Z, T and beta are written C, U, TH and B here. As in his (1.4), B is the share of time
with no room. The lines of Table 1 are numbered from the top; the first five are transient.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from exactloss.theorems import trends as of
from exactloss.theorems.case import Case
from exactloss.theorems.nain_links import (
    CONDITION,
    CONSTANT,
    DIVISIBILITY,
    EQUAL,
    FIRST_CONSTANT,
    ORDERED,
    RISING,
    TWO,
    draw_scaled,
    draw_tabulated,
    meets_condition,
    poisson_links,
    tabulated_links,
)
from exactloss.theorems.size_families import SizeFamily
from exactloss.theorems.sources import NAIN
from exactloss.theorems.statement import Hypothesis, Outcome, Proof, Statement
from exactloss.theorems.trends import DOWN, UP, StatedTrend, Trends


def _on_tables(trends: Trends) -> dict[str, Any]:
    """The fields of a statement in which a service rate moves, or a whole table by one factor."""
    return {"proof": of.trend_proof(trends, tabulated_links), "recorded": Outcome.PROVED}


def _up_to_failure(sizes: list[int]) -> range:
    """Unless the first size divides the last, the capacities up to the first without the condition.

    The ratios of the law of the busy units do not depend on the capacity. So the witness there
    refutes the likelihood-ratio order at every larger capacity as well.
    """
    first, last = sizes[0], sizes[-1]
    return range(last, last + -last % first + 1) if last % first else range(0)


def _proof(trends: Trends, hypotheses: Sequence[Hypothesis]) -> Proof:
    """For all capacities. Only the statements that order the sizes depend on the condition."""
    sizes = SizeFamily(widest=6, fewest=2, most=2 if TWO in hypotheses else 3, repeats=True)
    if ORDERED in hypotheses or DIVISIBILITY in hypotheses:
        sizes = replace(sizes, apart=_up_to_failure)
    return sizes.general(of.trend_proof(trends, partial(poisson_links, hypotheses)))


def _entry(
    id: str, text: str, trends: Trends, hypotheses: Sequence[Hypothesis] = (), **changes: Any
) -> Statement:
    """A claim cannot raise one rate of a table, so a statement that does so is only tested."""
    kind, number, *_ = id.split("-")
    place = {"thm": "Theorem ", "cor": "Corollary ", "table": "Table "}[kind]
    is_constant = CONSTANT in hypotheses
    fields: dict[str, Any] = {
        "id": f"nain-{id}",
        "citation": f"{NAIN}, {place}{number.replace('.', ', line ' if kind == 'table' else '.')}",
        "text": text,
        "hypotheses": hypotheses,
        "cases": of.with_factors(partial(draw_tabulated, hypotheses)),
        "check": partial(of.check_trends, trends),
        "scope": f"small links{' with tables of arrival rates' * (not is_constant)}, exactly",
        "proof": _proof(trends, hypotheses) if is_constant else None,
        "recorded": Outcome.PROVED if is_constant else Outcome.TESTED,
    }
    return Statement(**(fields | changes))


def _with_traffic(subject: of.Subject, direction: str, k: int) -> list[StatedTrend]:
    """The subject moves that way with class k's arrival rates, and with its load."""
    return [StatedTrend(subject, direction, raised(k)) for raised in (of.arrival_rate, of.load)]


def _with_service(subject: of.Subject, direction: str, k: int) -> list[StatedTrend]:
    return [StatedTrend(subject, direction, of.service_rate(k))]


def _each_class(trends: Callable[[int, of.Subject], list[StatedTrend]]) -> Trends:
    """The trends for each class k, given the units that the other classes hold."""

    def of_case(case: Case) -> Iterator[StatedTrend]:
        classes = range(1, len(case.link.classes) + 1)
        for k in classes:
            yield from trends(k, of.units([other for other in classes if other != k]))

    return of_case


def _exactly_when(trends: Callable[[int], list[StatedTrend]]) -> Trends:
    """The trends in the last class's parameters hold if the condition does, and fail if not."""
    return lambda case: [
        each._replace(holds=meets_condition(case)) for each in trends(len(case.link.classes))
    ]


def _together(*parts: Trends) -> Trends:
    return lambda case: [trend for part in parts for trend in part(case)]


def _rival_throughput(case: Case) -> Iterator[StatedTrend]:
    for k, other in ((1, 2), (2, 1)) if TWO.holds(case) else ():
        yield from _with_traffic(of.throughput(k), DOWN, other)
        yield from _with_service(of.throughput(k), UP, other)


def _corollary_3_2(_: Case) -> Iterator[StatedTrend]:
    for subject in (of.units(), of.units(order="st-"), of.blocking(2)):
        yield from _with_traffic(subject, UP, 2) + _with_service(subject, DOWN, 2)
    yield from _with_service(of.throughput(2), UP, 2)


_OWN_CALLS_UP = _each_class(lambda k, _: _with_traffic(of.calls(k), UP, k))
_OWN_CALLS_DOWN = _each_class(lambda k, _: _with_service(of.calls(k), DOWN, k))
_OTHERS_DOWN = _each_class(lambda k, others: _with_traffic(others, DOWN, k))
_OTHERS_UP = _each_class(lambda k, others: _with_service(others, UP, k))
_OWN_THROUGHPUT = _each_class(lambda k, _: [StatedTrend(of.throughput(k), UP, of.arrival_rate(k))])
_BUSY_UP = _exactly_when(lambda k: _with_traffic(of.units(), UP, k))
_BUSY_DOWN = _exactly_when(lambda k: _with_service(of.units(), DOWN, k))

_NO_ROOM = of.blocking(1)._replace(name="TC1")
"""With a table of rates, a claim's B1 is the share of arrivals, not of time."""

_PAIR = (TWO, CONSTANT, ORDERED)
_DIVISIBLE_PAIR = (TWO, CONSTANT, DIVISIBILITY)  # The condition implies the order of sizes.
_MANY = (EQUAL, CONSTANT, ORDERED)
_IFF = f"in the likelihood-ratio order if and only if {CONDITION}."


def _rival_blocking(
    line: int, text: str, trends: list[StatedTrend], *, is_proved: bool = False
) -> tuple[Statement, Statement]:
    printed = _entry(
        f"table-1.{line}",
        f"Whatever class 1's arrival rates, {text}.",
        lambda _: trends,
        (TWO, RISING),
        cases=partial(draw_scaled, (TWO, RISING)),
        recorded=Outcome.REFUTED,
        erratum="The line sums up Corollary 2.1, which stands. That rests on Theorem 2.1, where "
        "the class whose blocking is measured arrives at a constant rate. The table's heading lets "
        "both classes' rates vary, and does not repeat that condition. "
        "If class 1 arrives faster as its calls accumulate, it mostly "
        "blocks itself, and class 2 relieves it by keeping its numbers down. With the condition "
        "restored the line holds, for any rates of class 2. Blocking is that of (1.4). In the "
        "witness both sizes are 1, and the factor multiplies the rate named in the last line.",
    )
    repaired = (TWO, FIRST_CONSTANT)
    return printed, printed.corrected(
        text=f"Whatever class 2's arrival rates, {text}.",
        hypotheses=repaired,
        cases=of.with_factors(partial(draw_tabulated, repaired)),
        **(_on_tables(lambda _: trends) if is_proved else {}),
    )


def _with_special_cases(id: str, text: str, trends: Trends) -> tuple[Statement, ...]:
    """A statement on tables of rates, which is tested, and two cases of it, which are proved."""
    poisson = f"{text} This entry is the case of Poisson classes."
    scaled = f"{text} This entry is the case in which all of a class's rates change by one factor."
    return (
        _entry(id, text, trends),
        _entry(f"{id}-poisson", poisson, trends, (CONSTANT,)),
        _entry(
            f"{id}-scaled", scaled, trends, cases=partial(draw_scaled, ()), **_on_tables(trends)
        ),
    )


def _in_service_rate(
    id: str, text: str, trends: Trends, hypotheses: Sequence[Hypothesis] = ()
) -> Statement:
    return _entry(id, text, trends, hypotheses, **_on_tables(trends))


STATEMENTS = (
    *_with_special_cases(
        "thm-3.1",
        "Raise any of a class's arrival rates, which may depend on its number of calls. In the "
        "likelihood-ratio order, its calls rise and the units held by the other classes fall.",
        _each_class(
            lambda k, others: [
                StatedTrend(of.calls(k), UP, of.arrival_rate(k)),
                StatedTrend(others, DOWN, of.arrival_rate(k)),
            ]
        ),
    ),
    *_with_special_cases(
        "cor-3.1",
        "Theorem 3.1 holds for a class's loads too, and is reversed for its service rate. Its "
        "throughput rises with its arrival rates. With two classes, the other's throughput falls "
        "with its arrival rates and loads, and rises with its service rate.",
        _together(
            _OWN_CALLS_UP,
            _OWN_CALLS_DOWN,
            _OTHERS_DOWN,
            _OTHERS_UP,
            _OWN_THROUGHPUT,
            _rival_throughput,
        ),
    ),
    _entry(
        "thm-3.2",
        f"The busy units rise with class 2's arrival rate {_IFF}",
        _exactly_when(lambda k: [StatedTrend(of.units(), UP, of.arrival_rate(k))]),
        _PAIR,
    ),
    _entry(
        "cor-3.2",
        "The busy units, in the likelihood-ratio and stochastic orders, and class 2's blocking "
        "rise with its arrival rate and its load, and fall with its service rate. Its throughput "
        "rises with its service rate.",
        _corollary_3_2,
        _DIVISIBLE_PAIR,
    ),
    _entry(
        "cor-3.3",
        "The busy units rise with the last class's arrival rate and load, and fall with its "
        f"service rate, {_IFF}",
        _together(_BUSY_UP, _BUSY_DOWN),
        _MANY,
    ),
    _entry(
        "table-1.6",
        "Class 1's throughput falls with class 2's arrival rates and loads.",
        lambda _: _with_traffic(of.throughput(1), DOWN, 2),
        (TWO,),
    ),
    _in_service_rate(
        "table-1.7",
        "Class 1's throughput rises with class 2's service rate.",
        lambda _: _with_service(of.throughput(1), UP, 2),
        (TWO,),
    ),
    *_rival_blocking(
        8,
        "the share of time with no room for class 1 rises with class 2's arrival rates and loads",
        _with_traffic(_NO_ROOM, UP, 2),
    ),
    *_rival_blocking(
        9,
        "the share of time with no room for class 1 falls with class 2's service rate",
        _with_service(_NO_ROOM, DOWN, 2),
        is_proved=True,
    ),
    _entry(
        "table-1.10",
        f"The busy units rise with class 2's arrival rate and load {_IFF}",
        _BUSY_UP,
        _PAIR,
    ),
    _entry(
        "table-1.11", f"The busy units fall with class 2's service rate {_IFF}", _BUSY_DOWN, _PAIR
    ),
    _entry(
        "table-1.12",
        "Class 2's blocking rises with its arrival rate and its load.",
        lambda _: _with_traffic(of.blocking(2), UP, 2),
        _DIVISIBLE_PAIR,
    ),
    _entry(
        "table-1.13",
        "Class 2's blocking falls with its service rate.",
        lambda _: _with_service(of.blocking(2), DOWN, 2),
        _DIVISIBLE_PAIR,
    ),
    _entry(
        "table-1.14",
        "Class 2's throughput rises with its service rate.",
        lambda _: _with_service(of.throughput(2), UP, 2),
        _DIVISIBLE_PAIR,
    ),
    _entry(
        "table-1.15",
        "A class's calls rise with its arrival rates and loads, in the likelihood-ratio order.",
        _OWN_CALLS_UP,
    ),
    _in_service_rate(
        "table-1.16",
        "A class's calls fall with its service rate, in the likelihood-ratio order.",
        _OWN_CALLS_DOWN,
    ),
    _entry(
        "table-1.17",
        "The units held by the other classes fall with a class's arrival rates and loads, in the "
        "likelihood-ratio order.",
        _OTHERS_DOWN,
    ),
    _in_service_rate(
        "table-1.18",
        "The units held by the other classes rise with a class's service rate, in the "
        "likelihood-ratio order.",
        _OTHERS_UP,
    ),
    _entry("table-1.19", "A class's throughput rises with its arrival rates.", _OWN_THROUGHPUT),
    _entry(
        "table-1.20",
        f"The busy units rise with the last class's arrival rate and load {_IFF}",
        _BUSY_UP,
        _MANY,
    ),
    _entry(
        "table-1.21",
        f"The busy units fall with the last class's service rate {_IFF}",
        _BUSY_DOWN,
        _MANY,
    ),
)
