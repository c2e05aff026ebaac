"""What the pages hold, without a browser."""

import base64
import csv
import gzip
import io
import json
import re
import string
from dataclasses import replace
from html.parser import HTMLParser
from itertools import pairwise

import numpy as np
import pytest
from plotly import graph_objects
from typer.testing import CliRunner

import invscat
from invscat.cli import app
from invscat.estimate.result import Curve
from invscat.measurement import Source
from invscat.polarization import AntennaPair
from invscat.report import document
from invscat.report.charts.echo import echo_panels
from invscat.report.messages import MESSAGES
from invscat.report.prose import for_readers

ODD_TEXT = (
    '=1+1,"><script>document.title=1</script><b onclick=x> {{ 7*7 }} $\\nosuch{$ 天线 --a spacing_m ' + "long_" * 30
)


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.attributes, self.text = [], [], ""
        self.feed(html)
        packed = re.search(r'id="charts">([^<]*)', html)
        self.panels = json.loads(gzip.decompress(base64.b64decode(packed[1])), object_hook=unpacked) if packed else []

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes += attributes

    def handle_data(self, data):
        if self.cdata_elem is None:
            self.text += data.replace("\N{NO-BREAK SPACE}", " ") + " "

    @property
    def charts(self):
        """By caption."""
        captions = [label for (name, _), (_, label) in pairwise(self.attributes) if name == "role"]
        return dict(zip(captions, (chart for panel in self.panels for chart in panel["charts"]), strict=True))

    def traces(self, caption):
        chart = next(chart for own, chart in self.charts.items() if caption in own)
        return {trace.get("name"): trace for trace in chart["traces"]}

    def download(self, name):
        address = self.attributes[self.attributes.index(("download", name)) + 1][1]
        return base64.b64decode(address.partition(",")[2]).decode()


def unpacked(value):
    return np.frombuffer(base64.b64decode(value["float32"]), "<f4") if "float32" in value else value


@pytest.fixture(scope="module")
def odd(chamber):
    """The chamber's result, with markup, a formula and mathtext wherever a user's words can go."""
    words = {"name": ODD_TEXT, "notes": (ODD_TEXT,), "warnings": (ODD_TEXT,), "sources": (Source(ODD_TEXT, "0" * 64),)}
    data, first = replace(chamber.measurements[0], **words), chamber.target.elements[0]
    return replace(
        chamber,
        measurements=(data,),
        curves=(replace(chamber.curves[0], measurement=data),),
        recipes=tuple(replace(recipe, source=f"{ODD_TEXT} at 42°") for recipe in chamber.recipes),
        warnings=(ODD_TEXT,),
        labels={ODD_TEXT: ODD_TEXT},
        target=replace(chamber.target, elements=[replace(first, name=ODD_TEXT), *chamber.target.elements[1:]]),
    )


@pytest.mark.parametrize(
    ("name", "headline", "captions"),
    [
        (
            "chamber",
            "Array of 4 wires",
            "as it was found|fitted echo|gate kept|passive|Array factor|each count|Draws|chain|rules",
        ),
        (
            "transient",
            "Array of 3 wires",
            "as it was found|fitted echo|azimuth|elevation|SWR|Impedance|Its drawing|Its fit|rules",
        ),
        ("noise", "No echo: noise alone", "fitted echo|No gate|each count"),
        ("planar", "Planar array of 3 × 4", "as it was found|Measured image|Fitted image|less fitted|SWR|each count"),
        ("ring", "Ring array of 40", "as it was found|fitted echo|Draws"),
    ],
)
def test_each_kind_of_result_gets_its_own_charts_which_plotly_accepts(name, headline, captions, chamber, fitted):
    result = chamber if name == "chamber" else fitted(name)
    page = Page(document.render_report(replace(result, target_draws=result.target_draws[:2])))
    assert headline in page.text
    assert [words for words in captions.split("|") if not any(words in caption for caption in page.charts)] == []
    assert not {"None", "nan", "inf"} & set(page.text.split())
    assert not re.findall(r"--[a-z]+|\b[a-z_]+_(?:m|hz|deg|ohm)\b", page.text)
    for chart in page.charts.values():
        graph_objects.Layout(chart["layout"])
        for trace in chart["traces"]:
            getattr(graph_objects, trace["type"].capitalize())(trace)


def test_the_drawing_the_pattern_and_the_downloads_are_of_the_result(turntable):
    page = Page(document.render_report(turntable))
    drawn = page.traces("as it was found")
    assert set(drawn["Faulty"]["customdata"]) == {"3"}
    assert np.nanmean(drawn["Faulty"]["y"]) == pytest.approx(45, abs=0.3)
    assert np.unique(np.round(drawn["Feed"]["y"])).tolist() == [-135, -45, 135]
    gain = page.traces("against azimuth")["Gain"]
    assert gain["theta"][np.argmax(gain["r"][:90])] == 0
    assert "Polarization linear, vertical" in page.text
    assert json.loads(page.download("result.json"))["faulty"] == [3]
    assert page.download("echo.nec") == invscat.export_nec(turntable)
    assert "EX 0" in page.download("transmit.nec")


