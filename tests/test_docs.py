"""Every example in the README and the manual runs, and prints what the page says."""

import doctest
import re
import shutil
from dataclasses import fields
from pkgutil import iter_modules

import pytest

import exactloss
from exactloss.cli import commands, main
from tests.support.commands import ROOT, run

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def words_in_code(name):
    spans = re.findall(r"`([^`\n]+)`", (ROOT / "docs" / "reference" / name).read_text())
    return set(re.findall(r"[\w-]+", " ".join(spans)))


def pages_with(language):
    pages = [page for page in PAGES if blocks(page, language)]
    return pytest.mark.parametrize("page", pages, ids=lambda page: str(page.relative_to(ROOT)))


@pytest.fixture
def scratch_checkout(tmp_path, monkeypatch):
    """A folder with the example files, in which a page may write its own."""
    for folder in ("examples", "proofs"):
        if (ROOT / folder).exists():
            shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)


@pages_with("pycon")
@pytest.mark.usefixtures("scratch_checkout")
def test_python_examples(page):
    text = "\n".join(blocks(page, "pycon"))
    examples = doctest.DocTestParser().get_doctest(text, {}, page.name, str(page), 0)
    outcome = doctest.DocTestRunner(optionflags=FLAGS).run(examples)
    assert outcome.attempted
    assert not outcome.failed


@pages_with("console")
@pytest.mark.usefixtures("scratch_checkout")
def test_commands(page):
    text = "".join(blocks(page, "console")).replace("\\\n", " ")
    for session in re.split(r"^\$ ", text, flags=re.MULTILINE)[1:]:
        line, _, expected = session.partition("\n")
        assert line.startswith("exactloss "), "other commands belong in an sh block"
        outcome = run(line.removeprefix("exactloss "))
        printed = outcome.out + outcome.err
        assert doctest.OutputChecker().check_output(expected, printed, FLAGS), f"{line}\n{printed}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_to_files(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(), flags=re.DOTALL)
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / (path or page.name)
        assert target.exists()
        assert not anchor or anchor in anchors(target)


def test_the_readme_lists_every_page():
    readme, *others = PAGES
    assert [
        page for page in others if f"({page.relative_to(ROOT)})" not in readme.read_text()
    ] == []


def test_the_reference_has_every_public_name():
    assert set(exactloss.__all__) - words_in_code("python.md") == set()


def test_the_reference_has_every_class_key():
    assert {key.name for key in fields(exactloss.TrafficClass)} <= words_in_code("model-file.md")


@pytest.mark.parametrize("command", [found.name for found in iter_modules(commands.__path__)])
def test_the_reference_has_every_flag(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    flags = set(re.findall(r"^  (--[a-z-]+)", capsys.readouterr().out, re.MULTILINE))
    assert "--format" in flags
    assert {command, *flags} - words_in_code("commands.md") == set()
