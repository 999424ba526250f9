"""Certified blocking at large capacities, against floating-point tools and the recursion.

Sizes (1, 6, 24), loads C/(3b), all three blocking probabilities to 30 digits. Every timing of ours
includes building the model and choosing the method.
"""

from fractions import Fraction
from pathlib import Path

from flint import arb, ctx
from measuring import Scoreboard, duration, in_fresh_process, seconds

from exactloss import Knapsack, jacobian, load_model, solve

SIZES = (1, 6, 24)
TABLE_3 = Path(__file__).parents[1] / "examples" / "clw" / "table-3-1000.toml"


def loads(capacity, share=1):
    return [Fraction(capacity, 3 * size) * share for size in SIZES]


def ours(capacity, share=1, digits=30):
    return solve(Knapsack(capacity, SIZES, loads(capacity, share)), digits).blocking


def line_solver():
    import numpy
    from line_solver.api.lossn import lossn_manjunath

    def blocking(capacity):
        offered = numpy.array(loads(capacity), dtype=float)
        return lossn_manjunath(offered, numpy.array([SIZES]), numpy.array([capacity]))[1]

    return blocking


def ball_recursion(capacity):
    """Algorithm 2.1 of Ross on 140-bit balls. Every class has b * load = C / 3."""
    with ctx.workprec(140):
        first, second, third = (arb(capacity) / 3 for _ in SIZES)
        g = [arb(0)] * 24 + [arb(1)]
        for c in range(1, capacity + 1):
            g.append((first * g[-1] + second * g[-6] + third * g[-24]) / c)
        total = sum(g)
        return [sum(g[-size:]) / total for size in SIZES]


def compiled_recursion():
    """The same on floats, in a ring of the last terms that is rescaled before it overflows."""
    import numba
    import numpy

    @numba.njit
    def recursion(capacity, sizes, rates):
        g, total = numpy.zeros(32), 1.0
        g[0] = 1.0
        for c in range(1, capacity + 1):
            term = 0.0
            for k in range(len(sizes)):
                term += rates[k] * g[(c - sizes[k]) & 31]
            g[c & 31] = term = term / c
            total += term
            if total > 1e200:
                g /= total
                total = 1.0
        return [sum([g[(capacity - i) & 31] for i in range(size)]) / total for size in sizes]

    return lambda capacity: recursion(capacity, numpy.array(SIZES), numpy.full(3, capacity / 3))


def race(board, case, rival, capacity, target):
    """Returns the rival's time, once both sides are seen to give the same answer."""
    for theirs, mine in zip(rival(capacity), ours(capacity), strict=True):
        if abs(float(theirs) / float(mine) - 1) > 1e-6:
            raise SystemExit(f"{case}: {theirs} is not {mine}")
    time_taken = seconds(lambda: rival(capacity))
    board.speedup(case, time_taken, seconds(lambda: ours(capacity)), target)
    return time_taken


def other_regimes():
    wide = Knapsack(10**9, range(1, 101), [Fraction(10**7, size) for size in range(1, 101)])
    peaky = [{"size": b, "load": Fraction(10**9, 3 * b), "peakedness": 3} for b in SIZES]
    narrow = {"sources": 5, "load_per_idle_source": "3/7"}
    queue = {"size": 3, "load": "6/5", "servers": 1}
    unround = {"size": "1.0000001", "load": 300}, {"size": "3.14159265", "load": 200}
    apart = Knapsack(10**4, classes=[{"load": 5, "max_calls": 10}, {"size": 2, "load": 3000}])

    def limited(capacity):
        halves = {"load": capacity // 2}, {"size": 2, "load": capacity // 4}
        return link(capacity, *(keys | {"max_calls": keys["load"] + 100} for keys in halves))

    def link(capacity, *classes):
        return lambda: solve(Knapsack(capacity, classes=classes), 30).blocking

    return {
        "1,000 digits, C = 10^9": lambda: ours(10**9, digits=1000),
        "100 distinct classes, C = 10^9": lambda: solve(wide, 30).blocking,
        "Light load (4/5; blocking near 1e-917), C = 10^6": lambda: ours(10**6, Fraction(4, 5)),
        "Very light load (1/1000), C = 10^12": lambda: ours(10**12, Fraction(1, 1000)),
        "Overload (1,000 times), C = 10^12": lambda: ours(10**12, 1000),
        "Peakedness 3, C = 10^9": link(10**9, *peaky),
        "Five narrow sources, C = 10^12": link(10**12, narrow, {"size": 12, "load": 10**11}),
        "One size near C = 10^9": link(10**9, {"load": 10**5}, {"size": 10**9 - 10**5, "load": 1}),
        "A queue takes half the link, C = 10^12": link(10**12, {"load": 5 * 10**11}, queue),
        "Every class at its upper limit, C = 10^6": limited(10**6),
        "Every class at its upper limit, C = 10^8": limited(10**8),
        "Sizes 1.0000001 and 3.14159265, C = 1,000": link(1000, *unround),
        "The Jacobian, C = 10^12": lambda: jacobian(Knapsack(10**12, SIZES, loads(10**12)), 30),
        "A Jacobian with entries near 1e-243, C = 10^4": lambda: jacobian(apart, 30),
    }


def main():
    board = Scoreboard("Certified blocking")
    race(board, "Against lossn_manjunath, C = 10^5", line_solver(), 10**5, 200)
    on_balls = race(board, "Against the recursion on balls, C = 10^6", ball_recursion, 10**6, 150)
    race(board, "Against the recursion in Numba, C = 10^7", compiled_recursion(), 10**7, 10)

    small, large = (seconds(lambda c=capacity: ours(c)) for capacity in (10**6, 10**12))
    measured = f"{large / small:.2f} times as long: {duration(large)} against {duration(small)}"
    board.judge("C = 10^12 against C = 10^6", measured, "3 times", large <= 3 * small)
    small, large = (in_fresh_process(ours, capacity)[1] for capacity in (10**6, 10**12))
    measured = f"{large:.1f} MB against {small:.1f} MB for the whole process"
    board.judge("Their peak memory", measured, "within 5%", large <= 1.05 * small)
    table = seconds(lambda: solve(load_model(TABLE_3), 30).blocking)
    board.speedup("Table 3's last row against that recursion on balls", on_balls, table, 2)

    for case, job in other_regimes().items():
        board.note(case, duration(seconds(job, budget=0.3)))
    board.finish()


if __name__ == "__main__":
    main()
