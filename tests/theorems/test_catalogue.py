"""Every entry is well formed and runs: briefly as a rule, and in full in the deep profile."""

from dataclasses import replace
from importlib import import_module
from itertools import chain, islice
from math import exp, factorial
from pkgutil import iter_modules

import pytest
from sympy import Matrix, Rational, Symbol, diag

from exactloss import Knapsack, check, solve, transient, verify
from exactloss.theorems import contents, topics
from exactloss.theorems.case import Case
from exactloss.theorems.catalogue import catalogue, is_id
from exactloss.theorems.mutation import mutants
from exactloss.theorems.sources import SOURCES
from exactloss.theorems.statement import CORRECTED, Outcome, RunOptions
from exactloss.theorems.verification import run
from tests.support.profile import IS_DEEP

ENTRIES = catalogue()
TRUE_ENTRIES = {id: each for id, each in ENTRIES.items() if each.recorded is not Outcome.REFUTED}


def numbered(stem, last, first=1):
    return [f"{stem}{number}" for number in range(first, last + 1)]


PUBLISHED = [
    *numbered("ross-thm-2.", 9),
    *numbered("ross-cor-2.", 7),
    *numbered("ross-lem-2.", 2),
    *numbered("ross-prob-2.", 4),
    *("ross-eq-2.12", "ross-eq-2.17"),
    *(f"nain-thm-{number}" for number in ("2.1", "3.1", "3.2", "4.1", "4.2")),
    *(f"nain-cor-{number}" for number in ("2.1", "3.1", "3.2", "3.3", "4.1")),
    *numbered("nain-ex-", 4),
    *numbered("nain-table-1.", 21),
    *(f"clw-eq-{number}" for number in ("2.2", "2.7", "2.13", "2.14", "2.16", "3.5", "4.1", "8.2")),
    *numbered("clw-eq-5.", 4),
    *("clw-thm-4.1", "lecture-product-bound", "sarangan-thm-1"),
]
FALSE_AS_PRINTED = [
    *("nain-cor-4.1", "nain-thm-4.1", "nain-thm-4.2", "nain-ex-1"),
    *("ross-blocking-order", "ross-erlang-sizes", "clw-eq-2.14", "clw-peakedness"),
]


def brief(entry):
    """A few cases and systems. A refuted statement has its whole search, which ends early."""
    if IS_DEEP or entry.recorded is Outcome.REFUTED:
        return entry

    def systems(search):
        return islice(
            (each for each in entry.proof.systems(search) if entry.admits(each, search)), 4
        )

    proof = entry.proof and replace(entry.proof, systems=systems)
    return replace(entry, examples=min(entry.examples, 4), proof=proof)


def test_the_numbered_statements_are_all_there():
    assert [id for id in PUBLISHED if id not in ENTRIES] == []


def test_every_topic_is_in_the_table():
    modules = (import_module(f"{topics.__name__}.{m.name}") for m in iter_modules(topics.__path__))
    assert [each.__name__ for each in modules if each.STATEMENTS not in contents.TOPICS] == []


def test_the_statements_known_to_be_false_are_recorded_so():
    assert {ENTRIES[id].recorded for id in FALSE_AS_PRINTED} == {Outcome.REFUTED}


@pytest.mark.parametrize("entry", ENTRIES.values(), ids=ENTRIES)
def test_an_entry_is_complete_and_has_its_recorded_outcome(entry):
    assert is_id(entry.id)
    assert entry.citation.startswith(SOURCES)
    assert entry.text.endswith(".")
    assert len(set(entry.hypothesis_names)) == len(entry.hypotheses)
    is_refuted = entry.recorded is Outcome.REFUTED
    assert is_refuted == bool(entry.erratum) == (entry.id + CORRECTED in ENTRIES)
    assert entry.id.removesuffix(CORRECTED) in ENTRIES
    result = run(brief(entry))
    assert result.outcome is entry.recorded, result.finding


@pytest.mark.parametrize("entry", TRUE_ENTRIES.values(), ids=TRUE_ENTRIES)
def test_an_entry_can_fail(entry):
    """Each part is refuted once mutated. A check of bare facts must need some hypothesis."""
    for mutant in mutants(replace(entry, examples=1)):
        drops = (run(entry, [name]) for name in entry.hypothesis_names if mutant.check)
        assert any(each.outcome == "refuted" for each in chain([run(mutant)], drops))


@pytest.mark.parametrize(
    ("id", "capacity", "sizes", "values"),
    [
        ("nain-ex-1", 4, [2, 3], ["1/7", "1/9"]),
        ("ross-blocking-order", 3, [2, 3], ["2/3", "2/3"]),
    ],
)
def test_the_witnesses_are_those_of_an_independent_calculation(id, capacity, sizes, values):
    (result,) = verify(id)
    witness = result.witness
    assert (witness["capacity"], witness["sizes"]) == (capacity, sizes)
    assert witness["witness"]["values"] == values
    exec(result.python, {})


def test_the_mean_is_convex_where_the_erratum_to_nain_theorem_4_2_says():
    links = [Knapsack(2, classes=[{"arrival_rates": ["1/100", x]}]) for x in (2, 4, 6)]
    first, second, third = (float(transient(link, 10, [2]).mean_calls[0]) for link in links)
    assert first - 2 * second + third == pytest.approx(0.02239, abs=1e-5)  # By scipy's expm.


