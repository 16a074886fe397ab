"""Encodings, archives, workbooks, Parquet and NetCDF, and input that is damaged or too large."""

import datetime as dt
import gzip
import io
import time
import tracemalloc
import zipfile

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import xarray as xr
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

from pipeline.gauges import limits, read_gauges
from pipeline.gauges.columns import as_byte_grids, distinct_bytes
from pipeline.gauges.opening import Source, decode
from pipeline.gauges.splitting import read_cells
from tamia_messages import InputError
from tests.gauges.synthetic import assert_same, read_one, refusal, rows, showers, with_gaps, write

RAIN = with_gaps(showers(60, days=14))
OTHER = showers(60, days=14, seed=1)
TEXT = "Estación: Iñaquito\nFecha;Precipitación\n" + rows(
    RAIN, "{t:%d/%m/%Y %H:%M};{v}", "S/D", True
)
TIDY = "time,rain_mm\n" + rows(RAIN, "{t:%Y-%m-%d %H:%M},{v}")


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding",
    ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "cp850", "mac_roman"],
)
def test_encodings_and_line_ends(tmp_path, encoding, line_end):
    record = read_one(write(tmp_path, TEXT.replace("\n", line_end).encode(encoding)))
    assert record.station == "Iñaquito"
    assert_same(record, RAIN)


@pytest.mark.parametrize(
    "cut",
    ["2021-0", "2021-03-1", "2021-03-19 0", "\0" * 99, "\x1a", "TOTAL,99", "\n2021-04-02 10:33\n"],
)
def test_a_last_row_that_is_cut_off_or_no_data(tmp_path, cut):
    assert_same(read_one(write(tmp_path, TIDY + cut)), RAIN)


def test_ragged_rows(tmp_path):
    text = TIDY.replace(",\n", "\n").replace("03:00,0\n", "03:00,0,visit,ok\n")
    assert_same(read_one(write(tmp_path, text)), RAIN)


@pytest.mark.parametrize(
    ("head", "template"),
    [
        ("time,temp,rain\n", "{n},{t:%Y-%m-%d %H:%M},12,{v}"),
        ("time,temp,rain\n", "{t:%Y-%m-%d,%H:%M},12,{v}"),
        ("time\t\train\ttemp\n", "{t:%Y-%m-%d %H:%M}\t{v}\t12"),
    ],
)
def test_names_that_do_not_stand_over_their_columns(tmp_path, head, template):
    assert_same(read_one(write(tmp_path, head + rows(RAIN, template, "NA"))), RAIN)


@pytest.mark.parametrize("head", ["time,rain\n", "time,rain,temp\n", ""])
def test_decimal_commas_between_commas_are_never_cut(tmp_path, head):
    template = "{t:%Y-%m-%d %H:%M},{v}" + ",12" * ("temp" in head)
    text = head + rows(pd.concat([0 * OTHER, OTHER.shift(14, freq="D")]), template, comma=True)
    assert "decimal" in refusal(write(tmp_path, text))


def test_quoted_decimal_commas(tmp_path):
    text = "time,rain\n" + rows(RAIN, '{t:%Y-%m-%d %H:%M},"{v}"', comma=True)
    assert_same(read_one(write(tmp_path, text)), RAIN)


def test_a_small_table_of_whole_numbers_is_split_at_its_commas(tmp_path):
    (cells,) = read_cells(write(tmp_path, "level,area\n1,10\n2,20"))
    assert cells.rows == [["level", "area"], ["1", "10"], ["2", "20"]]


def test_one_semicolon_inside_a_cell_is_no_separator(tmp_path):
    (cells,) = read_cells(write(tmp_path, "id,note\nP1,moved 2019; 2020\nP2,new"))
    assert cells.rows[1] == ["P1", "moved 2019; 2020"]


