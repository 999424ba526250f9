"""Recheck saved verdicts with the standard library alone.

This folder imports nothing from the rest of the package, and runs from a copy anywhere:
`python -m checker FILE...`. It rebuilds each claim from the file's own claim and system, by listing
states. docs/reference/certificates.md is its specification. A referee needs part 1, and then
only the parts that the table at the end names for the kind of verdict. In reading order:

1. For every verdict

    reading                 the two errors, and strict reading of JSON values
    grammar                 the text of a claim, as nested tuples
    verdicts                the entry points

2. Polynomials

    polynomials             integer polynomials and rational functions
    products                two faster ways to multiply them

3. What a claim means on one system

    systems/model           who is admitted, and the rates at which calls come and go
    systems/weights         the states and their weights
    systems/formulas        the named measures, such as B1, as rational functions
    measures/elementary     functions with sqrt, exp and log
    measures/expressions    any measure, also at other arguments
    conditions              the inequalities that a claim stands for
    one_system/saved        the keys, ranges and points of the file

4. Signs of polynomials

    one_system/rules        the rules of proof that a polynomial is not negative
    one_system/by_signs     the goals of a claim, and exact witnesses
    systems/constants       the same goals on a large link of Poisson classes, with no states
    exponentials            the coefficients of those

5. Conditions, arguments, functions and joint shapes

    one_system/cases        proofs that several inequalities have no common solution
    measures/intervals      rational bounds on values that are not rational
    one_system/by_cases     the goals of such a claim, and its witnesses

6. No product form

    systems/chains          the Markov chain, and the check of the weights that the file gives
    systems/series          all weights of a large chain, from that of the empty state
    one_system/ratios       a lower bound that stands for the goal of a trend

7. Witnesses with no polynomials

    systems/recursion       the stationary law at given loads
    measures/point_values   bounds on the measures there

8. All capacities

    capacities              the table of rules
    pairing_lemmas          the lemmas that pairing needs
    pairing                 several classes, from those lemmas
    barrier/                one class; it has a reading order of its own
    finite_sources          fixed numbers of sources, one capacity after another

The parts that each kind of verdict needs:

    format 1                                    2, 3 and 4
    a claim with one of the forms of part 5     2, 3, 4 and 5
    a model with no product form                also 6
    a witness on a large system                 2, 3, 5 and 7
    the rule "pairing"                          8, without barrier/
    the rules "barrier" and "enclosures"        2 and 8, without pairing
    the rule "each capacity"                    2 to 5, and 8 without pairing
"""

from .reading import Rejected, Unreadable
from .verdicts import check_document, check_file

__all__ = ["Rejected", "Unreadable", "check_document", "check_file"]
