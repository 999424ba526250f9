"""Checks of enclosures against exact values, in `Fraction` and not by the package's own `in`."""

from fractions import Fraction


def fraction(value):
    """An mpq, or an mpf, as a Fraction."""
    if hasattr(value, "_mpf_"):
        negative, mantissa, exponent, _ = value._mpf_
        return (-1) ** negative * int(mantissa) * Fraction(2) ** exponent
    return Fraction(int(value.numerator), int(value.denominator))


def assert_encloses(enclosure, exact, digits):
    """The enclosure is true and tight; so around zero it is exactly zero."""
    lower, upper, exact = fraction(enclosure.lower), fraction(enclosure.upper), fraction(exact)
    assert lower <= exact <= upper
    assert upper - lower <= abs(exact) / 10**digits


def assert_matches(value, exact, digits):
    """Equal if `digits` is None, and otherwise enclosed."""
    if exact is None:
        assert value is None
    elif digits is None:
        assert fraction(value) == fraction(exact)
    else:
        assert_encloses(value, exact, digits)


def assert_rounds_to(value, printed):
    """The value agrees with a published figure to within half a unit in its last place."""
    figures, _, power = printed.partition("e")
    half_unit = Fraction(10) ** (int(power or 0) - len(figures.partition(".")[2])) / 2
    for end in (value.lower, value.upper) if hasattr(value, "lower") else (value,):
        assert abs(fraction(end) - Fraction(printed)) <= half_unit, f"{value} is not {printed}"
