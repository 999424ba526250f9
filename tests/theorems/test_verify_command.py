"""`verify`, and `counterexample` with a statement's id."""

import csv
import json
import subprocess
import sys
from dataclasses import replace

import pytest

from exactloss import InputError, verify
from exactloss.theorems import catalogue as entries
from exactloss.theorems.statement import Outcome
from tests.support.cluster import cluster
from tests.support.commands import assert_refused, run

SOME = "nain-ex-2 ross-lem-2.1 ross-lem-2.2 clw-peakedness --format json"


@pytest.fixture
def small_catalogue(monkeypatch):
    few = {id: each for id, each in entries.catalogue().items() if id.startswith("nain-ex-")}
    monkeypatch.setattr(entries, "catalogue", lambda: few)
    return few


def test_json_gives_outcome_scope_cases_and_witness():
    outcome = run("verify nain-ex-1 nain-ex-1-corrected clw-eq-2.16 --format json")
    assert (outcome.code, outcome.err, outcome.json["format"]) == (0, "", 1)
    refuted, proved, tested = outcome.json["statements"]
    assert (refuted["id"], refuted["outcome"], refuted["cases"]) == ("nain-ex-1", "refuted", 1)
    assert refuted["witness"]["witness"]["points"][0] == {"capacity": 4, "loads": ["1", "1"]}
    assert (proved["outcome"], proved["witness"]) == ("proved", None)
    assert proved["proved_on"] == [{"capacity": 4, "sizes": [2, 3]}]
    assert (tested["outcome"], tested["cases"], tested["proved_on"]) == ("tested", 40, [])


def test_csv_has_one_row_for_each_statement():
    lines = run("verify clw-eq-3.5 nain-ex-1 --format csv").out.splitlines()
    rows = list(csv.reader(line for line in lines if line and not line.startswith("#")))
    assert [row[:2] for row in rows[1:]] == [["clw-eq-3.5", "tested"], ["nain-ex-1", "refuted"]]


def test_an_outcome_that_is_not_the_recorded_one_exits_1_and_saves_nothing(
    small_catalogue, tmp_path
):
    small_catalogue["nain-ex-1"] = replace(small_catalogue["nain-ex-1"], recorded=Outcome.PROVED)
    outcome = run("verify --save", tmp_path / "proofs")
    assert outcome.code == 1
    assert "refuted, but recorded as proved" in outcome.out
    assert "Failed: nain-ex-1." in outcome.out
    assert not (tmp_path / "proofs").exists()


@pytest.mark.usefixtures("small_catalogue")
def test_what_is_saved_passes_check(tmp_path):
    outcome = run("verify --save", tmp_path / "proofs")
    assert (outcome.code, outcome.out.splitlines()[-1]) == (0, "4 proved, 1 refuted.")
    assert run("check", *tmp_path.rglob("*.json")).code == 0


def test_list_names_the_hypotheses():
    (entry,) = run("verify --list ross-thm-2.4 --format json").json["statements"]
    assert list(entry["hypotheses"]) == ["divisibility", "tiling", "size-gap"]


def test_a_pattern_with_drop_leaves_out_what_fails_anyway():
    listed = run("verify --list 'ross-lem-*' --drop divisibility --format json").json["statements"]
    assert [each["id"] for each in listed] == ["ross-lem-2.2-corrected"]
    assert "even with every hypothesis" in run("verify ross-lem-2.2 --drop divisibility").out


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("verify ross-cor-24", ["did you mean 'ross-cor-2.4'"]),
        ("verify NAIN-EX-1", ["did you mean 'nain-ex-1'"]),
        ("verify nain", ["did you mean 'nain-*'"]),
        ("verify ''", ["--list"]),
        ("verify 'kelly-*'", ["matches 'kelly-*'"]),
        ("verify ross-cor-2.4 --drop divisible", ["ross-cor-2.4", "'divisibility'"]),
        ("verify --drop divisible", ["'divisibility'"]),
        ("verify nain-ex-2 --drop divisibility", ["nain-ex-2", "no hypothesis"]),
        ("verify 'nain-ex-*' --drop divisibility", ["nothing that matches"]),
        ("verify --seed -1", ["seed"]),
        ("verify --jobs 0", ["jobs"]),
        ("verify nain-ex-1 --save proofs", ["whole catalogue"]),
        ("verify --save no/such/folder", ["cannot be made"]),
        ("counterexample ross-cor-9.9 --drop divisibility", ["unknown statement"]),
        ("counterexample ross-cor-2.4 --drop tiling", ["unknown hypothesis"]),
    ],
)
def test_bad_input_is_refused(line, words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert_refused(run(line), *words)


@pytest.mark.parametrize(
    "arguments", [{"drop": 3}, {"drop": [None]}, {"drop": [[]]}, {"seed": "x"}]
)
def test_bad_arguments_raise_package_errors(arguments):
    with pytest.raises(InputError):
        verify("ross-cor-2.4", **arguments)


def test_a_counterexample_without_a_hypothesis_passes_check(tmp_path):
    saved = tmp_path / "witness.json"
    assert run("counterexample ross-cor-2.4 --drop divisibility --output", saved).code == 0
    witness = json.loads(saved.read_text())
    assert (witness["verdict"], witness["capacity"], witness["sizes"]) == ("refuted", 4, [1, 2, 3])
    assert witness["note"] == "ross-cor-2.4 without divisibility"
    assert run("check", saved).code == 0


def test_a_proof_that_refutes_a_statement_says_so():
    outcome = run("counterexample ross-thm-2.4 --drop tiling --format json")
    assert (outcome.code, outcome.json["verdict"]) == (0, "proved")
    assert outcome.json["note"].startswith("This proof refutes ross-thm-2.4 without tiling")


def test_no_counterexample_exits_1():
    outcome = run("counterexample nain-ex-2 --format json")
    assert (outcome.code, outcome.json["verdict"]) == (1, "undecided")


def test_a_fresh_process_draws_the_same_cases_and_leaves_no_files(tmp_path):
    command = [sys.executable, "-m", "exactloss", "verify", *SOME.split()]
    fresh = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert fresh.stdout == run(f"verify {SOME}").out
    assert list(tmp_path.iterdir()) == []


def test_processes_and_a_resumed_run_agree_with_a_serial_run(tmp_path, monkeypatch):
    serial, journal = run(f"verify {SOME}"), tmp_path / "journal"
    assert run(f"verify {SOME} --jobs 2 --journal", journal) == serial
    monkeypatch.setattr("exactloss.theorems.verification.run", None)
    assert run(f"verify {SOME} --journal", journal) == serial
    assert run(f"verify {SOME} --seed 1 --journal", journal).code == 2


def test_a_cluster_agrees_with_a_serial_run():
    with cluster(workers=1) as dask:
        assert run(f"verify {SOME} --scheduler", dask.address) == run(f"verify {SOME}")
