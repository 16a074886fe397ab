"""Input past a stated limit is refused by name, in little memory and time.

Each file is small on disk, and would take many times the cap if it were read.
"""

import gzip
import os
import subprocess
import sys
import zipfile

import netCDF4
import numpy as np
import pytest
import rasterio

from tests.gridded_files import LAT_LON, cf_steps, grib2, saved, write
from tests.support import ROOT

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform != "linux", reason="only Linux keeps a process to RLIMIT_DATA"),
]

_CAP = """
import resource, sys
resource.setrlimit(resource.RLIMIT_DATA, (2**31,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (90,) * 2)
"""
_COMMAND = "from pipeline.cli.app import main; main(sys.argv[1:])"
_CALL = """
from tamia_messages import InputError
try:
    {}
except InputError as error:
    sys.exit(str(error))
"""


def capped(code, *arguments):
    """What a process with 2 GB and 90 s of processor time says as it refuses."""
    command = [sys.executable, "-c", _CAP + code, *map(str, arguments)]
    environment = os.environ | {"OMP_NUM_THREADS": "1"}
    done = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)
    said = done.stdout + done.stderr
    assert done.returncode in (1, 2), said
    assert "Traceback" not in said, said
    return said


def hollow(path, n_bytes, head=b""):
    with path.open("wb") as file:
        file.write(head)
        file.truncate(n_bytes)
    return path


def unwritten_grid(path, n_times, side, start_h=0):
    """CF NetCDF whose rain was never written, and so takes no room."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with netCDF4.Dataset(path, "w") as file:
        for name, size in {"time": n_times, "side": 2, "lat": side, "lon": side}.items():
            file.createDimension(name, size)
        for name, units in {"lat": "degrees_north", "lon": "degrees_east"}.items():
            file.createVariable(name, "f8", name).units = units
            file[name][:] = np.linspace(0, 30, side)
        time = file.createVariable("time", "f8", "time", zlib=True)
        time.units, time.bounds = "hours since 2021-03-01", "edges"
        edges = file.createVariable("edges", "f8", ("time", "side"), zlib=True)
        if n_times < 1000:
            time[:] = start_h + 3 * np.arange(1, n_times + 1)
            edges[:] = np.c_[time[:] - 3, time[:]]
        rain = file.createVariable("pr", "f4", ("time", "lat", "lon"), zlib=True)
        rain.units, rain.cell_methods = "mm", "time: sum"
        rain.standard_name = "lwe_thickness_of_precipitation_amount"
    return path


def test_grids_of_too_many_cells_or_fields_and_a_file_that_unpacks_too_far(tmp_path):
    flat = bytearray(grib2(0, (0, 3), grid=LAT_LON))
    grid = flat.index(LAT_LON["Ni"].to_bytes(4) + LAT_LON["Nj"].to_bytes(4))
    flat[grid : grid + 8] = (40_000).to_bytes(4) * 2
    small = saved(cf_steps([1, 2]), tmp_path / "small.nc").read_bytes()
    files = [
        write(tmp_path / "wide.grib2", bytes(flat)),
        unwritten_grid(tmp_path / "wide.nc", 2, 40_000),
        unwritten_grid(tmp_path / "long.nc", 900_000_000, 4),
        write(tmp_path / "packed.nc.gz", gzip.compress(small), gzip.compress(bytes(2**24)) * 512),
    ]
    lines = capped(_COMMAND, "inspect", *files).splitlines()
    for file, cause in zip(
        files, ["40,000 by 40,000", "40,000 by 40,000", "2,000,000 fields", "1 GB"], strict=True
    ):
        assert any(file.name in line and cause in line for line in lines), lines


@pytest.mark.parametrize(
    ("members", "periods", "side", "cause"),
    [
        (201, 1, 4, "201 members, and at most 200"),
        (12, 50, 1000, "12 members of many in 50 periods"),
    ],
)
def test_an_ensemble_that_is_too_large(tmp_path, members, periods, side, cause):
    content = unwritten_grid(tmp_path / "radar.nc", periods, side).read_bytes()
    for member in range(members):
        write(tmp_path / f"runs/m{member}/rain.nc", content)
    lines = ["[wrf.many]", 'files = "runs/*/*"', 'members = "folder"', "[analysis.radar]"]
    lines += ['files = "radar.nc"', "[verify]", "spin_up_hours = 0"]
    (tmp_path / "tamia.toml").write_text("\n".join(lines), "utf-8")
    assert cause in capped(_COMMAND, "run", tmp_path / "tamia.toml")


def test_tables_of_maxima_and_a_profile_that_are_too_large(tmp_path):
    rows = [f"A,{2000 + n % 20},{n},{n % 50}" for n in range(1, 20_000)]
    table = tmp_path / "durations.csv"
    table.write_text("\n".join(["station,year,duration_min,depth_mm", *rows]), "utf-8")
    maxima = _CALL.format("import tamia; tamia.read_maxima(sys.argv[1])")
    assert "over 200 durations" in capped(maxima, table)
    assert "larger than 64 MB" in capped(maxima, hollow(table, 2**31 - 1, table.read_bytes()))
    profile = hollow(tmp_path / "own.toml", 2**33)
    gauge = write(tmp_path / "gauge.csv", b"time,rain_mm\n2020-01-01 01:00,0\n")
    assert "at most 65,536 bytes" in capped(_COMMAND, "inspect", gauge, "--profile", profile)


def test_outlines_that_are_too_large(tmp_path):
    read = _CALL.format("from pipeline.zones.outlines import read_outlines as r; r(sys.argv[1])")
    assert "the file is over 1 GB" in capped(read, hollow(tmp_path / "basin.geojson", 2**33))
    with (
        zipfile.ZipFile(tmp_path / "basin.zip", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as file,
        file.open("basin.shp", "w") as shapes,
    ):
        shapes.write(bytes(2**20))
        file.filelist.append(zipfile.ZipInfo("basin.prj"))
        file.filelist[-1].file_size, file.filelist[-1].CRC = 2**33, 0
        file.filelist[-1].header_offset = 0
    assert "the shapefile is over 1 GB" in capped(read, tmp_path / "basin.zip")


@pytest.mark.parametrize(
    ("side", "tile", "cause"),
    [(100_000, 1024, "cells under the network"), (30_000, 16_384, "stored in blocks of over")],
)
def test_a_terrain_model_that_is_too_large(tmp_path, side, tile, cause):
    place = rasterio.Affine(1 / side, 0, -79, 0, -1 / side, 0.5)
    layout = {"tiled": True, "blockxsize": tile, "blockysize": tile, "sparse_ok": True}
    size = {"width": side, "height": side, "count": 1, "dtype": "int16", "compress": "deflate"}
    path = tmp_path / "terrain.tif"
    rasterio.open(path, "w", "GTiff", crs="EPSG:4326", transform=place, **size, **layout).close()
    surface = (
        "import pandas, tamia; "
        "s = pandas.DataFrame({'station': [*'ab'], 'lat': [-0.4, 0.4], 'lon': [-78.9, -78.1]}); "
        "d = s.assign(duration_min=60, return_period_yr=10, depth_mm=[40, 90]); "
        "tamia.DepthSurface(s, d, terrain=sys.argv[1]).maps([60], [10])"
    )
    assert cause in capped(_CALL.format(surface), path)
