"""Erlang C, the share of calls that wait, and its inverses.

For load a below x servers, its reciprocal is 1 + (1 - a / x) (1 / B - 1), where B is Erlang B. So
it rises with a and falls with x, and each inverse has just one solution.
"""

from collections.abc import Callable

from flint import arb
from gmpy2 import mpq

from exactloss.applications.classical.elementwise import elementwise
from exactloss.applications.classical.erlang import erlang_b
from exactloss.applications.classical.evaluation import (
    by_gamma,
    certified_root,
    is_for_engines,
    read_capacity,
    read_capacity_and_target,
)
from exactloss.applications.dimensioning.targets import certified_blocking, decided
from exactloss.arithmetic.conversion import Lift, ball
from exactloss.arithmetic.enclosure import Enclosure, Value
from exactloss.arithmetic.limits import DEFAULT_DIGITS, MAX_DIGITS, read_digits
from exactloss.arithmetic.precision import certify, enclose
from exactloss.arithmetic.reading import Number, non_negative, probability
from exactloss.arithmetic.roots import first_true
from exactloss.engines.engine import Scalar
from exactloss.engines.erlang import blocking_ball
from exactloss.errors import InputError
from exactloss.models.knapsack import Knapsack

_SPARE_DIGITS = 5


@elementwise("load", "capacity")
def erlang_c(load: Number, capacity: Number, digits: int | None = None) -> Value:
    """The share of calls that wait, with `capacity` servers and a queue that has no end.

    For load a, C servers and B = erlang_b(a, C), it is C B / (C - a + a B). It is 1 if the load is
    at least the capacity, since the queue then grows for ever.

    Parameters
    ----------
    load : number, interval or array
        The offered load, in erlangs.
    capacity : number, interval or array
        The number of servers. It need not be whole.
    digits : int, optional
        The significant digits to certify. By default the value is exact if the capacity is whole,
        and has 15 digits if not. With an interval, the default is its digits.

    Returns
    -------
    mpq or Enclosure
        The probability of waiting. Arrays give an array, and intervals give an interval that holds
        every case.

    Examples
    --------
    >>> erlang_c(load=2, capacity=3)
    mpq(4,9)
    """
    offered, servers = non_negative(load, "load"), read_capacity(capacity)
    if not is_for_engines(servers, digits):
        return by_gamma(lambda: _waiting_ball(offered, servers), digits)
    if digits is None:
        return _waiting(offered, servers, lambda: erlang_b(offered, servers), mpq)
    link, wanted = Knapsack(servers, loads=[offered]), read_digits(digits)
    if offered >= servers:
        return enclose(mpq(1), wanted)
    lost = certified_blocking(link, min(wanted + _SPARE_DIGITS, MAX_DIGITS))[0].to_ball
    return certify(lambda: _waiting(offered, servers, lost, ball), wanted)


@elementwise("capacity", "target")
def erlang_c_load(capacity: Number, target: Number, digits: int = DEFAULT_DIGITS) -> Enclosure:
    """The load at which Erlang C equals the target. Every smaller load meets it.

    It is the one solution a of erlang_c(a, capacity) = target.

    Parameters
    ----------
    capacity : number, interval or array
        The number of servers. It need not be whole.
    target : number, interval or array
        The largest share of calls that may wait, such as 0.05 or "5%".
    digits : int, default 15
        The significant digits to certify.

    Returns
    -------
    Enclosure
        The load, in erlangs. Arrays give an array, and intervals give an interval that holds every
        case.

    Examples
    --------
    >>> erlang_c_load(capacity=15, target="5%", digits=6)
    Enclosure(9.04377)
    """
    servers, goal = read_capacity_and_target(capacity, target)

    def excess(load: mpq) -> arb:
        return (_waiting_ball(load, servers) / ball(goal)).log()

    return certified_root(excess if goal else None, servers, digits)


@elementwise("load", "target")
def erlang_c_capacity(
    load: Number, target: Number, *, real: bool = False, digits: int = DEFAULT_DIGITS
) -> int | Enclosure:
    """The fewest servers at which Erlang C is at most the target.

    It is the least whole C with erlang_c(load, C) <= target. A tie is decided exactly.

    Parameters
    ----------
    load : number, interval or array
        The offered load, in erlangs.
    target : number, interval or array
        The largest share of calls that may wait, such as 0.05 or "5%".
    real : bool, default False
        Whether to give the real capacity at which Erlang C equals the target instead.
    digits : int, default 15
        The significant digits to certify, with `real`.

    Returns
    -------
    int or Enclosure
        The capacity. Arrays give an array. Intervals that do not settle it give an enclosure of
        every case.

    Examples
    --------
    >>> erlang_c_capacity(load=9, target="5%"), erlang_c_capacity(9, "5%", real=True, digits=6)
    (15, Enclosure(14.9435))
    """
    offered, goal = read_capacity(load, "load"), probability(target, "target")
    if offered == 0 and real and goal < 1:
        raise InputError("load: with none, Erlang C is 0 at every real capacity above 0")
    if offered and goal == 0:
        raise InputError("target: no capacity meets a target of 0, since some calls wait")

    def margin(servers: mpq) -> arb:
        return (ball(goal) / _waiting_ball(offered, servers)).log()

    def meets(servers: int) -> bool:
        return decided(lambda digits: [erlang_c(offered, servers, digits)], {0: goal})[0] <= 0

    if real:
        return certified_root(margin if goal < 1 else None, offered, digits)
    return first_true(meets, int(offered) + 1) if goal < 1 else 0


def _waiting(load: mpq, servers: mpq, lost: Callable[[], Scalar], lift: Lift) -> Scalar:
    if load >= servers:
        return lift(1)
    return lift(servers) / (lift(servers - load) + lift(load) * (b := lost())) * b


def _waiting_ball(load: mpq, servers: mpq) -> arb:
    return ball(_waiting(load, servers, lambda: blocking_ball(load, servers), ball))
