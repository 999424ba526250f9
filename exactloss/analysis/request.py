"""What a caller asks of `solve`, apart from the model."""

from dataclasses import dataclass, replace
from enum import StrEnum

from gmpy2 import mpq

from exactloss.arithmetic.limits import DEFAULT_DIGITS
from exactloss.arithmetic.precision import starting_bits
from exactloss.engines.engine import Job
from exactloss.models.states import State

OPTIONS = ("time", "initial", "seed", "samples", "confidence")
"""The fields of a request that only some methods take."""


class Kind(StrEnum):
    """What a result promises."""

    EXACT = "exact"
    CERTIFIED = "certified"
    APPROXIMATION = "approximation"
    ESTIMATE = "estimate"


@dataclass(frozen=True)
class Request:
    """The validated arguments of `solve`. None means that one was not given."""

    digits: int | None = None
    job: Job = Job.MEASURES
    time: mpq | None = None
    initial: State | None = None
    seed: int | None = None
    samples: int | None = None
    confidence: mpq | None = None

    @property
    def bits(self) -> int | None:
        """The precision of the first attempt, or None for an exact answer."""
        return None if self.digits is None else starting_bits(self.digits)

    @property
    def rigorous_kind(self) -> Kind:
        """The kind of result that a method which is not an approximation must give."""
        return Kind.EXACT if self.digits is None else Kind.CERTIFIED

    def with_default_digits(self) -> "Request":
        """The same request for the usual number of digits."""
        return replace(self, digits=DEFAULT_DIGITS)
