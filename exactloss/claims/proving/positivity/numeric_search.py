"""Where a polynomial comes closest to being negative. Floats only steer here.

Write p = P - N with P and N of non-negative coefficients. In the coordinates t = log x the
*margin* log P - log N is a difference of two smooth convex functions, free of overflow, with the
sign of p. Far from the origin it is ruled by the faces of the Newton polytope, so samples are
drawn at every scale and the best ones follow the gradient.
"""

from copy import copy
from math import log

import numpy as np
from flint import fmpz_mpoly
from numpy.typing import NDArray

from exactloss.claims.algebra.polynomials import terms
from exactloss.claims.algebra.stern_brocot import Point
from exactloss.claims.algebra.work_budget import Budget

Floats = NDArray[np.float64]

_CLEARLY_NEGATIVE = -1e-11
_ENTRIES_AT_ONCE = 2_000_000
_MOST_NEGATIVE_IN_PART = 300
_ENTRIES_TO_RANK = 30_000_000


class Landscape:
    """The margin of a polynomial that has terms of both signs."""

    def __init__(self, polynomial: fmpz_mpoly) -> None:
        listed = list(terms(polynomial))
        self.positive = [(exponents, c) for exponents, c in listed if c > 0]
        self.negative = [(exponents, -c) for exponents, c in listed if c < 0]
        self.dimension = polynomial.context().nvars()
        sides = (self.positive, self.negative)
        self.exponents = [np.array([e for e, _ in side], dtype=float) for side in sides]
        self.logs = [np.array([log(c) for _, c in side]) for side in sides]
        self._batch = max(16, _ENTRIES_AT_ONCE // len(listed))

    def part(self, pairs: int) -> "Landscape":
        """Some hundreds of negative terms at most, and the positive terms nearest to them.

        There are at most so many pairs of one of each.
        """
        step = -(-len(self.negative) // _MOST_NEGATIVE_IN_PART)
        positive, negative = self.exponents[0], self.exponents[1][::step]
        distances = np.full(len(positive), np.inf)
        for exponents in negative:
            np.minimum(distances, exponents @ exponents - 2 * positive @ exponents, out=distances)
        distances += (positive**2).sum(axis=1)
        nearest = np.sort(np.argsort(distances, kind="stable")[: pairs // len(negative)])
        part = copy(self)
        part.positive, part.negative = [self.positive[n] for n in nearest], self.negative[::step]
        part.exponents = [positive[nearest], negative]
        part.logs = [self.logs[0][nearest], self.logs[1][::step]]
        return part

    def lowest(self, points: Floats) -> Floats:
        """As many of the points as can be compared quickly, from that of least margin."""
        count = _ENTRIES_TO_RANK // (len(self.positive) + len(self.negative)) + 1
        points = points[:: -(-len(points) // count)]
        batches = (points[n : n + self._batch] for n in range(0, len(points), self._batch))
        return points[np.argsort(np.concatenate([self.margin(each)[0] for each in batches]))]

    def margin(self, points: Floats) -> tuple[Floats, Floats]:
        """The margin and its gradient at each row of `points`."""
        (up, up_slope), (down, down_slope) = (
            _log_sum(points, exponents, logs)
            for exponents, logs in zip(self.exponents, self.logs, strict=True)
        )
        return up - down, up_slope - down_slope

    def is_negative(self, point: Point) -> bool:
        """Whether the polynomial seems to be negative there."""
        logs = [log(x.numerator) - log(x.denominator) for x in point]
        return bool(self.margin(np.array([logs]))[0][0] < _CLEARLY_NEGATIVE)

    def samples(self, random: np.random.Generator, count: int) -> Floats:
        """Random points at distances from 1 to about 150 from the origin."""
        count = min(count, self._batch)
        scales = np.exp(5 * random.random((count, 1)) ** 2)
        return random.normal(size=(count, self.dimension)) * scales

    def descend(self, starts: Floats, steps: int, budget: Budget) -> Floats | None:
        """A point of negative margin, reached downhill from the best of `starts`."""
        starts = starts[: self._batch]
        values, slopes = self.margin(starts)
        best = np.argsort(values)[:48] if values.min() >= _CLEARLY_NEGATIVE else slice(None)
        points, values, slopes = starts[best], values[best], slopes[best]
        strides = np.ones((len(points), 1))
        for _ in range(steps):
            if values.min() < _CLEARLY_NEGATIVE:
                break
            budget.check()
            lengths = np.linalg.norm(slopes, axis=1, keepdims=True) + 1e-300
            trials = points - strides * slopes / lengths
            new_values, new_slopes = self.margin(trials)
            better = new_values < values
            points[better], values[better] = trials[better], new_values[better]
            slopes[better] = new_slopes[better]
            strides = np.minimum(strides * np.where(better, 1.5, 0.4)[:, None], 8)
        found = points[values < _CLEARLY_NEGATIVE]
        return self._nearer(found, random=np.random.default_rng(0)) if len(found) else None

    def _nearer(self, found: Floats, random: np.random.Generator) -> Floats:
        """Walk towards loads of 1 while the margin stays negative, for a simpler witness."""
        best: Floats = found[np.abs(found).sum(axis=1).argmin()]
        depth = max(self.margin(best[None])[0][0], -0.05)  # Room for rounding.
        count = min(64, self._batch // 16)
        for _ in range(16):
            spread = np.abs(best).max() * 10 ** random.uniform(-2.5, -0.3, (count, 1))
            trials = best * random.uniform(0.5, 1, (count, 1))
            trials += spread * random.normal(size=trials.shape)
            pool = np.vstack([best, trials[self.margin(trials)[0] <= depth]])
            best = pool[np.abs(pool).sum(axis=1).argmin()]
        return best


def _log_sum(points: Floats, exponents: Floats, logs: Floats) -> tuple[Floats, Floats]:
    sizes = points @ exponents.T + logs
    largest = sizes.max(axis=1, keepdims=True)
    weights = np.exp(np.maximum(sizes - largest, -60))
    totals = weights.sum(axis=1, keepdims=True)
    return (largest + np.log(totals))[:, 0], weights @ exponents / totals
