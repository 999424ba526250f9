import json

import pytest

from tests.support.commands import assert_refused, run

LINK = "--capacity 4 --sizes 1,2,3"


@pytest.mark.parametrize(
    ("claim", "flags", "code", "verdict", "evidence"),
    [
        ("B3 increasing in rho3", "", 0, "proved", "certificate"),
        ("B1 increasing in rho3", "", 1, "refuted", "witness"),
        ("B1 increasing in rho3", "--range rho1=2:,rho2=:1", 0, "proved", "ranges"),
        ("B1 <= B2", "--sources 5,inf,2 --max-calls 1", 1, "refuted", "sources"),
        ("B1 increasing in rho3", "--timeout 1e-9", 3, "undecided", "reason"),
    ],
)
def test_prove_and_check(tmp_path, claim, flags, code, verdict, evidence):
    path = tmp_path / "verdict.json"
    assert run(f"prove '{claim}' {LINK} {flags} --output", path).code == code
    saved = json.loads(path.read_text())
    expected = {"format": 1, "claim": claim, "capacity": 4, "sizes": [1, 2, 3], "verdict": verdict}
    assert expected.items() <= saved.items()
    assert evidence in saved
    assert run("check", path).code == (code == 3)


def test_a_witness_has_a_point_for_each_value_of_the_parameter():
    def points(claim):
        return run(f"prove '{claim}' {LINK} --format json").json["witness"]["points"]

    assert len(points("B1 >= B2")) == 1
    assert [point["capacity"] for point in points("B3 increasing in C by 3")] == [4, 7]
    assert [point["loads"][0] for point in points("G concave in rho1")] == ["1", "2", "3"]


def test_a_model_file_gives_the_system(tmp_path):
    path = tmp_path / "link.toml"
    path.write_text("capacity = 9\n[[class]]\nsize = 2\nsources = 6\nload_per_idle_source = 3\n")
    assert run("prove 'B1 increasing in rho1' --format json", path).json["sources"] == [6]
    assert run("counterexample 'E[X1] < 2' --format json", path).json["capacity"] == 6
    assert run("formula G --capacity 2", path).out == "6*rho1 + 1\n"


def test_counterexample_exits_0_just_if_it_finds_one():
    found = run("counterexample 'B1 increasing in rho2' --where not-divisible --format json")
    assert (found.code, found.json["verdict"], found.json["sizes"]) == (0, "refuted", [1, 2, 3])
    none = run("counterexample 'B1 <= B2' --classes 2 --max-size 3 --max-capacity 4")
    assert none.code == 1
    assert "7 proved" in none.out


def test_check_reports_every_file(tmp_path):
    good, bad = tmp_path / "good.json", tmp_path / "bad.json"
    run(f"prove 'B1 <= B2' {LINK} --output", good)
    bad.write_text(good.read_text().replace("B1 <= B2", "B2 <= B1"))
    outcome = run("check --format json", bad, good)
    assert outcome.code == 1
    assert [each["valid"] for each in outcome.json["files"]] == [False, True]


def test_formula_in_each_format():
    line = "formula B1 --capacity 1 --sizes 1"
    assert run(line).out == "rho1/(rho1 + 1)\n"
    assert run(f"{line} --format latex").out == "\\frac{\\rho_{1}}{\\rho_{1} + 1}\n"
    assert run(f"{line} --wrt rho1 --at rho1=2 --format json").json["formula"] == "1/9"


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (f"prove 'B1 incresing in rho1' {LINK}", "column 4"),
        ("prove 'B1 > 0' --capacity 4", "--sizes"),
        (f"prove 'B1 > 0' {LINK} --range rho1", "rho1=0:10"),
        (f"prove 'B1 > 0' {LINK} --range rho1=1:2:3", "range of rho1"),
        (f"prove 'B1 > 0' {LINK} --timeout soon", "timeout"),
        ("counterexample 'B1 > 0' --classes 0", "classes"),
        ("counterexample 'B1 > 0' --drop divisibility", "catalogued"),
        (f"formula 'B1 > 0' {LINK}", "column 4"),
        ("check no-such-file.json", "no-such-file.json: cannot read"),
    ],
)
def test_bad_input(line, words):
    assert_refused(run(line), words)
