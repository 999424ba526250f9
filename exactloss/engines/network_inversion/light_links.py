"""Light links without which a network falls into parts that do not affect each other."""

from collections.abc import Collection, Iterable

from exactloss.engines.network_inversion.grid import Grid
from exactloss.engines.network_inversion.reduction import LinkReduction
from exactloss.lazy import lazy


class LightLinks:
    """A link is light if it has no circle of points, since it hardly ever fills."""

    def __init__(self, grid: Grid) -> None:
        self._reduction = grid.integrand.reduction
        self._light = [link for link, rule in grid.rules.items() if not rule.count]

    def between(self, first: Iterable[int], second: Iterable[int]) -> int | None:
        """The light link that separates the other links of two routes, if just one does."""
        routes, found = (set(first), set(second)), []
        for link, part_of in self._parts_without.items():
            ones, others = ({part_of[j] for j in route - {link}} for route in routes)
            if ones and others and ones.isdisjoint(others):
                found.append(link)
        return found[0] if len(found) == 1 else None

    def are_single(self) -> bool:
        """Whether links that fill are joined directly, or else through just one light link."""
        filling = set(parts(self._reduction, self._light).values())
        return all(self.between([i], [j]) is not None for i in filling for j in filling if i < j)

    @lazy
    def _parts_without(self) -> dict[int, dict[int, int]]:
        return {link: parts(self._reduction, [link]) for link in self._light}


def parts(reduction: LinkReduction, without: Collection[int]) -> dict[int, int]:
    """For each other link, the first of those that routes still join it to."""
    first_of: dict[int, int] = {}
    for first in reduction.shared:
        pending = [first]
        for link in pending:
            if link not in first_of and link not in without:
                first_of[link] = first
                pending += reduction.neighbours(link)
    return first_of
