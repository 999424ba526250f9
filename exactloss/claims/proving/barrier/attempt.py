"""One claim on one class, from its polynomials to a proof or a witness."""

from contextlib import suppress
from fractions import Fraction
from itertools import islice

from exactloss import checker
from exactloss.claims.algebra.work_budget import OutOfReach
from exactloss.claims.language.loads import loaded
from exactloss.claims.proving.all_capacities import Decide, Question
from exactloss.claims.proving.barrier.argument import argument
from exactloss.claims.proving.barrier.certificate import certificate, named
from exactloss.claims.proving.barrier.flow import LoadFlow
from exactloss.claims.proving.barrier.functions import FlowFunction
from exactloss.claims.proving.barrier.lemmas import SignLemma
from exactloss.claims.proving.barrier.measures import NEGATIVE, UNDEFINED
from exactloss.claims.proving.barrier.obligations import FAILS, Demand, Reduction
from exactloss.claims.proving.barrier.points import FlowPoint
from exactloss.claims.proving.barrier.quantities import Quantity, QuantityTable
from exactloss.claims.proving.barrier.samples import PointChooser, SamplePoints, Wanted
from exactloss.claims.proving.barrier.scanning import CapacityScan
from exactloss.claims.proving.barrier.search import QUICK, THOROUGH, Effort, LemmaSearch
from exactloss.claims.proving.barrier.witness import witnesses
from exactloss.claims.proving.verdict import Verdict
from exactloss.errors import InputError, LimitError

EXACT_UP_TO = 100
"""The largest capacity at which a witness with exact values is looked for."""
NEVER_MET = "no capacity and load were found that meet the conditions"


