"""The coordinates in which a linear program looks for an identity.

In the lost load u, the mean idle circuits y and the variance v, the states of all capacities and
loads lie in the positive orthant, so a polynomial with no negative coefficient is positive. What
does not depend on y is better left in the load and the capacity.
"""

from typing import NamedTuple

from flint import fmpq_mpoly_ctx

from exactloss.claims.proving.barrier.flow import LoadFlow
from exactloss.claims.proving.barrier.functions import (
    IDLE,
    RING,
    ROOT,
    SPARE,
    FlowFunction,
    Poly,
    coefficients,
    substituted,
)

ORTHANT = fmpq_mpoly_ctx.get(("a", "mu", "L1", "L2", "u", "y", "v"), "lex")
_FLAT = fmpq_mpoly_ctx.get(("a", "mu", "L1", "L2", "u", "y", "z"), "lex")
_STABLE = fmpq_mpoly_ctx.get(("x", "mu", "L1", "L2", "u", "y", "s"), "lex")
WEIGHTS = {"u": 1, "y": 1, "v": 2, "s": 2, "z": 1, "C": 1, "M": 1}
"""Where the load is near a large capacity, u and y grow as its square root, and v as itself."""


class Image(NamedTuple):
    """The polynomial that a function becomes when it is multiplied by these powers of a and w."""

    polynomial: Poly
    load: int = 0
    w: int = 0


def image(flow: LoadFlow, f: FlowFunction) -> Image:
    """A function, whose denominator is a power of w, in the coordinates of the orthant."""
    a, mu, first, second, u, y, v = ORTHANT.gens()
    w = 1 - flow.beta * a
    m = v * w + u * y
    spare = w * m + u + min(flow.beta, 0) * a * (m + y)  # a M
    others = [a if flow.beta else m + u, m + y, 0 * a, mu, y, first, second, 0 * a, 0 * a, 0 * a]
    load, result = max(0, int(f.top.degrees()[SPARE])), 0 * a
    for (k,), row in coefficients(f.top, SPARE).items():
        result += row.compose(*others, ctx=ORTHANT) * spare**k * a ** (load - k)
    power = int(f.bottom.total_degree())
    result /= (f.bottom / flow.w.top**power).leading_coefficient()
    while power and (division := divmod(result, w))[1] == 0:
        result, power = division[0], power - 1
    while load and (division := divmod(result, a))[1] == 0:
        result, load = division[0], load - 1
    return Image(result, load, power)


def without_variance(flow: LoadFlow, given: Image) -> Image:
    """The same with z in place of v. With finite sources, that lowers the degrees."""
    a, *_, u, y, z = _FLAT.gens()
    p, w = _FLAT.from_dict(given.polynomial.to_dict()), 1 - flow.beta * a
    power = given.w + max(0, int(p.degrees()[-1]))
    p = substituted(p, _FLAT.nvars() - 1, z - flow.beta * a * y - u * y, w)
    while p and (division := divmod(p, w))[1] == 0:
        p, power = division[0], power - 1
    return Image(p, given.load, power)


def stable(given: Image) -> Image:
    """The same in x = a/w and s = w v. For Pascal traffic, x > 0 says that a < 1."""
    x, *_, s = _STABLE.gens()
    p, one = _STABLE.from_dict(given.polynomial.to_dict()), _STABLE.constant(1)
    power = given.w - max(0, int(p.degrees()[0]))
    p = substituted(substituted(p, 0, x, 1 + x), _STABLE.nvars() - 1, s * (1 + x), one)
    while p and (division := divmod(p, 1 + x))[1] == 0:
        p, power = division[0], power + 1
    return Image(p, given.load, power)


def in_orthant(flow: LoadFlow, p: Poly) -> tuple[FlowFunction, Poly]:
    """A positive multiple of p that is a polynomial in the orthant with no needless factor.

    Returns it as a function, and as that polynomial. A p that is free of y is left as it is.
    """
    f = FlowFunction(p)
    if not any(f.holds(i) for i in range(IDLE, ROOT)):
        return f, p
    result, load, _ = image(flow, f)
    f *= FlowFunction(RING.gen(0) ** load)
    for factor, divisor in ((flow.a, ORTHANT.gen(0)), (flow.w, 1 - flow.beta * ORTHANT.gen(0))):
        while flow.beta and (division := divmod(result, divisor))[1] == 0:
            result, f = division[0], f / factor
    return f, result
