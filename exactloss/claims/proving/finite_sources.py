"""The rule for fixed numbers of sources at all capacities, of which only finitely many block."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

from exactloss import checker
from exactloss.checker.finite_sources import scope_of
from exactloss.checker.grammar import parse
from exactloss.claims.algebra.work_budget import OutOfReach
from exactloss.claims.proving.all_capacities import Decide, Question
from exactloss.claims.proving.argument import Argument, Paragraph
from exactloss.claims.proving.barrier.rule import by_barrier
from exactloss.claims.proving.verdict import Verdict
from exactloss.claims.semantics.structure import Structure
from exactloss.errors import InputError, LimitError

_SHARE_FOR_ALL_SOURCES = 0.4


def by_each_capacity(question: Question, decide: Decide) -> Verdict | str | None:
    """Prove or refute a claim on classes that all have a fixed number of sources.

    Each capacity gets a proof of its own, until more room changes nothing. For one class, a proof
    for every number of sources may cover the capacities at which calls are lost.

    Parameters
    ----------
    question : Question
        The claim and its scope.
    decide : callable
        The prover for one system.

    Returns
    -------
    Verdict, str or None
        The verdict, or the reason why there is none. Other questions get None.
    """
    system = Structure.of(question.model).to_dict()
    if question.all_sources or None in system.get("sources", [None]):
        return None
    if system.keys() != {"capacity", "sizes", "sources"}:
        return "finite sources are taken capacity by capacity only under complete sharing"
    try:
        scope = scope_of(system, parse(str(question.claim)))
        may_help = len(system["sizes"]) == 1 and scope.capacities.start < scope.full
        general = _for_all_sources(question, decide) if may_help else None
        needed = scope.needed(general is not None)
    except (checker.Rejected, checker.Unreadable) as error:
        return f"the claim cannot be settled capacity by capacity ({error})"
    if not scope.capacities or (not needed and question.is_vacuous(scope.capacities, decide)):
        return "no capacity meets the conditions"
    proofs = {}
    for capacity in needed:
        try:
            verdict = decide(question, question.at(capacity), question.budget.share(0.5))
        except (InputError, LimitError) as error:
            return f"at C = {capacity}, {error}"
        if verdict.witness is not None:
            return verdict
        if not verdict:
            return f"at C = {capacity}, {verdict.reason}"
        proofs[str(capacity)] = verdict.certificate
    certificate: dict[str, Any] = {"rule": "each capacity", "capacities": proofs}
    certificate |= {} if general is None else {"all_sources": general.certificate}
    return question.proved(certificate, _argument(needed, general))


def _for_all_sources(question: Question, decide: Decide) -> Verdict | None:
    """The proof for every number of sources above the capacity, if one is found in time."""
    wider = replace(
        question, all_sources=True, budget=question.budget.share(_SHARE_FOR_ALL_SOURCES)
    )
    with suppress(OutOfReach, InputError):
        verdict = by_barrier(replace(wider, model=wider.at(int(wider.model.capacity))), decide)
        return verdict if isinstance(verdict, Verdict) and verdict else None
    return None


def _argument(needed: range, general: Verdict | None) -> Argument:
    if not needed:
        sentences = ["The conditions leave only capacities at which calls are lost."]
    else:
        sentences = [
            f"The certificate has a proof on one system for each capacity from {needed[0]} to "
            f"{needed[-1]} that meets the conditions. At a larger capacity, either a condition "
            "fails, or every call fits and the claim says the same as at the last of these."
        ]
    if general is not None:
        sentences += [
            "Where calls are lost, the claim holds for any number of sources, as follows."
        ]
    text = " ".join(sentences)
    return Argument((Paragraph(text, text), *(general._written().paragraphs if general else ())))
