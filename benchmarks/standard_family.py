"""Decide every claim of the standard family, and recheck every verdict.

The family is "Bl increasing in rhok" for k <= l, on 2 or 3 distinct sizes up to 6 with gcd 1, at
every capacity from the widest size to 16.
"""

import json
import math
import time
from collections import Counter
from itertools import combinations_with_replacement

from measuring import Scoreboard, duration

from exactloss import check, prove, systems

TIMEOUT = 5


def family():
    for model in systems(classes=(2, 3), max_size=6, max_capacity=16):
        if math.gcd(*map(int, model.sizes)) == 1:
            numbers = range(1, len(model.sizes) + 1)
            for load, blocking in combinations_with_replacement(numbers, 2):
                yield f"B{blocking} increasing in rho{load}", model


def main():
    tally, times = Counter(), {"prove": [], "check": []}
    largest = 0
    for claim, model in family():
        start = time.process_time()
        verdict = prove(claim, model, timeout=TIMEOUT)
        text = verdict.to_json()
        middle = time.process_time()
        tally["valid"] += check(json.loads(text)).valid
        times["prove"].append(middle - start)
        times["check"].append(time.process_time() - middle)
        tally[verdict.verdict] += 1
        tally["by signs"] += bool(verdict) and text.count('"rule"') == text.count('"signs"') == 1
        largest = max(largest, len(text))

    claims, decided = len(times["prove"]), tally["proved"] + tally["refuted"]
    total = sum(map(sum, times.values()))
    board = Scoreboard(f"The standard family: {claims:,} claims, {TIMEOUT} s each")
    board.judge("Decided", f"{decided:,}", "1,740", decided >= 1740)
    board.judge("Verdicts that pass check", f"{tally['valid']:,}", "all", tally["valid"] == decided)
    board.note("Proved", f"{tally['proved']:,}, of which {tally['by signs']:,} by signs alone")
    board.note("Refuted", f"{tally['refuted']:,}")
    for step, each in times.items():
        board.note(f"CPU time to {step}", f"{duration(sum(each))}; slowest {duration(max(each))}")
    board.note("Largest file", f"{largest:,} bytes")
    board.judge("CPU time in all", duration(total), "300 s", total < 300)
    board.finish()


if __name__ == "__main__":
    main()
