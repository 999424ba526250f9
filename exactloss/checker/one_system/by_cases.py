"""Certificates and witnesses of claims with conditions, arguments, functions or a joint shape.

A condition must hold at every point that the claim compares. A derivative's sign is needed on the
whole segment between such points, so a proof may assume only conditions that are shown to hold on
that segment too: those whose function is monotone or concave along the parameters.
"""

from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import partial, reduce
from itertools import combinations, pairwise, zip_longest
from typing import Any

from ..conditions import SHAPES, Condition, compared, elementary_conditions
from ..grammar import WHOLE_PARAMETERS, Tree
from ..measures.elementary import Element, Restriction, is_zero
from ..measures.expressions import RATES, Evaluator
from ..measures.intervals import TooWide, bounds, product, settled, sign, total
from ..polynomials import Point
from ..reading import Rejected, need, rational, table, typed
from ..systems.formulas import Amount, System
from .cases import Case, exclude, together, where

End = tuple[int, Fraction, int, bool]
"""A variable, an end of its range, the side that the range is on, and whether it is excluded."""
Goal = tuple[str, list[Case]]

_SIGNS = {"!=": (-1, 1), ">=": (0, 1), ">": (1,)}


class ExtendedClaim:
    """`read_point` reads a point of a witness that is on the given system and inside the ranges."""

    def __init__(
        self,
        claim: Tree,
        given: list[Tree],
        system: System,
        up_to: Amount,
        read_point: Callable[[object, System], Point],
        algebra: Evaluator,
    ) -> None:
        self.claim, self.system, self.read_point = claim, system, read_point
        self.algebra = algebra
        self.systems = compared(claim, system, algebra)
        self.parameters = self._parameters()
        self.axes = [
            system.index(k) + len(system.routes) * (w == "mu") for w, k, _ in self.parameters
        ]
        self.moving = sorted({*self.axes, *(axis % len(system.routes) for axis in self.axes)})
        algebra.taken()
        self.hypotheses: list[tuple[Element, bool, list[Restriction]]] = []
        for (_, left, relation, right), each in ((c, s) for c in given for s in self.systems):
            sides, restrictions = [algebra.value(x, each) for x in (left, right)], algebra.taken()
            for side in "<>" if relation == "==" else relation[0]:
                x = algebra.minus(*(sides if side == ">" else sides[::-1]))
                self.hypotheses.append((x, relation in ("<", ">"), restrictions))
        self.conditions = list(elementary_conditions(claim, self.systems, up_to, algebra))
        self.is_log = claim[0] == "trend" and claim[2] == "log"
        logs = [(x, ">") for each in self.conditions for x in each.functions if self.is_log]
        self.restrictions = algebra.taken() + logs
        system.field.limit = system.field.whole_limit

    def _parameters(self) -> list[Tree]:
        kind = self.claim[0]
        names = self.claim[3] if kind == "joint" else [self.claim[4]] if kind == "trend" else []
        need(len(names) <= 5, "a joint shape has more than 5 parameters")
        for (word, k, _), (other, j, _) in combinations(names, 2):
            is_apart = self.system.index(k) != self.system.index(j)
            need(is_apart or {word, other} == {"lambda", "mu"}, "two parameters are not free")
        return [name for name in names if name[0] in RATES]

    def check_certificate(self, certificate: dict[str, Any], ends: list[End]) -> None:
        """The conditions can be met, and no case of any goal has a solution."""
        fixed = {a[0] for a, b in pairwise(ends) if a[:2] == b[:2]}
        need(fixed.isdisjoint(self.moving), "a range holds the parameter fixed")
        need(("example" in certificate) == bool(self.hypotheses), "a condition needs an example")
        if self.hypotheses:
            self._points(certificate["example"])
        shapes = typed(certificate.get("convex", []), list, "convex")
        need(len(shapes) == len(self.hypotheses) * bool(self.axes), "convex has a bad length")
        entries = typed(certificate["goals"], list, "goals")
        for goal, entry in zip_longest(self._goals(shapes, ends), entries):
            need(goal, "the certificate has more goals than the claim")
            label, cases = goal
            try:
                need(entry is not None, "the certificate leaves it out")
                need(table(entry, "it", "goal cases")["goal"] == label, "another is in its place")
                need(len(typed(entry["cases"], list, "cases")) == len(cases), "it has other cases")
                for proof, case in zip(entry["cases"], cases, strict=True):
                    exclude(proof, case, self.system.field)
            except Rejected as error:
                raise Rejected(f"goal {label!r}: {error}") from None

    def _goals(self, shapes: list[Any], ends: list[End]) -> Iterator[Goal]:
        algebra = self.algebra
        assumed: list[Case] = [[]]
        for (x, strict, own), shape in zip_longest(self.hypotheses, shapes):
            if self.axes and shape is None:
                continue
            if self.axes:
                known, gaps = together([self._ranges(ends, False), assumed]), self._convex(x, shape)
                yield from self._domain(own + algebra.taken(), known)
                for gap in gaps:
                    yield "condition", together([known, self._below(gap, True)])
            assumed = together([assumed, where(algebra, x, strict)])
        closed, inside = (together([self._ranges(ends, flag), assumed]) for flag in (False, True))
        yield from self._domain(self.restrictions, closed)
        for condition in self.conditions:
            labelled = self._gaps(condition)
            yield from self._domain(algebra.taken(), inside)
            for label, gap in labelled:
                cases = together([inside, self._below(gap, not condition.strict)])
                yield condition.label + label, cases

    def _below(self, x: Element, strict: bool) -> list[Case]:
        return where(self.algebra, self.algebra.negative(x), strict)

    def _ranges(self, ends: list[End], open_along: bool) -> list[Case]:
        """Along one parameter, a derivative is needed only strictly between two points."""
        number, sets = self.system.field.number, []
        for i, end, side, is_excluded in ends:
            gap = self.algebra.minus({(): number(side, i)}, {(): number(side * end)})
            is_open = open_along and len(self.axes) == 1 and i in self.moving
            sets.append(where(self.algebra, gap, is_open or is_excluded))
        return together(sets)

    def _domain(self, restrictions: list[Restriction], known: list[Case]) -> Iterator[Goal]:
        for x, relation in restrictions:
            sets = [where(self.algebra, x, False)] if relation == "!=" else []
            if cases := together([known, *sets, self._below(x, relation == ">=")]):
                yield "domain", cases

    def _convex(self, x: Element, shape: object) -> list[Element]:
        """A load or a service rate is monotone along any line, so a monotone function of it is."""
        algebra = self.algebra
        need(shape in ("increasing", "decreasing", "concave"), "convex names an unknown shape")
        if shape == "concave":
            return [gap for _, gap in self._minors(algebra.negative(x), False)]
        if len(self.axes) == 1:
            slopes = [algebra.along(x, self.parameters[0], self.system)]
        else:
            rules = (partial(algebra.field.derivative, variable=i) for i in self.moving)
            slopes = [algebra.derivative(x, rule) for rule in rules]
        slopes = [slope for slope in slopes if not is_zero(slope)]
        need(len(slopes) < 2, "a monotone condition depends on several parameters")
        return slopes if shape == "increasing" else list(map(algebra.negative, slopes))

    def _gaps(self, condition: Condition[Element]) -> list[tuple[str, Element]]:
        """What must not be negative: a difference, a derivative, or the minors of a Hessian."""
        algebra, xs = self.algebra, condition.functions
        signed = algebra.negative if condition.sign < 0 else lambda x: x
        if self.axes:
            x = algebra.apply("log", xs[0]) if self.is_log else xs[0]
            if condition.order == 2:
                return self._minors(signed(x), condition.strict)
            return [("", signed(algebra.along(x, self.parameters[0], self.system)))]
        if self.is_log:
            xs = [algebra.times(xs[1], xs[1]), algebra.times(xs[0], xs[2])]
        while len(xs) > 1:
            xs = list(map(algebra.minus, xs[1:], xs))
        return [("", signed(xs[0]))]

    def _minors(self, x: Element, strict: bool) -> list[tuple[str, Element]]:
        """Sylvester's criterion: all principal minors, or the leading ones if it is strict."""
        along, count = partial(self.algebra.along, system=self.system), len(self.axes)
        hessian: list[list[Element]] = []
        for i, name in enumerate(self.parameters):
            slope = along(x, name)
            hessian.append(
                [row[i] for row in hessian] + [along(slope, other) for other in self.parameters[i:]]
            )
        return [
            (
                ", minor " + " ".join(str(i + 1) for i in chosen) if count > 1 else "",
                self._determinant([[hessian[i][j] for j in chosen] for i in chosen]),
            )
            for size in range(1, count + 1)
            for chosen in combinations(range(size if strict else count), size)
        ]

    def _determinant(self, rows: list[list[Element]]) -> Element:
        if len(rows) == 1:
            return rows[0][0]
        terms = (
            self.algebra.times(x, self._determinant([row[:j] + row[j + 1 :] for row in rows[1:]]))
            for j, x in enumerate(rows[0])
        )
        signed = (self.algebra.negative(x) if j % 2 else x for j, x in enumerate(terms))
        return reduce(self.algebra.plus, signed)

    def check_witness(self, witness: dict[str, Any]) -> None:
        """The conditions hold at its points, the claim is defined there, and it fails."""
        points, stretch = self._points(witness["points"])
        need(all(self._meets(self.restrictions, x) for x in points), "the claim is undefined there")
        need(stretch == 1 or not self.is_log, "the points of a log shape are not evenly spaced")
        for each in self.conditions:
            is_named = witness.get("fails", each.label) == each.label
            if is_named and settled(partial(self._violates, each, points, stretch)):
                if "values" in witness:
                    self._check_values(witness["values"], each.functions, points)
                return
        raise Rejected("the claim does not fail at the witness's points, as the file says it does")

    def _points(self, given: object) -> tuple[list[Point], Fraction]:
        """Points that the claim compares and that meet its conditions; second step over first."""
        claim, entries, points = self.claim, typed(given, list, "points"), []
        shape = {"trend": claim[3:4], "joint": claim[2:3]}.get(claim[0], ())
        count = 1 + sum(SHAPES[each][0] for each in shape)
        need(len(entries) == count, f"this claim compares {count} point(s)")
        for n, entry in enumerate(entries):
            keys, system = dict(typed(entry, dict, "a point")), self.systems[n % len(self.systems)]
            if claim[0] == "trend" and claim[4][0] in WHOLE_PARAMETERS:
                name, value = "".join(claim[4]), system.parameter(claim[4])
                need(rational(keys.pop(name, None), name) == value, f"a point has another {name}")
            points.append(self.read_point(keys, system))
        for x, strict, own in self.hypotheses:
            tests = [*own, (x, ">" if strict else ">=")]
            need(all(self._meets(tests, y) for y in points), "a condition does not hold at a point")
        if not self.axes:
            need(all(x == points[0] for x in points), "the points differ in their loads")
            return points[:1], Fraction(1)
        # Where a service rate moves, a line is straight in the arrival rate.
        classes = len(self.system.routes)
        chart = [
            [v * x[classes + i] if classes + i in self.axes else v for i, v in enumerate(x)]
            for x in points
        ]
        steps = [[b - a for a, b in zip(x, y, strict=True)] for x, y in pairwise(chart)]
        moved = [i for i, d in enumerate(steps[0]) if d]
        need(moved and {*moved} <= {*self.axes}, "the points do not differ in just the parameters")
        need(len(self.axes) > 1 or steps[0][moved[0]] > 0, "the parameter does not rise")
        stretch = steps[-1][moved[0]] / steps[0][moved[0]]
        is_line = stretch > 0 and steps[-1] == [stretch * d for d in steps[0]]
        need(is_line, "the points are not in order on a line")
        return points, stretch

    def _meets(self, restrictions: list[Restriction], point: Point) -> bool:
        def holds(x: Element, relation: str, digits: int) -> bool:
            return sign(bounds(self.algebra, x, point, digits)) in _SIGNS[relation]

        return all(settled(partial(holds, *each)) for each in restrictions)

    def _violates(
        self, condition: Condition[Element], points: list[Point], stretch: Fraction, digits: int
    ) -> bool:
        values = [bounds(self.algebra, f, x, digits) for f in condition.functions for x in points]
        terms = values
        if self.is_log:
            terms = [product(values[1], values[1]), product(values[0], values[2])]
        weights = (
            (Fraction(-1), Fraction(1)) if len(terms) == 2 else (stretch, -1 - stretch, Fraction(1))
        )
        gap = total(*(product((w, w), x) for w, x in zip(weights, terms, strict=True)))
        return condition.sign * sign(gap) < condition.strict

    def _check_values(self, given: object, functions: list[Element], points: list[Point]) -> None:
        """Each has its own precision, so that an exact one does not make the others costly."""
        stated, places = typed(given, list, "values"), [(f, x) for f in functions for x in points]
        is_same = len(stated) == len(places) and all(
            settled(partial(self._has_value, value, *place))
            for value, place in zip(stated, places, strict=True)
        )
        need(is_same, "the witness's values are not those at its points")

    def _has_value(self, stated: object, function: Element, point: Point, digits: int) -> bool:
        """Whether the value is the stated rational, or lies between the two stated ends."""
        ends = stated if isinstance(stated, list) and len(stated) == 2 else [stated, stated]
        low, high = (rational(end, "a value") for end in ends)
        least, most = bounds(self.algebra, function, point, digits)
        if most < low or high < least:
            return False
        if not low <= least <= most <= high:
            raise TooWide
        return True
