"""What an inversion will cost: by a formula, or by laying out its first circle."""

from collections.abc import Callable
from contextlib import suppress
from math import inf, log2

from exactloss.arithmetic.limits import Cost, total_cost
from exactloss.engines.convolution import Convolution
from exactloss.engines.engine import Job
from exactloss.engines.inversion.convex_tails import has_convex_factor
from exactloss.engines.inversion.lattice import split
from exactloss.engines.inversion.points import whole_part
from exactloss.engines.inversion.ranking import Ranking
from exactloss.engines.inversion.series import Product
from exactloss.engines.inversion.windows import Windows
from exactloss.engines.inversion.work_budget import NARROW, WorkBudget
from exactloss.engines.recursion import Recursion
from exactloss.errors import LimitError, MethodError
from exactloss.models.features import Feature
from exactloss.models.system import LossSystem

_SMALL_CAPACITY = 2000
"""Up to here the peak fills the circle, and every total needs its own."""
_QUICK_SECONDS = 0.007
"""If a rival takes less, a trial would cost more than it can save."""
_TRIAL_SECONDS = 0.5
_ALL_MEASURES = 4
"""A job over the counted work of its blocking, so that it compares with convolution's forecast."""
_REHEARSAL_SECONDS = 0.05
_WINDOW_OPERATIONS, _WINDOW_NUMBERS = 400, 20
"""What one more window of a series costs."""
_MOST_SADDLES = 16
"""The windows of a split's half have about so many circles between them, at most."""


def rival_seconds(model: LossSystem, bits: int, job: Job) -> float:
    """The forecast of convolution, or of the recursion if that applies and is quicker."""
    seconds = Convolution.cost(model, bits, job).seconds
    if model.features <= {Feature.BPP, Feature.COPIES}:
        with suppress(MethodError):
            return min(seconds, Recursion.cost(model, bits, job).seconds)
    return seconds


def is_predictable(model: LossSystem, rival: float) -> bool:
    """Whether the formula will do, if a rival would take so many seconds."""
    return rival < _QUICK_SECONDS or _is_bell(model)


def trial(
    effort: WorkBudget, blocking: Callable[[], None], model: LossSystem, job: Job, rival: float
) -> Cost | None:
    """The cost of a job, by doing the first part of it. None if that does not settle the choice.

    It is given up once it is clear that the rival, which takes `rival` seconds, is quicker.
    """
    factor = _ALL_MEASURES * (2 * len(model.classes) if job is Job.DERIVATIVES else 1)
    if rival > 200 * factor * _TRIAL_SECONDS:
        return None
    effort.patience = min(rival / factor, _TRIAL_SECONDS)
    try:
        blocking()
    except LimitError:
        return effort.spent.times(2 * factor) if effort.patience < _TRIAL_SECONDS else None
    finally:
        effort.patience = inf
    return effort.spent.times(factor)


def forecast(model: LossSystem, bits: int, job: Job, first_total: Cost | None = None) -> Cost:
    """The cost of a job. Later totals share most of the work of the first."""
    classes, capacity = len(model.classes), model.resources[0].capacity
    effort, points = WorkBudget(bits, 0, capacity), bits / 4
    if first_total is None:
        values = (2 * classes + 4) * points * (1 if capacity > _SMALL_CAPACITY else 10)
        first_total = effort.price(10 * values, 2 * values)
    totals = 3 * classes * (classes if job is Job.DERIVATIVES else 1)
    if Feature.BPP not in model.features and _is_bell(model):
        repeats, each = 1, effort.price(150 + 2 * points, 0)
    else:
        repeats = 12 if job is Job.DERIVATIVES else 4
        each = effort.price(1000 + 20 * points * log2(2 * classes), 2 * points * log2(2 * classes))
    # Every total of Poisson classes is a window of the same product.
    kept = 1 if model.features <= {Feature.COPIES} else (1 + repeats) / 2
    return Cost(
        repeats * first_total.seconds + totals * each.seconds,
        kept * first_total.memory + totals * each.memory,
    )


def rehearsal(windows: Windows, product: Callable[[], Product], top: int) -> Cost:
    """The cost of one total. If only laying it out is too much, it is taken to be far more."""
    effort = windows.algebra.effort
    effort.patience = effort.spent.seconds + _REHEARSAL_SECONDS
    try:
        sums = _sums(windows, product(), top)
    except LimitError:
        return Cost(40 * effort.spent.seconds, 4 * effort.spent.memory)
    finally:
        effort.patience = inf
    return Cost(effort.spent.seconds + sums.seconds, effort.spent.memory + sums.memory)


def _sums(windows: Windows, series: Product, top: int, count: float = 1) -> Cost:
    """The cost of so many windows around `top`."""
    if not series.parts or top < 0 or (series.high is not None and top >= series.high):
        return Cost(0.0)
    top -= top % series.step
    if has_convex_factor(series):
        before = windows.algebra.effort.spent.seconds
        windows.between(series, -1, top)
        return Cost((windows.algebra.effort.spent.seconds - before) * (count - 1))
    radius, effort = windows.saddle(series, top), windows.algebra.effort
    each = effort.price(_WINDOW_OPERATIONS, _WINDOW_NUMBERS).times(count - 1)
    if series.only_factor:
        windows.between(series, -1, top)
        return each
    if (halves := split(windows.algebra, series, top, radius)) is None:
        if not (shares := windows.shares(series, top - series.step, top)):
            residues = windows.residues(series, top)
            circle = (
                residues.forecast() if residues else windows.circle(series, top).forecast(series)
            )
            return total_cost([circle.times(min(count, _MOST_SADDLES)), each])
        ranking = Ranking(windows, shares, top - series.step, top)
        if (largest := next((share for _, share in ranking if share), None)) is None:
            return each
        return _sums(windows, largest.series, top - largest.shift, count).times(2)
    tilt = halves.fine.tilt(radius)
    share = min(whole_part(tilt.mean), top) if tilt else 0
    count *= halves.forecast(top, radius, effort.bits)
    fine = _sums(windows, halves.fine, share, count)
    coarse = _sums(windows, halves.coarse, top - share, count)
    return total_cost([fine, coarse, effort.price(200 * count, 0)])


def _is_bell(model: LossSystem) -> bool:
    """Whether the classes are Poisson or smoother, unrestricted and narrow."""
    return (
        model.features <= {Feature.BPP, Feature.COPIES}
        and all(each.process.arrival.slope <= 0 for each in model.classes)
        and max(model.resources[0].sizes) <= NARROW
    )
