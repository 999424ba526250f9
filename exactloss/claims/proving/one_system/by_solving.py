"""The search for a witness with the engines of `solve`, which need no polynomials.

Loads are drawn around those that fill the links, and far below them, since most claims fail where
one class crowds the system and another is rare.
"""

import random
from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import product
from math import log
from typing import Any

from exactloss.claims.algebra.stern_brocot import Point, rational_near
from exactloss.claims.algebra.work_budget import Budget, OutOfReach
from exactloss.claims.language.loads import has_product_form
from exactloss.claims.language.region import Region
from exactloss.claims.language.syntax import Claim
from exactloss.claims.proving.one_system.check_forecast import may_be_too_large
from exactloss.claims.proving.one_system.order_parts import (
    Part,
    failing_part,
    ordered_variable,
    stand_in,
)
from exactloss.claims.proving.one_system.trials import ExtendedTrials, Trial
from exactloss.claims.proving.witness import Witness
from exactloss.claims.semantics.conditions import Problem
from exactloss.claims.semantics.point_values import NO_DERIVATIVE, SolvingEvaluator
from exactloss.claims.semantics.premises import NEVER_MET, ExtendedProblem
from exactloss.claims.semantics.rational_functions import Field
from exactloss.claims.semantics.structure import Structure

Outcome = dict[str, Any] | Witness | str
"""A certificate, a witness, or the reason why there is neither."""

_FIRST_POINTS = 24
_POINTS = 300
_EXACT_IN_SEARCH = 0.003
_EXACT_IN_WITNESS = 0.3
"""The seconds that an exact solution may take, before certified values are used instead."""
_SECONDS_TO_SIMPLIFY = 2


def with_search(claim: Claim, problem: Problem, decide: Callable[[], Outcome]) -> Outcome:
    """What `decide` finds with polynomials, or else a witness that the engines find.

    Where the polynomials are costly, a short search comes first. For an order on a product form
    it does not, since distributions cost more than the samples that `decide` begins with.
    """
    if not _is_searchable(claim):
        return decide()
    budget, structure = problem.field.budget, problem.systems[0].structure
    search = PointSearch(claim, structure, problem.field.region)
    costly = is_costly(problem) or (problem.is_extended and _compares_with_costly(claim, problem))
    is_later = ordered_variable(claim) and has_product_form(structure.unit_model)
    if costly and not is_later and (witness := search.run(_FIRST_POINTS, budget.share(0.2))):
        return witness
    outcome = decide()
    if not isinstance(outcome, str) or outcome == NEVER_MET or budget.spent():
        return outcome
    if "smaller system" not in outcome and not costly:
        return outcome  # The polynomials were built, and have been sampled.
    if witness := search.run(_POINTS, budget.share(1)):
        return witness
    if search.lacks_derivative:
        return (
            f"{outcome}; stated as a trend, with no derivative, it would be searched for a witness"
        )
    tried = f"; solving at {search.solutions:,} loads gave no witness"
    return outcome + tried * bool(search.solutions)


def is_costly(problem: Problem) -> bool:
    """Whether the system's polynomials would take longer than many solutions, or are too large."""
    try:
        return problem.systems[0].weights.is_costly
    except OutOfReach:
        return True


def _compares_with_costly(claim: Claim, problem: Problem) -> bool:
    """The same of the other systems that the claim names: a reserve turns a link into a chain."""
    field = Field(problem.field.region, problem.field.budget)
    named = SolvingEvaluator(field, _EXACT_IN_SEARCH)
    if variable := ordered_variable(claim):
        claim = stand_in(claim, variable)
    try:
        ExtendedProblem(Problem(claim, problem.systems[0].structure, field, named)).build(None)
    except OutOfReach:
        return False
    try:
        return any(named.system(each).weights.is_costly for each in named.structures)
    except OutOfReach:
        return True


def _is_searchable(claim: Claim) -> bool:
    """Whether the claim is about values that `solve` gives. An order of V is not."""
    variable = ordered_variable(claim)
    return variable is None or variable.letter != "V"


