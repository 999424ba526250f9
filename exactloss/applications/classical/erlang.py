"""Erlang B for one class of Poisson calls, and its inverses.

For load a and any real capacity x, 1 / B = exp(a) a**-x Gamma(x + 1, a). B rises with a and falls
with x, and the carried load a (1 - B) rises with a, so each inverse has just one solution.

With no `digits`, a function gives the exact fraction where its formula is rational, and otherwise
15 certified digits.
"""

from flint import arb
from gmpy2 import mpq

from exactloss.applications.classical.elementwise import elementwise
from exactloss.applications.classical.evaluation import (
    by_gamma,
    certified_root,
    is_for_engines,
    read_capacity,
    read_capacity_and_target,
)
from exactloss.applications.dimensioning.targets import decided
from exactloss.arithmetic.conversion import ball
from exactloss.arithmetic.enclosure import Enclosure, Value
from exactloss.arithmetic.limits import DEFAULT_DIGITS
from exactloss.arithmetic.reading import Number, non_negative, probability
from exactloss.arithmetic.roots import crossing, first_true
from exactloss.engines.erlang import blocking_ball
from exactloss.errors import InputError
from exactloss.methods.solving import solve
from exactloss.models.knapsack import Knapsack


@elementwise("load", "capacity")
def erlang_b(load: Number, capacity: Number, digits: int | None = None) -> Value:
    """The share of calls that are lost when `load` erlangs are offered to `capacity` circuits.

    For load a and capacity C, B = (a^C / C!) / (1 + a + a^2 / 2! + ... + a^C / C!). At a capacity
    that is not whole it is the continuation 1 / B = exp(a) a^-C Gamma(C + 1, a).

    Parameters
    ----------
    load : number, interval or array
        The offered load, in erlangs.
    capacity : number, interval or array
        The number of circuits. It need not be whole.
    digits : int, optional
        The significant digits to certify. By default the value is exact if the capacity is whole,
        and has 15 digits if not. With an interval, the default is its digits.

    Returns
    -------
    mpq or Enclosure
        The blocking probability. Arrays give an array, and intervals give an interval that holds
        every case.

    Examples
    --------
    >>> erlang_b(load="4/5", capacity=3)
    mpq(32,827)
    >>> erlang_b(load=900, capacity=1000, digits=6), erlang_b(load=30, capacity=32.4, digits=6)
    (Enclosure(0.0000592986), Enclosure(0.0897575))
    """
    offered, circuits = non_negative(load, "load"), read_capacity(capacity)
    if is_for_engines(circuits, digits):
        return solve(Knapsack(circuits, loads=[offered]), digits).blocking[0]
    return by_gamma(lambda: blocking_ball(offered, circuits), digits)


@elementwise("capacity", "target", "retry")
def erlang_b_load(
    capacity: Number, target: Number, digits: int = DEFAULT_DIGITS, *, retry: Number = 0
) -> Enclosure:
    """The load at which Erlang B equals the target. Every smaller load meets it.

    It is the one solution a of erlang_b(a, capacity) = target, times 1 - retry * target.

    Parameters
    ----------
    capacity : number, interval or array
        The number of circuits. It need not be whole.
    target : number, interval or array
        The most blocking, such as 0.01 or "1%".
    digits : int, default 15
        The significant digits to certify.
    retry : number, interval or array, default 0
        The share of refused attempts that are tried again. The blocking is then that of
        `extended_erlang_b`, and the load is that of first attempts.

    Returns
    -------
    Enclosure
        The load, in erlangs. Arrays give an array, and intervals give an interval that holds every
        case.

    Examples
    --------
    >>> erlang_b_load(capacity=17, target="1%", digits=6)
    Enclosure(9.65160)
    """
    circuits, goal = read_capacity_and_target(capacity, target)
    fresh = 1 - probability(retry, "retry") * goal

    def excess(load: mpq) -> arb:
        return (blocking_ball(load / fresh, circuits) / ball(goal)).log()

    return certified_root(excess if goal else None, fresh * circuits / (1 - goal), digits)


