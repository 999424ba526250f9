"""What the functions of Erlang's family share: their limits, and how their values are certified."""

from collections.abc import Callable

from flint import arb
from gmpy2 import mpq

from exactloss.arithmetic.enclosure import Enclosure
from exactloss.arithmetic.limits import DEFAULT_DIGITS, read_digits
from exactloss.arithmetic.precision import certify
from exactloss.arithmetic.reading import MAX_COUNT, Number, non_negative, probability
from exactloss.arithmetic.roots import crossing
from exactloss.engines.erlang import MAX_GAMMA_DIGITS
from exactloss.errors import InputError, LimitError


def certified_root(increasing: Callable[[mpq], arb] | None, start: mpq, digits: int) -> Enclosure:
    """The zero of a function. None stands for one whose zero is 0."""
    return by_gamma(lambda: crossing(increasing, start).to_ball() if increasing else arb(0), digits)


def is_for_engines(circuits: mpq, digits: int | None) -> bool:
    """Whether the formula is rational, and wanted exactly or to very many digits."""
    is_long = digits is None or read_digits(digits) > MAX_GAMMA_DIGITS // 10
    return is_long and circuits.denominator == 1


def by_gamma(compute: Callable[[], arb], digits: int | None) -> Enclosure:
    """Certify one value that rests on the incomplete gamma function."""
    enclosure: Enclosure = certify(compute, gamma_digits(digits))
    return enclosure


def gamma_digits(digits: int | None) -> int:
    """The digits to certify of such a value."""
    wanted = DEFAULT_DIGITS if digits is None else read_digits(digits)
    if wanted > MAX_GAMMA_DIGITS:
        raise LimitError(
            f"digits: past this function's limit; ask for at most {MAX_GAMMA_DIGITS:,}"
        )
    return wanted


def read_capacity(capacity: Number, place: str = "capacity") -> mpq:
    """A number of circuits, which need not be whole."""
    circuits = non_negative(capacity, place)
    if circuits > MAX_COUNT:
        raise LimitError(f"{place}: past the limit of 10^18; use less")
    return circuits


def read_capacity_and_target(capacity: Number, target: Number) -> tuple[mpq, mpq]:
    """A number of circuits and a target, for which there is a largest load."""
    circuits, goal = read_capacity(capacity), probability(target, "target")
    if goal == 1:
        raise InputError("target: every load meets a target of 1")
    if circuits == 0:
        raise InputError("capacity: no load meets the target, since a capacity of 0 serves no call")
    return circuits, goal
