"""Numerical inversion of the generating function, with proved error bounds.

A total is a sum of coefficients of a product of power series with non-negative coefficients. The
modules, from the top down:

    engine     totals as windows of coefficients; derivatives
    pricing    the forecast of the cost
    classes    a class under a mark, as a series
    windows    the choice between a direct sum, a split, a cut and a circle
    lattice    the split into a fine and a coarse series
    cuts       a guarantee's constant term, or a long tail, cut from its factor
    circle     the trapezoidal rule, with its aliasing and truncation bounds
    steering   radii and numbers of points; nothing here affects correctness
    series     factors and their products
    tilts      a series on one circle: its mass, its values and caps on its modulus
    runs       the terms of one series, and which of them matter at a radius
    smooth     a long stretch of geometric or Pascal terms, summed without listing them

docs/methods/inversion.md derives every bound.
"""
