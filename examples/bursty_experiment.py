"""The experiment of Sarangan et al.: three approximations against a simulation of their link.

The link has 20 units, sizes 1, 2 and 4, and Weibull inter-arrival times. The paper gives no loads
or shapes. Here classes 1 and 2 offer 4 and 2 erlangs with shape 1/2. The shape of class 3 varies
at 1 erlang, and then its load varies at shape 1/2.

Usage: python examples/bursty_experiment.py [ARRIVALS]
"""

import sys
from fractions import Fraction

from exactloss import Knapsack, solve

METHODS = ("poisson", "takacs", "holding-station")
CASES = [(shape, "1") for shape in ("0.3", "0.4", "0.5", "0.7", "1")]
CASES += [("0.5", load) for load in ("2", "4", "8")]


def link(shape, load):
    """The model in which class 3 has that shape and load."""
    classes = [
        {
            "size": b,
            "interarrival": {"distribution": "weibull", "shape": k, "mean": 1 / Fraction(a)},
        }
        for b, k, a in [(1, "0.5", 4), (2, "0.5", 2), (4, shape, load)]
    ]
    return Knapsack(20, classes=classes)


def errors(solution, truth):
    """The L1 distance of the occupancy laws, and the errors in mean calls and in utilization."""
    pairs = zip(solution.occupancy, truth.occupancy, strict=True)
    distance = sum(abs(float(ours) - float(true)) for ours, true in pairs)
    calls = sum(map(float, solution.mean_calls)) / sum(map(float, truth.mean_calls)) - 1
    utilization = float(solution.utilization) / float(truth.utilization) - 1
    return f"{distance:.3f}, {calls:+.1%}, {utilization:+.1%}"


def main(arrivals=1_000_000):
    """Print a Markdown table. A second simulation shows how much of an error is noise."""
    print("| Shape | Load |", " | ".join([*METHODS, "another seed"]), "|\n" + "|---" * 6 + "|")
    for shape, load in CASES:
        model = link(shape, load)
        truth, again = (solve(model, method="simulation", samples=arrivals, seed=s) for s in (1, 2))
        solutions = [*(solve(model, 6, method) for method in METHODS), again]
        cells = (errors(solution, truth) for solution in solutions)
        print(f"| {shape} | {load} |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:2]))