@pytest.mark.parametrize("i", [0, 1, 2])
def test_the_identities_in_the_proof_of_nain_theorem_4_2(i):
    """In Laplace transforms, where a convolution is a product and P is (s - Q)^-1."""
    s, x, rates, f = Rational(2, 3), Symbol("x"), [3, Rational(1, 5), 7, 0], Matrix([0, 1, 5, 6])
    rates[i] = x
    moves = Matrix(4, 4, lambda a, b: rates[a] if b == a + 1 else a if b == a - 1 else 0)
    shifted = diag(*(s + rates[a] + a for a in range(4))) - moves
    P = shifted.inv(method="LU")
    falling = shifted[i + 1 :, i + 1 :].inv(method="LU")[0, 0] * (i + 1)
    means, flow = P * f, P[0, i] * (1 - falling)
    second = -2 * flow * P[i, i] * (means[i + 1] - means[i])
    assert (means[0].diff(x, 2) - second).subs(x, 4) == 0
    assert (s * sum(P[0, i + 1 :]) - x * flow).subs(x, 4) == 0


@pytest.mark.parametrize(
    ("sign", "terms", "shown"),
    [(-1, lambda n: 2 * n, "0.45728"), (1, lambda n: 2 * n, "1.16"), (1, lambda n: n - 2, "1.12")],
)
def test_the_figures_in_the_erratum_on_erlang_sizes(sign, terms, shown):
    def side(c):
        places = ((n, j) for n in range(1, 40) for j in range(terms(n)))
        double = sum(2**n * c**j / (factorial(n) * factorial(j)) for n, j in places)
        return exp(2) + sign * exp(-c) * double

    assert f"{side(1) / side(3):.{len(shown) - 2}f}" == shown
    assert shown in ENTRIES["ross-erlang-sizes"].erratum


def test_nain_theorem_3_2_is_proved_in_both_directions():
    (result,) = verify("nain-thm-3.2")
    for each in result.certificates:
        narrow, wide = each["sizes"]
        assert (each["capacity"] == "all") == (wide % narrow == 0)
        holds = wide % narrow == 0 or each["capacity"] // narrow * narrow <= wide
        assert each["verdict"] == ("proved" if holds else "refuted")
    assert {each["verdict"] for each in result.certificates} == {"proved", "refuted"}


def test_a_statement_says_whether_it_is_proved_for_all_capacities():
    general, single = verify("ross-cor-2.3", "ross-capacity-4-example")
    assert (general.capacities, single.capacities) == ("all", None)
    assert {each["capacity"] for each in general.certificates} == {"all"}
    chains = {tuple(each["sizes"]) for each in general.certificates}
    assert {(1, 2), (5, 10), (1, 3, 6, 12)} <= chains
    assert general.scope.startswith(f"all capacities and loads, for {len(chains)} sets of sizes")


def test_ross_needs_divisibility_except_in_theorem_2_4():
    results = verify("ross-[ctj]*", drop="divisibility")
    assert len(results) == 8
    assert [each.id for each in results if each.outcome != "refuted"] == ["ross-thm-2.4"]
    assert all(check(each.witness) for each in results if each.witness)


@pytest.mark.parametrize(
    ("id", "hypothesis"),
    [
        ("ross-thm-2.1", "complete-sharing"),
        ("ross-thm-2.1-insensitivity", "complete-sharing"),
        ("ross-thm-2.4", "tiling"),
        ("ross-thm-2.4", "size-gap"),
        ("ross-lem-2.1", "lr-order"),
        ("ross-lem-2.2-corrected", "last-increasing-ratios"),
        ("nain-thm-3.2", "constant-arrivals"),
        ("nain-cor-3.2", "divisibility"),
        ("nain-cor-3.3", "equal-sizes"),
        ("nain-cor-4.1-corrected", "concavity"),
        ("clw-eq-3.5", "guarantee-within-limit"),
    ],
)
def test_a_check_fails_without_a_hypothesis_that_it_needs(id, hypothesis):
    (result,) = verify(id, drop=hypothesis)
    assert result.outcome == "refuted"


def test_a_table_that_ends_early_is_not_a_constant_rate():
    entry, search = ENTRIES["nain-table-1.9-corrected"], RunOptions()
    short = Case(link=Knapsack(4, classes=[{"arrival_rates": [1]}, {"load": 1}]))
    assert not entry.admits(short, search)
    cases = [each for each in entry.proof.systems(search) if entry.admits(each, search)]
    assert len(cases) == 16
    for case in cases:
        first, second = case.link.classes
        poisson = case.link.replace(classes=[{"size": first.size, "load": 1}, second])
        assert solve(case.link).time_congestion == solve(poisson).time_congestion
        assert [each.claim for each in entry.proof.claims(case)] == ["TC1 decreasing in mu2"]


def test_an_idle_copy_of_a_class_is_no_part_of_a_scope():
    proof = ENTRIES["clw-thm-4.1"].proof
    links = [proof.stands_for(case) for case in proof.systems(RunOptions())]
    assert {(link.capacity, len(link.classes)) for link in links} == {(4, 2), (5, 2)}
