"""The sets of sign conditions that must have no solution if a claim is to hold."""

from collections.abc import Iterator

from ..conditions import SHAPES
from ..grammar import Tree, kinds
from ..polynomials import Function
from ..reading import need
from .flow import RATE, SPARE
from .measures import Constraint, FlowMeasures, Ranges, Shifted, word_of

SIGNS = {"<": {-1}, "<=": {-1, 0}, "==": {0}, ">=": {0, 1}, ">": {1}}
ANY = {-1, 0, 1}

Obligation = tuple[str, list[list[Constraint]]]
"""What could go wrong, and sets of constraints, at least one of which must have no solution."""


def separated(claim: Tree, ranges: Ranges) -> tuple[Tree, list[Tree]]:
    """The claim and its conditions. Those that may be undefined are read after the others."""
    body, conditions = (claim[1], list(claim[2])) if claim[0] == "if" else (claim, [])
    match body:
        case ("trend", ("log", inner), "", "concave" | "convex" as shape, *rest):
            body = ("trend", inner, "log", shape, *rest)
    for name, (low, high) in ranges.items():
        ends = [("==", low)] if low == high else [(">=", low), ("<=", high)]
        conditions += [("compare", (name[:-1], "1", ""), r, ("number", x)) for r, x in ends if x]
    return body, sorted(conditions, key=lambda tree: bool(kinds(tree) & {"/", "at", "sqrt", "P"}))


def step_of(body: Tree, measures: FlowMeasures) -> int:
    """The step of a trend, or 0 if its parameter moves continuously."""
    word, by = word_of(body[4]), body[5]
    if word in ("rho", "lambda", "mu") or (word == "C" and measures.flow.real and by is None):
        return 0
    need(word == "C" or (word == "sources" and measures.flow.beta < 0), f"{word} cannot move")
    step = 1 if by is None else measures.whole(measures.value(by, measures.own))
    need(step > 0, "the step is not positive")
    return step


def obligations(claim: Tree, measures: FlowMeasures) -> Iterator[Obligation]:
    """The claim holds if all of these are met."""
    flow, (body, conditions) = measures.flow, separated(claim, measures.ranges)
    need(body[0] != "IR" and body[2] not in ("lr", "st"), "an order is no function of the flow")
    systems, moving = _compared(body, measures)
    counts = [] if flow.real else [flow.c, flow.number(1, SPARE)][: 1 + (flow.beta < 0)]
    given: list[Constraint] = [(flow.plus(n, flow.one, -1), {0, 1}) for n in counts]
    if flow.count:
        given.append((flow.plus(flow.alpha, flow.number(flow.count), -1), {0}))

    def defined() -> Iterator[Obligation]:
        while measures.undefined:
            yield "a measure may be undefined", [[*given, measures.undefined.pop(0)]]

    for _, left, relation, right in conditions:
        for system in systems:
            h = flow.plus(measures.value(left, system), measures.value(right, system), -1)
            slope = measures.derivative(h, moving[0]) if len(moving) == 1 else flow.zero
            need(len(moving) < 2 or _is_half_plane(h, measures), "a condition is not linear")
            yield from defined()
            if slope.numerator:
                crossings = [[*given, (h, {0}), (slope, {0, sign})] for sign in (-1, 1)]
                yield "a condition may not hold on an interval", crossings
            given.append((h, SIGNS[relation]))
    failures = list(_failures(body, systems, moving, measures))
    yield from defined()
    for failure in failures:
        yield "the claim may fail", [[*given, failure]]


def _compared(body: Tree, measures: FlowMeasures) -> tuple[list[Shifted], list[str]]:
    """The systems that a step compares, and the parameters that move continuously."""
    if body[0] == "joint":
        moving = sorted(map(word_of, body[3]))
        need(moving == ["lambda", "mu"], "a joint shape must be in lambda1 and mu1")
        return [measures.own], moving
    if body[0] == "compare":
        return [measures.own], []
    word, step = body[4][0], step_of(body, measures)
    if not step:
        return [measures.own], [word]
    count = SHAPES[body[3]][0] + 1
    shifts = [(n * step, 0) if word == "C" else (0, n * step) for n in range(count)]
    return [measures.own._replace(steps=steps, more=more) for steps, more in shifts], []


def _failures(
    body: Tree, systems: list[Shifted], moving: list[str], measures: FlowMeasures
) -> Iterator[Constraint]:
    flow = measures.flow
    if body[0] == "compare":
        left, right = (measures.value(side, measures.own) for side in body[1::2])
        yield flow.plus(left, right, -1), ANY - SIGNS[body[2]]
        return
    order, sign = SHAPES[body[2] if body[0] == "joint" else body[3]]
    tie = {0} if body[-1] else set()
    f = [measures.value(body[1], system) for system in systems]
    if body[0] == "joint":
        xx, xy, yy = _hessian(f[0], measures)
        yield from ((each, {-sign} | tie) for each in (xx, yy))
        yield flow.plus(flow.times(xx, yy), flow.times(xy, xy), -1), {-1} | tie
        return
    if body[2] == "log":
        yield from ((each, {-1, 0}) for each in f)
    for _ in range(order if moving else 0):
        f.append(measures.derivative(f[-1], moving[0]))
    if body[2] == "log":  # f f'' - f'^2, or the same of three values.
        change = flow.plus(flow.times(f[0], f[2]), flow.times(f[1], f[1]), -1)
    elif moving:
        change = f[-1]
    else:
        change = flow.plus(flow.plus(f[-1], f[-2], -order), f[0], order - 1)
    yield change, {-sign} | tie


def _hessian(f: Function, measures: FlowMeasures) -> list[Function]:
    x, y = measures.derivative(f, "lambda"), measures.derivative(f, "mu")
    return [measures.derivative(*pair) for pair in ((x, "lambda"), (x, "mu"), (y, "mu"))]


def _is_half_plane(h: Function, measures: FlowMeasures) -> bool:
    """Whether h, or mu times h, is linear in lambda and mu."""
    forms = (h, measures.flow.times(h, measures.flow.number(1, RATE)))
    return any(not any(each.numerator for each in _hessian(f, measures)) for f in forms)
