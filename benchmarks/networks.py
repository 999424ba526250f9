"""Loss networks: against LINE's `lossn_manjunath`, and as a chain grows.

Run with `python benchmarks/networks.py`. It needs the `bench` extra.
"""

from functools import partial
from itertools import combinations

import numpy as np
from line_solver.api.lossn import lossn_manjunath
from measuring import Scoreboard, duration, seconds

from exactloss import LimitError, Network, solve
from exactloss.engines.elimination.ordering import plan_for

DIGITS = 30
THREE_LINKS = ("a", "b", "c", "ab", "bc", "abc")


def blocking(routes, capacity, load, method=None, digits=DIGITS):
    """From the description of the network on, with nothing kept from an earlier run."""
    plan_for.cache_clear()
    links = {str(link): capacity for route in routes for link in route}
    classes = [{"route": list(map(str, route)), "load": load} for route in routes]
    return solve(Network(links, classes), digits, method).blocking


def chain(links):
    return [(j,) for j in range(links)] + [(j, j + 1) for j in range(links - 1)]


def against_line(board):
    matrix = np.array([[int(link in route) for route in THREE_LINKS] for link in "abc"])
    theirs = partial(lossn_manjunath, np.full(len(THREE_LINKS), 25.0), matrix, np.full(3, 100))
    ours = partial(blocking, THREE_LINKS, 100, 25)
    np.testing.assert_allclose(theirs()[1], [float(each) for each in ours()], rtol=1e-8)
    case = f"Three links of 100, six routes, {DIGITS} digits, against `lossn_manjunath` in floats"
    board.speedup(case, seconds(theirs, budget=4), seconds(ours), target=5)


def growing_chain(board, capacity):
    short, long = (seconds(partial(blocking, chain(n), capacity, capacity // 4)) for n in (20, 200))
    board.judge(
        f"Chain of links of {capacity}, {DIGITS} digits: 200 links against 20",
        f"{long / short:.1f} times the cost: {duration(long)} against {duration(short)}",
        "at most 15 times",
        long <= 15 * short,
    )


def too_wide(board):
    star = list(combinations(range(20), 2))

    def refused():
        try:
            blocking(star, 100, 4)
        except LimitError:
            return
        raise AssertionError("the star was expected to be too wide")

    name = "20 links of 100 with a route on every two"
    board.note(f"{name}: refused as too wide", duration(seconds(refused)))
    for method in ("reduced-load", "monte-carlo"):
        time_taken = seconds(partial(blocking, star, 100, 4, method))
        board.note(f"{name}, by {method}", duration(time_taken))
    time_taken = seconds(partial(blocking, chain(1000), 100, 33, "reduced-load"))
    board.note("Chain of 1,000 links of 100, by reduced-load", duration(time_taken))


def main():
    board = Scoreboard("Loss networks")
    against_line(board)
    for capacity in (10, 100):
        growing_chain(board, capacity)
    too_wide(board)
    board.finish()


if __name__ == "__main__":
    main()
