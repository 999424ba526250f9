"""Deciding a claim on one system. In reading order:

attempts      `verdict_on`: which of the ways below are tried, and in what order
goals         a claim with no premises or functions, as polynomials that must not be negative
by_signs      decides such a claim, goal by goal
by_constants  its proof on a large link of Poisson classes, with no states listed
grids         the search for its witness on a large chain
trials        tests of any other claim at given loads
by_cases      decides it, by showing that systems of inequalities have no solution
by_solving    looks for a witness with `solve`, where the polynomials are too large
"""
