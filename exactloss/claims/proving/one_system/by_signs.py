"""Decide a claim by the signs of polynomials: every goal proved, or one condition refuted."""

from contextlib import suppress
from dataclasses import replace
from itertools import product, takewhile
from typing import Any

from exactloss.claims.algebra.stern_brocot import Point
from exactloss.claims.algebra.work_budget import Budget, OutOfReach
from exactloss.claims.language.loads import has_product_form
from exactloss.claims.proving.one_system.by_constants import by_constants
from exactloss.claims.proving.one_system.goals import SignGoal, goals
from exactloss.claims.proving.one_system.grids import HALVINGS, Grid
from exactloss.claims.proving.positivity.decide import Decider
from exactloss.claims.proving.positivity.node import Fails, Node
from exactloss.claims.proving.witness import Trials, Witness
from exactloss.claims.semantics.conditions import Condition, Problem
from exactloss.claims.semantics.rational_functions import Quotient
from exactloss.claims.semantics.structure import Amount
from exactloss.errors import InputError

_SAMPLES = 400
_MANY_TERMS = 1500
_VERY_MANY_TERMS = 20_000
_SECONDS_TO_SIMPLIFY = 4


class _Refuted(Exception):
    def __init__(self, trials: Trials, trial: Point) -> None:
        self.trials, self.trial = trials, trial


def decide_by_signs(
    problem: Problem, up_to: Amount | None, effort: int
) -> dict[str, Any] | Witness | str:
    """A certificate, a witness, or the reason why there is neither.

    `effort` is the number of simpler points to try in place of the first witness.
    """
    if up_to is None and (certificate := by_constants(problem)):
        return certificate
    try:
        with problem.field.budget.measuring():
            conditions = list(problem.conditions(up_to))
        if up_to is not None and all(each.label == "mean" for each in conditions):
            raise InputError(f"values_up_to: {up_to} leaves too few values of V to compare")
        return _Decision(problem, conditions).run()
    except OutOfReach as reason:
        return str(reason)
    except _Refuted as found:
        if _is_large_chain(problem):
            problem.field.budget = problem.field.budget.share(1, most=_SECONDS_TO_SIMPLIFY)
        return found.trials.witness(found.trials.simplified(found.trial, effort))


def _is_large_chain(problem: Problem) -> bool:
    """Whether a chain's divisors have very many terms, in few enough free variables for a grid."""
    return (
        sum(map(len, problem.field.divisors)) > _VERY_MANY_TERMS
        and sum(low != high for low, high in problem.field.region.intervals) <= 3
        and not has_product_form(problem.systems[0].structure.unit_model)
    )


class _Decision:
    def __init__(self, problem: Problem, conditions: list[Condition[Quotient]]) -> None:
        self._problem = problem
        self._conditions = conditions
        self._budget = problem.field.budget
        self._decider = Decider(self._budget)

    def run(self) -> dict[str, Any]:
        """With ranges or many states, the goals alone can take all the time: sample first.

        The polynomials of a large chain are too slow to sample exactly, and are searched on a grid.
        """
        field = self._problem.field
        if _is_large_chain(self._problem):
            self._search_grid(self._budget.share(0.25))
            return self._certificate()
        if field.region.ranges or sum(map(len, field.divisors)) > _MANY_TERMS:
            self._sample(self._budget.share(0.25, most=2.5), _SAMPLES // 8)
        try:
            return self._certificate()
        except OutOfReach:
            self._sample(self._budget, _SAMPLES)
            raise

    def _certificate(self) -> dict[str, Any]:
        """All the quick attempts come first, so that a hard goal hides no easy witness."""
        with self._budget.measuring():
            states = len(self._problem.systems[0].weights)
        listed, reasons = [], {}
        for goal in goals(self._problem, self._conditions):
            listed.append(goal)
            try:
                self._decider.attempt(goal.node)
            except Fails as failure:
                reasons[goal.label] = self._refute(goal, failure.point)
        if not (all(goal.node.proof for goal in listed) or _is_large_chain(self._problem)):
            self._sample(self._budget.share(0.25), _SAMPLES // 8)
        for goal in listed:
            try:
                if goal.label not in reasons:
                    goal.node.proof = self._decider.settle(goal.node)
            except Fails as failure:
                reasons[goal.label] = self._refute(goal, failure.point)
        if not all(goal.node.proof for goal in listed):
            unknown = "no rule proves it, and the search found no witness"
            raise OutOfReach(next(iter(reasons.values()), unknown))
        bounds = {goal.condition.label: 0 for goal in listed if goal.condition and goal.is_bound}
        optional = {"bounds": list(bounds)} if bounds else {}
        return {"states": states, **optional, "goals": [goal.to_dict() for goal in listed]}

    def _refute(self, goal: SignGoal, point: Point) -> str:
        """Raise `_Refuted` if the failed goal leads to a witness, and otherwise say why not."""
        if goal.condition is None:
            return "a divisor is zero at some loads, where the claim is undefined; use ranges"
        self._try(goal.condition, point, 200)
        if not (goal.node.strict and self._problem.moving):
            return "it seems to fail, but no witness of a reasonable size was found"
        weak: Node = replace(goal.node, strict=False, market=None)
        try:
            self._decider.attempt(weak)
            self._decider.settle(weak)
        except Fails as failure:
            self._try(goal.condition, failure.point, 200)
        return "the derivative is zero at some loads; try the claim without 'strictly'"

    def _sample(self, budget: Budget, trials: int) -> None:
        points = self._problem.field.region.samples(max(3, trials // max(1, len(self._conditions))))
        with suppress(OutOfReach):
            for point, condition in product(points, self._conditions):
                budget.check()
                self._try(condition, point, 2)

    def _search_grid(self, budget: Budget) -> None:
        grid = Grid(self._problem)
        for condition in takewhile(lambda _: not budget.spent(), self._conditions):
            for point in grid.suspects(condition):
                self._try(condition, point, HALVINGS + 1)

    def _try(self, condition: Condition[Quotient], point: Point, halvings: int) -> None:
        trials = Trials(self._problem, condition)
        if trial := trials.near(point, halvings):
            raise _Refuted(trials, trial)
