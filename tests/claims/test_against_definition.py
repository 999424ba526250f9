"""Random claims on random systems, judged by brute force."""

import json
import random
from dataclasses import replace
from fractions import Fraction

from hypothesis import assume, event, given, settings
from hypothesis import strategies as st

from exactloss import InputError, check, prove
from tests.support.claims import cases

RANGES = st.sampled_from([None, None, ("1/2", 3), (0, "1/3"), (2, None), (2, 2)])


def decide(case, ends):
    try:
        ranges = ends and {"rho1": ends}
        return prove(case.text, case.system.model(), ranges=ranges, timeout=2)
    except InputError as error:
        assume("moves with" not in str(error))
        raise


def is_within(load, ends):
    return not ends or Fraction(ends[0]) <= load <= Fraction(ends[1] or load)


def random_lines(case, ends, count):
    """Points along the parameter, at loads of every scale and at the ends of the range."""
    generator, classes = random.Random(0), range(len(case.system.routes))
    free_rates = "lambda" in case.text or "mu" in case.text

    def number():
        scale = Fraction(10) ** generator.choice((0, 0, 0, 1, -1, 4, -4))
        return Fraction(generator.randint(1, 9), generator.randint(1, 9)) * scale

    for _ in range(count):
        loads = [number() for _ in classes]
        if not is_within(loads[0], ends):
            loads[0] = Fraction(generator.choice([end for end in ends if end]))
        rates = tuple(number() if free_rates else Fraction(1) for _ in classes)
        line = case.line(replace(case.system, loads=tuple(loads), rates=rates), number())
        if all(is_within(point.loads[0], ends) for point in line):
            yield line


@settings(max_examples=3 * settings().max_examples)
@given(cases(), RANGES)
def test_a_proved_claim_never_fails_and_a_witness_always_does(case, ends):
    verdict = decide(case, ends)
    event(f"{verdict.verdict} {verdict.reason}")
    assume(verdict.verdict != "undecided")
    saved = json.loads(verdict.to_json())
    assert check(saved).valid
    if verdict:
        assert all(case.holds(*line) for line in random_lines(case, ends, 12))
        return
    line = [case.system.at(point) for point in saved["witness"]["points"]]
    first, last = line[0], line[-1]
    changes = [
        b - a for a, b in zip(first.rates + first.loads, last.rates + last.loads, strict=True)
    ]
    step = next(filter(None, changes), 1) / max(len(line) - 1, 1)
    assert step > 0
    assert line == case.line(first, step)
    assert all(is_within(point.loads[0], ends) for point in line)
    assert not case.holds(*line)


@given(cases())
def test_the_printed_program_reproduces_the_witness(case):
    verdict = decide(case, None)
    assume(verdict.witness)
    assert verdict.python.splitlines()[-1].startswith("assert ")
    exec(verdict.python, {})
