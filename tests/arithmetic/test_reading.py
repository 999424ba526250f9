from contextlib import suppress
from decimal import Decimal
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy
from flint import fmpq, fmpz
from gmpy2 import mpq, mpz
from hypothesis import given, settings
from hypothesis import strategies as st

from exactloss import ExactLossError, InputError, LimitError
from exactloss.arithmetic.reading import (
    count,
    listed,
    non_negative,
    positive,
    probability,
    rational,
)
from tests.support.assertions import fraction


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        *((x, "1/10") for x in (0.1, "0.1", ".1", " 1/10 ", "1 / 10", "1e-1", "+1.0E-01", "0.5/5")),
        *((x, "1/10") for x in (Decimal("0.1"), Fraction(1, 10), mpq(1, 10), fmpq(1, 10))),
        *((x, "1/10") for x in (sympy.Rational(1, 10), np.float64(0.1), np.float32(0.1))),
        *((x, "7") for x in (7, "7.", "007", mpz(7), fmpz(7), np.int8(7), sympy.Integer(7))),
        (np.uint64(2**64 - 1), str(2**64 - 1)),
        (mpmath.mpf(-0.375), "-3/8"),
        ("\N{MINUS SIGN}2e\N{MINUS SIGN}1", "-1/5"),
        ("\uff12\uff14\uff0e\uff15", "49/2"),
        ("0.1000000000000000000000000000001", f"{10**30 + 1}/{10**31}"),
    ],
)
def test_every_type_is_read_exactly(value, expected):
    number = rational(value)
    assert type(number) is mpq
    assert fraction(number) == Fraction(expected)


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_a_float_is_the_decimal_that_it_prints_as(value):
    assert fraction(rational(value)) == Fraction(repr(value))


def test_an_integer_may_be_longer_than_python_prints():
    assert rational("1" + "0" * 5000) == mpz(10) ** 5000


@pytest.mark.parametrize(
    "value",
    [
        *("", ".", "e5", "1e", "1/", "1/2/3", "1/0", "0x10", "1_000", "1 1/2", "2**3", "--1"),
        *("nan", "inf", "10\N{SUPERSCRIPT TWO}", "1%", float("nan"), float("inf"), Decimal("NaN")),
        *(True, np.True_, None, [1], b"1", 1j, mpmath.inf, sympy.pi, np.array([1, 2])),
    ],
    ids=repr,
)
def test_what_is_no_rational_is_refused_with_its_place(value):
    with pytest.raises(InputError, match=r"^load: "):
        rational(value, "load")


def test_a_comma_is_never_guessed_at():
    with pytest.raises(InputError, match="decimal point"):
        rational("1,234")


@pytest.mark.parametrize("text", ["1e1000001", "1e-" + "9" * 50, "1" * 2_500_001], ids=len)
def test_a_number_past_the_limits_is_not_expanded(text):
    with pytest.raises(LimitError):
        rational(text)


@pytest.mark.parametrize(
    ("read", "good", "bad"),
    [
        (non_negative, 0, "-1e-30"),
        (positive, "1e-30", 0),
        (probability, "100%", 5),
        (probability, 0, "101%"),
        (count, "1e3", 1.5),
        (count, 3.0, -1),
    ],
)
def test_ranges(read, good, bad):
    assert read(good, "x") >= 0
    with pytest.raises(InputError, match=f"^x: must .* but is {bad}$"):
        read(bad, "x")


def test_lists():
    assert listed(np.arange(2), "x") == listed(iter([0, 1]), "x") == (0, 1)
    for bad in ("12", {1, 2}, {1: 2}, 3, np.array(3)):
        with pytest.raises(InputError, match="must be a list"):
            listed(bad, "x")


@settings(max_examples=10 * settings.default.max_examples)
@given(st.text("0123456789.eE+-/%, _\n\uff11\u0663", max_size=7) | st.text(max_size=5))
def test_any_text_gives_its_value_or_a_package_error(text):
    with suppress(ExactLossError):
        assert 0 <= probability(text, "x") <= 1
    with suppress(ExactLossError):
        number = rational(text)
        top, _, bottom = text.partition("/")
        if text.isascii():
            assert fraction(number) == Fraction(top.strip()) / Fraction(bottom.strip() or 1)
