"""The search for lemmas that exclude given signs."""

from collections.abc import Iterator
from fractions import Fraction
from functools import partial
from itertools import islice, product
from typing import NamedTuple

from exactloss.claims.algebra.work_budget import Budget
from exactloss.claims.proving.barrier import ends
from exactloss.claims.proving.barrier.bounds import Proposer
from exactloss.claims.proving.barrier.intervals import Cutter
from exactloss.claims.proving.barrier.lemmas import Knowledge, SignLemma
from exactloss.claims.proving.barrier.obligations import ANY, SIGNS
from exactloss.claims.proving.barrier.quantities import Quantity, QuantityTable, SignCase
from exactloss.claims.proving.barrier.rules import Contradiction, Fact, IdentityFinder
from exactloss.claims.proving.barrier.samples import SamplePoints, Wanted

_ZERO = SIGNS["=="]
_MOST_WIDENINGS = 200


class Effort(NamedTuple):
    """How hard to try."""

    degree: int = 0
    """By how much the degree of an identity may pass that of the quantities."""
    moments: int = 0
    """The highest order of the moments that are proposed as lemmas."""
    apart: int = 0
    """The capacities up to this one are a case of their own."""
    splits: int = 0
    """How many times the loads may be split into cases."""


QUICK = (Effort(0), Effort(1), Effort(1, 2), Effort(1, 0, 1), Effort(2, 3), Effort(2, 3, 1))
THOROUGH = (
    Effort(2, 3, 2),
    Effort(2, 3, 0, 1),
    Effort(4, 4),
    Effort(4, 4, 4),
    Effort(2, 3, 2, 1),
    Effort(4, 4, 16),
    Effort(4, 4, 4, 1),
    Effort(7, 6, 6),
    Effort(7, 6, 40),
    Effort(4, 4, 16, 2),
)
_SMALL = (Effort(0), Effort(2))


