"""The solve command, and what the command line does with any result or error."""

import csv
import io
import json
import subprocess
import sys
from fractions import Fraction

import pytest
from gmpy2 import mpq

from exactloss import Knapsack, solve
from exactloss.analysis.solution import CLASS_MEASURES
from tests.support.commands import assert_refused, run

LINK = "solve --capacity 5 --sizes 1,2 --loads 2,1"


def test_exact_json():
    document = run(f"{LINK} --exact --jacobian --occupancy --format json").json
    assert (document["format"], document["kind"]) == (1, "exact")
    assert [each["blocking"]["exact"] for each in document["classes"]] == ["26/151", "173/453"]
    assert document["normalization"]["exact"] == "151/10"
    assert sum(Fraction(mass["exact"]) for mass in document["occupancy"]) == 1
    assert document["jacobian"][0][1] == document["jacobian"][1][0]


def test_certified_json_is_rounded_outwards_and_stays_tight():
    document = run(f"{LINK} --digits 40 --format json").json
    blocking = document["classes"][0]["blocking"]
    lower, upper = Fraction(blocking["lower"]), Fraction(blocking["upper"])
    assert document["kind"] == "certified"
    assert "exact" not in blocking
    assert lower < Fraction(26, 151) < upper < lower * (1 + Fraction(1, 10**40))


def test_an_undefined_measure_is_null():
    document = run("solve --capacity 5 --class alpha=1,beta=2 --format json").json
    assert document["classes"][0]["traffic_congestion"] is None


def test_any_kind_of_class_by_flags():
    flags = "--class sources=4,load_per_idle_source=1/2 --class size=3,arrival_rates=0:1"
    first = run(f"solve --capacity 2 {flags} --exact --format json").json["classes"][0]
    assert (first["time_congestion"]["exact"], first["blocking"]["exact"]) == ("1/3", "3/13")


def test_names_stay_text():
    line = "solve --capacity 2 --class 'name==1+1 $x_&,load=1' --exact --format"
    rows = list(csv.reader(io.StringIO(run(line, "csv").out)))
    assert ["'=1+1 $x_&", "1/5"] in [row[:2] for row in rows]
    assert r"=1+1 \$x\_\& & $\frac{1}{5}$" in run(line, "latex").out


def test_a_million_digits_are_saved_whole_and_abbreviated_in_tables(tmp_path):
    line = "solve --capacity 1 --loads 1e1000000 --exact"
    table = run(line).out
    assert "(1,000,001 digits)" in table
    assert len(table) < 3000
    assert run(line, "--output", tmp_path / "long.json").out == ""
    saved = json.loads((tmp_path / "long.json").read_text())["normalization"]["exact"]
    assert mpq(saved) == solve(Knapsack(1, [1], ["1e1000000"])).normalization


def test_a_failed_job_leaves_the_output_as_it_was(tmp_path):
    (tmp_path / "result.txt").write_text("earlier")
    assert run("solve --capacity -1 --loads 1 --output", tmp_path / "result.txt").code == 2
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--capacity 5 --sizes 1,2 --loads -1,2", ["class 1", "load", "negative"]),
        ("--capacity 5 --sizes 1,2 --loads 1,nan", ["class 2", "load", "nan"]),
        ("--capacity 1/0 --loads 1", ["capacity", "divides by zero"]),
        ("--capacity 5 --sizes 0 --loads 1", ["class 1", "size", "positive"]),
        ("--capacity 5 --sizes 1,2 --loads 1", ["sizes and loads", "2 and 1"]),
        ("--capacity 5 --class laod=1", ["'laod'", "did you mean 'load'"]),
        ("--capacity 5 --class load=1,guaranteed_units=3,copies=2", ["guaranteed_units", "6"]),
        ("--capacity 5 --class sources=3,load=1", ["load_per_idle_source", "attempted_load"]),
        ("--capacity 5 --class load=1,peakedness=0.4", ["class 1", "not a whole number"]),
        ("missing.toml", ["missing.toml", "No such file"]),
        ("", ["model file"]),
        ("--capacity 5 --loads 1 --method recursoin", ["did you mean 'recursion'"]),
        ("--capacity 5 --class load=1,servers=1 --method recursion", ["buffered", "convolution"]),
        ("--capacity 5 --loads 1 --digits 0", ["digits", "positive"]),
        ("--capacity 5 --loads 1 --digits 5 --exact", ["--exact", "--digits"]),
        ("--capacity 5 --loads 1 --output nowhere/x.json", ["nowhere/x.json", "folder"]),
        ("--capacity 1e9 --sizes 1,6 --loads 1e8,1e8 --exact", ["past the limit", "--digits"]),
        ("--capacity 1e9 --sizes 1,6 --loads 1e8,1e8 --occupancy", ["past the limit"]),
        ("--capacity 5 --loads 1e9999999999", ["class 1", "exponent", "limit"]),
        ("--capacity 5 --loads 1 --digits 1e12", ["digits", "at most"]),
        ("--capacity 1e9 --loads 1e9 --digits 1000000", ["past the limit"]),
        ("--capacity 1e40 --loads 1", ["10^30"]),
    ],
)
def test_bad_input_and_large_jobs_get_one_message(arguments, words):
    assert_refused(run(f"solve {arguments}"), *words)


def test_the_limits_can_be_set(monkeypatch):
    monkeypatch.setenv("EXACTLOSS_MAX_SECONDS", "1e-9")
    assert_refused(run(LINK), "EXACTLOSS_MAX_SECONDS")


def test_solving_imports_no_large_library():
    program = (
        "import sys; from exactloss.cli import main; main(sys.argv[1:]);"
        "print({'sympy', 'numpy', 'scipy', 'matplotlib', 'hypothesis'} & sys.modules.keys())"
    )
    command = [sys.executable, "-c", program, *LINK.split()]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert printed.endswith("set()\n")


def test_too_many_digits_are_told_to_be_fewer():
    outcome = run("solve --capacity 1e9 --sizes 1,6 --loads 5e8,1e8 --digits 1000000")
    assert "ask for fewer digits" in outcome.err


def test_a_refused_occupancy_is_not_sent_to_a_method_that_lacks_it():
    outcome = run("solve --capacity 1e9 --sizes 1,6 --loads 5e8,1e8 --occupancy")
    assert "past the limit" in outcome.err
    assert "fluid" not in outcome.err


def test_a_wide_table_is_cut_into_panels():
    lines = run("solve --capacity 100 --sizes 1,6 --loads 50,8 --exact").out.splitlines()
    headers = [line.split() for line in lines if line.startswith("class")]
    assert max(map(len, lines)) <= 140
    assert [name for header in headers for name in header[1:]] == list(CLASS_MEASURES)
