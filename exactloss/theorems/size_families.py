"""Sets of sizes, on each of which a statement is proved for all capacities."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import combinations, combinations_with_replacement

from exactloss.theorems.case import Case
from exactloss.theorems.families import sizes_of, system
from exactloss.theorems.statement import Proof, RunOptions

_MORE_SIZE = 4


@dataclass(frozen=True)
class SizeFamily:
    """Every set of sizes within these bounds, in rising order.

    Attributes
    ----------
    widest : int
        The largest size of an ordinary run. A deep run goes further.
    fewest, most : int
        The numbers of classes.
    repeats : bool
        Whether classes may share a size.
    apart : callable
        The capacities at which a set of sizes is decided one by one, if that settles the statement
        at every capacity. By default there are none, and each claim is proved for all capacities.
    """

    widest: int = 12
    fewest: int = 1
    most: int = 4
    repeats: bool = False
    apart: Callable[[list[int]], range] = lambda _: range(0)

    def general(self, proof: Proof) -> Proof:
        """The same claims, for all capacities. A hunt for a failure keeps the proof's own links."""

        def systems(search: RunOptions) -> Iterable[Case]:
            return proof.systems(search) if search.dropped else self.cases(search)

        def stands_alone(case: Case, search: RunOptions) -> bool:
            return bool(search.dropped or self.apart(sizes_of(case)))

        return replace(proof, systems=systems, capacities="all", stands_alone=stands_alone)

    def cases(self, search: RunOptions) -> Iterator[Case]:
        """A link for each set of sizes, or for each capacity at which it is decided apart."""
        choose = combinations_with_replacement if self.repeats else combinations
        for widest in range(1, self.widest + _MORE_SIZE * search.deep + 1):
            for count in range(self.fewest, self.most + 1):
                for others in choose(range(1, widest + self.repeats), count - 1):
                    sizes = [*others, widest]
                    yield from (system(c, sizes) for c in self.apart(sizes) or [widest])