class LemmaSearch:
    """Proves lemmas as they are needed, and remembers them.

    Parameters
    ----------
    table : QuantityTable
        The quantities.
    samples : SamplePoints
        Points that tell which lemmas are worth trying.
    scope : mapping
        The signs that hold at every capacity in question: C >= 1 and M >= 1.
    derivatives : bool
        Whether the claim has derivatives in the capacity.
    budget : Budget
        The time that is left.
    """

    def __init__(
        self,
        table: QuantityTable,
        samples: SamplePoints,
        scope: SignCase,
        derivatives: bool,
        budget: Budget,
    ) -> None:
        self.known = Knowledge()
        self._table, self._flow, self._samples, self._scope = table, table.flow, samples, scope
        self._offers = Proposer(table, samples, scope, derivatives)
        self._cutter = Cutter(table.flow, budget)
        systems = {-1: "Czv", 0: "Cv", 1: "Cx"}[table.flow.beta]
        self._finders = [IdentityFinder(table.flow, each, budget) for each in systems]
        self._failed: set[object] = set()
        self._open: list[Quantity] = []

        self._ends: dict[object, ends.EndSign | None] = {}

    def settle(
        self, wanted: Wanted, case: SignCase, efforts: tuple[Effort, ...] = _SMALL
    ) -> list[SignLemma] | None:
        """Lemmas by which the functions never have these signs in this case, or None."""
        assumed = dict(case)
        for f, signs in wanted:
            if len(involved := set(f.quantities())) == 1:
                (quantity,) = involved
                left = assumed.get(quantity, ANY)
                assumed[quantity] = frozenset(
                    s for s in left if f.signs({quantity: frozenset([s])}) & signs
                )

        def exclude(full: SignCase) -> bool:
            cases = list(self._widened(full, assumed))
            return any(self._exclude(each, effort) for effort in efforts for each in cases)

        return self.known.covering(wanted, case, exclude)

    def _is_empty(self, case: SignCase) -> bool:
        return not self._samples.meeting(case).any()

    def _widened(self, full: SignCase, assumed: SignCase) -> Iterator[SignCase]:
        """Wider cases that still seem to be empty: with few quantities, and then with all."""
        if not self._is_empty(full):
            return
        choices = []
        for quantity, signs in full.items():
            wider = [SIGNS[">="], SIGNS["<="]] if signs == _ZERO else []
            own = assumed.get(quantity, ANY)
            if own in SIGNS.values() and signs <= own:
                wider = [own, *(each for each in wider if own == _ZERO)]
                wider = wider[1:] if own == _ZERO and not quantity.is_elementary else wider
            choices.append([*wider, *[signs] * (signs != _ZERO or quantity.is_elementary)])
        options = (dict(zip(full, each, strict=True)) for each in product(*choices))
        case = next(filter(self._is_empty, islice(options, _MOST_WIDENINGS)), None)
        if case is None:
            yield full
            return
        core = dict(case)
        for quantity in sorted(case, key=lambda each: -len(each.polynomial)):
            rest = {each: signs for each, signs in core.items() if each is not quantity}
            if (quantity.moves or quantity not in assumed) and self._is_empty(rest):
                core = rest
        yield from [core, case] if core != case else [core]

    def _exclude(self, case: SignCase, effort: Effort) -> SignLemma | None:
        if lemma := self.known.excluding(case):
            return lemma
        key = (frozenset(case.items()), effort, len(self._open))
        if key in self._failed or not self._is_empty(case):
            return None
        if effort.apart:
            lemma = self._by_capacity(case, effort)
        elif effort.splits:
            lemma = self._by_load(case, effort)
        else:
            rules = (self._by_intervals, self._by_identity, self._by_barrier)
            lemma = next(filter(None, (rule(case, effort) for rule in rules)), None)
        if lemma is None:
            self._failed.add(key)
        return lemma and self.known.add(lemma)

    def _by_intervals(self, case: SignCase, _: Effort) -> SignLemma | None:
        if (key := frozenset(case.items())) in self._failed:
            return None
        self._failed.add(key)
        constant = {each: signs for each, signs in case.items() if not each.moves}
        for part in (*({each: signs} for each, signs in constant.items()), constant, case):
            signed = [(each.polynomial, signs) for each, signs in part.items()]
            if part and self._is_empty(part) and (cuts := self._cutter.cuts(signed)):
                self._failed.remove(key)
                return SignLemma(dict(part), "intervals", {"capacities": cuts[0], "loads": cuts[1]})
        return None

    def _by_identity(self, case: SignCase, effort: Effort) -> SignLemma | None:
        offered = self._facts(case, effort, case)
        tried = (each.direct(case, offered, effort.degree) for each in self._finders)
        found = next(filter(None, tried), None)
        if found is None:
            return None
        never = {each: case[each] for each in case if each in _involved([found])}
        relied = {each for lemma in found.uses for each in lemma.never}
        facts = {each: self.known.narrowed(each, case)[0] for each in found.quantities}
        for quantity in never.keys() - relied:
            closed = {quantity: never[quantity] | _ZERO}
            if found.is_strict_in(facts | never | closed):
                never |= closed
        return SignLemma(never, "identity", {"zero": found.terms}, found.uses, found.quantities)

    def _by_barrier(self, case: SignCase, effort: Effort) -> SignLemma | None:
        moving = sorted(
            filter(lambda each: each.moves, case), key=lambda each: len(each.polynomial)
        )
        constant = {each: signs for each, signs in case.items() if not each.moves}
        closed = constant | {each: case[each] | _ZERO for each in moving}
        is_apt = all(case[each] != _ZERO for each in moving) and self._is_empty(closed)
        if not is_apt or all(each.is_elementary for each in case):
            return None
        for direction in (1, -1):
            tried = ((q, self._end(q, sum(case[q]), direction, constant)) for q in moving[::-1])
            fails, end = next(((q, end) for q, end in tried if end), (None, None))
            stays = end and self._staying(closed, moving, direction, effort)
            if end and stays:
                uses = [*end.uses, *(lemma for found in stays.values() for lemma in found.uses)]
                involved = {*_involved(list(stays.values())), *end.mentions, *moving}
                involved |= {each for lemma in uses for each in lemma.never}
                never = {q: s for q, s in closed.items() if q in involved or direction < 0}
                details: dict[str, object] = {"direction": direction, "fails": fails, "end": end}
                details["towards"] = self._flow.heavy if direction > 0 else "zero"
                details["stays"] = {each: found.terms for each, found in stays.items()}
                return SignLemma(
                    never,
                    "barrier",
                    details,
                    uses,
                    [*filter(involved.__contains__, self._table.all)],
                )
        return None

    def _end(
        self, quantity: Quantity, sign: int, direction: int, constant: SignCase
    ) -> ends.EndSign | None:
        if (key := (quantity, sign, direction, frozenset(constant.items()))) not in self._ends:
            given = (self._table, quantity, sign, constant, self.settle)
            found = (
                ends.at_heavy_load(*given) if direction > 0 else ends.at_zero(*given, self._cutter)
            )
            self._ends[key] = found
        return self._ends[key]

    def _staying(
        self, closed: SignCase, moving: list[Quantity], direction: int, effort: Effort
    ) -> dict[Quantity, Contradiction] | None:
        """For each quantity, an identity by which it keeps its sign. One may be tangent."""
        stays, strictly = {}, False
        for quantity in moving[::-1]:
            others = {each: signs for each, signs in closed.items() if each is not quantity}
            facts = self._facts(others, effort, closed, quantity)
            given = (quantity, direction * sum(closed[quantity]), others)
            plain: list[tuple[list[Fact], int]] = [([], 1)]
            tasks = plain * (quantity.is_elementary and effort.degree > 1) + [
                (facts, effort.degree)
            ]
            tried = (x.staying(*given, own, n, strictly) for own, n in tasks for x in self._finders)
            found = next(filter(None, tried), None)
            if found is None:
                return None
            signs = {each: self.known.narrowed(each, others)[0] for each in found.quantities}
            strictly |= not found.is_strict_in(signs | {quantity: _ZERO})
            stays[quantity] = found
        return stays

    def _facts(
        self, given: SignCase, effort: Effort, case: SignCase, zero: Quantity | None = None
    ) -> list[Fact]:
        if not effort.moments or all(each.is_elementary for each in case):
            return []
        offers = self._offers.likely(given, effort.moments, self._open, zero)
        return [
            Fact(quantity, signs, partial(self._fact, quantity, signs, scope, effort))
            for quantity, (signs, scope) in offers.items()
            if quantity not in case
        ]

    def _fact(
        self, quantity: Quantity, signs: frozenset[int], scope: SignCase, effort: Effort
    ) -> list[SignLemma] | None:
        case = {**scope, quantity: ANY - signs}
        efforts = [Effort(1), Effort(1, 0, 1), Effort(2, effort.moments)]
        efforts += [Effort(2, effort.moments, k) for k in (1, effort.moments)]
        self._open.append(quantity)
        try:
            lemma = next(filter(None, (self._exclude(case, each) for each in efforts)), None)
        finally:
            self._open.pop()
        return [lemma] if lemma else None

    def _by_capacity(self, case: SignCase, effort: Effort) -> SignLemma | None:
        """Large capacities first, since they are the more likely to fail."""
        rest, is_real = effort._replace(apart=0), self._flow.real
        edge, sign = self._table.single(self._flow.c - Fraction(effort.apart + (not is_real)))
        if len(case.get(edge, ANY)) < 2 or all(each.is_elementary for each in case):
            return None
        parts = [{sign}, {0}, {-sign}] if is_real else [{0, sign}, {-sign}]
        lower = rest._replace(apart=effort.apart - 1 if is_real else 0)
        parts = [left for signs in parts if (left := signs & case.get(edge, ANY))]
        tasks = [({**case, edge: frozenset(s)}, lower if -sign in s else rest) for s in parts]
        return self._by_cases(case, edge, tasks)

    def _by_load(self, case: SignCase, effort: Effort) -> SignLemma | None:
        flow, rest = self._flow, effort._replace(splits=effort.splits - 1)
        edges = [
            q for each in case for q in self._offers.contact(each) if q.is_elementary and q.moves
        ]
        edges += self._table.factored(flow.arrivals(flow.c) - flow.c).powers
        for edge in edges:
            if edge not in case and self._samples.signs(edge, self._scope) >= {-1, 1}:
                tasks = [({**case, edge: SIGNS[relation]}, rest) for relation in ("<=", ">=")]
                if lemma := self._by_cases(case, edge, tasks):
                    return lemma
        return None

    def _by_cases(
        self,
        case: SignCase,
        edge: Quantity,
        tasks: list[tuple[dict[Quantity, frozenset[int]], Effort]],
    ) -> SignLemma | None:
        uses = []
        for part, effort in tasks:
            lemma = self._exclude(part, effort._replace(splits=0)) or self._exclude(part, effort)
            if lemma is None:
                return None
            uses.append(lemma)
        never = {q: s for q, s in case.items() if any(q in lemma.never for lemma in uses)}
        return SignLemma(never, "cases", {"on": edge}, uses, [edge])


def _involved(found: list[Contradiction]) -> set[Quantity]:
    named = {each for one in found for each in one.quantities}
    return named | {each for one in found for lemma in one.uses for each in lemma.never}
