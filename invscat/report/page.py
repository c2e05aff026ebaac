"""A self-contained, printable HTML page of text, tables and live charts. Every string is escaped."""

import base64
import datetime
import gzip
import hashlib
import json
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from html import escape
from importlib import resources
from typing import Any, ClassVar
from urllib.parse import quote

import numpy as np

from invscat.report.charts.chart import Panel
from invscat.version import __version__


@dataclass(frozen=True)
class Table:
    """Rows of text under a header. The first cell names its row; a short row's last cell spans the other columns.

    Attributes:
        elements: For each row, the name of the element that hovering over it highlights in the charts.
        links: For each row, the relative path that its first cell links to, if any.
        sort_keys: For each cell, the number or text by which its column sorts. Without them, the table does not sort.
    """

    kind: ClassVar[str] = "table"
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    elements: Sequence[str] = ()
    links: Sequence[str] = ()
    sort_keys: Sequence[Sequence[float | str]] = ()


@dataclass(frozen=True)
class Bullets:
    """A list under a title."""

    kind: ClassVar[str] = "bullets"
    title: str
    items: Sequence[str]


@dataclass(frozen=True)
class Card:
    """Blocks in a box under a title; `alert` makes it stand out."""

    kind: ClassVar[str] = "card"
    title: str
    blocks: Sequence["Block"]
    alert: bool = False


@dataclass(frozen=True)
class Row:
    """Blocks that stand side by side where there is room."""

    kind: ClassVar[str] = "row"
    blocks: Sequence["Block"]


@dataclass(frozen=True)
class Download:
    """A button that saves `text` as a file of that `name`. It works without scripts."""

    kind: ClassVar[str] = "download"
    label: str
    name: str
    text: str

    @property
    def address(self) -> str:
        """The text as a data URL."""
        return "data:application/octet-stream;base64," + base64.b64encode(self.text.encode(errors="replace")).decode()


Block = str | Table | Bullets | Card | Row | Download | Panel | None


@dataclass(frozen=True)
class Section:
    """Blocks under a heading; a plain string is a paragraph. Whatever is empty is left out."""

    heading: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Page:
    """A page of sections. `fields` are shown under the title, after the date."""

    title: str
    subtitle: str
    sections: Sequence[Section]
    fields: Mapping[str, str] = field(default_factory=dict)

    def html(self) -> str:
        """The page as one file that loads nothing. Its charts and plotly.js are compressed inside it."""
        import jinja2

        environment = jinja2.Environment(
            loader=jinja2.PackageLoader("invscat.report"),
            autoescape=True,
            undefined=jinja2.StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        sections = [Section(one.heading, blocks) for one in self.sections if (blocks := _filled(one.blocks))]
        panels = [panel for section in sections for panel in _panels(section.blocks)]
        script = (resources.files("invscat.report") / "templates" / "page.js").read_text(encoding="utf-8")
        library, notice, digest = _library() if panels else ("", "", "")
        page = environment.get_template("page.html").render(
            page=self,
            sections=sections,
            date=datetime.date.today().isoformat(),
            version=__version__,
            script=script,
            digests=[_digest(script), *filter(None, [digest])],
            library=library,
            notice=notice,
            charts=_packed(json.dumps([panel.spec() for panel in panels], default=_plain, allow_nan=False)),
            quote=quote,
        )
        text, mark, rest = page.partition("</main>")
        text = re.sub(r"(?<=\d) (?=%)|(?<=&[gl]t;) (?=[\d.]+ %)", "\N{NO-BREAK SPACE}", text)
        # A file name that is not valid in the system's encoding holds surrogates, which UTF-8 cannot.
        return (text + mark + rest).encode(errors="replace").decode()


def in_a_frame(page: str, summary: str) -> str:
    """HTML for a notebook: the page in an iframe, isolated from the notebook's styles, and then the `summary`."""
    style = "width: 100%; height: 46rem; border: 1px solid #dde2e8; resize: vertical"
    frame = f'<iframe title="Report" sandbox="allow-scripts allow-downloads" style="{style}" srcdoc="{escape(page)}">'
    return f"{frame}</iframe><details><summary>Summary</summary>{summary}</details>"


def _filled(blocks: Sequence[Block]) -> list[Block]:
    kept: list[Block] = []
    for block in blocks:
        if isinstance(block, Card):
            kept += [Card(block.title, inner, block.alert)] if (inner := _filled(block.blocks)) else []
        elif isinstance(block, Row):
            kept += [Row(inner)] if (inner := _filled(block.blocks)) else []
        elif block.rows if isinstance(block, Table) else block.items if isinstance(block, Bullets) else block:
            kept.append(block)
    return kept


def _panels(blocks: Sequence[Block]) -> Iterator[Panel]:
    """Every panel in the blocks, in the page's order."""
    for block in blocks:
        if isinstance(block, Card | Row):
            yield from _panels(block.blocks)
        elif isinstance(block, Panel):
            yield block


@cache
def _library() -> tuple[str, str, str]:
    """plotly.js compressed, its copyright notice, and its digest."""
    from plotly.offline import get_plotlyjs

    source = get_plotlyjs()
    return _packed(source), "; ".join(re.findall(r"(?m)^\* (.+)", source[: source.index("*/")])), _digest(source)


def _digest(script: str) -> str:
    """The hash by which the page's security policy allows this script and no other."""
    return "sha256-" + base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()


def _packed(text: str) -> str:
    return base64.b64encode(gzip.compress(text.encode(), compresslevel=4, mtime=0)).decode()


def _plain(value: Any) -> Any:
    """Encode NumPy values for JSON. A numeric array becomes base64 of float32, in which NaN marks a gap."""
    if isinstance(value, np.ndarray) and value.ndim == 1 and value.dtype.kind in "fiub":
        return {"float32": base64.b64encode(value.astype("<f4").tobytes()).decode()}
    if isinstance(value, np.ndarray):
        return list(value)
    return value.item()