def test_rows_that_cannot_be_read_are_named(tmp_path):
    text = TIDY.replace("2021-03-10 04:00", "2021-03-32 04:00").replace(
        "03-11 04:00,0", "03-11 04:00,1..2"
    )
    reading = read_gauges(write(tmp_path, text))
    assert_same(reading.records["P12"], RAIN.mask(RAIN.index.isin(RAIN.index[[123, 147]])))
    assert "line 125" in str(reading.warnings[0])
    assert "1..2" in str(reading.warnings[1])


def zipped(members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()


def test_gzip(tmp_path):
    record = read_one(write(tmp_path, gzip.compress(TIDY.encode()), "P12.csv.gz"))
    assert record.station == "P12"
    assert_same(record, RAIN)


def test_zip_with_several_gauges_and_other_files(tmp_path):
    members = {"a/P1.csv": TIDY, "b.txt": TEXT, "LEEME.txt": "Datos de 2021", "map.pdf": "%PDF-1.4"}
    reading = read_gauges(write(tmp_path, zipped(members), "all.zip"))
    assert list(reading.records) == ["Iñaquito", "P1"]
    assert not reading.failures
    assert "LEEME.txt" in str(reading.warnings[0])
    assert_same(reading.records["P1"], RAIN)


def workbook(folder, sheets):
    with xlsxwriter.Workbook(
        folder / "P12.xlsx", {"default_date_format": "dd/mm/yyyy hh:mm"}
    ) as book:
        for name, table in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(table, start=2):
                sheet.write_row(number, 1, [None if pd.isna(cell) else cell for cell in row])
    return folder / "P12.xlsx"


def stamped(rain):
    return [["Red sintética"], ["Fecha", "Lluvia (mm)"], *rain.items()]


def test_a_sheet_for_each_gauge(tmp_path):
    path = workbook(
        tmp_path,
        {
            "Notas": [["Sin validar"]],
            "Norte": stamped(RAIN),
            "101": stamped(OTHER),
            "102": stamped(RAIN),
        },
    )
    records = read_gauges(path).records
    assert list(records) == ["101", "102", "Norte"]
    assert_same(records["101"], OTHER)
    assert_same(read_one(path, sheet="Norte"), RAIN)


def test_two_gauges_under_one_name_are_not_merged(tmp_path):
    path = workbook(tmp_path, {"Hoja1": stamped(RAIN), "Hoja2": stamped(OTHER)})
    assert "two gauges" in refusal(path)


def test_a_sheet_for_each_year(tmp_path):
    rain = showers(60, days=14, start="2020-12-25")
    record = read_one(workbook(tmp_path, {year: stamped(rain[year]) for year in ("2020", "2021")}))
    assert record.station == "P12"
    assert_same(record, rain)


def test_cells_of_dates_and_of_clock_times(tmp_path):
    table = [["Fecha", "Hora", "pp"], *([t.date(), t.time(), x] for t, x in RAIN.items())]
    assert_same(read_one(workbook(tmp_path, {"Hoja1": table})), RAIN)


def test_timestamps_filled_down_by_a_formula_drift_by_milliseconds(tmp_path):
    drifted = RAIN.shift(-1, freq=dt.timedelta(milliseconds=4))
    assert_same(read_one(workbook(tmp_path, {"Hoja1": stamped(drifted)})), RAIN)


NETWORK = pd.DataFrame({"A": RAIN, "B": OTHER}).rename_axis("time")
LONG = NETWORK.reset_index().melt("time", var_name="station", value_name="rain_mm")


@pytest.mark.parametrize(
    "table",
    [
        NETWORK,
        NETWORK.rename_axis(None).astype("float32"),
        NETWORK.tz_localize("UTC").tz_convert("America/Lima"),
        NETWORK.set_axis(NETWORK.index.strftime("%d/%m/%Y %H:%M")).reset_index(),
        LONG.astype({"station": "category", "rain_mm": "Float64"}),
        LONG.set_index(["station", "time"]),
        LONG.sample(frac=1, random_state=0),
    ],
    ids=["wide", "float32", "zoned", "text", "categories", "indexed", "shuffled"],
)
def test_parquet(tmp_path, table):
    table.to_parquet(tmp_path / "rain.parquet")
    records = read_gauges(tmp_path / "rain.parquet").records
    assert_same(records["A"], RAIN)
    assert_same(records["B"], OTHER)


@pytest.mark.parametrize(
    ("units", "factor"), [("mm", 1), ("kg m-2 s-1", 1 / 3600), ("m", 1e-3), ("m s-1", 1e-3 / 3600)]
)
@pytest.mark.parametrize("dims", [("time", "station"), ("station", "time")])
def test_station_netcdf(tmp_path, dims, units, factor):
    values = (NETWORK.to_numpy() * factor).astype("float32")
    rain = xr.DataArray(values, {"time": NETWORK.index, "station": ["A", "B"]})
    rain.attrs = {"standard_name": "precipitation_amount", "units": units}
    xr.Dataset({"tp": rain.transpose(*dims), "t2m": rain.drop_attrs()}).to_netcdf(tmp_path / "r.nc")
    records = read_gauges(tmp_path / "r.nc").records
    assert_same(records["A"], RAIN, atol=1e-4)
    assert_same(records["B"], OTHER, atol=1e-4)


def test_one_bad_file_does_not_stop_the_others(tmp_path):
    reading = read_gauges(
        [write(tmp_path, TIDY), write(tmp_path, "", "P13.csv"), tmp_path / "no.csv"]
    )
    assert list(reading.records) == ["P12"]
    assert [error.path.name for error in reading.failures] == ["P13.csv", "no.csv"]


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (lambda: TIDY + "1," * limits.LINE_BYTES, "line 338: the line is longer"),
        (lambda: "time" + ",a" * 20_000 + "\n2020-01-01" + ",0" * 20_000, "16,384 columns"),
        (lambda: gzip.compress(TIDY.encode())[:200], "cannot be unpacked"),
        (lambda: gzip.compress(bytes(2**24)) * 65, "unpacks to more than"),
        (lambda: b"PAR1" + bytes(99), "Parquet file cannot be read"),
        (lambda: b"\x89HDF" + bytes(99), "NetCDF file cannot be read"),
        (lambda: "<html><body>404</body></html>", "web page"),
        (lambda: "time,rain\n", "no rows"),
    ],
)
@pytest.mark.slow
def test_what_is_damaged_or_past_a_limit_is_refused_in_little_memory(tmp_path, content, said):
    path = write(tmp_path, content())
    tracemalloc.start()
    message = refusal(path)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    time.sleep(0.05)  # Python may crash if tracing stops while a thread of Arrow frees a buffer.
    tracemalloc.stop()
    assert said in message
    assert peak_bytes < 100e6


