"""Factors and their products: power series with non-negative coefficients and a constant term.

Equal ones are built once, so that totals which differ in one factor share all other work.
"""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Sequence
from math import gcd
from typing import NamedTuple, TypeAlias

from flint import arb

from exactloss.engines.inversion.points import Radii, Radius
from exactloss.engines.inversion.term_ranges import Piece, Run, monomial
from exactloss.engines.inversion.tilted_pieces import tilted
from exactloss.engines.inversion.tilted_series import Pair, Power, Tilt
from exactloss.engines.inversion.work_budget import WorkBudget


class Series(ABC):
    """Every exponent is a multiple of `step`, and none is above `high`."""

    def __init__(self, step: int, high: int | None) -> None:
        self.step = step
        self.high = high
        self._tilts: dict[Radius, Tilt | None] = {}

    def tilt(self, radius: Radius) -> Tilt | None:
        """The series on a circle, or None if it diverges there or overflows."""
        if radius not in self._tilts:
            tilt = self._tilt(radius)
            self._tilts[radius] = tilt if tilt and tilt.mass.is_finite() else None
        return self._tilts[radius]

    def mass(self, radius: Radius) -> arb:
        """The value at the radius."""
        tilt = self.tilt(radius)
        return arb(0, "inf") if tilt is None else tilt.mass

    def chernoff(self, radius: Radius, top: int) -> arb:
        """A bound on the sum of the coefficients above `top` if r > 1, or else of the others."""
        edge = top + self.step if radius.log > 0 else top
        return self.mass(radius) * radius.power(-edge)

    def ceiling(self, radius: Radius, low: int, high: int) -> arb:
        """A bound on the sum of the coefficients above `low`, up to `high`."""
        return self.mass(radius) * radius.power(-(low + 1 if radius.log > 0 else high))

    @abstractmethod
    def _tilt(self, radius: Radius) -> Tilt | None: ...


class Factor(Series):
    """A sum of pieces."""

    def __init__(self, pieces: Sequence[Piece], effort: WorkBudget) -> None:
        highs = [piece.high for piece in pieces if piece.high is not None]
        step = gcd(*(piece.low for piece in pieces), *(piece.step for piece in pieces))
        super().__init__(step, max(highs) if len(highs) == len(pieces) else None)
        self.pieces, self._effort = pieces, effort
        self.has_lump = any(piece.high == 0 for piece in pieces)
        """Whether the constant term is a piece of its own."""
        runs = ((piece.terms, piece.step) for piece in pieces if isinstance(piece.terms, Run))
        self.pole = next(((r.p, step) for r, step in runs if r.p > 0 and not r.queued), None)
        """(p, step), if it has terms of a power of 1 - p z**step with a positive p."""

    def _tilt(self, radius: Radius) -> Tilt | None:
        self._effort.spend(200 * len(self.pieces), 8)
        return tilted(self.pieces, radius, self._effort)


Parts: TypeAlias = tuple[tuple[Factor, int], ...]
"""Factors with their numbers of copies. One with none keeps its place in the tree of halves."""


class Product(Series):
    """Factors multiplied as a tree."""

    def __init__(self, parts: Parts, halves: Sequence["Product"]) -> None:
        self.parts = tuple(part for part in parts if part[1])
        is_single = len(self.parts) == 1 and self.parts[0][1] == 1
        self.only_factor = self.parts[0][0] if is_single else None
        self._halves = [half for half in halves if half.parts]
        highs = [copies * factor.high for factor, copies in self.parts if factor.high is not None]
        step = gcd(*(factor.step for factor, _ in self.parts))
        super().__init__(step, sum(highs) if len(highs) == len(self.parts) else None)

    def _tilt(self, radius: Radius) -> Tilt | None:
        if len(self._halves) == 2:
            left, right = (half.tilt(radius) for half in self._halves)
            return Pair(left, right) if left and right else None
        if self._halves:
            return self._halves[0].tilt(radius)
        [(factor, copies)] = self.parts
        base = factor.tilt(radius)
        return Power(base, copies) if base and copies > 1 else base


class Term(NamedTuple):
    """scale * z**shift * factor, where no factor stands for 1."""

    scale: arb
    shift: int = 0
    factor: Factor | None = None


class Algebra:
    """Builds the series of one engine."""

    def __init__(self, effort: WorkBudget) -> None:
        self.effort = effort
        self.radii = Radii()
        self.unit = self.radii.at(arb(0))
        self.terms: dict[Hashable, Term | None] = {}
        """For callers to keep what they have built."""
        self._factors: dict[tuple[Run, int], Factor] = {}
        self._products: dict[Parts, Product] = {}

    def term(self, pieces: Iterable[Piece]) -> Term | None:
        """The sum of the pieces; None if there are none."""
        pieces = [_simplified(piece) for piece in pieces]
        if not pieces:
            return None
        shift = min(piece.low for piece in pieces)
        if all(piece.high == shift for piece in pieces):
            return Term(sum((piece.scale for piece in pieces), arb(0)), shift)
        pieces = [piece._replace(origin=piece.origin - shift) for piece in pieces]
        scale, _, step, terms = pieces[0]
        if len(pieces) > 1:
            return Term(arb(1), shift, Factor(pieces, self.effort))
        if not isinstance(terms, Run):
            return Term(scale, shift, Factor([pieces[0]._replace(scale=arb(1))], self.effort))
        if (terms, step) not in self._factors:
            self._factors[terms, step] = Factor([pieces[0]._replace(scale=arb(1))], self.effort)
        return Term(scale, shift, self._factors[terms, step])

    def product(self, parts: Parts) -> Product:
        """The product of the factors."""
        if parts not in self._products:
            middle = 1 << (len(parts) - 1).bit_length() >> 1
            halves = (parts[:middle], parts[middle:]) if len(parts) > 1 else ()
            self._products[parts] = Product(parts, [self.product(half) for half in halves])
        return self._products[parts]

    def part(self, factor: Factor, low: int, high: int | None) -> Term | None:
        """The factor's terms from exponent `low` to `high`; None if there are none."""
        if (factor, low, high) not in self.terms:
            self.terms[factor, low, high] = self._within(factor.pieces, low, high)
        return self.terms[factor, low, high]

    def piece(self, factor: Factor, place: int) -> Term:
        """One of the factor's pieces."""
        if (factor, place) not in self.terms:
            self.terms[factor, place] = self.term([factor.pieces[place]])
        return self.terms[factor, place] or Term(arb(0))

    def added_up(self, pieces: Iterable[Piece], low: int, high: int) -> arb:
        """The sum of the pieces' coefficients from exponent `low` to `high`."""
        term = self._within(pieces, low, high)
        if term is None:
            return arb(0)
        return term.scale * (1 if term.factor is None else term.factor.mass(self.unit))

    def _within(self, pieces: Iterable[Piece], low: int, high: int | None) -> Term | None:
        return self.term(part for piece in pieces if (part := piece.restricted(low, high)))


def _simplified(piece: Piece) -> Piece:
    """One term is a monomial, and a geometric run starts at index 0."""
    scale, _, step, terms = piece
    if piece.low == piece.high:
        return monomial(scale * terms.term(terms.first), piece.low)
    if isinstance(terms, Run) and terms.a == terms.p and terms.first and not terms.queued:
        last = None if terms.last is None else terms.last - terms.first
        return Piece(
            scale * terms.term(terms.first), piece.low, step, Run(terms.a, terms.p, 0, last)
        )
    return piece
