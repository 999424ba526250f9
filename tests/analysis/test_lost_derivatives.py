"""When the search for the digits of a Jacobian ends."""

import pytest
from flint import arb
from gmpy2 import mpq

from exactloss.analysis.lost_derivatives import JacobianAttempt, is_hopeless

SEARCHES = {
    "long, and finding nothing": ([(7, 3), (19, 3)], True),
    "short": ([(0.1, 3), (0.3, 3), (1.2, 3)], False),
    "one attempt": ([(30, 3)], False),
    "cheap beside its first attempt": ([(30, 3), (35, 3)], False),
    "still finding entries": ([(2, 12), (4, 7), (8, 1)], False),
    "only loose entries": ([(2, 0), (8, 0)], False),
}


@pytest.mark.parametrize("name", SEARCHES)
def test_only_a_long_search_that_finds_nothing_is_given_up(name, monkeypatch):
    monkeypatch.delenv("EXACTLOSS_MAX_SECONDS", raising=False)
    attempts, expected = SEARCHES[name]
    assert is_hopeless([JacobianAttempt(*each) for each in attempts]) == expected


def test_an_exact_zero_and_a_loose_entry_are_not_lost():
    rows = [[arb(0), mpq(0), arb(1, 0.5)], [arb(0, 1e-99), arb("nan"), arb(-1)]]
    assert JacobianAttempt.of(1, rows).lost == 2
