"""Forecasts of the bits that totals lose, to set the working precision. No result rests on them."""

from bisect import bisect_left
from math import erfc, log, log2, sqrt

from gmpy2 import mpq

from exactloss.arithmetic.magnitudes import float_log
from exactloss.engines.elimination.ordering import Plan
from exactloss.models.network import Network
from exactloss.models.rates import Process

_MOST_BITS = 1e9


def lost_bits(model: Network, plan: Plan) -> int:
    """Those lost by subtraction: about -log2 of the least blocking probability, or too few."""
    by_link = {link: _rarity(model, link) for link in plan.geometry.capacities}
    by_class = (
        min((by_link[link] for link in route if link in by_link), default=0)
        for route, each in zip(model.routes, model.classes, strict=True)
        if each.max_calls is None
    )
    return int(max(by_class, default=0))


def overload_bits(model: Network, plan: Plan) -> int:
    """Those lost in fixed point: about -log2 of the chance that independent classes all fit.

    Each class is likely to have the calls at which its weights peak. Where these do not fit on a
    link, its classes are cut back in proportion, and their weights fall.
    """
    modes = [_mode(each.process, top) for each, top in zip(model.classes, plan.tops, strict=True)]
    shares, bits = [1.0] * len(modes), 0.0
    for link, capacity in plan.geometry.capacities.items():
        resource, users = model.resources[link], model.users[link]
        drawn = {k: model.classes[k].copies * resource.drawn(k, modes[k]) for k in users}
        if (mean := sum(drawn.values())) > capacity:
            bits += 2
            for k in users:
                shares[k] = min(shares[k], capacity / mean)
        else:
            spread = sum(
                model.classes[k].copies * resource.sizes[k] ** 2 * (modes[k] + 1) for k in users
            )
            bits -= log2(erfc(-sqrt(min((capacity - mean) ** 2 // spread, 50) / 2)) / 2)
    for each, mode, share in zip(model.classes, modes, shares, strict=True):
        if cut := mode - int(mode * share):
            ratio = each.process.ratio(mode - 1 - cut // 2)
            bits += min(each.copies * cut, 1e30) * max(float_log(ratio) / log(2), 0) if ratio else 0
    return int(min(bits, _MOST_BITS))


def _mode(process: Process, top: int) -> int:
    """Where the weights stop rising, if they rise and then fall."""
    return bisect_left(range(min(top, 2**62)), True, key=lambda calls: process.ratio(calls) < 1)


def _rarity(model: Network, link: int) -> float:
    """Chernoff's bound on a full link, as if its load came in Poisson calls of the widest size."""
    resource, users = model.resources[link], model.users[link]
    processes = {k: model.classes[k].process for k in users}
    if not all(each.is_bpp and each.arrival.slope <= 0 for each in processes.values()):
        return 0
    mean = sum(model.classes[k].copies * resource.sizes[k] * processes[k].ratio(0) for k in users)
    widest = max(resource.sizes[k] for k in users)
    level = resource.shared - widest + 1
    if not 0 < mean < level:
        return 0
    share = mpq(mean) / level
    exponent = -float_log(share) - 1 + float(share)
    return min(level / widest * exponent / log(2), _MOST_BITS)
