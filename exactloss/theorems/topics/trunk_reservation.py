"""Trunk reservation on one link."""

from collections.abc import Iterator

from exactloss.models.knapsack import Knapsack
from exactloss.theorems.case import Case
from exactloss.theorems.sources import FOLKLORE
from exactloss.theorems.statement import (
    Obligation,
    Outcome,
    Proof,
    RunOptions,
    Statement,
)


def _reserved_links(search: RunOptions) -> Iterator[Case]:
    """Class 1 is favoured. Class 2 has each reserve under which it can still be admitted."""
    for capacity in range(1, (30 if search.deep else 16) + 1):
        for reserve in range(capacity):
            yield Case(
                link=Knapsack(capacity, classes=[{"load": 1}, {"load": 1, "reserve": reserve}])
            )


STATEMENTS = (
    Statement(
        id="guard-channel-monotone",
        citation=f"{FOLKLORE}, on guard channels",
        text=(
            "Two Poisson classes of one size and one service rate share a link, and the second is "
            "admitted only if r circuits stay free. Raising r lowers the blocking of the first "
            "class and raises that of the second, both strictly."
        ),
        proof=Proof(
            _reserved_links,
            lambda _: (
                Obligation("B1 strictly decreasing in reserve2"),
                Obligation("B2 strictly increasing in reserve2"),
            ),
        ),
        recorded=Outcome.PROVED,
    ),
)
