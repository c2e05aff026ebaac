"""The manual's examples run, its links lead somewhere, and its troubleshooting page quotes the program.

Each page runs in a scratch folder that holds datasets/ and tests/data/.
Every `python` block is run, and a page's blocks share their names. In an `sh` block, the commands that start with
`invscat` or `cd` are run; they may use quotes, globs, comments, continued lines and `> file`. Other blocks are not run.
Each block starts in the scratch folder. The notebooks are executed by the site's build, not here.
"""

import glob
import json
import re
import shlex
import shutil
import tomllib
from functools import cache
from pathlib import Path
from typing import get_args

import matplotlib
import pytest
from typer.testing import CliRunner

import invscat
from invscat.cli import app
from invscat.estimate.result import Verdict
from invscat.report import comparison, messages

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]
FENCE = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def examples(page):
    """The language and code of each block to run. Blank lines before the code keep its line numbers."""
    text = page.read_text(encoding="utf-8")
    blocks = [(found[1], "\n" * text.count("\n", 0, found.start(2)) + found[2]) for found in FENCE.finditer(text)]
    return [(kind, code) for kind, code in blocks if kind == "python" or (kind == "sh" and commands(code))]


def commands(code):
    lines = re.findall(r"^(?:invscat|cd) .*", code.replace("\\\n", " "), re.MULTILINE)
    return [shlex.split(line, comments=True) for line in lines]


def run_command(words):
    words, target = (words[:-2], words[-1]) if ">" in words else (words, None)
    expanded = [name for word in words[1:] for name in sorted(glob.glob(word)) or [word]]  # noqa: PTH207
    outcome = CliRunner().invoke(app, expanded, catch_exceptions=False)
    assert outcome.exit_code == 0, f"{shlex.join(words)}\n{outcome.output}"
    if target:
        Path(target).write_text(outcome.stdout, encoding="utf-8")


SLOW_PAGES = {"as-built.md", "resonances.md"}


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=page.name, marks=[pytest.mark.slow] if page.name in SLOW_PAGES else [])
        for page in filter(examples, PAGES)
    ],
)
def test_examples_run(page, tmp_path, monkeypatch):
    matplotlib.use("agg")
    for folder in ("datasets", "tests/data"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    names = {"__name__": "example"}
    for kind, code in examples(page):
        monkeypatch.chdir(tmp_path)
        if kind == "python":
            exec(compile(code, str(page), "exec"), names)
            continue
        for words in commands(code):
            if words[0] == "cd":
                monkeypatch.chdir(words[1])
            else:
                run_command(words)


def prose(page):
    return FENCE.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!\w+:)([^)#\s]*)#?([^)\s]*)\)", re.sub(r"`[^`\n]*`", "", prose(page))):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"


def test_pages_that_the_source_names_exist():
    assert [name for name in re.findall(r"docs/[\w-]+\.md", source_text()) if not (ROOT / name).exists()] == []


@cache
def source_text():
    """Of both packages, with the strings that continue on another line joined."""
    files = [*ROOT.glob("invscat/**/*.py"), *ROOT.glob("forward/**/*.py")]
    return re.sub(r'"\n\s*f?"', "", "\n".join(path.read_text(encoding="utf-8") for path in files)).lower()


TROUBLESHOOTING = (ROOT / "docs/troubleshooting.md").read_text(encoding="utf-8")
QUOTATIONS = [quotation.lower() for quotation in re.findall("“(.*?)”", TROUBLESHOOTING)]
# These are never shown alone as a warning or as the reason for a verdict.
FRAGMENTS = {"remedy_linear", "remedy_planar", "remedy_ring", "about_wide", "several", "given_by_design"}


@pytest.mark.parametrize("verdict", get_args(Verdict))
def test_troubleshooting_has_a_row_for_each_verdict(verdict):
    assert f"\n| `{verdict}` |" in TROUBLESHOOTING


def test_troubleshooting_quotes_every_warning_and_every_reason_for_no_count():
    self_explanatory = messages._WHY_NO_VALUE.keys() | messages._ADVICE.keys() | FRAGMENTS
    texts = [item for item in messages.MESSAGES.items() if item[0] not in self_explanatory]
    texts += comparison._WARNINGS.items()
    assert [key for key, text in texts if not any(quotation in text.lower() for quotation in QUOTATIONS)] == []


def test_troubleshooting_quotes_only_what_the_program_says():
    assert [quotation for quotation in QUOTATIONS if quotation not in source_text()] == []


@pytest.mark.parametrize("path", sorted(ROOT.glob("docs/*.ipynb")), ids=lambda path: path.name)
def test_notebooks_are_committed_without_outputs(path):
    """Outputs go stale, and can hold the paths of the machine that made them."""
    cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
    assert not any(cell.get("outputs") for cell in cells)


def test_the_version_is_the_same_everywhere():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    cited = re.findall(r"^version: (.*)", (ROOT / "CITATION.cff").read_text(encoding="utf-8"), re.MULTILINE)
    assert [invscat.__version__] == [project["version"]] == cited
