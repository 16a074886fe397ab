"""Reading a user's outlines from GeoJSON, a shapefile or a GeoPackage."""

import io
import json
import sqlite3
import struct
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
import pyproj
import shapely
from shapely.geometry import shape

from tamia_messages import InputError, notice

DEGREES = "OGC:CRS84"
"""Longitude and latitude on WGS 84, as GeoJSON and KML have them."""

_MAX_UNPACKED_BYTES = 2**30
_DAMAGED = (ValueError, LookupError, TypeError, AttributeError, RecursionError, struct.error)
_EXPORT_AGAIN = notice("Export it again as GeoJSON, a shapefile or a GeoPackage")
# The bytes of a GeoPackage shape's envelope, by the code in its header.
_ENVELOPE_BYTES = (0, 32, 48, 48, 64)

GeoJson = dict[str, Any]
Box = tuple[float, float, float, float]


def read_outlines(
    path: str | Path, crs: str = DEGREES, *, within: Box | None = None
) -> list[shapely.Geometry]:
    """The points, lines and polygons of GeoJSON, a shapefile (.shp or .zip) or a GeoPackage.

    They are given in `crs`. `within` is west, south, east and north in degrees: only what lies
    there is kept, which may be nothing, so that a file of the whole world can be projected.
    """
    path = Path(path)
    if not path.is_file():
        raise InputError(
            notice("there is no such file"), notice("Correct the path of the outlines"), path
        )
    if path.stat().st_size > _MAX_UNPACKED_BYTES:
        raise InputError(notice("the file is over 1 GB"), notice("Crop or simplify it"), path)
    moved = []
    for shapes, stated_crs in _layers(path):
        source = _source_crs(path, stated_crs, shapes)
        if within:
            shapes, source = _cut(reproject(shapes, source, DEGREES), within), pyproj.CRS(DEGREES)
        moved += reproject(shapes, source, crs)
    if not np.isfinite(shapely.get_coordinates(moved)).all():
        cause = notice("some of the shapes lie outside the map of the gauges' region")
        raise InputError(
            cause, notice("Crop the file to the region, and check its coordinates"), path
        )
    return moved


def read_boundary(
    path: str | Path, crs: str = DEGREES, *, within: Box | None = None
) -> shapely.Geometry:
    """All that a file's polygons, or its closed lines, enclose; empty if none is `within`."""
    if not (outlines := read_outlines(path, crs, within=within)):
        return shapely.MultiPolygon()
    shapes = shapely.make_valid(outlines, method="structure", keep_collapsed=False)
    area = polygons_in(shapely.union_all(shapes))
    area = polygons_in(shapely.build_area(shapely.union_all(shapes))) if area.is_empty else area
    if area.is_empty:
        cause = notice("the boundary encloses no area")
        raise InputError(cause, notice("Give a file with polygons, not points or open lines"), path)
    return area


def reproject(
    shapes: list[shapely.Geometry], source: str | pyproj.CRS, target: str
) -> list[shapely.Geometry]:
    move = pyproj.Transformer.from_crs(source, target, always_xy=True).transform
    return list(shapely.transform(shapes, move, interleaved=False))


def polygons_in(geometry: shapely.Geometry) -> shapely.MultiPolygon:
    """Drop the points and lines, such as those that clipping leaves where edges touch."""
    parts = shapely.get_parts(shapely.get_parts(geometry))
    return shapely.MultiPolygon([part for part in parts if part.geom_type == "Polygon"])


def _layers(path: Path) -> list[tuple[list[shapely.Geometry], str | None]]:
    """The shapes of each layer that has any, with the coordinate system that it states."""
    try:
        if path.suffix.lower() == ".gpkg":
            layers = _read_geopackage(path)
        else:
            read = _read_shapefile if path.suffix.lower() in (".shp", ".zip") else _read_geojson
            layers = [read(path)]
    except InputError:
        raise
    except (*_DAMAGED, zipfile.BadZipFile, sqlite3.Error, shapely.errors.ShapelyError):
        cause = notice("this is neither GeoJSON nor a shapefile nor a GeoPackage, or it is damaged")
        raise InputError(cause, _EXPORT_AGAIN, path) from None
    layers = [([each for each in shapes if not each.is_empty], crs) for shapes, crs in layers]
    if not any(shapes for shapes, _ in layers):
        raise InputError(notice("the file holds no shape"), _EXPORT_AGAIN, path)
    return [(shapes, crs) for shapes, crs in layers if shapes]


def _cut(shapes: list[shapely.Geometry], within: Box) -> list[shapely.Geometry]:
    """The long edges of a shape that is cut get more points, since they bend when projected."""
    west, south, east, north = within
    every, parts = np.array(shapes, object), []
    for turn in (0, 360, -360):  # Longitude may run to 360, in the file or in the box.
        box = shapely.box(west + turn, south, east + turn, north)
        envelopes = shapely.envelope(every)
        whole, near = shapely.covers(box, envelopes), shapely.intersects(box, envelopes)
        cut = shapely.intersection(shapely.make_valid(every[near & ~whole]), box)
        parts += [*every[whole], *shapely.segmentize(cut, (north - south) / 50)]
    return [each for each in parts if not each.is_empty]


