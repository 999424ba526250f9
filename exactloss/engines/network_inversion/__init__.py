"""Inversion of a network's generating function in several dimensions, with proved error bounds.

On each link, the indicator of "the calls fit" is enclosed between two sums of exponentials z**n.
A total is then a sum over one point z for each link, which is found by eliminating the links one
at a time. The modules, from the top down:

    engine            the engine's interface and precisions
    forecast          the cost of a job
    covariances       derivatives, in forms that keep a tiny effect from cancelling
    light_links       the links that hardly ever fill, and what they separate
    totals            a total as a difference, or in parts where that would cancel
    subtotals         sums over the states in which some links are full
    grid              the points of all links for one sum, and its enclosure
    pricing           the cost of merging tables
    joint_truncation  the points that a link with no route of its own can leave out
    contraction       the order of elimination, and the tables that sums share
    tables            the product of two tables, and the bound on its rounding
    wide_tables       the same in fixed point, for tables over several links
    digits            exact products of arrays in fixed point, by NumPy
    spacing           radii and numbers of points; nothing here affects correctness
    saddle_point      the radii at which no link is overloaded; nor does anything here
    rules             one link's points, and its aliasing and truncation bounds
    integrand         the series of each route, and the condition on each link
    reduction         the links that matter, and the classes grouped by route

docs/methods/network-inversion.md derives every bound.
"""
