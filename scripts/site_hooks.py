"""MkDocs hooks. Pages link to each other by their paths in the repository, so that they also read well there."""

import base64
import html
import importlib
import logging
import posixpath
import re
import shutil
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import nbformat
import typer
from latex2mathml.converter import convert
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.exceptions import PluginError
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError

from invscat.cli import app

ROOT = Path(__file__).parents[1]
OUTSIDE_DOCS = ("README.md", "CONTRIBUTING.md", "CITATION.cff", "LICENSE", "datasets/**/README.md", "datasets/*/*.toml")

_CODE_OR_LINK = re.compile(r"^```.*?^```$|`[^`\n]*`|\]\((?!\w+:)(?P<path>[^)#\s]+)", re.MULTILINE | re.DOTALL)
_MATH_FENCE = re.compile(r"^```math\n(.*?)^```$", re.MULTILINE | re.DOTALL)
_MATH = re.compile(r'<(div|span) class="arithmatex">\\[\[(](.*?)\\[\])]</\1>', re.DOTALL)
_COMMANDS = "<!-- commands -->"
_CELL_SECONDS = 600

log = logging.getLogger("mkdocs.hooks")
_origins: dict[str, str] = {}


def site_path(path: str) -> str:
    """Where a file of the repository stands in the site's sources."""
    return re.sub(r"\.ipynb$", ".md", re.sub(r"README\.md$", "index.md", path.removeprefix("docs/")))


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Add the files outside docs/, and put a page with its outputs in each notebook's place."""
    for path in (path for pattern in OUTSIDE_DOCS for path in sorted(ROOT.glob(pattern))):
        origin = path.relative_to(ROOT).as_posix()
        _origins[site_path(origin)] = origin
        files.append(File.generated(config, site_path(origin), abs_src_path=str(path)))
    for file in [file for file in files if file.src_uri.endswith(".ipynb")]:
        for name, content in notebook_files(executed(ROOT / "docs" / file.src_uri), file.src_uri).items():
            files.append(File.generated(config, name, content=content))
    return files


def executed(path: Path) -> nbformat.NotebookNode:
    """The notebook after a run in a scratch copy of its surroundings. An error in a cell fails the build."""
    notebook, start = nbformat.read(path, as_version=4), time.perf_counter()
    with tempfile.TemporaryDirectory() as scratch:
        shutil.copytree(ROOT / "datasets", Path(scratch, "datasets"))
        (folder := Path(scratch, "docs")).mkdir()
        try:
            NotebookClient(notebook, timeout=_CELL_SECONDS, resources={"metadata": {"path": folder}}).execute()
        except CellExecutionError as error:
            raise PluginError(f"{path.name}: {error}") from error
    log.info("Executed %s in %.0f s", path.name, time.perf_counter() - start)
    return notebook


def notebook_files(notebook: nbformat.NotebookNode, name: str) -> dict[str, str | bytes]:
    """An executed notebook's page and its pictures, by their paths in the site."""
    stem, blocks = Path(name).stem, []
    files: dict[str, str | bytes] = {}
    for cell in notebook.cells:
        blocks.append(cell.source if cell.cell_type == "markdown" else f"```python\n{cell.source}\n```")
        for data in _outputs(cell):
            if "image/png" in data:
                picture = f"images/{stem}-{len(files) + 1}.png"
                files[picture] = base64.b64decode(data["image/png"])
                blocks.append(f"![The plot that the code above draws]({picture})")
            else:
                blocks.append(f'```text title="Output"\n{data["text/plain"].rstrip()}\n```')
    blocks.append(f'To run this tutorial, open <a href="{name}" download>docs/{name}</a> from a clone in Jupyter.')
    return files | {site_path(name): "\n\n".join(blocks)}


def _outputs(cell: nbformat.NotebookNode) -> Iterator[dict[str, str]]:
    """What a cell showed, without standard error, where warnings name the paths of the machine that builds."""
    printed = "".join(output.text for output in cell.get("outputs", ()) if output.get("name") == "stdout")
    if printed:
        yield {"text/plain": printed}
    yield from (output.data for output in cell.get("outputs", ()) if "data" in output)


def command_reference() -> str:
    """Every command's help, with a table of its arguments and flags."""
    lines = []
    for name, command in typer.main.get_command(app).commands.items():
        lines += [f"## `{name}`", "", command.help, "", "| Argument or flag | Meaning | Default |", "|---|---|---|"]
        for parameter in command.params:
            usage = " ".join(filter(None, (parameter.opts[0], parameter.metavar))).replace("|", " or ")
            default = "" if parameter.default is None or parameter.default is False else f"`{parameter.default}`"
            lines.append(f"| `{usage}` | {html.escape(parameter.help or '', quote=False)} | {default} |")
        lines.append("")
    return "\n".join(lines)


def on_page_markdown(markdown: str, page: Page, **_: Any) -> str:
    """List the commands, point links at the site's files, and hand fenced equations to Arithmatex."""
    if _COMMANDS in markdown:
        markdown = markdown.replace(_COMMANDS, command_reference())
    here = page.file.src_uri
    folder = posixpath.dirname(_origins.get(here, f"docs/{here}"))

    def relinked(found: re.Match[str]) -> str:
        if not found["path"]:
            return found[0]
        target = site_path(posixpath.normpath(posixpath.join(folder, found["path"])))
        return f"]({posixpath.relpath(target, posixpath.dirname(here) or '.')}"

    return _MATH_FENCE.sub(r"$$\n\1$$", _CODE_OR_LINK.sub(relinked, markdown))


def on_post_build(config: MkDocsConfig) -> None:
    """A public name without a docstring is silently left out of the API reference; say so."""
    built = "".join(path.read_text(encoding="utf-8") for path in Path(config.site_dir).glob("api/*.html"))
    for page in ROOT.glob("docs/api/*.md"):
        for module in re.findall(r"^::: (.*)", page.read_text(encoding="utf-8"), re.MULTILINE):
            for name in importlib.import_module(module).__all__:
                if not any(f'id="{home}.{name}"' in built for home in (module, "invscat")):
                    log.warning("%s.%s is not in the API reference", module, name)


def on_page_content(content: str, page: Page, **_: Any) -> str:
    """Write equations as MathML, which browsers draw with no script."""

    def mathml(found: re.Match[str]) -> str:
        markup = convert(html.unescape(found[2]), display="block" if found[1] == "div" else "inline")
        if unknown := re.findall(r"\\[a-zA-Z]+", markup):
            log.warning("%s: an equation uses %s, which cannot be drawn", page.file.src_uri, ", ".join(unknown))
        return f'<{found[1]} style="overflow-x: auto; padding: 0.4em 0">{markup}</{found[1]}>'

    return _MATH.sub(mathml, content)
