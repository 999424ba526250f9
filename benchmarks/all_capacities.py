"""Proofs on one class at all capacities: the catalogue's theorems, and other claims.

The random claims are those of `one_class_claims` that survive its numerical search. Each gets the
default ten seconds by the clock, so run this on an idle machine.
"""

import sys
import time
from collections import Counter
from itertools import islice
from statistics import median

from measuring import Scoreboard, duration, in_fresh_process
from one_class_claims import first_pascal_claims, random_claims

from exactloss import check, prove
from exactloss.theorems.catalogue import statement
from exactloss.theorems.proving import prove_statement
from exactloss.theorems.statement import RunOptions
from exactloss.theorems.topics.one_class import STATEMENTS

SEED, CLAIMS, PASCAL_CLAIMS = 2024, 200, 50
MOST_SECONDS, LEAST_SHARE = 10, 0.9
ELSEWHERE = ("erlang-throughput-jointly-concave", "erlang-convex-in-real-capacity")


def settle(name: str) -> None:
    work = prove_statement(statement(name), RunOptions())
    assert not work.doubts, work.doubts
    assert work.verdicts or work.refutation is not None


def theorems(board: Scoreboard) -> None:
    names = [*(each.id for each in STATEMENTS), *ELSEWHERE]
    times = {name: in_fresh_process(settle, name)[0] for name in names}
    slowest = max(times, key=times.__getitem__)
    measured = f"median {duration(median(times.values()))}, most {duration(times[slowest])}"
    case = f"{len(names)} statements, each decided and checked in a new process"
    board.judge(case, measured, f"{MOST_SECONDS} s", times[slowest] <= MOST_SECONDS)


def pascal(board: Scoreboard) -> None:
    outcomes, times = Counter(), []
    for claim in first_pascal_claims():
        holds, start = claim.failure() is None, time.process_time()
        verdict = prove(claim.text, **claim.scope)
        if verdict.verdict != "undecided":
            assert check(verdict).valid, claim.text
            assert bool(verdict) == holds, claim.text
        times.append(time.process_time() - start)
        outcomes[verdict.verdict] += 1
    measured = f"{outcomes['proved']} proved, {outcomes['refuted']} refuted"
    measured += f"; median {duration(median(times))}, most {duration(max(times))}"
    case = f"{len(times)} first claims on one Pascal class, for every r, decided and checked"
    is_met = not outcomes["undecided"] and max(times) <= MOST_SECONDS
    board.judge(case, measured, f"all, in {MOST_SECONDS} s each", is_met)
    drawn = (each for each in random_claims(SEED, ("pascal",)) if each.failure() is None)
    verdicts = [prove(each.text, **each.scope) for each in islice(drawn, PASCAL_CLAIMS)]
    decided = [each for each in verdicts if each.verdict != "undecided"]
    assert all(map(check, decided))
    case = "Decided, of random claims on one Pascal class that survive numerical search"
    board.note(case, f"{len(decided)} of {len(verdicts)}")


def surviving(board: Scoreboard, count: int) -> None:
    outcomes, times = Counter(), []
    for claim in islice((each for each in random_claims(SEED) if each.failure() is None), count):
        start = time.process_time()
        verdict = prove(claim.text, **claim.scope)
        is_decided = verdict.verdict != "undecided"
        assert not is_decided or check(verdict).valid, claim.text
        times += [time.process_time() - start] * is_decided
        is_plain = bool(verdict) and not verdict.certificate["lemmas"]
        outcomes.update({claim.mode: 1, (claim.mode, "decided"): is_decided})
        outcomes.update({verdict.verdict: 1, "plain": is_plain})
    decided, plain = len(times), outcomes["plain"]
    measured = f"{decided / count:.1%}: {outcomes['proved']} proved, {outcomes['refuted']} refuted"
    case = f"Decided, of {count} random claims that survive numerical search"
    board.judge(case, measured, f"{LEAST_SHARE:.0%}", decided >= LEAST_SHARE * count)
    board.note("The same, less those proved with no lemma", f"{decided - plain} of {count - plain}")
    for mode, words in (("all", "whole"), ("real", "real"), ("sources", "finite sources")):
        board.note(f"The same, {words}", f"{outcomes[mode, 'decided']} of {outcomes[mode]}")
    board.note("Time to decide and check one", f"median {duration(median(times))}")


if __name__ == "__main__":
    scoreboard = Scoreboard("One class at all capacities")
    theorems(scoreboard)
    pascal(scoreboard)
    surviving(scoreboard, int(sys.argv[1]) if sys.argv[1:] else CLAIMS)
    scoreboard.finish()
