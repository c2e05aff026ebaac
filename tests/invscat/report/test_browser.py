"""The pages in a real browser, used as a reader would."""

import csv
import os
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from invscat.report import write_report
from invscat.study import StudyResult

SCRIPT = runpy.run_path(str(Path(__file__).parents[3] / "scripts" / "screenshot_report.py"))

pytestmark = pytest.mark.skipif(
    SCRIPT["find_browser"]() is None and not os.environ.get("INVSCAT_NEEDS_BROWSER"),
    reason="no Chromium or Chrome is on PATH",
)


def chart(page, caption):
    found = page.locator(f'.chart[aria-label*="{caption}"]').first
    found.scroll_into_view_if_needed()
    return found


def x_range(plot):
    return plot.evaluate("div => div.layout.xaxis.range")


def saved(page, plot, button):
    with page.expect_download() as download:
        plot.locator("..").get_by_role("button", name=button).click()
    return Path(download.value.path())


def zoom_and_download(page, data):
    echo = chart(page, "Measured and fitted")
    page.get_by_label("Incidence", exact=True).fill("2")
    header, *rows = csv.reader(saved(page, echo, "CSV").read_text(encoding="utf-8-sig").splitlines())
    sweep = data.select(data.incidence_deg == -35)
    columns = dict(zip(header, np.array(rows, dtype=float).T, strict=True))
    np.testing.assert_allclose(columns["Frequency (GHz)"], sweep.frequency_hz / 1e9)
    measured = next(column for name, column in columns.items() if name.startswith("Measured: "))
    np.testing.assert_allclose(measured, 20 * np.log10(np.abs(sweep.values)), atol=1e-3)

    echo.scroll_into_view_if_needed()
    box, whole = echo.bounding_box(), x_range(echo)
    page.mouse.move(box["x"] + 400, box["y"] + 100)
    assert " GHz" in echo.locator(".hoverlayer .legend").text_content()
    page.mouse.down()
    page.mouse.move(box["x"] + 700, box["y"] + 200, steps=2)
    page.mouse.up()
    page.wait_for_function("([div, was]) => div.layout.xaxis.range[0] > was", arg=[echo.element_handle(), whole[0]])
    zoomed = x_range(echo)
    page.get_by_label("Show", exact=True).select_option("Phase")
    assert x_range(echo) == zoomed and np.ptp(zoomed) < np.ptp(whole) / 3
    page.get_by_label("Against", exact=True).select_option("Incidence")
    echo.press(".")
    assert echo.locator("..").locator(".readout").text_content().startswith("Incidence (°) -45; Measured: Phase (°)")
    assert saved(page, echo, "Picture").read_bytes().startswith(b"\x89PNG")


def share_the_images_zoom(page):
    measured, residual = chart(page, "Measured image"), chart(page, "less fitted")
    whole = x_range(residual)
    measured.press("+")
    page.wait_for_function("([div, was]) => div.layout.xaxis.range[0] > was", arg=[residual.element_handle(), whole[0]])
    assert x_range(residual) == pytest.approx(x_range(measured), rel=0.01)
    page.get_by_label("Range of levels", exact=True).first.press("End")
    page.wait_for_function("div => div.data[0].zmax - div.data[0].zmin > 79", arg=residual.element_handle())


def point_at_elements(page):
    solid, image = chart(page, "as it was found"), chart(page, "Fitted image")
    page.locator('[data-element="3"]').focus()
    assert solid.evaluate("div => div.data.at(-1).y[0]") == pytest.approx(45, abs=0.3)
    assert image.evaluate("div => div.data.at(-1).y[0]") == pytest.approx(45, abs=1)
    image.scroll_into_view_if_needed()
    image.locator(".scatterlayer .point").nth(1).hover(force=True)
    page.locator('[data-element="2"].marked').wait_for()
    # From straight in front, the fourth element crosses the middle of the view's right half.
    solid.scroll_into_view_if_needed()
    before = solid.evaluate("div => div.layout.scene.camera.eye.y")
    solid.press("ArrowRight")
    assert solid.evaluate("div => div.layout.scene.camera.eye.y") > before + 0.3
    box = solid.bounding_box()
    for x in range(int(0.9 * box["width"]), int(box["width"] / 2), -12):
        page.mouse.move(box["x"] + x, box["y"] + 0.47 * box["height"])
        page.evaluate("() => new Promise(done => requestAnimationFrame(() => setTimeout(done, 20)))")
        if page.locator('[data-element="4"].marked').count():
            return
    pytest.fail("pointing at the fourth wire did not mark its row")


# One test, so that parallel runs start one browser and draw the page once.
@pytest.mark.slow
def test_a_reader_explores_a_report(turntable, tmp_path):
    write_report(turntable, path := tmp_path / "report.html")
    with SCRIPT["browser"]() as browser:
        page, problems = SCRIPT["opened"](browser, path, 1280)
        assert problems == []
        zoom_and_download(page, turntable.measurements[0])
        point_at_elements(page)
        share_the_images_zoom(page)
        page.set_viewport_size({"width": 375, "height": 700})
        page.wait_for_function("() => [...document.querySelectorAll('.main-svg')].every(one => one.clientWidth < 375)")
        assert page.evaluate("document.documentElement.scrollWidth") == 375
        assert (problems, page.title()) == ([], "Array of 4 wires")

        page, problems = SCRIPT["opened"](browser, path, 375, java_script_enabled=False)
        text = page.locator("body").inner_text()
        assert "Faulty: element 3 (open)" in text and turntable.measurements[0].name in text and "CSV" not in text


@pytest.mark.slow
def test_a_batchs_table_sorts_by_value_and_links_to_each_unit(tmp_path):
    spacing = np.array([0.09, 1.2, np.nan, 0.2])
    table = pd.DataFrame({"target": ["a #1", "b", "c", "d"], "verdict": "array", "count": [10, 9, 2, 4]})
    table = table.assign(count_probability=1.0, spacing_m=spacing, spacing_m_low=spacing, spacing_m_high=spacing)
    table = table.assign(warnings=None, error=None, faults=None, folder="results/" + table.target)
    (path := tmp_path / "report.html").write_text(
        StudyResult("batch", "Batch", {"table": table}, (), {}).to_html(), "utf-8"
    )
    (unit := tmp_path / "results" / "a #1").mkdir(parents=True)
    (unit / "report.html").write_text("<title>unit</title>")
    with SCRIPT["browser"]() as browser:
        page, problems = SCRIPT["opened"](browser, path, 1280)
        for column, order in (("Count", "cdba"), ("Spacing", "adbc"), ("Spacing", "bdac")):
            page.get_by_role("button", name=column).press("Enter")
            assert "".join(name[0] for name in page.locator("[data-keys] th").all_inner_texts()) == order
        assert problems == []
        page.get_by_role("link", name="a #1").click()
        assert page.title() == "unit"
