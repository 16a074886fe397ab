import io

import openpyxl
import pandas as pd
import pytest
from openpyxl.utils.escape import unescape

from pipeline.report.workbook import study_sheets
from pipeline.report.xlsx import Sheet, workbook_bytes
from tamia_messages import Language

NAMES = ["=1+1", "{=1+1}", '<b>Ñ & "x"</b>', "../a", "001", "https://example.org", "<r>x</r>"]


def test_names_stay_text():
    sheet = Sheet("Gauges", "=2+2", pd.DataFrame({"=station": NAMES}))
    page = openpyxl.load_workbook(io.BytesIO(workbook_bytes("=3+3", [sheet])))["Gauges"]
    cells = [cell for (cell,) in page.iter_rows() if cell.value]
    assert [cell.value for cell in cells] == ["=3+3: Gauges", "=2+2", "=station", *NAMES]
    assert {(cell.data_type, cell.hyperlink) for cell in cells} == {("s", None)}


def test_numbers_dates_gaps_and_odd_letters_read_back():
    table = pd.DataFrame(
        {
            "text": [" a\x01b ", "_x0041_", None],
            "mm": [0.1 + 0.2, None, 1e-7],
            "count": pd.array([3, None, -2], "Int64"),
            "time": pd.to_datetime(["2010-04-05 18:15", None, "1999-12-31 23:59"]),
        }
    )
    book = openpyxl.load_workbook(
        io.BytesIO(workbook_bytes("", [Sheet("A", "", table)])), read_only=True
    )
    rows = list(book["A"].values)[4:]
    assert [row[0] and unescape(row[0]) for row in rows] == [" a\x01b ", "_x0041_", None]
    assert [row[1:] for row in rows] == [
        (0.1 + 0.2, 3, pd.Timestamp("2010-04-05 18:15")),
        (None, None, None),
        (1e-7, -2, pd.Timestamp("1999-12-31 23:59")),
    ]


def test_sheets_that_are_filled_in_several_blocks_keep_their_rows(monkeypatch):
    tables = [pd.DataFrame({"n": range(size), "text": "a"}) for size in (7, 0, 3)]
    sheets = [Sheet(f"S{at}", "", table) for at, table in enumerate(tables)]
    whole = workbook_bytes("", sheets)
    monkeypatch.setattr("pipeline.report.xlsx._CELLS_AT_ONCE", 4)
    assert workbook_bytes("", sheets) == whole
    book = openpyxl.load_workbook(io.BytesIO(whole))
    assert [[n for n, _ in list(page.values)[4:]] for page in book] == [[*range(7)], [], [0, 1, 2]]


@pytest.mark.slow
def test_the_workbook_holds_the_stored_depths_and_says_that_they_are_synthetic(demo):
    path = demo.path("workbook/rainfall.xlsx")
    sheet = pd.read_excel(path, "Depths", header=3, engine="openpyxl").set_index(
        ["Gauge", "Duration (min)"]
    )
    stored = demo.table("idf/depths.csv").query("return_period_yr == 5")
    assert (
        sheet["T = 5 yr"].to_dict()
        == stored.set_index(["station", "duration_min"])["depth_mm"].to_dict()
    )
    book = openpyxl.load_workbook(path)
    assert {"Intensities", "Intervals", "Equations", "Zones", "Growth curves"} < set(
        book.sheetnames
    )
    assert all("synthetic" in page["A1"].value for page in book)
    assert book["Depths"].column_dimensions["D"].number_format == "0.0"


@pytest.mark.slow
def test_the_spanish_workbook_has_no_raw_column_names(demo):
    sheets = study_sheets(demo, Language("es"))
    assert [name for sheet in sheets for name in sheet.table if "_" in name] == []
    book = openpyxl.load_workbook(io.BytesIO(workbook_bytes("Lluvia", sheets)), read_only=True)
    assert [cell.value for cell in book["Láminas"][4][2:4]] == ["Origen", "T = 2 años"]
