"""Transient laws by mpmath's matrix exponential, sharing no code with exactloss."""

from fractions import Fraction

from mpmath import mp

from tests.support.assertions import fraction


def real(value):
    value = fraction(Fraction(value) if isinstance(value, str) else value)
    return mp.mpf(value.numerator) / value.denominator


def explored(start, moves):
    """The states that `moves(state)`, a list of (state, rate), leads to with positive rates."""
    states = [start]
    for state in states:
        states += {target: 0 for target, rate in moves(state) if rate and target not in states}
    return states


def law_by_exponential(start, moves, time, digits=70):
    """By state, as fractions whose absolute error is about 10**-digits."""
    states = explored(start, moves)
    with mp.workdps(digits):
        generator = mp.zeros(len(states))
        for i, state in enumerate(states):
            for target, rate in moves(state):
                if rate:
                    generator[i, states.index(target)] += real(rate)
                    generator[i, i] -= real(rate)
        row = mp.expm(generator * real(time))[0, :]
        return {state: fraction(mp.mpf(row[j])) for j, state in enumerate(states)}


def assert_near(enclosure, value, digits, slack=Fraction(1, 10**45)):
    """Tight, and true as far as a reference with that relative error can tell."""
    lower, upper, value = fraction(enclosure.lower), fraction(enclosure.upper), fraction(value)
    assert lower - slack * value <= value <= upper + slack * value
    assert upper - lower <= value / 10**digits
