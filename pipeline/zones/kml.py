"""Writing KML for Google Earth. Users' text stays text, even where a viewer expects HTML."""

import html
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import shapely

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True)
class Placemark:
    name: str
    geometry: shapely.Geometry
    """Points, lines or polygons, in longitude and latitude."""
    colour: str = "#ffffff"
    details: Mapping[str, object] = field(default_factory=dict)
    """Labels and values for the balloon, as plain text."""
    opacity: float = 0.5


def kml_document(
    name: str, folders: Mapping[str, Sequence[Placemark]], *, hidden: Collection[str] = ()
) -> bytes:
    """A KML file with a folder of placemarks for each key. The `hidden` ones start switched off."""
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = SubElement(root, "Document")
    _text(document, "name", name)
    for title, placemarks in folders.items():
        folder = _feature(document, "Folder", title, title in hidden)
        for placemark in placemarks:
            _describe(_feature(folder, "Placemark", placemark.name, title in hidden), placemark)
    ElementTree.indent(root)
    return ElementTree.tostring(root, encoding="utf-8", xml_declaration=True) + b"\n"


def _feature(parent: Element, tag: str, name: str, is_hidden: bool) -> Element:
    element = SubElement(parent, tag)
    _text(element, "name", name)
    if is_hidden:
        _text(element, "visibility", "0")
    return element


def _describe(element: Element, placemark: Placemark) -> None:
    # A description is HTML inside XML, so its text is escaped once for each.
    lines = [html.escape(f"{label}: {value}") for label, value in placemark.details.items()]
    heading = f"<b>{html.escape(placemark.name)}</b>"
    _text(element, "description", "<br/>".join([heading, *lines]))
    _add_style(element, placemark)
    parts = SubElement(element, "MultiGeometry")
    for part in shapely.get_parts(shapely.orient_polygons(placemark.geometry)):
        _add_geometry(parts, part)


def _add_style(element: Element, placemark: Placemark) -> None:
    style = SubElement(element, "Style")
    blue_green_red = bytes.fromhex(placemark.colour.lstrip("#"))[::-1].hex()
    for kind, opacity in (("IconStyle", 1), ("LineStyle", 1), ("PolyStyle", placemark.opacity)):
        _text(SubElement(style, kind), "color", f"{round(255 * opacity):02x}{blue_green_red}")
    # The default balloon would paste the name into its HTML unescaped.
    _text(SubElement(style, "BalloonStyle"), "text", "$[description]")


def _add_geometry(parent: Element, geometry: shapely.Geometry) -> None:
    element = SubElement(parent, geometry.geom_type)
    if geometry.geom_type != "Polygon":
        _add_coordinates(element, geometry)
        return
    _add_coordinates(
        SubElement(SubElement(element, "outerBoundaryIs"), "LinearRing"), geometry.exterior
    )
    for hole in geometry.interiors:
        _add_coordinates(SubElement(SubElement(element, "innerBoundaryIs"), "LinearRing"), hole)


def _add_coordinates(element: Element, geometry: shapely.Geometry) -> None:
    pairs = (f"{lon:.6f},{lat:.6f}" for lon, lat in shapely.get_coordinates(geometry))
    _text(element, "coordinates", " ".join(pairs))


def _text(parent: Element, tag: str, text: str) -> None:
    SubElement(parent, tag).text = _NOT_IN_XML.sub("?", text)
