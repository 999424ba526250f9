"""Numerical inversion of the generating function, with proved error bounds.

A total is a sum of coefficients of a product of power series with non-negative coefficients. The
modules, from the top down:

    engine               totals as windows of coefficients
    series_engine        derivatives, for a link or a network
    centred_derivatives  the multiples of totals that leave least to cancel in a derivative
    dominant_poles       windows less the residue that makes up nearly all of them
    pricing              the forecast of the cost
    classes              a class under a mark, as a series
    windows              the choice among the following ways to sum a window
    lattice              the split into a fine and a coarse series
    factor_splitting     a guarantee's constant term, or a long tail, cut from its factor
    ranking              a branch and bound over the `summands` that such cuts lead to
    convex_tails         where to cut log-convex weights, and bounds on them
    residues             a sum by residues, of products of `rational_pieces`
    pole_sums            the residues at the `poles` of one piece, most by `taylor_models`
    circle               the trapezoidal rule, with its aliasing and truncation bounds
    saddle_point         radii and numbers of points; nothing here affects correctness
    series               factors and their products
    tilted_series        a series on one circle: its mass, its values and bounds on its modulus
    tilted_pieces        the same for the pieces of one factor
    term_ranges          a range of terms, and which of the following three ways sums it
    partial_sums         a closed form up to an index, by a second contour integral
    exponential_sums     terms as a sum of geometric sequences
    forward_differences  a long stretch of geometric or Pascal terms
    bpp_terms            the terms themselves, their closed forms, and bounds on their sums

docs/methods/inversion.md derives every bound.
"""
