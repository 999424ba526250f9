"""The entry points: `solve`, `jacobian` and `transient`."""

from collections.abc import Iterable
from typing import cast

from exactloss.analysis.method import Method, choose, solved
from exactloss.analysis.request import Request, check_model
from exactloss.analysis.solution import Matrix, Solution
from exactloss.arithmetic.context import own_context
from exactloss.arithmetic.limits import DEFAULT_DIGITS, Cost, read_digits
from exactloss.arithmetic.reading import Number, count, non_negative, rational
from exactloss.engines.engine import Job
from exactloss.errors import InputError
from exactloss.methods.chains.transients import TransientSolution
from exactloss.methods.estimates.confidence_intervals import read_confidence
from exactloss.methods.table import METHODS
from exactloss.models.states import read_state
from exactloss.models.system import LossSystem


def solve(
    model: LossSystem,
    digits: int | None = None,
    method: str | None = None,
    *,
    time: Number | None = None,
    initial: Iterable[Number] | None = None,
    seed: int | None = None,
    samples: int | None = None,
    confidence: Number | None = None,
) -> Solution:
    """Solve a model: exactly, or to so many certified significant digits.

    In a product form, the state with n_k calls of each class k has the probability
    f_1(n_1) ... f_K(n_K) / G, where f_k(n) = load_k**n / n! for Poisson traffic and G adds up the
    products over the states that fit. Other models are solved as Markov chains or by their own
    formulas.

    Parameters
    ----------
    model : Knapsack, Network or GeneralizedKnapsack
        The loss system.
    digits : int, optional
        The significant digits to certify. By default the values are exact rationals, which are
        slow on a large link and do not exist for every model.
    method : str, optional
        A method by name, such as "recursion", "inversion" or "simulation". By default, the
        cheapest exact or certified one. An approximation or an estimate is given only by name.
    time : number, optional
        Give the state at this time, in place of the steady state. It needs `digits`.
    initial : list of int, optional
        With `time`: the calls of each class at time 0, with an entry for each copy. By default
        the system starts empty.
    seed : int, optional
        For a method that samples. The default is 0.
    samples : int, optional
        For a method that samples: the number of draws, or of simulated arrivals.
    confidence : number, optional
        For a method that samples: the level of each interval. The default is 95%.

    Returns
    -------
    Solution
        It computes each measure on first use. With `time` it is a `TransientSolution`.

    Raises
    ------
    MethodError
        If no method, or not the named one, covers the model.
    LimitError
        If the job is past the limit on time or memory.

    Examples
    --------
    >>> from exactloss import Knapsack
    >>> link = Knapsack(capacity=5, sizes=[1, 2], loads=[2, 1])
    >>> solve(link).blocking
    (mpq(26,151), mpq(173,453))
    >>> solve(link, digits=10).blocking
    (Enclosure(0.1721854305), Enclosure(0.3818984547))

    References
    ----------
    K. W. Ross, Multiservice Loss Models for Broadband Telecommunication Networks, 1995,
    chapter 2.
    """
    check_model(model)
    if initial is not None and time is None:
        raise InputError("initial: the steady state does not depend on it; give a time as well")
    request = Request(
        digits=None if digits is None else read_digits(digits),
        time=None if time is None else non_negative(time, "time"),
        initial=None if initial is None else read_state(model, initial, "initial"),
        seed=None if seed is None else count(seed, "seed"),
        samples=None if samples is None else count(samples, "samples", least=1),
        confidence=None if confidence is None else read_confidence(confidence),
        methods=METHODS,
    )
    solution: Solution = solved(model, request, method)
    return solution


def jacobian(
    model: LossSystem,
    digits: int | None = None,
    method: str | None = None,
    *,
    of: str = "blocking",
    wrt: str = "load",
) -> Matrix:
    """The derivatives of every class's blocking or throughput in every class's parameter.

    They are computed analytically, not from differences. For Poisson classes on one link,
    dB_l / d rho_k = (1 - B_k) (B_l(C - b_k) - B_l(C)), where B is blocking, rho load, b size and C
    the capacity.

    Parameters
    ----------
    model : Knapsack or Network
        The loss system.
    digits : int, optional
        The significant digits to certify. By default the entries are exact.
    method : str, optional
        A method by name. By default, the cheapest exact or certified one.
    of : {"blocking", "throughput"}, default "blocking"
        The measure.
    wrt : {"load", "arrival_rate", "service_rate"}, default "load"
        The parameter. For finite sources the load is that per idle source. All copies of a class
        move together.

    Returns
    -------
    tuple of tuple
        Entry `[l][k]` is the derivative of class l's measure in class k's parameter: an `mpq`, or
        with `digits` an `Enclosure`.

    Examples
    --------
    >>> from exactloss import Knapsack
    >>> jacobian(Knapsack(capacity=2, sizes=[1, 2], loads=[1, 1]))
    ((mpq(2,49), mpq(8,49)), (mpq(8,49), mpq(4,49)))

    References
    ----------
    K. W. Ross, Multiservice Loss Models for Broadband Telecommunication Networks, 1995,
    chapter 2.
    """
    check_model(model)
    request = Request(
        None if digits is None else read_digits(digits), Job.DERIVATIVES, methods=METHODS
    )
    solution: Solution = solved(model, request, method)
    return solution.jacobian(of, wrt)


def transient(
    model: LossSystem,
    time: Number,
    initial: Iterable[Number] | None = None,
    digits: int = DEFAULT_DIGITS,
) -> TransientSolution:
    """The certified state of a loss system at a given time.

    If the chain of the numbers of calls has the generator Q and starts with the distribution x,
    then its distribution at time t is x exp(Q t). That is enclosed by uniformisation, so that even
    the least likely state gets its significant digits.

    Parameters
    ----------
    model : Knapsack, Network or GeneralizedKnapsack
        Its holding times must be exponential, and no class may have renewal arrivals, an
        attempted load or a continuous size.
    time : number
        In the unit of the rates. A class given only by its load has a mean holding time of 1.
    initial : list of int, optional
        The calls of each class at time 0, with an entry for each copy. By default, none.
    digits : int, default 15
        The significant digits to certify.

    Returns
    -------
    TransientSolution
        The measures at that time, and the calls lost and completed until then.

    Examples
    --------
    >>> from exactloss import Knapsack
    >>> state = transient(Knapsack(capacity=1, loads=[1]), time=2, digits=6)
    >>> state.blocking                          # (1 - exp(-4)) / 2
    (Enclosure(0.490842),)
    >>> state.lost_distribution(up_to=2).probabilities
    (Enclosure(0.544496), Enclosure(0.258988), Enclosure(0.124811))
    """
    solution = solve(model, read_digits(digits), time=rational(time, "time"), initial=initial)
    return cast(TransientSolution, solution)


def chosen(
    model: LossSystem, digits: int | None, name: str | None = None, job: Job = Job.MEASURES
) -> tuple[Method, Request]:
    """The method that `solve` would run, and the request to give it."""
    request = Request(digits, job, methods=METHODS)
    return choose(model, request, name), request


@own_context()
def forecast(
    model: LossSystem, digits: int | None, name: str | None = None, job: Job = Job.MEASURES
) -> Cost:
    """What `solve` would cost."""
    method, request = chosen(model, digits, name, job)
    return method.cost(model, request)
