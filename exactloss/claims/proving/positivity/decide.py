"""Decide the sign of a polynomial on the positive orthant.

A proof is a tree of the rules in docs/reference/certificates.md, built directly as JSON.
Every node first looks for a negative point, and the points found deep in the tree are carried back
through the changes of variable.
"""

from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from itertools import product

import numpy as np
from flint import fmpz_mpoly

from exactloss.arithmetic.context import own_context
from exactloss.claims.algebra.polynomials import (
    factored,
    has_one_sign,
    monomial_text,
    polynomial_text,
    power_product,
    reduced,
    value_at,
)
from exactloss.claims.algebra.stern_brocot import Point, rational_near
from exactloss.claims.algebra.work_budget import Budget, OutOfReach
from exactloss.claims.proving.positivity.am_gm import Market
from exactloss.claims.proving.positivity.cuts import Cut, cuts, written
from exactloss.claims.proving.positivity.faces import SquareFace, square_faces
from exactloss.claims.proving.positivity.node import Fails, Node, Proof
from exactloss.claims.proving.positivity.numeric_search import Floats, Landscape
from exactloss.lazy import lazy

_DEEPEST = 12
_LARGEST_FACTORED = 1500
_LARGEST_MARKET = 2_000_000
_LARGEST_TESTED = 100_000
"""A longer polynomial is left where floats find it negative. A witness has its own exact test."""


