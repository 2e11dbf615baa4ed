"""Run each page's `python` and `sh` blocks, in order, in a folder of their own."""

import re
import shlex

import make_reference
import pytest

import phasebias
from helpers import ROOT, run
from phasebias import toolkit

BLOCK = re.compile(r"^```(python|sh)\n(.*?)^```", re.MULTILINE | re.DOTALL)
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text())], ids=lambda page: page.name
)
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, code in BLOCK.findall(page.read_text()):
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
            continue
        for line in code.splitlines():
            program, *arguments = shlex.split(line, comments=True)
            result, expected = run(*arguments), re.search(r"# exit code (\d)", line)
            assert (program, result.returncode) == ("phasebias", int(expected[1]) if expected else 0), (
                result.stderr + result.stdout
            )


def test_every_link_leads_somewhere():
    for page in PAGES:
        for target in re.findall(r"\]\(([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name}: {target}"


def test_the_reference_is_that_of_the_source_and_has_every_public_name():
    pages = make_reference.pages()
    assert all(path.read_text("utf-8") == text for path, text in pages.items()), "run `make docs`"
    for module, page in ((phasebias, "phasebias.md"), (toolkit, "toolkit.md")):
        entries = dict(
            re.findall(r"^### `(\w+)`\n(.*?)(?=^##|\Z)", pages[make_reference.FOLDER / page], re.M | re.S)
        )
        unexplained = [
            name for name in module.__all__ if not re.sub("(?s)```.*?```", "", entries[name]).strip()
        ]
        assert not unexplained


def test_the_citation_is_of_this_version():
    assert f"\nversion: {phasebias.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
