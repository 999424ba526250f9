"""Refute a claim about every capacity, by deciding it at one capacity after another."""

from exactloss.claims.proving.all_capacities import Decide, Question
from exactloss.claims.proving.verdict import Verdict
from exactloss.errors import LimitError

_SHARE = 0.25
_FEWEST_TRIED = 24


def least_failing(question: Question, decide: Decide) -> Verdict | str:
    """The ordinary refutation at the least capacity found, or else how far the search went.

    The search goes at least to three times the widest size. The failures in Theorems 3 and 4 of
    docs/methods/pairing.md show by then; others need not. No capacity may take all the time.
    """
    first = int(question.model.capacity)
    last, proved = first + max(2 * first, _FEWEST_TRIED), first - 1
    reached = proved
    while reached < last and not question.budget.spent():
        try:
            verdict = decide(question, question.at(reached + 1), question.budget.share(_SHARE))
        except LimitError:
            break
        if verdict.witness is not None:
            return verdict
        reached += 1
        last += verdict.vacuous  # The claim's conditions exclude this capacity.
        holds = verdict.vacuous or (bool(verdict) and verdict.values_up_to is None)
        proved += holds and proved == reached - 1
    if reached < first:
        return "no capacity could be searched for a witness"
    if proved == reached and not question.all_sources:
        return f"it holds at each whole capacity from {first} to {reached}"
    return f"no witness was found at the whole capacities from {first} to {reached}"
