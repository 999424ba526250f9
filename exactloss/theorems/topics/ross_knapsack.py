"""Ross, sections 2.1 and 2.2: the product form and what follows from it at once."""

from itertools import permutations

from exactloss.analysis.solving import solve
from exactloss.theorems.case import Case
from exactloss.theorems.drawing import draw_link
from exactloss.theorems.requirements import require
from exactloss.theorems.sources import ROSS
from exactloss.theorems.statement import Draw, Outcome, Search, Statement


def _links(draw: Draw, search: Search) -> Case:
    return Case(link=draw_link(draw, search))


def _wider_blocks_more(case: Case, relation: str) -> None:
    sizes, blocking = case.link.sizes, solve(case.link).blocking
    for k, j in permutations(range(len(sizes)), 2):
        if sizes[k] > sizes[j]:
            require(blocking[k], relation, blocking[j], f"B{k + 1} {relation} B{j + 1}")


_BLOCKING_ORDER = Statement(
    id="ross-blocking-order",
    citation=f"{ROSS}, section 2.1",
    text="A class of larger size has a strictly larger blocking probability.",
    cases=_links,
    check=lambda case: _wider_blocks_more(case, ">"),
    scope="Poisson links of up to 4 classes, exactly",
    recorded=Outcome.REFUTED,
    erratum="The inequality can be an equality.",
)

STATEMENTS = (
    _BLOCKING_ORDER,
    _BLOCKING_ORDER.corrected(
        text="A class of larger size has a blocking probability that is at least as large.",
        check=lambda case: _wider_blocks_more(case, ">="),
    ),
)
