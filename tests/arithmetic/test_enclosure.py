import pickle
from dataclasses import FrozenInstanceError
from decimal import Context, Decimal
from fractions import Fraction

import mpmath
import pytest
from flint import arb
from gmpy2 import mpq
from hypothesis import given
from hypothesis import strategies as st

from exactloss import InputError, Knapsack, LimitError, solve
from exactloss.arithmetic.decimals import decimal
from exactloss.arithmetic.precision import certify, enclose
from tests.support.assertions import assert_encloses, fraction

values = st.builds(
    lambda x, power: mpq(x) * mpq(10) ** power, st.fractions(-99, 99), st.integers(-400, 400)
)
ROUNDINGS = {"nearest": "ROUND_HALF_EVEN", "down": "ROUND_FLOOR", "up": "ROUND_CEILING"}


@given(value=values, digits=st.integers(1, 80))
def test_true_tight_and_decided_exactly(value, digits):
    enclosure = enclose(value, digits)
    assert_encloses(enclosure, value, digits)
    lower, upper, hair = fraction(enclosure.lower), fraction(enclosure.upper), Fraction(1, 10**999)
    assert [x in enclosure for x in (lower - hair, lower, value, upper, upper + hair)] == [
        *(False, True, True, True, False)
    ]
    printed = [Fraction(end) for end in enclosure.endpoints()]
    assert printed[0] <= lower <= upper <= printed[1]


@given(value=values, digits=st.integers(1, 40), rounding=st.sampled_from(sorted(ROUNDINGS)))
def test_decimals_are_rounded_as_the_standard_library_rounds(value, digits, rounding):
    context = Context(prec=digits, rounding=ROUNDINGS[rounding])
    expected = context.divide(Decimal(int(value.numerator)), Decimal(int(value.denominator)))
    assert Decimal(decimal(value, digits, rounding)) == expected


@given(
    number=st.floats(-1e25, 1e25).filter(bool),
    spec=st.sampled_from([".3e", ".5g", "+.2f", "12.4E", ",.1f", "<9.3g", "010.2f"]),
)
def test_formats_are_those_of_floats(number, spec):
    enclosure = enclose(mpq(number), 30)
    assert format(enclosure, spec) == format(number, spec)
    assert float(enclosure) == number


def test_a_comparison_is_never_guessed():
    third = enclose(mpq(1, 3), 10)
    assert "0.3333" < third < "0.3334"
    with pytest.raises(LimitError, match="more digits"):
        _ = third < "1/3"
    with pytest.raises(InputError, match="not a format"):
        format(third, "d")


def test_an_astronomical_value_prints_compares_and_pickles():
    constant = solve(Knapsack(10**12, [1], [10**11]), 20).normalization
    with mpmath.workdps(60):
        expected = mpmath.exp(10**11)
        assert str(constant) == mpmath.nstr(expected, 20, strip_zeros=False)
    assert expected in constant
    assert pickle.loads(pickle.dumps(constant)) == constant
    assert float(constant) == float("inf")
    with pytest.raises(FrozenInstanceError):
        constant.digits = 3


def test_the_precision_rises_until_cancellation_is_overcome():
    assert_encloses(certify(lambda: (1 + arb(10) ** -500) - 1, 20), Fraction(1, 10**500), 20)
    with pytest.raises(LimitError, match="may be exactly zero"):
        certify(lambda: arb(1) / 3 * 3 - 1, 20)
