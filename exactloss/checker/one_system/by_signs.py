"""Certificates and witnesses of claims that come down to the signs of polynomials."""

import json
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from itertools import pairwise, zip_longest
from typing import Any

from ..conditions import SHAPES, Condition, compared, conditions
from ..grammar import Tree
from ..polynomials import Function, Point, Polynomial, add, degree, reduce
from ..products import state_counts
from ..reading import Rejected, Unreadable, need, rational, table, typed
from ..systems.constants import ConstantSystem, NeedsStates
from ..systems.formulas import Amount, System
from .ratios import lower_bound
from .rules import follow

Interval = tuple[Fraction, Fraction | None]

_FEWEST_STATES_BY_CONSTANTS = 500
_SIGNS = {"rule": "signs"}


class RationalClaim:
    """`read_point` reads a point of a witness that is on the given system and inside the ranges."""

    def __init__(
        self,
        claim: Tree,
        system: System,
        up_to: Amount,
        read_point: Callable[[object, System], Point],
        intervals: dict[str, Interval],
        excluded: set[tuple[str, Fraction]],
    ) -> None:
        self.claim, self.system, self.up_to, self.read_point = claim, system, up_to, read_point
        self.intervals, self.excluded = intervals, excluded
        self.field, self.classes = system.field, len(system.routes)

    def _moving(self) -> list[int]:
        """The variables that change along the claim's parameter. The last one is the parameter."""
        if self.claim[0] != "trend" or self.claim[4][0] == "C":
            return []
        k = self.system.index(self.claim[4][1])
        moving = [k, self.classes + k] if self.claim[4][0] == "mu" else [k]
        ends = list(self.intervals.values())
        need(all(ends[i][0] != ends[i][1] for i in moving), "a range holds the parameter fixed")
        return moving

    def _conditions(self, systems: list[System]) -> list[Condition[Function]]:
        """A short text can ask for any amount of algebra, so the full limit applies only after."""
        listed = list(conditions(self.claim, systems, self.up_to))
        self.field.limit = self.field.whole_limit
        return listed

    def check_certificate(self, given: object) -> None:
        """It has just the claim's goals, and a valid proof of each."""
        optional = "" if self.system.is_product else "bounds"
        certificate = table(given, "the certificate", "states goals", optional)
        bounds = [
            typed(x, str, "a bound") for x in typed(certificate.get("bounds", []), list, "bounds")
        ]
        stated = typed(certificate["states"], int, "states")
        entries = typed(certificate["goals"], list, "goals")
        if stated >= _FEWEST_STATES_BY_CONSTANTS and self._holds_by_constants(stated, entries):
            return
        states = len(self.system.weights)
        need(stated == states, f"the certificate is not for this system, which has {states} states")
        for goal, entry in zip_longest(self.goals(bounds), entries):
            need(goal, "the certificate has more goals than the claim")
            label, p, strict = goal
            try:
                need(entry is not None, "the certificate leaves it out")
                table(entry, "it", "goal terms proof", "polynomial")
                need(entry["goal"] == label, "the certificate has another goal in its place")
                is_same = typed(entry["terms"], int, "terms") == len(p)
                is_same &= "polynomial" not in entry or self.field.read(entry["polynomial"]) == p
                need(is_same, "the claim and system give another polynomial than the certificate")
                follow(entry["proof"], p, strict, self.field)
            except Rejected as error:
                raise Rejected(f"goal {label!r}: {error}") from None

    def _holds_by_constants(self, states: int, entries: list[Any]) -> bool:
        """Whether it is a proof by signs on a link of Poisson classes, which needs no states."""
        loads = dict(list(self.intervals.items())[: self.classes])
        is_by_signs = all(isinstance(e, dict) and e.get("proof") == _SIGNS for e in entries)
        if not is_by_signs or set(loads.values()) != {(Fraction(0), None)}:
            return False
        try:
            system, found = ConstantSystem.of(self.system), []
            own = RationalClaim(self.claim, system, self.up_to, self.read_point, loads, set())
            system.normalization()  # It bounds the capacity, up to which states are counted below.
            for condition in own._conditions(compared(self.claim, system)):
                values = list(system.field.coefficients(own._numerator(condition)))
                reason = "a coefficient is negative" if values else "the polynomial is zero"
                is_met = min(values) > 0 if values else not condition.strict
                need(is_met, f"goal {condition.label!r}: {reason}")
                found.append({"goal": condition.label, "terms": len(values), "proof": _SIGNS})
        except (NeedsStates, Unreadable):
            return False
        is_same = json.dumps(found, sort_keys=True) == json.dumps(entries, sort_keys=True)
        return is_same and states == state_counts(system.field.widths, int(system.links[""]))[-1]

    def goals(self, bounds: Sequence[str] = ()) -> Iterator[tuple[str, Polynomial, bool]]:
        """Every divisor is positive. Then each condition has the sign of its numerator.

        A lower bound stands for the numerator of a condition whose label is in `bounds`.
        """
        field, moving = self.field, self._moving()
        listed = self._conditions(compared(self.claim, self.system))
        doubtful = [divisor for divisor in field.divisors if min(divisor.values()) < 0]
        for number, divisor in enumerate(doubtful, 1):
            yield from self._stretched(f"divisor {number}", reduce(divisor), True, [])
        need({each.label for each in listed} >= set(bounds), "a bound is for no condition")
        for condition in listed:
            if condition.label in bounds:
                p = self._lower_bound(condition, moving)
            else:
                p = reduce(self._numerator(condition))
            yield from self._stretched(condition.label, p, condition.strict, moving)

    def _numerator(self, condition: Condition[Function]) -> Polynomial:
        functions = condition.functions
        for _ in range(condition.order):
            if self._moving():
                functions = [self.system.derivative(functions[0], self.claim[4])]
            else:
                functions = [self.field.plus(g, f, -1) for f, g in pairwise(functions)]
        return {e: condition.sign * c for e, c in functions[0].numerator.items()}

    def _lower_bound(self, condition: Condition[Function], moving: list[int]) -> Polynomial:
        _, numerator, exponents = condition.functions[0]
        is_ratio = condition.order == len(moving) == 1 and list(exponents.values()) == [-1]
        need(
            is_ratio,
            "a bound needs the first derivative, in a load, of one polynomial over another",
        )
        divisor = self.field.divisors[min(exponents)]
        need(min(divisor.values()) > 0, "a bound needs a divisor with no negative term")
        top = {e: condition.sign * c for e, c in numerator.items()}
        return lower_bound(top, divisor, moving[0], self.field)

    def _stretched(
        self, label: str, p: Polynomial, strict: bool, moving: list[int], i: int = 0
    ) -> Iterator[tuple[str, Polynomial, bool]]:
        """Put low + x or (low + high x)/(1 + x) for each variable from i on, so that x is free.

        Continuity carries a weak inequality to the ends. A strict one has a goal for each end,
        except along the parameter, where the open interval is enough.
        """
        if i == len(self.intervals):
            yield label, p, strict
            return
        term, name = self.field.term, self.field.names[i]
        low, high = self.intervals[name]
        (a, b), (c, d) = low.as_integer_ratio(), (high or 1).as_integer_ratio()
        line = (add(term(a), term(b, i)), term(b))
        arc = (add(term(a * d), term(b * c, i)), add(term(b * d), term(b * d, i)))
        pieces = [(label, *((term(a), term(b)) if low == high else arc if high else line))]
        if strict and low != high and i not in moving and degree(p, i):
            ends = [end for end in (low, high) if end and (name, end) not in self.excluded]
            pieces += [
                (f"{label}, {name} = {x}", term(x.numerator), term(x.denominator)) for x in ends
            ]
        for text, top, bottom in pieces:
            piece = self.field.substitute(p, i, top, bottom) if low or high else p
            yield from self._stretched(text, piece, strict, moving, i + 1)

    def check_witness(self, given: object) -> None:
        """Its points are ones that the claim compares, and the claim fails at them."""
        witness = table(given, "the witness", "points", "fails values")
        systems, moving = compared(self.claim, self.system), self._moving()
        entries = typed(witness["points"], list, "points")
        count = 1 + SHAPES[self.claim[3]][0] if self.claim[0] == "trend" else 1
        need(len(entries) == count, f"this claim needs a witness of {count} point(s)")
        points = [
            self.read_point(entry, systems[n % len(systems)]) for n, entry in enumerate(entries)
        ]
        for x, y in pairwise(points):
            same = all(x[i] == y[i] for i in range(len(x)) if i not in moving)
            if len(moving) == 2:
                same &= x[moving[0]] * x[moving[1]] == y[moving[0]] * y[moving[1]]
            need(same, "the points differ in more than the parameter")
            need(not moving or x[moving[-1]] < y[moving[-1]], "the parameter does not rise")
        listed = self._conditions(systems)
        for divisor in self.field.divisors:
            if min(divisor.values()) < 0:
                need(
                    all(self.field.evaluate(divisor, x) for x in points), "a divisor is zero there"
                )
        for condition in listed:
            if witness.get("fails", condition.label) == condition.label and self._violates(
                condition, points if moving else points[:1], moving, witness
            ):
                return
        raise Rejected("the claim does not fail at the witness's points, as the file says it does")

    def _violates(
        self,
        condition: Condition[Function],
        points: list[Point],
        moving: list[int],
        witness: dict[str, Any],
    ) -> bool:
        values = [self.field.value(f, x) for f in condition.functions for x in points]
        places = [x[moving[-1]] for x in points] if moving else [*map(Fraction, range(len(values)))]
        slopes = [
            (w - v) / (t - s) for (s, v), (t, w) in pairwise(zip(places, values, strict=True))
        ]
        gap = condition.sign * (slopes[0] if condition.order == 1 else slopes[1] - slopes[0])
        if gap > 0 or (gap == 0 and not condition.strict):
            return False
        if "values" in witness:
            stated = [rational(v, "a value") for v in typed(witness["values"], list, "values")]
            need(stated == values, "the witness's values are not those at its points")
        return True
