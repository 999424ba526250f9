"""Functions of a small t as polynomials with a bounded remainder; a rational tail as one."""

from functools import cache
from math import factorial
from operator import mul

from flint import acb, acb_poly, arb, arb_poly, fmpz_poly

from exactloss.engines.inversion.exponential_sums import RationalTail
from exactloss.engines.inversion.points import widened


class TaylorModel:
    """For each |t| <= `disc`, the function's value is that of a polynomial within this one's balls.

    That polynomial may depend on t, so the balls hold the remainder. A constant has the disc 0, and
    holds for all t.
    """

    def __init__(self, polynomial: acb_poly, disc: arb) -> None:
        self.polynomial, self.disc = polynomial, disc

    def __add__(self, other: "TaylorModel") -> "TaylorModel":
        return TaylorModel(self.polynomial + other.polynomial, self.disc.max(other.disc))

    def __mul__(self, other: "TaylorModel") -> "TaylorModel":
        """It is no longer than the longer factor: higher terms go into the last coefficient."""
        product, disc = self.polynomial * other.polynomial, self.disc.max(other.disc)
        degree = max(self.polynomial.degree(), other.polynomial.degree())
        if product.degree() > degree:
            last = acb_poly([product.right_shift(degree)(widened(acb(0), disc))])
            product = product.truncate(degree) + last.left_shift(degree)
        return TaylorModel(product, disc)

    def mirrored(self) -> "TaylorModel":
        """The conjugate of the function at the conjugate of t."""
        conjugates = [each.conjugate() for each in self.polynomial.coeffs()]
        return TaylorModel(acb_poly(conjugates), self.disc)


def of_tail(tail: RationalTail, centre: acb, step: int, disc: arb, degree: int) -> TaylorModel:
    """The reduced tail at v = centre exp(step t).

    It is the sum of k f(step t + log(rho / u)) over the nodes, with f(x) = 1 / (1 - centre exp(x)).
    The coefficient of x**n in f is at most pi / |arg(centre)|**(n + 1). Those below the degree are
    kept, and summed over the nodes by their moments.
    """
    terms, value = tail.terms, 1 / (1 - centre)
    derivatives = acb_poly([_derivative(n)(value) for n in range(degree)][::-1])
    moments = arb_poly([each / factorial(n) for n, each in enumerate(tail.moments(degree))])
    sums = (derivatives * moments).coeffs() + [acb(0)] * degree
    scales = [arb(step**n) / factorial(n) for n in range(degree)]
    coefficients = list(map(mul, reversed(sums[:degree]), scales))
    angle = abs(centre.arg()) if centre.real.mid() > 0 else arb.pi() - abs((-centre).arg())
    margin = angle - step * disc - terms.widest
    remainder = arb.pi() / (2 * margin) * (2 / angle) ** degree if margin > 0 else arb("inf")
    coefficients[0] = widened(coefficients[0], remainder * terms.absolute_moment(degree))
    last = widened(acb(0), remainder * terms.absolute_moment(0) * step**degree)
    return TaylorModel(acb_poly([*coefficients, last]), disc)


@cache
def _derivative(order: int) -> fmpz_poly:
    """That of f as a polynomial in f, since f' = f**2 - f."""
    if not order:
        return fmpz_poly([0, 1])
    return _derivative(order - 1).derivative() * fmpz_poly([0, -1, 1])