@pytest.mark.parametrize("year", [2121, 9999])
def test_a_last_row_ages_later_is_left_out_and_takes_no_memory(tmp_path, year):
    reading = read_gauges(write(tmp_path, TIDY + f"{year}-03-19 01:00,0\n"))
    assert_same(reading.records["P12"], RAIN)
    assert "line 338" in str(reading.warnings[0])


SEEDS = [
    TEXT[:700],
    TIDY[:600],
    "id  year mo dy hr  rain\n" + rows(RAIN[:20], "P1  {t:%Y %m %d %H} {v:>5}"),
    "station,date,hour,cum_mm,flag\n" + rows(RAIN[:20], "P1,{t:%m/%d/%y,%I:%M %p},{total:.1f},V"),
    "date,"
    + ",".join(map(str, range(24)))
    + "\n"
    + rows(RAIN[:96:24], "{t:%d-%b-%Y}" + ",{v}" * 24),
    "Start: 2020-01-01 00:00\nStep: 5 min\n" + rows(RAIN[:20], "{v}", "-999"),
]
PIECES = [
    *'\n\r\t ,;:/-."#\0é0129T',
    "",
    "24:00",
    "1e99",
    "inf",
    "-999",
    "9999",
    "mm/h",
    "rain",
    "UTC",
]
EDITS = st.tuples(st.integers(0, 700), st.sampled_from([0, 1, 3, 40, 700]), st.sampled_from(PIECES))


