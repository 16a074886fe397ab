import html
import re
import shutil
import tomllib
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pandas as pd
import pytest

from pipeline.report import site
from pipeline.report.figures.catalogue import Catalogue
from pipeline.report.pages import summary_page
from pipeline.report.rendering import Renderer
from pipeline.report.shown_study import Study, gauge_page
from pipeline.workflow.config.report_settings import ReportSettings
from pipeline.workflow.results import open_results
from tests.report import study
from tests.report.study import AWKWARD, STORMS, TAGGED
from tests.support import tamia

pytestmark = pytest.mark.slow


def words(markup):
    return " ".join(html.unescape(re.sub(r"<script.*?</script>|<[^>]*>", "", markup)).split())


def page_words(folder, name):
    return words((folder / "report" / name).read_text("utf-8"))


def all_words(results, language):
    """The text of every page, made without its figures."""
    stored = Study(results, ReportSettings(language=language))
    renderer = Renderer(stored, {})
    pages = (page for section in site.sections(stored) for page in section(stored))
    return {page.name: words(renderer.html(page).decode()) for page in pages}


def test_the_first_page_says_what_the_tables_hold(reported):
    text, events = page_words(reported.folder, "index.html"), reported.table("events/events.csv")
    depths = reported.table("idf/depths.csv").query("duration_min == 60 and return_period_yr == 10")
    low, high = depths["depth_mm"].agg(["min", "max"])
    assert f"About once in 10 years, {low:.0f}–{high:.0f} mm falls in 1 h." in text
    assert f"{len(events)} extreme events, in {events['storm'].nunique()} storms." in text
    for kind, count in events["type"].value_counts().items():
        assert f"{kind.capitalize()}: {count} " in text
    assert "“good” ranks first, but was not shown to beat “wet”. There are too few cases" in text
    assert "Synthetic data" in text
    assert len(reported.manifest.warnings) > 5
    for stage in reported.manifest.stages:
        for warning in (m for m in reported.messages(stage) if m.level == "warning"):
            # A page names a table with its stage's folder.
            said = re.sub(r" ([a-z_]+\.csv)", rf" {stage}/\1", warning.text)
            assert said.replace("`", "") in text.replace("`", "")
    assert "`E` {x}" in text


@pytest.mark.parametrize(
    ("verdict", "sentence"),
    [
        ("different", "“good” is better than “wet”. Over 2 cases, its lead in RMSE is more than"),
        (
            "not_different",
            "not shown to beat “wet”. Over 2 cases, its lead in RMSE could be chance.",
        ),
    ],
)
def test_a_lead_is_claimed_only_where_it_was_shown(reported, verdict, sentence):
    stored = Study(reported, ReportSettings())
    stored.table("verify/scorecard.csv")[["verdict", "better"]] = verdict, "good"
    assert sentence in words(Renderer(stored, {}).html(*summary_page.pages(stored)).decode())


def test_awkward_names_stay_text_in_kml_and_the_workbook(reported):
    for name in ("zones/zones.kml", f"report/kml/{STORMS[0]}_good.kml"):
        tree = ElementTree.parse(reported.path(name))
        assert set(AWKWARD) <= {element.text for element in tree.iterfind(".//{*}name")}
        # Google Earth reads a description as HTML.
        assert not any(TAGGED in each.text for each in tree.iterfind(".//{*}description"))
    book = openpyxl.load_workbook(reported.path("workbook/rainfall.xlsx"))
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert set(AWKWARD) <= {cell.value for cell in cells if cell.data_type == "s"}
    assert not any(cell.data_type == "f" for cell in cells)


def test_awkward_names_write_nothing_but_listed_results(reported):
    folder = reported.folder
    inputs = {"stations.csv", "rain.parquet", "river.geojson", "tamia.toml", "good", "wet"}
    assert {path.name for path in folder.parent.iterdir()} == {*inputs, "results"}
    written = {path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()}
    listed = {name for stage in reported.manifest.stages for name in reported.names(stage)}
    assert {name for name in written - listed if not name.startswith(".tamia/")} == {
        "manifest.json"
    }
    assert all(re.fullmatch(r"[\w./-]+", name, re.ASCII) and ".." not in name for name in listed)


def test_only_what_changed_is_redrawn_and_the_method_page_repeats_the_study(reported, tmp_path):
    folder = shutil.copytree(reported.folder.parent, tmp_path / "study")
    report = folder / "results" / "report"

    def written():
        return {path.name: path.stat().st_mtime_ns for path in report.rglob("*.*")}

    shown = re.search(
        r'id="settings">(.*?)</pre>', (report / "method.html").read_text("utf-8"), re.S
    )
    (folder / "repeat.toml").write_text(settings := html.unescape(shown[1]), "utf-8")
    assert tomllib.loads(settings)["idf"]["method"] == "pareto"
    before = written()
    study.write_run(folder, "wet", STORMS[1], factor=2)
    assert tamia("run", folder / "repeat.toml").status == 0

    redone = {name for name, time in written().items() if time != before.get(name)}
    assert {f"case-{STORMS[1]}.html", f"fields-{STORMS[1]}.js", "campaign.html"} <= redone
    kept = (STORMS[0], "gauge-", "idf", "events", "zones", "network", "design", "data.html")
    assert [name for name in redone if any(part in name for part in kept)] == []


