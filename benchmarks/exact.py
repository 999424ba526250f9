"""Exact blocking for sizes (1, 6, 24) and loads C/(3b), against the textbook recursion on mpq."""

from gmpy2 import mpq
from measuring import Scoreboard, duration, in_fresh_process, seconds

from exactloss import Knapsack, erlang_b, solve

SIZES = (1, 6, 24)


def loads(capacity):
    return [mpq(capacity, 3 * size) for size in SIZES]


def ours(capacity):
    return solve(Knapsack(capacity, SIZES, loads(capacity))).blocking


def textbook(capacity):
    """Algorithm 2.1 of Ross, without the step that normalizes every occupancy."""
    rates = [(size, size * load) for size, load in zip(SIZES, loads(capacity), strict=True)]
    g = [mpq(1)]
    for c in range(1, capacity + 1):
        g.append(sum(rate * g[c - size] for size, rate in rates if size <= c) / c)
    total = sum(g)
    return tuple(sum(g[-size:]) / total for size in SIZES)


def main():
    board = Scoreboard("Exact blocking")
    for capacity, target in ((3_000, 50), (10_000, 300)):
        results = []
        theirs = seconds(lambda c=capacity, into=results: into.append(textbook(c)))
        if results[0] != ours(capacity):
            raise SystemExit(f"the two answers differ at C = {capacity}")
        mine = seconds(lambda c=capacity: ours(c))
        board.speedup(f"Against the textbook recursion, C = {capacity:,}", theirs, mine, target)
    time_taken, megabytes = in_fresh_process(ours, 50_000)
    measured = f"{megabytes:.0f} MB for the whole process, in {duration(time_taken)}"
    board.judge("Peak memory, C = 50,000", measured, "200 MB", megabytes < 200)
    board.note("Erlang B, C = load = 100,000", duration(seconds(lambda: erlang_b(10**5, 10**5))))
    board.finish()


if __name__ == "__main__":
    main()