@elementwise("load", "target", "retry")
def erlang_b_capacity(
    load: Number,
    target: Number,
    *,
    real: bool = False,
    digits: int = DEFAULT_DIGITS,
    retry: Number = 0,
) -> int | Enclosure:
    """The fewest circuits at which Erlang B is at most the target.

    It is the least whole C with erlang_b(load / (1 - retry * target), C) <= target. A tie is
    decided exactly.

    Parameters
    ----------
    load : number, interval or array
        The offered load, in erlangs.
    target : number, interval or array
        The most blocking, such as 0.01 or "1%".
    real : bool, default False
        Whether to give the real capacity at which Erlang B equals the target instead.
    digits : int, default 15
        The significant digits to certify, with `real`.
    retry : number, interval or array, default 0
        The share of refused attempts that are tried again. The blocking is then that of
        `extended_erlang_b`, and the load is that of first attempts.

    Returns
    -------
    int or Enclosure
        The capacity. Arrays give an array. Intervals that do not settle it give an enclosure of
        every case.

    Examples
    --------
    >>> erlang_b_capacity(load=13.5, target="10%")
    16
    >>> erlang_b_capacity(load=13.5, target="10%", real=True, digits=6)
    Enclosure(15.9999)
    >>> erlang_b_capacity(load=28, target="5%", retry="50%")
    35
    """
    offered, goal = non_negative(load, "load"), probability(target, "target")
    if offered == 0 and real and goal < 1:
        raise InputError("load: with none, Erlang B is 0 at every real capacity above 0")
    if offered and goal == 0:
        raise InputError("target: no capacity meets a target of 0, since some calls are lost")
    offered /= 1 - probability(retry, "retry") * goal or 1
    carried = read_capacity(offered * (1 - goal), "load")

    def margin(circuits: mpq) -> arb:
        return (ball(goal) / blocking_ball(offered, circuits)).log()

    def meets(circuits: int) -> bool:
        return decided(lambda digits: [erlang_b(offered, circuits, digits)], {0: goal})[0] <= 0

    if real:
        return certified_root(margin if goal < 1 else None, max(carried, mpq(1)), digits)
    return first_true(meets, int(carried))


@elementwise("carried", "capacity")
def offered_load(carried: Number, capacity: Number, digits: int = DEFAULT_DIGITS) -> Enclosure:
    """The Poisson load of which `capacity` circuits carry `carried` erlangs.

    It is the one solution a of a (1 - erlang_b(a, capacity)) = carried.

    Parameters
    ----------
    carried : number, interval or array
        The mean number of busy circuits, which must be below the capacity.
    capacity : number, interval or array
        The number of circuits. It need not be whole.
    digits : int, default 15
        The significant digits to certify.

    Returns
    -------
    Enclosure
        The load, in erlangs. Arrays give an array, and intervals give an interval that holds every
        case.

    Examples
    --------
    >>> offered_load(carried=8, capacity=10, digits=7)
    Enclosure(10.47365)
    """
    served, circuits = non_negative(carried, "carried"), read_capacity(capacity)
    if served >= circuits:
        raise InputError("carried: must be below the capacity, which no load keeps always busy")
    return by_gamma(lambda: _with_retries(served, circuits, mpq(1))[0], digits)


@elementwise("load", "capacity", "retry")
def extended_erlang_b(
    load: Number, capacity: Number, retry: Number, digits: int = DEFAULT_DIGITS
) -> Enclosure:
    """The share of attempts that are refused, when a share `retry` of those is tried again.

    The model takes all attempts together as Poisson, so that their load a solves a = load + retry *
    a * B(a), where B is Erlang B. The digits are that equation's, not a real queue's.

    Parameters
    ----------
    load : number, interval or array
        The load of first attempts, in erlangs.
    capacity : number, interval or array
        The number of circuits. It need not be whole.
    retry : number, interval or array
        The share of refused attempts that are tried again, such as 0.4 or "40%".
    digits : int, default 15
        The significant digits to certify.

    Returns
    -------
    Enclosure
        The blocking B(a). Arrays give an array, and intervals give an interval that holds every
        case.

    Examples
    --------
    >>> extended_erlang_b(load=10, capacity=12, retry="40%", digits=6)
    Enclosure(0.143409)
    """
    fresh, circuits = non_negative(load, "load"), read_capacity(capacity)
    share = probability(retry, "retry")
    if share == 1 and fresh >= circuits and fresh:
        raise InputError(
            "retry: if every refused call is tried again, the load must be below the capacity"
        )
    return by_gamma(lambda: _with_retries(fresh, circuits, share)[1], digits)


def _with_retries(fresh: mpq, circuits: mpq, retry: mpq) -> tuple[arb, arb]:
    """The load a of all attempts, and its blocking. a (1 - retry B) rises with a."""
    if fresh == 0:
        return arb(0), blocking_ball(fresh, circuits)

    def excess(load: mpq) -> arb:
        # Not log1p: a secant through its value at B = 10^-(10^9) would need that many digits.
        return (ball(load / fresh) * (1 - ball(retry) * blocking_ball(load, circuits))).log()

    found = crossing(excess, fresh)
    return found.to_ball(), found.image(lambda load: blocking_ball(load, circuits))
