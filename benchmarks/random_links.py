"""Single links that are hard for inversion, and random ones: their times, and the choice of method.

Every timing is of all blocking probabilities to 15 digits, and includes building the model and
choosing the method. An argument sets the number of random links.
"""

import signal
import sys
import time
from contextlib import suppress
from math import inf, isqrt

from link_sample import random_link
from measuring import Scoreboard, duration, seconds

from exactloss import Knapsack, LimitError, MethodError, solve
from exactloss.methods.solving import forecast

METHODS = ("recursion", "convolution", "inversion", "enumeration")
FIRST_SEED = 20_000
"""Smaller seeds guided the tuning, so they are not measured."""
PATIENCE = 60
"""The seconds after which a random link is stopped, and counts as refused."""
CAP = 3
"""The same where methods are compared."""


class Stopped(BaseException):
    pass


def stop(*_):
    raise Stopped


def timed(capacity, classes, method=None, cap=CAP):
    """The CPU seconds of one solution; infinite if it is stopped."""
    start = time.process_time()
    try:
        try:
            signal.setitimer(signal.ITIMER_REAL, cap)
            _ = solve(Knapsack(capacity, classes=classes), 15, method).blocking
        finally:
            signal.setitimer(signal.ITIMER_REAL, 0)
    except Stopped:
        return inf
    return time.process_time() - start


def at_their_limits(board):
    """Against the plain link of the inversion benchmark: sizes 1, 6 and 24 with no limits."""

    def time_of(capacity, sizes, margin=None):
        classes = [{"size": size, "load": capacity // (len(sizes) * size)} for size in sizes]
        if margin:
            classes = [
                keys | {"max_calls": keys["load"] + margin(keys["load"])} for keys in classes
            ]
        return seconds(lambda: solve(Knapsack(capacity, classes=classes), 15).blocking, 0.5)

    for power in (7, 10):
        plain = time_of(10**power, (1, 6, 24))
        for sizes in ((1, 2), (1, 6, 24)):
            for name, margin in (("100", lambda _: 100), ("its square root", isqrt)):
                limited = time_of(10**power, sizes, margin)
                case = f"Sizes {sizes}, each limit at the load plus {name}, C = 10^{power}"
                measured = f"{limited / plain:.0f} times the plain link: {duration(limited)}"
                board.judge(case, measured, "50 times", limited <= 50 * plain)


def random_links(board, count):
    times, refused = [], 0
    for seed in range(FIRST_SEED, FIRST_SEED + count):
        try:
            times.append(timed(*random_link(seed), cap=PATIENCE))
        except LimitError:
            times.append(inf)
            refused += 1
    times.sort()
    stopped = times.count(inf) - refused
    measured = f"{refused} refused, and {stopped} stopped after {PATIENCE} s"
    board.judge(f"{count:,} random links", measured, "none", not refused + stopped)
    median = times[count // 2]
    board.note("Their median", duration(median))
    for percent in (90, 95, 98, 99):
        slow = times[count * percent // 100]
        measured = f"{slow / median:.0f} times the median" if slow < inf else "refused or stopped"
        if percent == 99:
            board.judge("Their 99th percentile", measured, "100 times", slow <= 100 * median)
        else:
            board.note(f"Their {percent}th percentile", measured)
    board.note("The slowest that was answered", duration(max(x for x in times if x < inf)))


def choice_of_method(board, count):
    """Several methods apply if each is forecast to take under a minute."""
    ratios = []
    for seed in range(FIRST_SEED, FIRST_SEED + count):
        capacity, classes = random_link(seed)
        link, rivals = Knapsack(capacity, classes=classes), []
        for method in METHODS if capacity < 10**8 else ():
            with suppress(LimitError, MethodError):
                rivals += [method] * (forecast(link, 15, method).seconds < 60)
        if len(rivals) > 1:
            chosen = best_time(capacity, classes, None, CAP)
            fastest = min(best_time(capacity, classes, each, 2 * chosen + 0.02) for each in rivals)
            ratios.append(chosen / min(fastest, chosen) if chosen < inf else inf)
    share = sum(ratio <= 3 for ratio in ratios) / len(ratios)
    case = f"The method chosen against the fastest, on the {len(ratios)} where several apply"
    board.judge(case, f"within 3 times on {share:.1%}", "99%", share >= 0.99)


def best_time(capacity, classes, method, cap):
    """A quick solution is timed twice."""
    try:
        first = timed(capacity, classes, method, min(cap, CAP))
        return min(first, timed(capacity, classes, method)) if first < 0.05 else first
    except LimitError:
        return inf


def main():
    signal.signal(signal.SIGALRM, stop)
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 2000
    board = Scoreboard("Hard and random single links")
    at_their_limits(board)
    random_links(board, count)
    choice_of_method(board, count)
    board.finish()


if __name__ == "__main__":
    main()
