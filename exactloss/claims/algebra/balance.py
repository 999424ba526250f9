"""The stationary weights of a chain whose rates are polynomials.

By the Markov chain tree theorem they are polynomials too. Most are found with no determinant: a
balance equation with one unknown weight, whose coefficient is a single term, gives that weight. So
all weights are combinations of those of a few seed states, such as the states with no call of one
class (Herzog, Woo and Chandy's recursion). The equations that are left over form a small system
for the seeds, which Bareiss's fraction-free elimination solves, or interpolation if it is large.
Of a large chain only the weight of the empty state is found so, and `LoadSeries` gives the rest.
"""

from collections.abc import Sequence
from functools import reduce
from graphlib import CycleError, TopologicalSorter
from itertools import product
from math import comb, prod
from operator import mul

from flint import fmpz_mpoly, fmpz_mpoly_ctx

from exactloss.claims.algebra.load_series import LoadSeries, SparseRow, digit_bits
from exactloss.claims.algebra.polynomials import bits, reduced
from exactloss.claims.algebra.work_budget import Budget
from exactloss.lazy import lazy

_FEWEST_TERMS_FOR_SERIES = 50_000
"""In all seeds. Below it they are all found, so that a common factor can be divided out."""


class PolynomialBalance:
    """The balance equations of an irreducible chain, given each state's rates to the others.

    Each of `orders` lists the states as candidates for seeds; the one that needs fewest is used.
    """

    def __init__(
        self, ring: fmpz_mpoly_ctx, rates: Sequence[SparseRow], orders: Sequence[Sequence[int]]
    ) -> None:
        self._ring, self._zero = ring, ring.constant(0)
        self._equations: list[SparseRow] = [{} for _ in rates]
        """By state: the flow out less the flow in."""
        for state, row in enumerate(rates):
            self._equations[state][state] = sum(row.values(), self._zero)
            for target, rate in row.items():
                self._equations[target][state] = -rate
        self._outflow = sum((row[n] for n, row in enumerate(self._equations)), self._zero)
        self._variables = sum(n > 0 for n in self._outflow.degrees())
        self._uses = [[state, *row] for state, row in enumerate(rates)]
        self.seeds, self._steps = min(map(self._plan, orders), key=lambda plan: len(plan[0]))

    @lazy
    def expected_terms(self) -> int:
        """About how many terms a weight has. A spanning tree takes one rate out of each state."""
        degree = sum(len(row[state]) > 1 for state, row in enumerate(self._equations))
        is_homogeneous = not self._outflow(*[0] * self._ring.nvars())
        most = comb(degree + max(self._variables - is_homogeneous, 1), degree)
        if is_homogeneous or self._variables != 3 or degree > 200:
            return most
        held = zip(*(row[n].degrees() for n, row in enumerate(self._equations)), strict=True)
        a, b, c = sorted(sum(n > 0 for n in column) for column in held)[-3:]
        pairs = product(range(a + 1), range(b + 1))
        return sum(min(c, degree - i - j) + 1 for i, j in pairs if i + j <= degree)

    @lazy
    def expected_bits(self) -> int:
        """About how long a coefficient is, at most."""
        return digit_bits(self._equations)

    @lazy
    def is_series(self) -> bool:
        """Whether `series` is the way to the weights. It needs the chain to empty at no load."""
        count, origin = len(self.seeds), [0] * self._ring.nvars()
        if not self.is_dense or count < 2 or count * self.expected_terms < _FEWEST_TERMS_FOR_SERIES:
            return False
        rows = list(enumerate(self._equations))
        inflows = {n: [m for m, rate in row.items() if rate(*origin) < 0] for n, row in rows}
        try:
            TopologicalSorter(inflows).prepare()
        except CycleError:
            return False
        return self.seeds[0] == 0 and all(bool(row[n](*origin)) == bool(n) for n, row in rows)

    @property
    def is_dense(self) -> bool:
        """Whether the weights are long polynomials in few variables, which suits interpolation."""
        return self._variables <= 3 and len(self.seeds) * self.expected_terms > 10_000

    @property
    def expected_seconds(self) -> float:
        """A forecast of the time that `weights` or `series` takes."""
        seeds, terms, states = len(self.seeds), self.expected_terms, len(self._equations)
        if self.is_series:
            return terms * self.expected_bits * (3e-10 * seeds**2 + 2e-9 * states)
        solving = 1.5e-6 * seeds**2 * terms if self.is_dense else 2e-9 * ((seeds - 1) * terms) ** 2
        return solving + 2e-6 * terms * states

    def series(self, budget: Budget) -> LoadSeries:
        """The sums over trees, where `is_series`. The one tree with no load gives their scale."""
        matrix, _ = self._seed_system(budget)
        matrix = [_primitive(row, [p.term_content() for p in row], budget) for row in matrix]
        solved = _by_interpolation(matrix, 1, budget) or _kernel(matrix, budget)
        empty, origin = reduced(solved[0]), [0] * self._ring.nvars()
        tree = prod(row[n](*origin) for n, row in enumerate(self._equations) if n)
        budget.require(bool(empty(*origin)))
        return LoadSeries(self._equations, empty * (tree // empty(*origin)), budget)

    def weights(self, budget: Budget) -> list[fmpz_mpoly]:
        """The weights of the states, with no common factor, and positive at positive rates."""
        seeds, left = [self._zero + 1], self._left_over()
        if (count := len(self.seeds)) > 1:
            matrix, scales = self._seed_system(budget)
            matrix = [_primitive(row, row, budget) for row in matrix]
            solved = self.is_dense and _by_interpolation(matrix, count, budget)
            seeds = list(map(mul, solved or _kernel(matrix, budget), scales))
            common = _common_factor(seeds, budget)
            seeds = [x / reduced(common) for x in seeds] if len(common) > 1 else seeds
        known, _ = self._spread(seeds, budget)
        budget.require(not any(self._flow(row, known) for row in left))
        common = reduce(fmpz_mpoly.gcd, (weight.term_content() for weight in known.values()))
        common *= 1 if known[self.seeds[0]].leading_coefficient() > 0 else -1
        uses = (len(rate) * len(known[n]) for row in self._equations for n, rate in row.items())
        budget.charge_apart(sum(uses))  # What it costs the checker to confirm them.
        return [known[state] / common for state in range(len(known))]

    def _left_over(self) -> list[SparseRow]:
        used = {equation for equation, _ in self._steps}
        return [row for n, row in enumerate(self._equations) if n not in used]

    def _seed_system(self, budget: Budget) -> tuple[list[list[fmpz_mpoly]], list[fmpz_mpoly]]:
        """The equations for the seeds' weights, each weight taken over a term; and those terms."""
        left, seeds = self._left_over(), range(len(self.seeds))
        spread = [self._spread([self._zero + (n == m) for n in seeds], budget) for m in seeds]
        rows = [[self._flow(row, known) for known, _ in spread] for row in left]
        # The equations add up to zero, so the longest is left out.
        rows.sort(key=lambda row: sum(map(len, row)))
        return rows[:-1], [scale for _, scale in spread]

    def _plan(self, order: Sequence[int]) -> tuple[list[int], list[tuple[int, int]]]:
        """The seeds, and then which equation gives which other weight."""
        unknown = [set(row) for row in self._equations]
        seeds, steps, known = [], [], set()
        for seed in order:
            if seed in known:
                continue
            seeds.append(seed)
            known.add(seed)
            for state in (fresh := [seed]):
                for equation in self._uses[state]:
                    unknown[equation].discard(state)
                    if len(unknown[equation]) == 1:
                        (last,) = unknown[equation]
                        if last not in known and len(self._equations[equation][last]) == 1:
                            steps.append((equation, last))
                            known.add(last)
                            fresh.append(last)
        return seeds, steps

    def _spread(self, seeds: list[fmpz_mpoly], budget: Budget) -> tuple[SparseRow, fmpz_mpoly]:
        """All weights from those of the seeds, times a term that keeps them polynomials."""
        known, scale = dict(zip(self.seeds, seeds, strict=True)), self._ring.constant(1)
        for equation, state in self._steps:
            budget.check()
            row = self._equations[equation]
            flow = -self._flow(row, known)
            pivot = row[state].term_content()
            missing = pivot / pivot.gcd(flow.term_content())
            if not missing.is_one():
                known = {n: weight * missing for n, weight in known.items()}
                flow, scale = flow * missing, scale * missing
            known[state] = flow / row[state]
        return known, scale

    def _flow(self, row: SparseRow, known: SparseRow) -> fmpz_mpoly:
        return sum((rate * known[n] for n, rate in row.items() if n in known), self._zero)


def _kernel(rows: list[list[fmpz_mpoly]], budget: Budget) -> list[fmpz_mpoly]:
    """A non-zero solution of a homogeneous system whose solutions form one line."""
    rows = [list(row) for row in rows]
    free, last = set(range(len(rows[0]))), rows[0][0] ** 0
    pivots: list[tuple[int, list[fmpz_mpoly]]] = []
    while len(free) > 1:
        entries = ((i, j) for i, row in enumerate(rows) for j in free if row[j])
        i, j = min(entries, key=lambda place: len(rows[place[0]][place[1]]))
        pivot = rows.pop(i)
        free.remove(j)
        pivots.append((j, pivot))
        for row in rows if len(free) > 1 else ():
            for column in free:
                _afford(row[column], pivot[j], budget)
                row[column] = (row[column] * pivot[j] - row[j] * pivot[column]) / last
        last = pivot[j]
    solution = {free.pop(): last}
    for j, pivot in reversed(pivots):
        _afford(last, pivot[j], budget)
        solution[j] = -sum((pivot[n] * x for n, x in solution.items()), 0 * last) / pivot[j]
    return [solution[column] for column in sorted(solution)]


def _by_interpolation(
    rows: list[list[fmpz_mpoly]], count: int, budget: Budget
) -> list[fmpz_mpoly] | None:
    """So many entries of the same solution. Its degrees are read from solutions in one variable.

    As sums over trees, its entries have coefficients of one sign, so no term cancels in those.
    """
    from exactloss.claims.algebra import minors  # NumPy is slow to import.

    ring = rows[0][0].context()
    everything = range(ring.nvars())
    variables = [i for i in everything if any(p.degrees()[i] > 0 for row in rows for p in row)]

    def along(moving: Sequence[int]) -> list[fmpz_mpoly]:
        images = [ring.gen(0) if i in moving else ring.constant(1) for i in everything]
        return _kernel([[p.compose(*images) for p in row] for row in rows], budget)[:count]

    lines, diagonal = [along([i]) for i in variables], along(variables)
    lows = [min(int(p.term_content().total_degree()) for p in line) for line in lines]
    *highs, degree = (max(int(p.total_degree()) for p in line) for line in (*lines, diagonal))
    if not variables or degree > minors.MAX_DEGREE:
        return None
    largest = 2 ** max(map(bits, diagonal))
    support = minors.Support(variables, lows, highs, degree, largest)
    return minors.minors(rows, count, support, budget)


def _afford(left: fmpz_mpoly, right: fmpz_mpoly, budget: Budget) -> None:
    budget.check()
    budget.require(len(left) * len(right) * (1 + bits(left) // 256) <= 10**9)


def _primitive(row: list[fmpz_mpoly], parts: list[fmpz_mpoly], budget: Budget) -> list[fmpz_mpoly]:
    """The row, divided by the greatest common divisor of those parts of its entries."""
    common = _common_factor(parts, budget)
    return [polynomial / common for polynomial in row]


def _common_factor(polynomials: list[fmpz_mpoly], budget: Budget) -> fmpz_mpoly:
    common = 0 * polynomials[0]
    for polynomial in sorted(polynomials, key=len):
        budget.check()
        common = common.gcd(polynomial.term_content() if len(common) == 1 else polynomial)
    return common