@pytest.mark.parametrize(
    ("settings", "sentence"),
    [
        ('method = "annual"\ndistribution = "gev"', "generalized extreme value, by L-moments"),
        ('method = "daily"', "The ratios are general ones"),
        ('method = "gamma"\nequations = ["talbot", "chow"]', "a regression of 1/I on t"),
        ("[quality]\nenabled = false", "The quality checks were switched off."),
    ],
)
def test_the_method_page_follows_the_settings(tmp_path, settings, sentence):
    study.write_gauges(tmp_path, ["001"], study.HOURS)
    text = f"{study.GAUGES}[idf]\nresamples = 0\ndurations_min = [60, 120, 360, 1440]\n{settings}"
    (tmp_path / "tamia.toml").write_text(text, "utf-8")
    assert tamia("run", tmp_path / "tamia.toml", "--no-report").status == 0
    assert sentence in all_words(open_results(tmp_path / "results"), "en")["method.html"]


def test_a_daily_gauges_page_and_curves_give_the_depths_that_the_maps_use(tmp_path):
    study.write_gauges(tmp_path, ["001", TAGGED], study.HOURS)
    rain = pd.read_parquet(tmp_path / "rain.parquet").set_index("time")
    rain[[TAGGED]].to_parquet(tmp_path / "rain.parquet")
    days = rain[["001"]].resample("D", closed="right", label="right")
    days.sum().to_parquet(tmp_path / "daily.parquet")
    text = study.GAUGES.replace("rain.parquet", "*.parquet")
    text += "[idf]\ndurations_min = [60, 120, 360, 1440]\n[maps]\ndurations_min = []"
    (tmp_path / "tamia.toml").write_text(text, "utf-8")
    assert tamia("run", tmp_path / "tamia.toml", "--no-report").status == 0
    results = open_results(tmp_path / "results")
    row = "station == '001' and duration_min == 60 and return_period_yr == 10"
    fixed, carried = (
        results.table(name).query(row)["depth_mm"].item()
        for name in ("idf/depths.csv", "maps/gauge_depths.csv")
    )
    page = all_words(results, "en")["gauge-001.html"]
    assert f"{carried:.1f}†" in page
    assert f"{fixed:.1f}†" not in page
    assert "Equations" not in page
    axes = Catalogue(results).drawing("idf", station="001").figure().axes
    assert any([60, carried] in line.tolist() for line in axes[1].collections[0].get_segments())


def test_one_gauge_with_a_short_record_gets_a_report_that_says_why_it_is_thin(tmp_path):
    study.write_gauges(tmp_path, ["001"], study.HOURS[100:300])
    (tmp_path / "tamia.toml").write_text(study.GAUGES, "utf-8")
    assert tamia("run", tmp_path / "tamia.toml").status == 0
    text = page_words(tmp_path / "results", "index.html")
    assert "From the record of one rain gauge, Jan 2010." in text
    assert "What was not done, and why IDF curves." in text
    assert "This gauge has no IDF curves" in page_words(tmp_path / "results", "gauge-001.html")


def test_tables_of_maxima_alone_get_every_page_with_their_terms(tmp_path):
    random = np.random.default_rng(1)
    index = pd.MultiIndex.from_product([study.PLACES, range(1990, 2015)], names=["station", "year"])
    hour_mm = pd.Series(random.gumbel(25, 6, len(index)), index)
    hour_mm.loc[:, 2001] = 28
    hour_mm[TAGGED, 2001] = 110
    maxima = pd.concat({60: hour_mm, 1440: 2 * hour_mm + 10}, names=["duration_min"])
    maxima.round(1).rename("depth_mm").to_csv(tmp_path / "maxima.csv")
    pd.DataFrame(study.PLACES, ["lat", "lon"]).T.rename_axis("station").to_csv(
        tmp_path / "stations.csv"
    )
    text = '[gauges]\nstations = "stations.csv"\nmaxima = "maxima.csv"\n[idf]\nresamples = 50\n'
    (tmp_path / "tamia.toml").write_text(
        f"{text}climate_factor = 1.2\nseason_months = [6, 7]", "utf-8"
    )
    assert tamia("run", tmp_path / "tamia.toml", "--no-report").status == 0
    results = open_results(tmp_path / "results")
    pages = all_words(results, "en")
    book = openpyxl.load_workbook(results.path("workbook/rainfall.xlsx"))
    shown = [pages[f"{name}.html"] for name in ("gauges", "gauge-001", "zones", "design", "method")]
    for text in (*shown, book["Depths"]["A2"].value, book["Zone depths"]["A2"].value):
        assert "climate factor of 1.2" in text
        assert "only these months: Jun, Jul" in text
    assert Catalogue(results).drawing("idf", station="001").mark == "Climate factor 1.2"
    assert "One zone" in pages["zones.html"]
    assert f"{TAGGED} 2001" in " ".join(pages["data.html"].replace(TAGGED, f"{TAGGED} ").split())
    depths = results.table("idf/depths.csv").dropna(subset="depth_without_suspect_mm")
    row = depths[depths["station"] == TAGGED].iloc[-1]
    assert f"{row['depth_without_suspect_mm']:.1f} -" in pages[gauge_page(TAGGED)]
    assert "Without suspect values" in book.sheetnames
    assert not re.search(r"\bnan\b|None", " ".join(pages.values()))
    assert re.search(r"\d,\d", all_words(results, "pt")["gauge-001.html"])
