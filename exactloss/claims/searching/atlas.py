"""Decide a claim on every system of a family, in a run that can be shared out and resumed."""

import math
from array import array
from collections.abc import Iterable, Iterator, Mapping, Sized
from fractions import Fraction
from functools import partial
from typing import Any

from exactloss.arithmetic.clock import Clock
from exactloss.arithmetic.reading import Number, positive
from exactloss.claims.language.parser import classes_named, parse_claim
from exactloss.claims.language.region import Ranges, Region, classes_ranged, read_ranges
from exactloss.claims.language.syntax import Claim
from exactloss.claims.proving.all_capacities import is_every
from exactloss.claims.proving.checking import check
from exactloss.claims.proving.prover import prove
from exactloss.claims.searching.atlas_entries import model_of
from exactloss.claims.searching.atlas_map import Atlas
from exactloss.claims.searching.counterexample import (
    DEFAULT_TIMEOUT,
    decided,
    family_keys,
    family_models,
)
from exactloss.claims.searching.families import Family, Where
from exactloss.claims.searching.missing import missing_from
from exactloss.claims.searching.size_map import SizeAtlas
from exactloss.claims.semantics.structure import SYSTEM_KEYS, Counts, Structure
from exactloss.errors import ExactLossError, InputError, located, quoted
from exactloss.models.knapsack import Knapsack
from exactloss.models.system import LossSystem
from exactloss.progress import is_watched, progress
from exactloss.runs.journal import reading
from exactloss.runs.running import running
from exactloss.runs.settings import FileName, RunSettings, journal_path

_KIND = "atlas"
_EFFORT = 100
_SECONDS_TO_COUNT = 1.0
_SUBJECT_KEYS = ("claim", *SYSTEM_KEYS, "ranges")


def atlas(
    claim: str | Claim,
    among: LossSystem | Iterable[LossSystem] | None = None,
    *,
    capacity: str | None = None,
    classes: int | Iterable[int] | None = None,
    max_size: int | None = None,
    max_capacity: int | None = None,
    where: Where = None,
    equal_sizes: bool = False,
    sources: Counts = None,
    max_calls: Counts = None,
    links: int | None = None,
    ranges: "Ranges | None" = None,
    timeout: Number = DEFAULT_TIMEOUT,
    jobs: int | None = None,
    scheduler: str | None = None,
    journal: FileName | None = None,
) -> Atlas:
    """Prove or refute a claim on each system of a family, for all positive loads.

    Parameters
    ----------
    claim : str or Claim
        The claim.
    among : LossSystem or iterable of LossSystem, optional
        Any models in order, or one model at every capacity up to its own. Their loads are ignored.
    capacity : {"all"}, optional
        Decide the claim at all capacities, once for each set of sizes or each model of `among`.
    classes, max_size, max_capacity, where, equal_sizes, sources, max_calls, links : optional
        In place of `among`, the family of `systems`, from the fewest classes that the claim needs.
    ranges : mapping, optional
        Confines loads or service rates, as for `prove`.
    timeout : number, default 5
        The seconds for each system.
    jobs : int, optional
        The number of processes. By default the work is done in this one.
    scheduler : str, optional
        The address of a Dask cluster to use instead.
    journal : path, optional
        A file to which each verdict is appended with its certificate or witness. A run with the
        same journal does only what is missing.

    Returns
    -------
    Atlas
        The outcome on each system.

    Examples
    --------
    >>> found = atlas("B1 increasing in rho3", max_size=4, max_capacity=8)
    >>> found.outcome(capacity=8, sizes=[1, 2, 4]), found.outcome(capacity=4, sizes=[1, 2, 3])
    ('proved', 'refuted')
    >>> atlas("B2 increasing in rho3", capacity="all", max_size=4).outcome(sizes=[1, 2, 3])
    'proved'
    """
    parsed, settings = parse_claim(claim), RunSettings(jobs, scheduler, journal)
    family = family_keys(
        classes, max_size, max_capacity, where, equal_sizes, sources, max_calls, links
    )
    least = max(classes_ranged(ranges), classes_named(parsed))
    if is_general := capacity is not None:
        _require_general(capacity, max_capacity, links)
        among = [among] if isinstance(among, LossSystem) else among
        family |= {"once": True} if among is None else {}
    models = partial(family_models, among, family, least)
    total = None
    if (is_watched() or journal is not None) and not isinstance(among, Iterator):
        total = len(among) if isinstance(among, Sized) else None
        total = total or (among is None and Family.given(family, least).size()) or _count(models())
    ends = Region(least, read_ranges(ranges), free_rates=False).to_dict().get("ranges", {})
    seconds = math.inf if timeout == math.inf else positive(timeout, "timeout")
    job = {"claim": str(parsed), "ranges": ends, "timeout": str(seconds)}
    with running(
        partial(_saved_verdict, parsed, ends, is_general, seconds),
        models(),
        settings,
        kind=_KIND,
        job=job | ({"capacity": "all"} if is_general else {}),
        total=total,
        records_total=True,
        belongs=partial(_is_about, parsed, ends, is_general),
    ) as verdicts:
        return (SizeAtlas if is_general else Atlas)(str(parsed), _scope(parsed, ends), verdicts)