def test_channels_can_be_chosen_in_the_echo_and_the_images(turntable):
    [curve], levels = turntable.curves, (0.5, 0.1, 1.0)
    parts = [
        replace(curve.measurement, values=level * curve.measurement.values).with_antennas(AntennaPair.named(name))
        for name, level in zip(("HH", "HV", "VV"), levels, strict=True)
    ]
    data = invscat.join(parts)
    joined = Curve(data, data.values, *np.ones((3, len(data))))
    page = Page(document.render_report(replace(turntable, curves=(joined,), measurements=(data,), target_draws=())))
    menus = [options for panel in page.panels for options in panel["options"] if "HH" in options]
    assert menus == [["HH", "HV", "VV", "HH + VV", "HH − VV", "HV + VH"], ["HH", "HV", "VV"]]
    images = next(chart for caption, chart in page.charts.items() if "Measured image" in caption)["traces"]
    peaks = np.array([np.max(image["z"]) for image in images[:3]])
    np.testing.assert_allclose(peaks - peaks[2], 20 * np.log10(levels), atol=0.15)


@pytest.mark.slow
def test_a_long_run_is_thinned_keeps_its_peak_and_stays_under_ten_megabytes(chamber):
    angle, frequency = (one.ravel() for one in np.meshgrid(np.arange(361.0), np.linspace(1e9, 3e9, 802)))
    values, fit = np.random.default_rng(0).standard_normal((2, len(angle), 2)) @ [1, 1j]
    values[123_457] = 40
    data = invscat.Measurement(values, frequency, azimuth_deg=angle)
    curve = Curve(data, fit, np.abs(fit) / 2, np.abs(fit) * 1.7, np.ones(len(fit)), structural=fit * np.exp(1j * angle))
    [panel] = echo_panels(replace(chamber, curves=(curve,)))
    assert len(panel.samples["columns"]["measured"]) == 361 * 401 and panel.samples["columns"]["measured"].max() == 40
    assert "Thinned for display to 144,761 of 289,522 samples" in panel.charts[0].caption
    # Images and the other charts take under a megabyte.
    assert len(document.Page("", "", [document.Section("", [panel])]).html()) < 9e6


def test_users_words_stay_text_in_the_page_its_charts_and_the_notebook(odd):
    live, notebook = Page(document.render_report(odd)), Page(odd._repr_mimebundle_()["text/html"])
    for page in (live, notebook):
        assert ODD_TEXT in page.text
        assert "onclick" not in dict(page.attributes)
    assert (live.tags.count("script"), notebook.tags.count("script")) == (3, 0)
    assert "<b " not in str(live.traces("as it was found")) and "&lt;b onclick" in str(live.traces("as it was found"))
    assert Page(dict(notebook.attributes)["srcdoc"]).charts.keys() == live.charts.keys()


def test_users_words_survive_saving_and_are_no_formula(odd, tmp_path):
    invscat.save(odd, tmp_path, report=False)
    again = invscat.load(tmp_path)
    assert (again.measurements[0].name, again.labels) == (ODD_TEXT, odd.labels)
    cells = [cell for row in csv.reader(io.StringIO((tmp_path / "measurement-1.csv").read_text())) for cell in row]
    assert not any(cell.startswith(("=", "@", "+")) for cell in cells)


def test_control_characters_do_not_reach_the_terminal(chamber):
    assert "a\\x1b[2Jb.csv" in str(replace(chamber, warnings=("a\x1b[2Jb.csv is short",)))


def test_no_message_reaches_a_page_with_a_flag_or_a_key():
    for message in MESSAGES.values():
        text = "".join(words + "x" * bool(field) for words, field, _, _ in string.Formatter().parse(message))
        assert not re.search(r"--|[a-z]_[a-z]|[a-z]=", for_readers(text)), for_readers(text)
    assert for_readers("raise it with --count; run_2_m.csv, a_m", ["a_m"]) == "raise it; run_2_m.csv, a_m"


def test_labels_and_checksums_stand_on_the_page(saved, chamber):
    CliRunner().invoke(app, ["report", str(saved), "--label", "Serial=A17=b"], catch_exceptions=False)
    text = Page((saved / "report.html").read_text(encoding="utf-8")).text
    assert re.search(r"Date \d{4}-\d\d-\d\d", text) and "Serial A17=b" in text
    assert all(f"{one.name} " in text and one.sha256 in text for one in chamber.measurements[0].sources)
    for arguments, message in (
        (["report", "--label", "A17"], "serial=A17"),
        (["characterize", "--label", "a=b"], "--out"),
    ):
        with pytest.raises(invscat.InputError, match=message):
            CliRunner().invoke(app, [*arguments, str(saved)], catch_exceptions=False)


@pytest.mark.parametrize(
    ("kind", "caption"), [("image", "focused"), ("range-angle", "each view"), ("profile", "range")]
)
def test_the_image_command_writes_a_page(kind, caption, turntable, tmp_path):
    invscat.write(turntable.measurements[0], data := tmp_path / "run.csv")
    arguments = ["image", str(data), "--kind", kind, "--out", str(tmp_path / "a.html"), "--label", "Site=roof"]
    CliRunner().invoke(app, arguments, catch_exceptions=False)
    page = Page((tmp_path / "a.html").read_text(encoding="utf-8"))
    first = next(iter(page.traces(caption).values()))
    assert np.max(first.get("z", first["y"])) == pytest.approx(0, abs=0.1)
    assert "Site roof" in page.text and "run.csv" in page.text
