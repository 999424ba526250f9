"""The tables of Ross and of Choudhury, Leung and Whitt, to the digits that they print."""

from fractions import Fraction

import pytest

from exactloss import Knapsack, load_model, solve
from tests.support.assertions import assert_encloses, assert_rounds_to
from tests.support.commands import EXAMPLES

ROSS_TABLE_2_2 = {
    10: ("0.073", "0.467", "1.00"),
    100: ("0.022", "0.135", "0.544"),
    1000: ("0.008", "0.046", "0.183"),
}
CLW_CALL_CONGESTION = {
    "table-1-20": ("2.8506801e-4", "0.6785863"),
    "table-1-50": ("8.4188062e-3", "0.5446764"),
    "table-1-500": ("3.4698631e-2", "0.3532091"),
    "table-1-5000": ("3.1096495e-2", "0.3163444"),
    "table-1-50000": ("3.0629867e-2", "0.3116297"),
    "table-2-1193": ("0",),
    "table-2-1200": ("0.2742085",),
    "table-2-11993": ("0",),
    "table-2-12000": ("0.2721590",),
    "table-3-1": ("0.05595671", "0.12483684", "0.17537541", "0.14332934"),
    "table-3-10": ("0.03710717", "0.09479823", "0.10925576", "0.11686444"),
    "table-3-100": ("0.03307838", "0.08842370", "0.09616393", "0.11164371"),
    "table-3-1000": ("0.03256304", "0.08760934", "0.09451351", "0.11098258"),
}


def standard(capacity):
    return Knapsack(capacity, (1, 6, 24), [Fraction(capacity, 3 * b) for b in (1, 6, 24)])


def table_model(name):
    return load_model(EXAMPLES / "clw" / f"{name}.toml")


@pytest.mark.parametrize("capacity", ROSS_TABLE_2_2)
def test_ross_table_2_2(capacity):
    exact, certified = (solve(standard(capacity), digits).blocking for digits in (None, 30))
    for value, enclosure, printed in zip(exact, certified, ROSS_TABLE_2_2[capacity], strict=True):
        assert_rounds_to(value, printed)
        assert_encloses(enclosure, value, 30)


@pytest.mark.parametrize("method", ["recursion", "inversion"])
def test_thirty_digits_at_ten_thousand_units(method):
    blocking = solve(standard(10_000), 30, method).blocking[0]
    assert str(blocking) == "0.00245834382581032263607443007800"


@pytest.mark.parametrize("name", CLW_CALL_CONGESTION)
def test_clw_tables_by_inversion(name):
    blocking = solve(table_model(name), 15, "inversion").blocking
    for value, printed in zip(blocking, CLW_CALL_CONGESTION[name], strict=False):
        assert_rounds_to(value, printed)
        assert printed != "0" or value.lower == value.upper == 0


@pytest.mark.parametrize(
    "name",
    [name for name in CLW_CALL_CONGESTION if not name.endswith(("50000", "3-100", "3-1000"))],
)
def test_clw_tables_exactly(name):
    model = table_model(name)
    for exact, certified in zip(solve(model).blocking, solve(model, 40).blocking, strict=True):
        assert_encloses(certified, exact, 40)
    for value, printed in zip(solve(model).blocking, CLW_CALL_CONGESTION[name], strict=False):
        assert_rounds_to(value, printed)
        assert printed != "0" or value == 0


def test_four_thousand_classes_given_one_by_one():
    model = table_model("table-3-1000")
    apart = [each.replace(name=None, copies=1) for each in model.classes] * 1000
    blocking = solve(Knapsack(model.capacity, classes=apart), 15).blocking
    for value, printed in zip(blocking[-4:], CLW_CALL_CONGESTION["table-3-1000"], strict=True):
        assert_rounds_to(value, printed)
