"""The interface of a product-form engine: the weighted sums over states that it computes.

Class k has weights f_k(n), and a state has the product of its classes' weights. Every measure is a
ratio of sums of those products over the feasible states, with a factor or two changed. A `Mark`
names such a change, and `Engine.total` is the sum.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from enum import StrEnum
from typing import Any, NamedTuple, TypeAlias

from exactloss.arithmetic.limits import Cost
from exactloss.models.rates import ONE, Rate
from exactloss.models.system import LossSystem

Scalar: TypeAlias = Any
"""A rational (`mpq` or `mpz`) or a ball (`arb`)."""


class Job(StrEnum):
    """What is asked of an engine. Each value is how a message names it."""

    MEASURES = "the measures"
    DERIVATIVES = "the Jacobian"
    OCCUPANCY = "the occupancy distribution"
    DISTRIBUTIONS = "the distribution"


class Mark(NamedTuple):
    """A change to the weights of one copy of one class. Changed weights are never negative."""

    which: int
    """The index of the class."""
    multiplier: Rate = ONE
    """Multiply f(n) by multiplier(n)."""
    blocked: bool = False
    """Count only the states in which this copy's next call would be refused."""
    direction: Rate | None = None
    """Use the derivative of f(n), as the arrival rates move at this speed."""


class Engine(ABC):
    """Sums for one model, exactly if `bits` is None and otherwise on balls of that precision.

    An engine on balls is built and used at that working precision. It may still return rationals.
    """

    cancels = False
    """Whether a total may be lost to cancellation, so that another engine has to take over."""

    def __init__(self, model: LossSystem, bits: int | None) -> None:
        self.model = model
        self.bits = bits

    @classmethod
    @abstractmethod
    def cost(cls, model: LossSystem, bits: int | None, job: Job) -> Cost:
        """The cost of the job, found quickly. Raises `MethodError` if the engine cannot do it."""

    @abstractmethod
    def total(self, *marks: Mark) -> Scalar:
        """`scale()` times the sum of the marked weights of all feasible states.

        There are at most two marks, and only the first may be blocked. Two marks on one class are
        on different copies. A sum with no positive term is exactly zero.
        """

    def derivative(self, *marks: Mark) -> Scalar:
        """A total in which one mark has a direction, less some multiple of that total without it.

        The multiple depends only on the class and the direction, so it cancels in the derivative of
        a ratio of totals. An engine may choose it so that little else does.
        """
        return self.total(*marks)

    def excess(self, *marks: Mark) -> Scalar | None:
        """A blocked total or `derivative`, less some multiple of the same without the blocking.

        The multiple depends only on the blocked class, so it changes its blocking by a constant.
        An engine may choose it so that little is left. None, for all marks of a class, if it is 0.
        """
        return None

    def centred(self) -> "Engine | None":
        """A dearer engine, whose `derivative` and `excess` leave less to cancel, if any."""
        return None

    def scale(self) -> Scalar:
        """The factor that is common to all totals, and cancels in every measure but G."""
        return 1

    def calls_weights(self, which: int) -> Sequence[Scalar]:
        """In proportion to the probabilities of 0, 1, 2, ... calls of one copy of a class."""
        raise NotImplementedError(f"{type(self).__name__} must not accept {Job.DISTRIBUTIONS}")

    def units_weights(self, group: Sequence[int], resource: int) -> Sequence[Scalar]:
        """In proportion to the probabilities that a group holds 0, 1, 2, ... units of a resource.

        The group has all copies of its classes. Zeros at the end may be left out.
        """
        raise NotImplementedError(f"{type(self).__name__} must not accept {Job.OCCUPANCY}")