@settings(max_examples=200)
@given(st.sampled_from(SEEDS), st.lists(EDITS, min_size=1, max_size=5))
@pytest.mark.slow
def test_damaged_text_gives_a_record_or_a_clear_error(tmp_path_factory, text, edits):
    for at, length, piece in edits:
        text = text[:at] + piece + text[at + length :]
    try:
        reading = read_gauges(write(tmp_path_factory.getbasetemp(), text, "damaged.csv"))
    except InputError as error:
        assert error.remedy
    else:
        assert all(np.isfinite(r.total_mm) and r.n_steps > 0 for r in reading.records.values())


def test_a_stray_cell_far_from_the_table_is_refused_before_the_sheet_is_loaded(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "far.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "Fecha")
        sheet.write("XFD1048576", 1)
    assert "stray cell" in refusal(tmp_path / "far.xlsx")


def test_a_damaged_workbook(tmp_path):
    content = workbook(tmp_path, {"Hoja1": stamped(RAIN)}).read_bytes()
    at = content.index(b"xl/worksheets/sheet1.xml") + 60
    damaged = content[:at] + bytes(40) + content[at + 40 :]
    assert "cannot be opened" in refusal(write(tmp_path, damaged, "damaged.xlsx"))


@pytest.mark.parametrize("seed", range(40))
def test_cells_of_one_width_are_told_apart_as_text_would_be(seed):
    random = np.random.default_rng(seed)
    width, n_rows = 1 + seed % 20, 3000
    pool = ["".join(random.choice(list("01:"), width)) for _ in range(200)]
    # In long runs as dates are, or in none as clock times are; and with a last row of its own.
    cells = [*np.repeat(random.choice(pool, n_rows), 1 + 9 * (seed % 3))[:n_rows], "9" * width]
    whole = pa.array(["x", *map(str, cells)])
    grids = as_byte_grids(pa.chunked_array([whole[1:700], whole[:0], whole[700:]]))
    for start, stop in [(0, width), *np.sort(random.integers(width + 1, size=(5, 2))).tolist()]:
        found, codes = distinct_bytes(grids, slice(start, stop))
        assert len(set(found)) == len(found)
        assert [found[code] for code in codes] == [cell[start:stop] for cell in cells]
    assert as_byte_grids(pa.chunked_array([whole[1:], pa.array(["9" * (width + 1)])])) == []


@pytest.mark.parametrize("cycle", [1, 2, 288, 1440, 1441])
@pytest.mark.parametrize("odd_row", [None, 0, 1500, -1])
def test_clock_times_that_come_round_are_told_apart_with_or_without_a_break(cycle, odd_row):
    cells = [f"{row % cycle:05}" for row in range(3001)]
    if odd_row is not None:
        cells[odd_row] = "99:99"
    found, codes = distinct_bytes(as_byte_grids(pa.array(cells)))
    assert found == list(dict.fromkeys(cells))
    assert [found[code] for code in codes] == cells


@pytest.mark.parametrize("at", [2**18 - 2, 2**18 - 1, 2**18, 2**19 + 9])
@pytest.mark.parametrize(("odd", "read"), [(b"\r", b"\n"), (b"\x00", b""), ("２".encode(), b"2")])
def test_an_odd_byte_is_found_wherever_it_lies_in_a_large_file(tmp_path, at, odd, read):
    before, after = b"1,2\n" * (at // 4) + b"3" * (at % 4), b"4,5\n"
    source = Source(tmp_path, "text", unpacked=before + odd + after)
    assert decode(source)[0] == before + read + after
