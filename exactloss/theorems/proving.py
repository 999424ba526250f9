"""Deciding a statement's claims for all loads. A verdict counts once the checker accepts it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from exactloss.claims.proving.checking import check
from exactloss.claims.proving.prover import prove
from exactloss.claims.proving.verdict import Verdict
from exactloss.claims.semantics.structure import Structure, tuple_text
from exactloss.models.knapsack import Knapsack
from exactloss.theorems.case import Case
from exactloss.theorems.requirements import Inconclusive
from exactloss.theorems.statement import Obligation, Proof, RunOptions, Statement

_SECONDS_PER_CLAIM = 30
_TRAFFIC = {
    "sources": "finite sources",
    "beta": "Pascal traffic",
    "servers": "buffers",
    "arrival_rates": "tables of rates",
    "max_calls": "upper limits",
    "guaranteed_units": "guarantees",
}


@dataclass
class Proving:
    """The work on one statement, up to the first verdict that goes against it."""

    systems: list[Knapsack] = field(default_factory=list)
    """Those on which every claim came out as the statement says."""
    verdicts: list[Verdict] = field(default_factory=list)
    refutation: Verdict | None = None
    doubts: list[str] = field(default_factory=list)
    """Why some claim is undecided."""

    @property
    def is_general(self) -> bool:
        """Whether claims were proved for all capacities."""
        return any(each.capacities and each for each in self.verdicts)

    @property
    def scope(self) -> str:
        """The loads and the systems, in a few words."""
        if not self.is_general:
            return f"all loads on {self._links()}"
        general = next(each for each in self.verdicts if each.capacities).to_dict()
        real = " real" * (general["capacity"] == "real")
        sources = ", sources" * (general.get("sources") == "all")
        sizes = list(dict.fromkeys(link.sizes for link in self.systems))
        if len(sizes) == 1:
            classes = "one class" if sizes == [(1,)] else f"sizes {tuple_text(sizes[0])}"
        else:
            counts = set(map(len, sizes))
            bound = f"K {'<=' if len(counts) > 1 else '='} {max(counts)}"
            classes = f"{len(sizes)} sets of sizes up to {max(map(max, sizes))}, {bound}"
        return f"all{real} capacities{sources} and loads, for {classes}"

    def _links(self) -> str:
        if len(self.systems) <= 2:
            return " and ".join(str(Structure.of(link)) for link in self.systems)
        capacity = max(max(link.capacities) for link in self.systems)
        classes = max(len(link.classes) for link in self.systems)
        bound = "<=" if any(len(link.classes) < classes for link in self.systems) else "="
        links = max(len(link.capacities) for link in self.systems)
        kind = "links" if links == 1 else f"networks of up to {links} links"
        text = f"{len(self.systems)} {kind} with C <= {capacity}, K {bound} {classes}"
        keys = {key for link in self.systems for each in link.classes for key in each.to_dict()}
        if extras := [words for key, words in _TRAFFIC.items() if key in keys]:
            text += f", among them {', '.join(extras)}"
        return text


def prove_statement(statement: Statement, search: RunOptions) -> Proving:
    """Go through the systems that the search admits, smallest first."""
    work = Proving()
    if (proof := statement.proof) is None:
        return work
    try:
        for case in proof.systems(search):
            if statement.admits(case, search):
                _settle(work, case, proof, search)
            if work.refutation is not None:
                break
    except Inconclusive as doubt:
        work.doubts.append(str(doubt))
    return work


def first_failing(cases: Iterable[Case], claims: Callable[[Case], Iterable[Obligation]]) -> Case:
    """The first system on which all the claims fail, for a statement that asks for an example."""
    for case in cases:
        if not any(_checked(each.claim, case.link) for each in claims(case)):
            return case
    raise Inconclusive("no example was found among the small systems")


def _settle(work: Proving, case: Case, proof: Proof, search: RunOptions) -> None:
    link, obligations, doubts = proof.stands_for(case), list(proof.claims(case)), len(work.doubts)
    capacities = None if proof.stands_alone(case, search) else proof.capacities
    for claim, holds in obligations:
        try:
            verdict = _checked(claim, case.link, capacities, proof.all_sources)
        except Inconclusive as doubt:
            work.doubts.append(str(doubt))
            continue
        if bool(verdict) != holds:
            work.refutation = verdict
            return
        work.verdicts.append(verdict)
    if obligations and len(work.doubts) == doubts and link not in work.systems[-1:]:
        work.systems.append(link)


@lru_cache(maxsize=4096)
def _checked(
    claim: str, link: Knapsack, capacities: str | None = None, all_sources: bool = False
) -> Verdict:
    """Cached, because corollaries and tables repeat each other's claims."""
    system: dict[str, Any] = {"model": link, "capacity": capacities}
    if capacities and all_sources:
        system["sources"] = "all"
    verdict = prove(claim, **system, timeout=_SECONDS_PER_CLAIM)
    place = f"all capacities, sizes {tuple_text(link.sizes)}" if capacities else Structure.of(link)
    if verdict.reason is not None:
        raise Inconclusive(f"'{claim}' is undecided at {place}: {verdict.reason}")
    if not (second_opinion := check(verdict)):
        raise Inconclusive(f"the verdict on '{claim}' at {place} was {second_opinion}")
    return verdict
