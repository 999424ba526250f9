"""Decide a claim for all positive loads."""

from collections.abc import Iterable
from functools import partial
from typing import cast

from exactloss.arithmetic.context import own_context
from exactloss.arithmetic.reading import Number
from exactloss.claims.algebra.work_budget import Budget
from exactloss.claims.language.parser import parse_claim
from exactloss.claims.language.region import Ranges
from exactloss.claims.language.syntax import Claim
from exactloss.claims.proving.all_capacities import Question, Rule, asked, is_every
from exactloss.claims.proving.barrier.rule import by_barrier
from exactloss.claims.proving.finite_sources import by_each_capacity
from exactloss.claims.proving.least_capacity import least_failing
from exactloss.claims.proving.one_system.attempts import verdict_on
from exactloss.claims.proving.pairing.rule import by_pairing
from exactloss.claims.proving.verdict import Verdict
from exactloss.claims.semantics.structure import Counts, given_model
from exactloss.errors import InputError
from exactloss.models.system import LossSystem

DEFAULT_TIMEOUT = 10
_EFFORT = 100


@own_context()
def prove(
    claim: str | Claim,
    model: LossSystem | None = None,
    *,
    capacity: "Number | None" = None,
    sizes: Iterable[Number] | None = None,
    sources: "Counts | str" = None,
    max_calls: Counts = None,
    ranges: "Ranges | None" = None,
    values_up_to: "Number | None" = None,
    timeout: Number = DEFAULT_TIMEOUT,
) -> Verdict:
    """Prove a claim for all positive loads, or refute it.

    Parameters
    ----------
    claim : str or Claim
        A claim such as "B1 increasing in rho2" or "B1(C=C+1) < B1 if rho1 <= C".
    model : LossSystem, optional
        The system. Its structure is kept and its loads are ignored.
    capacity : number or str, optional
        In place of a model, the capacity of one link; only whole calls fit in it. With "all" the
        claim is about every whole capacity from the widest size on, and with "real", for one
        class, about every real one. A refutation then stands at the least capacity that was found.
    sizes : list of numbers, optional
        With `capacity`, the size of each class.
    sources : int, list or str, optional
        With `capacity`, the sources of every class, or of each; None is a Poisson class. "all" is
        every number of sources above the capacity.
    max_calls : int or list, optional
        With `capacity`, the upper limit on the calls of every class, or of each.
    ranges : dict, optional
        Closed intervals for loads or service rates, as in `{"rho1": (0, 10), "rho2": "1/2"}`.
    values_up_to : number, optional
        How far an unbounded V is examined, for IR(b) and the likelihood-ratio order.
    timeout : number, default 10
        The seconds after which the claim is left undecided.

    Returns
    -------
    Verdict
        Proved with a certificate, refuted with a witness, or undecided with a reason. It is true
        just if it is proved. `check` rechecks a certificate or a witness independently.

    Examples
    --------
    >>> prove("B2 increasing in rho3", capacity="all", sizes=[1, 2, 3])
    <Verdict: B2 increasing in rho3: proved for all capacities with sizes (1, 2, 3)>
    >>> prove("B1 increasing in rho3", capacity=8, sizes=[1, 2, 4]).verdict
    'proved'
    >>> print(prove("B1 increasing in rho1", capacity=2, sizes=[1, 2]))
    refuted: B1 increasing in rho1
    system: C = 2, sizes (1, 2)
    <BLANKLINE>
    It needs B1 to be increasing, but its values are:
      ...
    so first > second.
    """
    parsed = parse_claim(claim)
    if is_every(capacity) or is_every(sources):
        if values_up_to is not None:
            raise InputError("values_up_to: a proof for all capacities covers every value of V")
        budget = Budget.of(timeout)
        question = asked(parsed, model, capacity, sizes, sources, max_calls, ranges, budget)
        return question.answered_by(RULES)
    system = given_model(model, capacity, sizes, cast(Counts, sources), max_calls)
    return verdict_on(parsed, system, ranges, values_up_to, timeout, _EFFORT)


def _on_one_system(question: Question, model: LossSystem, budget: Budget) -> Verdict:
    return verdict_on(question.claim, model, question.ranges, None, budget, _EFFORT)


RULES: tuple[Rule, ...] = (
    by_pairing,
    partial(by_barrier, decide=_on_one_system),
    partial(by_each_capacity, decide=_on_one_system),
    partial(least_failing, decide=_on_one_system),
)
"""The rules for a claim about every capacity, in the order in which they are tried."""
