"""The chain of a link with contiguous slots (Ramaswami and Rao; Ross 1995, section 2.4)."""

from collections.abc import Iterator

from gmpy2 import mpq

from exactloss.engines.markov.chain import Chain
from exactloss.engines.markov.dynamics import Dynamics
from exactloss.models.features import Feature
from exactloss.models.slots import Frame, Layout
from exactloss.models.states import State
from exactloss.models.system import LossSystem

SLOT_FEATURES = frozenset(
    {
        Feature.CONTIGUOUS_SLOTS,
        Feature.BPP,
        Feature.TABULATED_RATES,
        Feature.LIMITS,
        Feature.RESERVATION,
        Feature.CONVEX_POLICY,
        Feature.GENERAL_POLICY,
    }
)
"""What goes with contiguous slots: rates by the number of calls, and further reasons to refuse."""


class SlotDynamics(Dynamics):
    """The states are layouts. Every call of a class is equally likely to be the next to end."""

    def __init__(self, model: LossSystem, initial: State | None = None) -> None:
        super().__init__(model, initial)
        self.frame = Frame.of(model.capacities[0], model.classes)

    def start(self) -> Layout:
        return self.frame.packed(super().start())

    def state_count(self) -> float:
        return self.frame.layout_count()

    def moves(self, state: Layout) -> Iterator[tuple[Layout, mpq]]:
        for which in (0, 1):
            yield from self._moves_of(state, which)

    def calls(self, state: Layout) -> State:
        return self.frame.calls(state)

    def admits(self, state: Layout, entry: int) -> bool:
        return self.frame.after_arrival(state, entry) is not None and super().admits(state, entry)

    def level(self, wideband: int) -> Chain:
        """The chain of the narrowband calls, while so many wideband calls stay for ever."""
        calls = [wideband * (which == self.frame.wide) for which in (0, 1)]
        return Chain(
            self.frame.packed(calls),
            lambda state: self._moves_of(state, self.frame.narrow),
            self.frame.layout_count(wideband),
        )

    def _moves_of(self, state: Layout, which: int) -> Iterator[tuple[Layout, mpq]]:
        calls, larger = self.calls(state), self.frame.after_arrival(state, which)
        if larger is not None and self.model.admits(calls, which):
            yield larger, self.model.arrival_rate(calls, which)
        for smaller, leavers in self.frame.after_departure(state, which):
            yield smaller, self.model.service_rate(calls, which) * leavers / calls[which]