class BarrierAttempt:
    """Looks for a witness among samples, then for a quick proof, then further for both.

    Parameters
    ----------
    question : Question
        The claim and its scope.
    flow : LoadFlow
        The traffic.
    count : Fraction or None
        The parameter r of Pascal traffic, if the claim is about just one.
    decide : callable
        The prover for one system, which gives the witnesses with exact values.
    """

    def __init__(
        self, question: Question, flow: LoadFlow, count: Fraction | None, decide: Decide
    ) -> None:
        self._question, self._decide, self._budget = question, decide, question.budget
        self._reduction = reduction = Reduction(question.claim, flow, question.region.ranges, count)
        self._table = table = QuantityTable(flow, reduction.translator.radicands)
        self._risks = [
            (risk.what, [self._wanted(*risk.given, *choice) for choice in risk.choices])
            for risk in reduction.risks
        ]
        for divisor in flow.divisors:
            table.factored(FlowFunction(divisor))
        self._own = list(table.all)
        self._chooser = chooser = PointChooser(flow, self._own)
        self._samples = SamplePoints(flow, chooser.points(), chooser.derivatives, self._budget)
        self._failures = [choices[0] for what, choices in self._risks if what == FAILS]
        scope = {}
        for demand in reduction.scope:
            quantity, sign = table.single(demand.function)
            scope[quantity] = frozenset(sign * each for each in demand.signs)
        self._search = LemmaSearch(table, self._samples, scope, chooser.derivatives, self._budget)

    def _wanted(self, *demands: Demand) -> Wanted:
        return [(self._table.factored(each.function), each.signs) for each in demands]

    def verdict(self) -> Verdict | str:
        """The verdict, or why there is none."""
        obstacle = self._obstacle()
        scan = CapacityScan(self._chooser, self._failures, self._budget)
        if found := scan.among(self._samples):
            return self._refuted(found)
        if not obstacle and isinstance(proof := self._proved(QUICK), Verdict):
            return proof
        scan = CapacityScan(self._chooser, self._failures, self._budget.share(0.5))
        with suppress(OutOfReach):
            found = scan.far()
        if found:
            return self._refuted(found)
        try:
            outcome = obstacle or self._proved(THOROUGH)
        except OutOfReach as reason:
            outcome = str(reason)
        if isinstance(outcome, Verdict):
            return outcome
        return outcome + f"; no witness among samples up to C = {scan.reached:,}" * bool(
            scan.reached
        )

    def _obstacle(self) -> str:
        """What rules out a proof, whether or not the claim holds where it is defined."""
        for what, choices in self._risks:
            if what != FAILS and all(self._samples.solutions(each) for each in choices):
                if what == NEGATIVE and not self._reduction.flow.per_circuit:
                    raise InputError(what)
                return what
        for what, (wanted, *_) in self._risks:
            if what == UNDEFINED and self._samples.crosses(wanted):
                return what
        return "" if self._meets_conditions() else NEVER_MET

    def _meets_conditions(self) -> bool:
        """A load per circuit is treated at real capacities, even if the question is not."""
        conditions, question = self._failures[0][:-1], self._question
        points = self._samples.solutions(conditions)
        points = points or CapacityScan(self._chooser, [conditions], self._budget).far()
        if not points or not self._reduction.flow.per_circuit or question.capacities == "real":
            return bool(points)
        whole = {int(each.capacity) for each in points if each.capacity.denominator == 1}
        return not question.is_vacuous(sorted(whole), self._decide)

    def _proved(self, efforts: tuple[Effort, ...]) -> Verdict | str:
        used: list[SignLemma] = []
        for what, choices in self._risks:
            levels = [efforts] if len(choices) == 1 else [(each,) for each in efforts]
            tried = (self._search.settle(each, {}, level) for level in levels for each in choices)
            lemmas = next((each for each in tried if each is not None), None)
            if lemmas is None:
                return "no barrier was found" if what == FAILS else what.replace(" can ", " may ")
            used += lemmas
        lemmas = self._search.known.needed(used)
        names = named(self._needed(), lemmas)
        written = argument(self._reduction, self._table, lemmas, names)
        scaling = {"load": "per circuit"} if self._reduction.flow.per_circuit else {}
        verdict = self._question.proved(certificate(lemmas, names) | scaling, written)
        return _fault(verdict) or verdict

    def _needed(self) -> list[Quantity]:
        """The claim's own quantities. C - 1 and M - 1 need no name if only the scope has them."""
        reduction, size = self._reduction, len(self._reduction.scope)
        wanted = [f for _, choices in self._risks for each in choices for f, _ in each[size:]]
        wanted += [self._table.factored(FlowFunction(p)) for p in reduction.flow.divisors]
        found = {quantity for f in wanted for quantity in f.quantities(roots=True)}
        return [each for each in self._own if each in found]

    def _refuted(self, found: list[FlowPoint]) -> Verdict | str:
        """At the least capacity for which a witness can be had."""
        if self._reduction.flow.per_circuit:  # Witnesses are left to the prover for one system.
            return f"with real capacities, it seems to fail near C = {found[0].capacity}"
        scan, stages = CapacityScan(self._chooser, self._failures, self._budget.share(0.6)), [found]
        with suppress(OutOfReach):
            stages.extend(scan.lowered(found))
        for points in [*stages[:-4:-1], *stages[: len(stages) > 3]]:
            if verdict := self._exact(points[0]):
                return verdict[0]
            for point in dict.fromkeys([*points[:2], points[len(points) // 2], points[-1]]):
                with suppress(OutOfReach):
                    point = scan.simplified(point)
                for witness in islice(witnesses(self._reduction, point, self._budget), 2):
                    refuted = self._question.refuted(witness)
                    if not _fault(refuted):
                        return self._question.refuted(witness.in_file(refuted.to_dict()))
        return (
            f"it seems to fail at C = {stages[-1][0].capacity}, but no witness could be certified"
        )

    def _exact(self, point: FlowPoint) -> list[Verdict]:
        """The ordinary refutation at the point's capacity, if there is one."""
        question, capacity = self._question, point.capacity
        if capacity.denominator > 1 or capacity > EXACT_UP_TO:
            return []
        model = question.at(int(capacity))
        if beta := self._reduction.flow.beta:
            count = (
                {"sources": int(capacity + point.spare)} if beta < 0 else {"pascal": point.spare}
            )
            keys = loaded({"size": 1} | count, "1/2", model.classes[0].call_rate)
            model = model.replace(classes=[keys])
        with suppress(LimitError, OutOfReach, InputError):
            verdict = self._decide(question, model, self._budget.share(0.5))
            return [verdict] * (verdict.witness is not None)
        return []


def _fault(verdict: Verdict) -> str:
    """Why the checker does not accept the verdict, if it does not: its limits are the prover's."""
    try:
        checker.check_document(verdict.to_dict())
    except (checker.Rejected, checker.Unreadable) as error:
        return f"a proof was found that the checker does not accept ({error})"
    return ""
