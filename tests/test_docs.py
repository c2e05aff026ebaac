"""Runs the manual's examples, each page in a scratch folder that holds datasets/ and tests/data/.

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
from pathlib import Path

import matplotlib
import pytest
from typer.testing import CliRunner

import invscat
from invscat.cli import app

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


@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=lambda page: page.name)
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


@pytest.mark.parametrize("path", sorted(ROOT.glob("docs/*.ipynb")), ids=lambda path: path.name)
def test_notebooks_are_committed_without_outputs(path):
    """Outputs go stale, and can hold the paths of the machine that made them."""
    cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
    assert not any(cell.get("outputs") for cell in cells)


def test_the_version_is_the_same_everywhere():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    cited = re.findall(r"^version: (.*)", (ROOT / "CITATION.cff").read_text(encoding="utf-8"), re.MULTILINE)
    assert [invscat.__version__] == [project["version"]] == cited
