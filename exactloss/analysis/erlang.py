"""Erlang's loss formula."""

from exactloss.analysis.solving import solve
from exactloss.arithmetic.enclosure import Value
from exactloss.arithmetic.reading import Number, count, non_negative
from exactloss.models.knapsack import Knapsack


def erlang_b(load: Number, capacity: Number, digits: int | None = None) -> Value:
    """The share of calls that are lost when `load` erlangs are offered to `capacity` circuits.

    >>> erlang_b(load="4/5", capacity=3)
    mpq(32,827)
    >>> erlang_b(load=900, capacity=1000, digits=6)
    Enclosure(0.0000592986)
    """
    link = Knapsack(count(capacity, "capacity"), sizes=[1], loads=[non_negative(load, "load")])
    return solve(link, digits).blocking[0]
