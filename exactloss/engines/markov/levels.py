"""Levels: an order of the unknowns that makes a sparse matrix block tridiagonal.

The level of an unknown is its distance from a first one, so entries only join neighbouring levels.
In a loss system that starts empty, it is the number of calls.
"""

from exactloss.engines.markov.chain import Rows, transposed


def levels(rows: Rows, least: int = 1) -> list[list[int]]:
    """The unknowns by level, with neighbouring levels merged until they have `least` members."""
    columns = transposed(rows)
    unseen = set(range(len(rows)))
    found: list[list[int]] = [[]]
    for first in range(len(rows)):
        level = {first} & unseen
        while level:
            unseen -= level
            if len(found[-1]) >= least:
                found.append([])
            found[-1] += sorted(level)
            level = {j for i in level for side in (rows, columns) for j in side[i]} & unseen
    return found
