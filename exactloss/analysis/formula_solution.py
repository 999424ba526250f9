"""The result of a formula that gives all the usual measures of one link at once."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

from exactloss.analysis.indexing import by_link
from exactloss.analysis.solution import PerClass, Solution
from exactloss.arithmetic.enclosure import Value
from exactloss.lazy import lazy


class FormulaSolution(Solution, ABC):
    """The formula is evaluated once, when the first measure is used."""

    @abstractmethod
    def _all_measures(self) -> Any:
        """A mapping from the name of each measure below to its values."""

    @lazy
    def _measures(self) -> Any:
        return self._all_measures()

    @lazy
    def blocking(self) -> PerClass:
        return tuple(self._measures["blocking"])

    @lazy
    def throughput(self) -> PerClass:
        return tuple(self._measures["throughput"])

    @lazy
    def mean_calls(self) -> PerClass:
        return tuple(self._measures["mean_calls"])

    @lazy
    def utilization(self) -> Value | Mapping[str, Value]:
        return by_link(self.model, lambda _: self._measures["utilization"])