def load_atlas(journal: FileName, *, recheck: bool = False) -> Atlas:
    """The atlas that a journal holds so far. Its run may be finished, stopped or still going.

    Parameters
    ----------
    journal : path
        The file that `atlas` was given.
    recheck : bool, default False
        Whether every certificate and witness must pass the independent checker.

    Returns
    -------
    Atlas
        The outcomes that are in the file. Its `missing` is the number of systems that the file
        lacks, and with any it is not true.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     journal = pathlib.Path(folder, "run.jsonl")
    ...     _ = atlas("B1 increasing in rho1", classes=1, max_capacity=2, journal=journal)
    ...     load_atlas(journal, recheck=True)
    <Atlas: B1 increasing in rho1: 3 proved>
    """
    path = journal_path(journal)
    with reading(path, _KIND) as saved:
        with located(str(path)):
            claim, ranges = parse_claim(saved.job.get("claim", "")), saved.job.get("ranges")
            scope = _scope(claim, ranges)
        is_general, indices = "capacity" in saved.job, array("q")

        def records() -> Iterator[tuple[int, Any]]:
            yield from enumerate(saved.replay())
            yield from sorted(saved.ahead.items())

        def verdicts() -> Iterator[Mapping[str, Any]]:
            for index, verdict in progress(records(), "verdicts"):
                with located(f"{path}: result {index}"):
                    _require_sound(claim, ranges, is_general, verdict, recheck)
                indices.append(index)
                yield verdict

        found = (SizeAtlas if is_general else Atlas)(str(claim), scope, verdicts())
        found.missing = missing_from(saved, indices, found)
        found.is_total_known = saved.total is not None
        return found


def _require_general(capacity: object, max_capacity: object, links: object) -> None:
    if not is_every(capacity) or capacity.strip().lower() != "all":
        raise InputError(
            f"capacity: must be 'all', but is {quoted(capacity)}; bound a family with max_capacity"
        )
    if max_capacity is not None or links is not None:
        place = "max_capacity" if links is None else "links"
        raise InputError(f"{place}: does not go with all the capacities of a single link")


def _saved_verdict(
    claim: Claim, ranges: Ranges, is_general: bool, timeout: Number, model: LossSystem
) -> object:
    try:
        if is_general:
            return prove(claim, model, capacity="all", ranges=ranges, timeout=timeout).to_dict()
        return decided(claim, model, ranges, timeout, _EFFORT).to_dict()
    except ExactLossError:
        with located(str(Structure.of(model))):
            raise


def _is_about(
    claim: Claim, ranges: "Ranges | None", is_general: bool, model: LossSystem, saved: Any
) -> bool:
    """Whether it has the shape of a saved verdict on just this claim, system and ranges."""
    subject = Structure.of(model).to_dict() | Region.of(claim, model, ranges).to_dict()
    subject["claim"] = str(claim)
    if is_general and isinstance(saved, dict):  # A witness may stand at any capacity that counts.
        at, widest = saved.get("capacity"), max(map(Fraction, subject.get("sizes", [0])))
        is_failure = saved.get("verdict") == "refuted" and type(at) is int and at >= widest
        subject["capacity"] = at if is_failure else "all"
    return (
        isinstance(saved, dict)
        and all(saved.get(key) == subject.get(key) for key in _SUBJECT_KEYS)
        and _has_evidence(saved)
    )


def _has_evidence(saved: Mapping[str, Any]) -> bool:
    kinds = (("proved", "certificate"), ("refuted", "witness"), ("undecided", "reason"))
    return any(saved.get("verdict") == verdict and key in saved for verdict, key in kinds)


def _require_sound(
    claim: Claim, ranges: "Ranges | None", is_general: bool, saved: Any, recheck: bool
) -> None:
    try:
        model = model_of(saved)
    except (AttributeError, KeyError, TypeError, ValueError):
        model = None
    if model is None or not _is_about(claim, ranges, is_general, model, saved):
        raise InputError(f"it is not a verdict on {quoted(str(claim))}; delete that line")
    if recheck and saved["verdict"] != "undecided" and not (outcome := check(saved)):
        raise InputError(f"{Structure.of(model)}: the checker {outcome}")


def _scope(claim: Claim, ranges: "Ranges | None") -> str:
    """The ranges as they were given, which is the same for every number of classes."""
    free_rates = Region.of(claim, Knapsack(1, loads=[1]), None).free_rates
    return str(Region(1, read_ranges(ranges), free_rates))


def _count(models: Iterable[LossSystem]) -> int | None:
    """The size of the family unless it is too large to count at once."""
    clock, size = Clock(_SECONDS_TO_COUNT), 0
    for _ in models:
        size += 1
        if clock.is_up():
            return None
    return size
