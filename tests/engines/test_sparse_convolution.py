"""Convolution of sparse polynomials, for sizes that share no useful unit."""

from fractions import Fraction
from unittest.mock import patch

import mpmath
import pytest
from hypothesis import given
from hypothesis import strategies as st

from exactloss import Knapsack, jacobian, solve
from exactloss.analysis.product_form import EngineMethod
from exactloss.analysis.request import Request
from exactloss.engines.engine import Job
from exactloss.engines.sparse_convolution import SparseConvolution
from exactloss.models.features import PRODUCT_FORM
from tests.support import definition
from tests.support.assertions import assert_matches
from tests.support.links import links

SPARSE = EngineMethod("convolution", SparseConvolution, PRODUCT_FORM)
with_any_sizes = patch("exactloss.engines.sparse_convolution._LEAST_WIDEST_SIZE", 0)
accuracies = st.none() | st.integers(1, 60)


@with_any_sizes
@given(link=links(), digits=accuracies)
def test_measures_agree_with_the_definition(link, digits):
    capacity, classes = link
    solution = SPARSE.solve(Knapsack(capacity, classes=classes), Request(digits))
    expected = definition.Link(capacity, classes)
    for measure in ("time_congestion", "throughput", "mean_calls"):
        for k, value in enumerate(getattr(solution, measure)):
            assert_matches(value, getattr(expected, measure)(k), digits)
    assert_matches(solution.normalization, expected.normalization, digits)


@with_any_sizes
@given(link=links(), digits=accuracies, of=st.sampled_from(["blocking", "throughput"]))
def test_jacobians_agree_with_enumeration(link, digits, of):
    model = Knapsack(link[0], classes=link[1])
    found = SPARSE.solve(model, Request(digits, Job.DERIVATIVES)).jacobian(of)
    for row, expected in zip(found, jacobian(model, method="enumeration", of=of), strict=True):
        for value, exact in zip(row, expected, strict=True):
            assert_matches(value, exact, digits)


@pytest.mark.parametrize("load", ["1/100", 1, 50])
def test_five_classes_with_sizes_that_are_floats(load):
    model = Knapsack(9, [1 / 3, 2**0.5, 3**0.5, 0.7, 3.14159], [load] * 5)
    exact = solve(model, method="enumeration").blocking
    assert solve(model, method="convolution").blocking == exact
    for value, expected in zip(solve(model, 25, "convolution").blocking, exact, strict=True):
        assert_matches(value, expected, 25)


def test_a_link_of_too_many_states_to_list_and_too_many_units_to_recur_over():
    """Given the wide calls, the narrow ones are Poisson, cut off at the room that is left."""
    narrow, wide = Fraction("1.0000001"), Fraction("3.14159265")
    solution = solve(Knapsack(1000, [narrow, wide], [300, 200]), 20, "convolution")
    with mpmath.workdps(40):
        full = whole = 0
        for calls in range(1000 // wide + 1):
            most = (1000 - calls * wide) // narrow
            weight = mpmath.mpf(200) ** calls / mpmath.factorial(calls)
            full += weight * mpmath.mpf(300) ** most / mpmath.factorial(most)
            whole += weight * mpmath.exp(300) * mpmath.gammainc(most + 1, 300, regularized=True)
        assert full / whole in solution.blocking[0]