class Decider:
    """Works on nodes within one budget, with reproducible samples."""

    def __init__(self, budget: Budget) -> None:
        self.budget = budget

    @lazy
    def _random(self) -> np.random.Generator:
        return np.random.default_rng(0)

    @own_context()
    def attempt(self, node: Node) -> None:
        """Try what is quick: signs, a negative point, means. Sets `node.proof` on success."""
        self.budget.check()
        polynomial = node.polynomial
        if not polynomial or has_one_sign(polynomial):
            if polynomial.leading_coefficient() < 0 if polynomial else node.strict:
                raise Fails(node.back((Fraction(1),) * polynomial.context().nvars()))
            node.proof = {"rule": "signs"}
            return
        node.test((Fraction(1),) * polynomial.context().nvars())
        landscape = Landscape(polynomial)
        self._look(node, landscape, landscape.samples(self._random, 256), 3)
        if len(landscape.positive) * len(landscape.negative) <= _LARGEST_MARKET:
            market = node.market = Market(landscape)
        else:
            market = Market(landscape.part(_LARGEST_MARKET // 2))
        means = market.cover(node.strict, self.budget)
        if means and len(market.landscape.negative) == len(landscape.negative):
            names = polynomial.context().names()
            node.proof = {"rule": "means", "means": [mean.written(names) for mean in means]}
            return
        starts = market.touching.clip(-300, 300)
        self._look(node, landscape, starts if node.market else landscape.lowest(starts), 30)
        self._look(node, landscape, landscape.samples(self._random, 1024), 40)

    def settle(self, node: Node, depth: int = 0) -> Proof | None:
        """Finish a node that has been attempted, by factoring or cutting. None if that fails."""
        if node.proof or depth > _DEEPEST:
            return node.proof
        if proof := self._by_factors(node, depth):
            return proof
        if node.market is None:
            return None
        squares = list(square_faces(node.polynomial.context(), node.market, self.budget))
        return self._by_square(node, squares) or self._by_cut(node, node.market, squares, depth)

    def _by_square(self, node: Node, squares: list[SquareFace]) -> Proof | None:
        """Take away a square, if what is left then needs no cut."""
        for face, base in ((f, b) for f in squares[:3] for b in f.completions(node.polynomial)):
            square = power_product(
                base.context().term(1, face.exponents), [base, base], self.budget
            )
            rest = Node(reduced(4 * face.coefficient * node.polynomial - square), node.strict)
            with suppress(Fails):
                self.attempt(rest)
            if rest.proof:
                weight = Fraction(1, 4 * face.coefficient)
                times = monomial_text(weight, face.exponents, base.context().names())
                return {
                    "rule": "square",
                    "times": times,
                    "of": polynomial_text(base),
                    "then": rest.proof,
                }
        return None

    def _by_cut(
        self, node: Node, market: Market, squares: list[SquareFace], depth: int
    ) -> Proof | None:
        """Follow the cut that leaves least trouble."""
        best: tuple[float, Cut, dict[str, Node]] | None = None
        for cut in cuts(node.polynomial, market, [f for face in squares for f in face.factors]):
            pieces = self._pieces(node, cut)
            trouble = sum(_trouble(piece) for piece in pieces.values())
            if best is None or trouble < best[0]:
                best = (trouble, cut, pieces)
            if not trouble:
                break
        if best is None:
            return None
        proofs = {side: self.settle(piece, depth + 1) for side, piece in best[2].items()}
        return written(best[1], proofs) if all(proofs.values()) else None

    def _look(self, node: Node, landscape: Landscape, starts: Floats, steps: int) -> None:
        found = landscape.descend(starts, steps, self.budget)
        if found is not None:
            for tolerance in (0.3, 0.03, 1e-3, 1e-6, 1e-13):
                self.budget.check()
                point = tuple(rational_near(float(t), tolerance) for t in found)
                if len(node.polynomial) <= _LARGEST_TESTED:
                    node.test(point)
                elif landscape.is_negative(point):
                    raise Fails(node.back(point))

    def _pieces(self, node: Node, cut: Cut) -> dict[str, Node]:
        context = node.polynomial.context()
        for scale in cut:
            top = scale.top * context.gen(scale.index)
            node = node.substituted(scale.index, top, scale.bottom, self.budget)
        index = cut[-1].index
        one, more = context.constant(1), context.gen(index) + 1
        sides = {"below": (one, more), "above": (more, one), "at": (one, one)}
        pieces = {
            side: node.substituted(index, top, bottom, self.budget)
            for side, (top, bottom) in sides.items()
            if node.strict or side != "at"
        }
        for piece in pieces.values():
            self.attempt(piece)
        return pieces

    def _by_factors(self, node: Node, depth: int) -> Proof | None:
        """A proof for each factor in turn. A square needs none, unless its zeros matter."""
        if len(node.polynomial) > _LARGEST_FACTORED or node.polynomial.total_degree() > 200:
            return None
        factors = factored(node.polynomial)
        if len(factors) == 1 and factors[0][1] == 1:
            return None
        entries, whole = [], node.polynomial.context().constant(1)
        for factor, power in factors:
            if value_at(factor, (Fraction(1),) * factor.context().nvars()) < 0:
                factor = -factor
            entries.append({"factor": polynomial_text(factor), "power": power})
            whole = power_product(whole, [factor] * power, self.budget)
            if power % 2 or node.strict:
                if not (proof := self._factor_proof(node, factor, depth)):
                    return None
                entries[-1]["proof"] = proof
        return {"rule": "factors", "factors": entries} if whole == node.polynomial else None

    def _factor_proof(self, node: Node, factor: fmpz_mpoly, depth: int) -> Proof | None:
        part = Node(reduced(factor), node.strict)
        try:
            self.attempt(part)
            return self.settle(part, depth + 1)
        except Fails as failure:
            node.test(failure.point)
        for zero in _rational_zeros(factor, self.budget) if node.strict else ():
            node.test(zero)
        return None


@own_context()
def keeps_its_sign(polynomial: fmpz_mpoly, budget: Budget) -> bool:
    """Whether the polynomial can be shown never to change sign."""
    if has_one_sign(polynomial):
        return True
    node = Node(polynomial if polynomial.leading_coefficient() > 0 else -polynomial, strict=False)
    with suppress(Fails, OutOfReach):
        decider = Decider(budget)
        decider.attempt(node)
        return decider.settle(node) is not None
    return False


def _rational_zeros(polynomial: fmpz_mpoly, budget: Budget) -> Iterator[Point]:
    """Positive zeros on lines through simple points."""
    context = polynomial.context()
    for values in product((1, 2, 3, 10), repeat=min(context.nvars(), 4)):
        point = [*values, *[1] * (context.nvars() - len(values))]
        for index in range(context.nvars()):
            budget.check()
            line = polynomial.subs({i: x for i, x in enumerate(point) if i != index})
            for factor, _ in factored(line):
                if factor.total_degree() == 1 and not has_one_sign(factor):
                    slope, constant = map(int, factor.coeffs())
                    root = Fraction(-constant, slope)
                    yield tuple(root if i == index else Fraction(x) for i, x in enumerate(point))


def _trouble(node: Node) -> float:
    if node.proof:
        return 0
    return 1.05 - min(node.market.covered, 1) if node.market else 10
