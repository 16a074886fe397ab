"""Zones as polygons: each place belongs to the zone of its nearest gauge."""

import numpy as np
import pandas as pd
import shapely

from pipeline.zones.outlines import polygons_in


def zone_polygons(
    gauges: pd.DataFrame, *, reach_km: float = 10, boundary: shapely.Geometry | None = None
) -> dict[int, shapely.MultiPolygon]:
    """Each zone's area within the boundary or, without one, within reach of a gauge.

    `gauges` has `easting_m`, `northing_m` and `zone`. Of gauges at one spot the first counts.
    A zone with no area is left out.

    >>> gauges = pd.DataFrame({"easting_m": [1, 5], "northing_m": [0, 0], "zone": [1, 2]})
    >>> areas = zone_polygons(gauges, boundary=shapely.box(0, 0, 10, 1))
    >>> areas[1].area, areas[2].area
    (3.0, 7.0)
    """
    spots = gauges.round({"easting_m": 1, "northing_m": 1})
    spots = spots.drop_duplicates(["easting_m", "northing_m"])
    points = shapely.points(spots[["easting_m", "northing_m"]].to_numpy(float))
    if boundary is None:
        boundary = shapely.union_all(shapely.buffer(points, 1000 * reach_km, quad_segs=16))
    cells, zones = _nearest_cells(points, boundary), spots["zone"].to_numpy()
    areas = {
        int(zone): polygons_in(shapely.union_all(cells[zones == zone]) & boundary)
        for zone in np.unique(zones)
    }
    return {zone: area for zone, area in areas.items() if not area.is_empty}


def _nearest_cells(points: np.ndarray, region: shapely.Geometry) -> np.ndarray:
    if len(points) == 1:
        return np.array([region.envelope])
    sites = shapely.multipoints(points)
    return shapely.get_parts(shapely.voronoi_polygons(sites, extend_to=region, ordered=True))
