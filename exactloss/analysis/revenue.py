"""Long-run revenue: the sum over the classes, and their copies, of reward times mean calls."""

from dataclasses import replace

from gmpy2 import mpq

from exactloss.analysis.method import solved
from exactloss.analysis.request import Kind, Request
from exactloss.analysis.solution import Solution
from exactloss.arithmetic.context import working_precision
from exactloss.arithmetic.conversion import Lift
from exactloss.arithmetic.enclosure import Enclosure, Value, ball_of
from exactloss.arithmetic.limits import DEFAULT_DIGITS
from exactloss.arithmetic.precision import LOOSE, enclose, starting_bits, tight, too_loose
from exactloss.engines.engine import Scalar

_EXTRA_DIGITS = (0, 5, 40, 400)


def revenue(solution: Solution, request: Request) -> Value | None:
    """None if no class has a reward, or if the solution has no rigorous means to add up.

    Rewards of both signs may cancel. The model is then solved again, for more digits or exactly.
    """
    if all(each.reward is None for each in solution.model.classes):
        return None
    kinds = {type(mean) for mean in solution.mean_calls}
    if kinds == {mpq}:
        return _total(solution, mpq)
    if not kinds <= {mpq, Enclosure}:
        return None
    model, digits = solution.model, request.digits or DEFAULT_DIGITS
    for extra in _EXTRA_DIGITS:
        if extra:
            finer = replace(request, digits=digits + extra)
            solution = solved(model, finer, solution.method)
        with working_precision(starting_bits(digits + extra)):
            if (found := tight(_total(solution, ball_of), digits)) is not LOOSE:
                return found
    if solution.kind is not Kind.CERTIFIED or request.time is not None:
        raise too_loose(digits)
    exact = replace(request, digits=None)
    return enclose(_total(solved(model, exact), mpq), digits)


def _total(solution: Solution, lift: Lift) -> Scalar:
    pairs = zip(solution.model.classes, solution.mean_calls, strict=True)
    return sum(lift(mpq(each.copies * (each.reward or 0))) * lift(mean) for each, mean in pairs)
