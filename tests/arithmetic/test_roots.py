import pytest
from gmpy2 import mpq
from hypothesis import given
from hypothesis import strategies as st

from exactloss import LimitError
from exactloss.arithmetic.context import working_precision
from exactloss.arithmetic.conversion import ball
from exactloss.arithmetic.roots import crossing, first_true


@given(st.integers(1, 99), st.integers(-200, 200), st.integers(1, 9), st.integers(30, 300))
def test_a_crossing_is_true_and_tight(figures, power, degree, bits):
    goal = figures * mpq(2) ** power
    with working_precision(bits):
        low, high = crossing(lambda x: ball(x**degree - goal), mpq(1))
    assert low**degree < goal < high**degree
    assert high - low <= low * mpq(2) ** (7 - bits)


def test_a_function_with_no_crossing_is_given_up():
    with working_precision(50), pytest.raises(LimitError, match="above"):
        crossing(lambda x: ball(-1 / x), mpq(1))


@given(st.integers(-5, 50), st.integers(-5, 10**9))
def test_first_true(start, threshold):
    assert first_true(lambda n: n >= threshold, start) == max(start, threshold)