def _source_crs(path: Path, stated: str | None, shapes: list[shapely.Geometry]) -> pyproj.CRS:
    remedy = notice("Export it in longitude and latitude, or as a shapefile with its .prj file")
    try:
        crs = pyproj.CRS(stated or DEGREES)
    except pyproj.exceptions.CRSError:
        raise InputError(
            notice("the file's coordinate system is not a known one"), remedy, path
        ) from None
    if not crs.is_geographic and not crs.is_projected:
        raise InputError(
            notice("the file's coordinate system is not tied to the earth"), remedy, path
        )
    if crs.is_geographic and not (np.abs(shapely.get_coordinates(shapes)) <= [360, 90]).all():
        cause = notice("the coordinates are not degrees, and the file does not say what they are")
        raise InputError(cause, remedy, path)
    return crs


def _read_geojson(path: Path) -> tuple[list[shapely.Geometry], str | None]:
    raw = path.read_bytes()
    try:
        # Only numbers are used, so names in a legacy code page do no harm.
        text = raw.decode(json.detect_encoding(raw), errors="replace")
        del raw
        content = json.loads(text, object_hook=_with_shape)
    except json.JSONDecodeError as error:
        cause = notice("this is not GeoJSON ({msg})", msg=error.msg.lower())
        raise InputError(cause, _EXPORT_AGAIN, path, error.lineno) from None
    # The standard has dropped `crs`, but QGIS still writes it for projected layers.
    stated = content["crs"]["properties"]["name"] if content.get("crs") else None
    return list(_geometries(content)), stated


def _with_shape(content: GeoJson) -> GeoJson:
    """A feature at a time, since a point takes ten times the memory as a list."""
    if content.get("type") == "Feature" and content.get("geometry"):
        content["geometry"] = list(_geometries(content["geometry"]))
    return content


def _geometries(content: GeoJson | None) -> Iterator[shapely.Geometry]:
    if content is None:
        return
    if content["type"] == "FeatureCollection":
        for feature in content["features"]:
            yield from _geometries(feature)
    elif content["type"] == "Feature":
        yield from content["geometry"] or ()
    else:
        yield shape(content)


def _read_geopackage(path: Path) -> list[tuple[list[shapely.Geometry], str | None]]:
    """It is an SQLite file, in which each shape is a short header and then well-known binary."""
    address = f"{path.resolve().as_uri()}?mode=ro&immutable=1"
    layers: list[tuple[list[shapely.Geometry], str | None]] = []
    with closing(sqlite3.connect(address, uri=True)) as file:
        # Not views, since their SQL comes from the file and need never end.
        tables = {
            name for (name,) in file.execute("SELECT name FROM sqlite_master WHERE type='table'")
        }
        if not {"gpkg_geometry_columns", "gpkg_spatial_ref_sys"} <= tables:
            raise ValueError(path)
        listed = "SELECT table_name, column_name, definition FROM gpkg_geometry_columns"
        for table, column, crs in file.execute(
            f"{listed} JOIN gpkg_spatial_ref_sys USING (srs_id)"
        ):
            if table in tables:
                quoted = ['"' + name.replace('"', '""') + '"' for name in (column, table)]
                rows = file.execute("SELECT {} FROM {}".format(*quoted))
                binary = [each[8 + _ENVELOPE_BYTES[each[3] >> 1 & 7] :] for (each,) in rows if each]
                layers.append((list(shapely.from_wkb(binary)), None if crs == "undefined" else crs))
    return layers


def _read_shapefile(path: Path) -> tuple[list[shapely.Geometry], str | None]:
    import shapefile

    shp, prj = _unzipped(path) if path.suffix.lower() == ".zip" else _with_prj(path)
    try:
        with warnings.catch_warnings():
            # A file cut short only warns, and would pass for a smaller boundary.
            warnings.simplefilter("error", shapefile.PossiblyCorruptFileHeader)
            shapes = shapefile.Reader(shp=io.BytesIO(shp)).iterShapes()
            found = [shape(one.__geo_interface__) for one in shapes if one and one.points]
    except (shapefile.ShapefileException, shapefile.PossiblyCorruptFileHeader) as error:
        raise ValueError(error) from None
    return found, prj.decode("utf-8-sig", errors="replace").strip() or None


def _with_prj(path: Path) -> tuple[bytes, bytes]:
    beside = [file for file in map(path.with_suffix, (".prj", ".PRJ")) if file.is_file()]
    return path.read_bytes(), beside[0].read_bytes() if beside else b""


def _unzipped(path: Path) -> tuple[bytes, bytes]:
    with zipfile.ZipFile(path) as archive:
        members = {
            m.filename.lower(): m for m in archive.infolist() if "__MACOSX" not in m.filename
        }
        layers = [name for name in members if name.endswith(".shp")]
        if len(layers) != 1:
            cause = notice("the archive holds {count} shapefiles", count=len(layers))
            raise InputError(cause, notice("Unpack it, and name one .shp file"), path)
        prj = members.get(str(PurePosixPath(layers[0]).with_suffix(".prj")))
        if max(m.file_size for m in (members[layers[0]], prj) if m) > _MAX_UNPACKED_BYTES:
            raise InputError(
                notice("the shapefile is over 1 GB"), notice("Crop or simplify it"), path
            )
        return archive.read(members[layers[0]]), archive.read(prj) if prj else b""
