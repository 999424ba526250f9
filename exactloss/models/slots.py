"""Contiguous slot assignment with packing (Ross 1995, section 2.4).

The frame is cut into groups, each as long as a wideband call. A wideband call needs an idle group.
A narrowband call is packed: it joins the fullest group that has room, and never moves. Slots left
over after the last whole group can only serve narrowband calls, so those are offered first.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import comb
from typing import NamedTuple

from gmpy2 import mpq

from exactloss.arithmetic.decimals import abbreviated
from exactloss.errors import InputError
from exactloss.models.traffic import TrafficClass


class Layout(NamedTuple):
    """Where the calls are, up to the order of the groups."""

    wideband: int
    """The number of wideband calls."""
    groups: tuple[tuple[int, int], ...]
    """Pairs (i, n) in rising order: n > 0 of the other groups hold exactly i narrowband calls."""
    leftover: int = 0
    """The narrowband calls in slots that belong to no group."""

    @property
    def narrowband(self) -> int:
        """The number of narrowband calls."""
        return self.leftover + sum(calls * groups for calls, groups in self.groups)


@dataclass(frozen=True)
class Frame:
    """The geometry of a link with contiguous slots. A slot is what a narrowband call takes."""

    narrow: int
    """The index of the narrowband class."""
    groups: int
    group_size: int
    leftover: int

    @classmethod
    def of(cls, capacity: mpq, classes: Sequence[TrafficClass]) -> "Frame":
        """The frame for two classes, in either order."""
        entries = sum(each.copies for each in classes)
        if len(classes) != 2 or entries != 2:
            raise InputError(
                "slots: contiguous assignment needs exactly two classes, narrowband and wideband, "
                f"with no copies, but there {'is 1' if entries == 1 else f'are {entries}'}"
            )
        if not all(isinstance(each.size, mpq) for each in classes):
            raise InputError("slots: contiguous assignment needs fixed sizes, not distributions")
        narrow = int(classes[1].size < classes[0].size)
        slot, group = classes[narrow].size, classes[1 - narrow].size
        if group % slot:
            raise InputError(
                f"slots: the wideband size {abbreviated(group)} must be a whole multiple of the "
                f"narrowband size {abbreviated(slot)}"
            )
        return cls(narrow, int(capacity // group), int(group / slot), int(capacity % group // slot))

    @property
    def wide(self) -> int:
        """The index of the wideband class."""
        return 1 - self.narrow

    def calls(self, layout: Layout) -> tuple[int, ...]:
        """The number of calls of each class, in the model's order."""
        pair = layout.narrowband, layout.wideband
        return pair[self.narrow], pair[self.wide]

    def layout_count(self, wideband: int | None = None) -> float:
        """How many layouts there are, in all or with so many wideband calls."""
        balls, urns = self.groups - (wideband or 0), self.group_size + 1 + (wideband is None)
        ways = comb(balls + urns - 1, min(balls, urns - 1, 100))
        return float(min(ways * (self.leftover + 1), 10**30))

    def packed(self, calls: Sequence[int]) -> Layout:
        """Where so many calls of each class, which must fit, go if they arrive at an idle frame."""
        leftover = min(calls[self.narrow], self.leftover)
        full, rest = divmod(calls[self.narrow] - leftover, self.group_size)
        idle = self.groups - calls[self.wide] - full - (rest > 0)
        groups = ((0, idle), (rest, int(rest > 0)), (self.group_size, full))
        return Layout(calls[self.wide], tuple(pair for pair in groups if pair[1]), leftover)

    def after_arrival(self, layout: Layout, which: int) -> Layout | None:
        """The layout with one more call of a class, or None if it has no place."""
        wideband, groups, leftover = layout
        if which == self.wide:
            is_any_idle = groups and groups[0][0] == 0
            return Layout(wideband + 1, _moved(groups, 0, None), leftover) if is_any_idle else None
        if leftover < self.leftover:
            return Layout(wideband, groups, leftover + 1)
        fullest = max((calls for calls, _ in groups if calls < self.group_size), default=None)
        if fullest is None:
            return None
        return Layout(wideband, _moved(groups, fullest, fullest + 1), leftover)

    def after_departure(self, layout: Layout, which: int) -> Iterator[tuple[Layout, int]]:
        """Each layout with one call of a class less, and how many of its calls would leave it."""
        wideband, groups, leftover = layout
        if which == self.wide:
            if wideband:
                yield Layout(wideband - 1, _moved(groups, None, 0), leftover), wideband
            return
        if leftover:
            yield Layout(wideband, groups, leftover - 1), leftover
        for calls, number in groups:
            if calls:
                yield Layout(wideband, _moved(groups, calls, calls - 1), leftover), calls * number


def _moved(
    groups: tuple[tuple[int, int], ...], source: int | None, target: int | None
) -> tuple[tuple[int, int], ...]:
    """One group goes from so many narrowband calls to so many. None is a wideband call."""
    counts = dict(groups)
    if source is not None:
        counts[source] -= 1
    if target is not None:
        counts[target] = counts.get(target, 0) + 1
    return tuple(sorted(pair for pair in counts.items() if pair[1]))