class PointSearch:
    """Tests a claim at seeded loads. A later `run` goes on where the last one stopped."""

    def __init__(self, claim: Claim, structure: Structure, region: Region) -> None:
        self._claim, self._structure, self._region = claim, structure, region
        self._random = random.Random(0)
        self._points = self._drawn()
        self.solutions = 0
        """How many times a system has been solved."""
        self.lacks_derivative = False
        """Whether the claim has a derivative that solutions do not give."""

    def run(self, count: int, budget: Budget) -> Witness | None:
        """A witness near one of the next so many points, if one is found in time."""
        evaluator = SolvingEvaluator(Field(self._region, budget), _EXACT_IN_SEARCH)
        try:
            for part, trials, trial in self._candidates(evaluator, count):
                if trials.failing(trial):
                    return _witness(part, trials, trial, evaluator)
        except OutOfReach as reason:
            self.lacks_derivative = str(reason) == NO_DERIVATIVE
        self.solutions += evaluator.count
        return None

    def _candidates(
        self, evaluator: SolvingEvaluator, count: int
    ) -> Iterator[tuple[Part, ExtendedTrials, Trial]]:
        """Trials, each with what may fail there: the claim, or one inequality of an order."""
        claim, variable = self._claim, ordered_variable(self._claim)
        problem = self._problem(stand_in(claim, variable) if variable else claim, evaluator)
        trials = ExtendedTrials(problem)
        for trial in self._trials(trials, len(problem.parameters), count):
            if variable is None:
                yield Part("", claim), trials, trial
            elif trials.is_example(trial):
                places = product(problem.base.systems, trials.points(trial))
                laws = [evaluator.masses(each.structure, variable, x) for each, x in places]
                if part := failing_part(claim, variable, laws):
                    yield part, ExtendedTrials(self._problem(part.claim, evaluator)), trial

    def _problem(self, claim: Claim, evaluator: SolvingEvaluator) -> ExtendedProblem:
        problem = ExtendedProblem(Problem(claim, self._structure, evaluator.field, evaluator))
        problem.build(None)
        return problem

    def _trials(self, trials: ExtendedTrials, parameters: int, count: int) -> Iterator[Trial]:
        for _, point in zip(range(count), self._points, strict=False):
            step = Fraction(1, self._random.choice((1, 4, 32)))
            signs = [1] + [self._random.choice((1, -1)) for _ in range(parameters - 1)]
            direction = tuple(sign * step / parameters for sign in signs[:parameters])
            yield next(trials.around(point, direction, [0]))

    def _drawn(self) -> Iterator[Point]:
        region, choice = self._region, self._random.choice
        fills = list(map(self._filling_load, range(region.classes)))
        while True:
            point = []
            for index, (low, high) in enumerate(region.intervals):
                scale = choice((1, fills[index], fills[index])) if index < region.classes else 1
                x = scale * 2.0 ** choice((-6, -3, -2, -1, -1, -0.5, 0, 0, 0.25, 0.5, 1, 2, 5))
                simple = rational_near(log(x), 0.05)
                is_inside = low <= simple and (high is None or simple < high)
                spread = (
                    low + simple
                    if high is None
                    else (low + high * simple / scale) / (1 + simple / scale)
                )
                point.append(simple if is_inside else Fraction(spread))
            yield tuple(point)

    def _filling_load(self, k: int) -> int:
        """About the load at which class k alone has as many calls as fit."""
        structure = self._structure
        if structure.sources[k] or structure.traffic[k].keys() & {"pascal", "bernoulli"}:
            return 1
        return max(structure.unit_model.last_calls[k], 1)


def _witness(
    part: Part, trials: ExtendedTrials, trial: Trial, evaluator: SolvingEvaluator
) -> Witness:
    """The witness of a failing trial, which is first made simpler if there is time."""
    field = evaluator.field
    field.budget = field.budget.share(1, most=_SECONDS_TO_SIMPLIFY)
    trial = trials.simplified(trial, effort=0)
    field.budget, evaluator.exact_seconds = Budget(float("inf")), _EXACT_IN_WITNESS
    witness = trials.witness_at(trial)
    is_large = may_be_too_large(part.claim, evaluator, len(trials.points(trial)))
    return replace(witness, label=part.label or witness.label, _may_be_too_large=is_large)
