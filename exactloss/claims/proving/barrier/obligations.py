"""A claim as sets of sign conditions that must have no solution."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

from exactloss.claims.language import syntax
from exactloss.claims.language.parser import nodes, parts
from exactloss.claims.language.region import Interval
from exactloss.claims.proving.barrier.flow import ZERO, LoadFlow
from exactloss.claims.proving.barrier.functions import RATE, SPARE, FlowFunction
from exactloss.claims.proving.barrier.measures import (
    NO_LOGARITHM,
    Offset,
    Translator,
    beyond,
    whole,
)

SIGNS = {
    relation: frozenset(signs)
    for relation, signs in {"<": {-1}, "<=": {-1, 0}, "==": {0}, ">=": {0, 1}, ">": {1}}.items()
}
ANY = frozenset((-1, 0, 1))
SHAPES = {"increasing": (1, 1), "decreasing": (1, -1), "convex": (2, 1), "concave": (2, -1)}
FAILS = "the claim fails"

NO_INTERVAL = "a condition was not shown to hold on an interval of the parameter"


class Demand(NamedTuple):
    """A function, the signs that it may have, and what it is in words."""

    function: FlowFunction
    signs: frozenset[int]
    text: str = ""


@dataclass(frozen=True)
class Risk:
    """Something that would go wrong, unless one of the `choices` has no solution with `given`."""

    what: str
    given: tuple[Demand, ...]
    choices: tuple[tuple[Demand, ...], ...]


class Reduction:
    """A claim on one class, and the risks that a proof must exclude.

    Parameters
    ----------
    claim : Claim
        The claim.
    flow : LoadFlow
        The traffic.
    ranges : mapping
        The intervals of "rho1" and "mu1", where they have one.
    count : Fraction, optional
        The parameter r of Pascal traffic, if the claim is about just one.
    """

    def __init__(
        self,
        claim: syntax.Claim,
        flow: LoadFlow,
        ranges: Mapping[str, Interval],
        count: Fraction | None = None,
    ) -> None:
        self.flow = flow
        self.body, self.conditions = _separated(claim, ranges)
        is_free = any(getattr(each, "word", "") in ("lambda", "mu") for each in parts(claim))
        low, high = ranges.get("mu1", (Fraction(0), None) if is_free else (Fraction(1),) * 2)
        self.translator = Translator(flow, low if low == high else None)
        self.moving: list[str] = []
        """The parameters that move continuously."""
        self.step = 0
        self.systems = self._compared()
        counts = [] if flow.real else [flow.c, FlowFunction.variable(SPARE)][: 1 + (flow.beta < 0)]
        self.scope = [Demand(n - 1, SIGNS[">="]) for n in counts]
        self.scope += [Demand(flow.alpha - count, SIGNS["=="])] if count else []
        self.risks = list(self._risks())

    def _compared(self) -> list[Offset]:
        body, own = self.body, self.translator.own
        if isinstance(body, syntax.Comparison):
            return [own]
        if isinstance(body, syntax.JointShape):
            self.moving = sorted(name.word for name in body.parameters)
            if self.moving != ["lambda", "mu"]:
                raise beyond("a joint shape in other parameters than lambda1 and mu1")
            return [own]
        if not isinstance(body, syntax.Trend) or isinstance(body.subject, syntax.Variable):
            raise beyond("stochastic orders")
        word = body.parameter.word
        if word in syntax.RATES or (word == "C" and self.flow.real and body.step is None):
            self.moving = [word]
            return [own]
        if word != "C" and not (word == "sources" and self.flow.beta < 0):
            raise beyond(f"a trend in {body.parameter}")
        by = self.translator.value(body.step or syntax.Constant("1"), own)
        self.step = whole(by, f"a step of {body.step}")
        if self.step <= 0:
            raise beyond("a step that is not positive")
        shifts = [n * self.step for n in range(shape_of(body)[0] + 1)]
        return [own._replace(steps=n) if word == "C" else own._replace(more=n) for n in shifts]

    def _risks(self) -> Iterator[Risk]:
        given, read = list(self.scope), self.translator

        def defined() -> Iterator[Risk]:
            while read.undefined:
                what, f, signs = read.undefined.pop(0)
                yield Risk(what, tuple(given), ((Demand(f, frozenset(signs)),),))

        for condition in self.conditions:
            for system in self.systems:
                h = read.value(condition.left, system) - read.value(condition.right, system)
                slope = read.derivative(h, self.moving[0]) if len(self.moving) == 1 else ZERO
                if len(self.moving) == 2 and not self._is_half_plane(h):
                    raise beyond("a joint shape under a condition that is not linear")
                yield from defined()
                if slope:
                    ways = [(Demand(h, SIGNS["=="]), Demand(slope, SIGNS[r])) for r in ("<=", ">=")]
                    yield Risk(NO_INTERVAL, tuple(given), tuple(ways))
                given.append(Demand(h, SIGNS[condition.relation], str(condition)))
        failures = list(self._failures())
        yield from defined()
        yield from (Risk(FAILS, tuple(given), ((failure,),)) for failure in failures)

    def _failures(self) -> Iterator[Demand]:
        body, read = self.body, self.translator
        if isinstance(body, syntax.Comparison):
            gap = read.value(body.left, read.own) - read.value(body.right, read.own)
            yield Demand(gap, ANY - SIGNS[body.relation], "the left side less the right")
            return
        assert isinstance(body, syntax.Trend | syntax.JointShape)
        (order, sign), tie = shape_of(body), {0} if body.strictly else set()
        wrong = frozenset({-sign} | tie)
        f = [read.value(body.subject, system) for system in self.systems]
        if isinstance(body, syntax.JointShape):
            xx, xy, yy = self._hessian(f[0])
            yield Demand(xx, wrong, "the second derivative in the arrival rate")
            yield Demand(yy, wrong, "the second derivative in the service rate")
            yield Demand(xx * yy - xy * xy, frozenset({-1} | tie), "the Hessian determinant")
            return
        is_log = body.shape.startswith("log")
        read.undefined += [(NO_LOGARITHM, each, {-1, 0}) for each in f if is_log]
        for _ in range(order if self.moving else 0):
            f.append(read.derivative(f[-1], self.moving[0]))
        text = f"the {'second ' * (order - 1)}{'derivative' if self.moving else 'difference'}"
        if is_log:
            yield Demand(f[0] * f[2] - f[1] * f[1], wrong, f"{text} of the logarithm")
        else:
            change = f[-1] if self.moving else f[-1] - f[-2] * order + f[0] * (order - 1)
            yield Demand(change, wrong, text)

    def _hessian(self, f: FlowFunction) -> list[FlowFunction]:
        derivative = self.translator.derivative
        x, y = derivative(f, "lambda"), derivative(f, "mu")
        return [derivative(x, "lambda"), derivative(x, "mu"), derivative(y, "mu")]

    def _is_half_plane(self, h: FlowFunction) -> bool:
        return any(not any(self._hessian(f)) for f in (h, h * FlowFunction.variable(RATE)))


def shape_of(body: syntax.Trend | syntax.JointShape) -> tuple[int, int]:
    """The order of the difference that a shape is about, and the sign that this must have."""
    return SHAPES[body.shape.removeprefix("log-")]


def _separated(
    claim: syntax.Claim, ranges: Mapping[str, Interval]
) -> tuple[syntax.Claim, list[syntax.Comparison]]:
    """The claim and its conditions. Those that may be undefined are read after the others."""
    conditions = list(claim.conditions) if isinstance(claim, syntax.Conditional) else []
    for name, (low, high) in ranges.items():
        ends = [("==", low)] if low == high else [(">=", low), ("<=", high)]
        rate = syntax.Name(name[:-1], 1)
        conditions += [syntax.Comparison(rate, r, syntax.as_measure(x)) for r, x in ends if x]
    written = len(claim.conditions) if isinstance(claim, syntax.Conditional) else 0
    order = sorted(range(len(conditions)), key=lambda i: i < written and _is_risky(conditions[i]))
    body = claim.claim if isinstance(claim, syntax.Conditional) else claim
    match body:
        case syntax.Trend(syntax.Elementary("log", inner), "concave" | "convex" as shape):
            body = replace(body, subject=inner, shape=f"log-{shape}")
    return body, [conditions[i] for i in order]


def _is_risky(condition: syntax.Comparison) -> bool:
    return any(
        isinstance(each, syntax.Evaluated | syntax.Elementary | syntax.Probability)
        or getattr(each, "operator", "") == "/"
        for each in nodes(condition)
    )
