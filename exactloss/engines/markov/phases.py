"""Renewal arrivals of phase type: the state also holds how far each inter-arrival time has come."""

from collections.abc import Iterator
from math import prod
from typing import Any, NamedTuple

from gmpy2 import mpq

from exactloss.engines.markov.dynamics import Dynamics
from exactloss.models.states import State


class Phased(NamedTuple):
    """A state of the system, with (branch, stages left) for each renewal stream."""

    system: Any
    phases: tuple[tuple[int, int], ...]


class PhaseDynamics(Dynamics):
    """Other dynamics, in which each `interarrival` law is a mixture of Erlang laws.

    A time picks a branch and runs through its stages. The last one ends with an arrival, and the
    next time starts whether or not the call is admitted.
    """

    def __init__(self, system: Dynamics) -> None:
        super().__init__(system.model)
        self._system = system
        laws = (self.model.classes[which].interarrival for which in self.model.copy_classes)
        self._branches = {entry: law.gammas for entry, law in enumerate(laws) if law is not None}
        self._places = {entry: place for place, entry in enumerate(self._branches)}

    def start(self) -> Phased:
        return Phased(self._system.start(), ((0, 1),) * len(self._branches))

    def state_count(self) -> float:
        phases = (sum(int(stages) for _, stages, _ in each) for each in self._branches.values())
        return self._system.state_count() * float(min(prod(phases), 10**30))

    def moves(self, state: Phased) -> Iterator[tuple[Phased, mpq]]:
        calls, admitted = self.calls(state), {}
        for target, rate in self._system.moves(state.system):
            after = self._system.calls(target)
            entry = next((entry for entry in self._branches if after[entry] > calls[entry]), None)
            if entry is None:
                yield Phased(target, state.phases), rate
            else:
                admitted[entry] = target
        for entry, place in self._places.items():
            for target, phase, rate in self._steps(state, entry, admitted.get(entry, state.system)):
                phases = (*state.phases[:place], phase, *state.phases[place + 1 :])
                yield Phased(target, phases), rate

    def calls(self, state: Phased) -> State:
        return self._system.calls(state.system)

    def admits(self, state: Phased, entry: int) -> bool:
        return self._system.admits(state.system, entry)

    def arrival_rate(self, state: Phased, entry: int) -> mpq:
        if entry not in self._branches:
            return self._system.arrival_rate(state.system, entry)
        branch, stages_left = state.phases[self._places[entry]]
        return self._branches[entry][branch][2] if stages_left == 1 else mpq(0)

    def _steps(
        self, state: Phased, entry: int, after_arrival: Any
    ) -> Iterator[tuple[Any, tuple[int, int], mpq]]:
        """What can follow the end of a stream's present stage."""
        branch, stages_left = state.phases[self._places[entry]]
        rate = self._branches[entry][branch][2]
        if stages_left > 1:
            yield state.system, (branch, stages_left - 1), rate
            return
        for branch, (chance, stages, _) in enumerate(self._branches[entry]):
            yield after_arrival, (branch, int(stages)), rate * chance
