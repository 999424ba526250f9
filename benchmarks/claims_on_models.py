"""Claims on chains, witnesses on large systems, and how far a proof on one link reaches.

A time is CPU time. Every verdict is put through the checker.
"""

import json
import time

from measuring import Scoreboard, duration

from exactloss import Knapsack, check, prove

TIMEOUT = 60
CLAIMS = ("TH1 increasing in rho1", "B1 increasing in rho1", "B1 <= BK")
TWICE_THE_REACH = {("TH1 + TH2 + TH3 increasing in rho1", 170), ("TH3 concave in rho3", 72)}


def reserved(capacity, sizes, reserves, *, each=None, **options):
    """`each` gives a further key of the classes, with its value for each of them."""
    pairs = zip(sizes, reserves, strict=True)
    classes = [{"size": size, "load": 1, "reserve": reserve} for size, reserve in pairs]
    for key, values in (each or {}).items():
        classes = [entry | {key: x} for entry, x in zip(classes, values, strict=True)]
    return Knapsack(capacity, classes=classes, **options)


CHAINS = {
    "Guard channels, C = 99 (100 occupancies)": reserved(99, (1, 1), (0, 5)),
    "Sizes (1, 2), C = 18, reserves (1, 0): 99 states": reserved(18, (1, 2), (1, 0)),
    "Sizes (1, 4), C = 25, reserves (0, 1): 98 states": reserved(25, (1, 4), (0, 1)),
    "Contiguous slots, sizes (1, 2), C = 12: 84 states": reserved(
        12, (1, 2), (0, 0), slots="contiguous"
    ),
    "Sizes (1, 2, 3), C = 10, reserves (2, 1, 0): 60 states": reserved(10, (1, 2, 3), (2, 1, 0)),
    "Sizes (1, 2, 3), C = 12, reserves (2, 1, 0): 94 states": reserved(12, (1, 2, 3), (2, 1, 0)),
    "Sizes (1, 2, 4), C = 13, reserves (1, 0, 0): 99 states": reserved(13, (1, 2, 4), (1, 0, 0)),
    # The longest weights of a sweep over sizes and reserves, and of one with upper limits as well.
    "Sizes (1, 2, 4), C = 13, reserves (0, 0, 1), service rates (1, 2/3, 5): 100 states": reserved(
        13, (1, 2, 4), (0, 0, 1), each={"service_rate": (1, "2/3", 5)}
    ),
    "Sizes (1, 2, 3), C = 21, reserves (1, 0, 0), at most (4, 4, 3) calls: 100 states": reserved(
        21, (1, 2, 3), (1, 0, 0), each={"max_calls": (4, 4, 3)}
    ),
}


def timed(claim, model):
    """The verdict, and the seconds to reach it and to check it."""
    start = time.process_time()
    verdict = prove(claim, model, timeout=TIMEOUT)
    text, middle = verdict.to_json(), time.process_time()
    if verdict.verdict != "undecided" and not check(json.loads(text)):
        raise AssertionError(f"the checker rejects {verdict!r}")
    return verdict.verdict, middle - start, time.process_time() - middle


def link(capacity):
    return Knapsack(capacity, [1, 2, 4], [1, 1, 1])


def main():
    board = Scoreboard("Claims on chains and on large links")
    for name, model in CHAINS.items():
        verdicts, proving, checking = zip(*(timed(claim, model) for claim in CLAIMS), strict=True)
        measured = f"{', '.join(verdicts)}; slowest {duration(max(proving))}"
        is_met = "undecided" not in verdicts and max(proving) < TIMEOUT
        board.judge(name, f"{measured}, and {duration(max(checking))} to check", "60 s", is_met)
    for claim, capacities in {
        "B1 increasing in rho3": (84, 170, 10**6),
        "TH1 + TH2 + TH3 increasing in rho1": (85, 170, 200),  # Pairing does not settle it.
        "TH3 concave in rho3": (36, 56, 72, 110),
        "B1 increasing in rho1": (200, 10**5),
    }.items():
        for capacity in capacities:
            verdict, proving, checking = timed(claim, link(capacity))
            measured = f"{verdict} in {duration(proving)}, checked in {duration(checking)}"
            case = f"{claim}, sizes (1, 2, 4), C = {capacity:,}"
            is_timed = (claim, capacity) in TWICE_THE_REACH
            is_met = verdict != "undecided" and not (is_timed and proving > 5)
            board.judge(case, measured, "decided in 5 s" if is_timed else "decided", is_met)
    board.finish()


if __name__ == "__main__":
    main()
