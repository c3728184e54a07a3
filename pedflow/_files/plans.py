"""Floor plans and other shapes: WKT, GeoJSON, DXF, Vadere and crowd:it. All come out in metres."""

import json
import re
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import shapely
from shapely import LineString, Polygon
from shapely.errors import ShapelyError
from shapely.geometry import shape

from pedflow._errors import InputError
from pedflow._files.dxf import read_outlines
from pedflow._files.text import read_text
from pedflow._geometry.floor import Area, as_area
from pedflow._limits import MAX_COORDINATE, MAX_NESTING, MAX_VERTICES, require_at_most

METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "in": 0.0254}
_THIN_WALL = 0.005  # m: half the thickness of a wall that is drawn as a line
_MALFORMED = (ValueError, LookupError, TypeError, AttributeError, RecursionError, ShapelyError)


def is_wkt(text: str) -> bool:
    return bool(
        re.match(r"\s*(\w*POLYGON|\w*LINE\w*|\w*POINT|GEOMETRYCOLLECTION)\b(?!\.)", text, re.I)
    )


def as_wkt(shape: Any) -> str:
    """WKT from text, a shapely geometry, or one of PedPy's areas and lines."""
    return str(getattr(shape, "polygon", getattr(shape, "line", shape)))


def parse_area(text: str) -> Area:
    """A valid polygon, or several, from WKT."""
    return _valid_area(parse_wkt(text, "POLYGON ((0 0, 10 0, 10 5, 0 5, 0 0))"))


def parse_line(text: str) -> LineString:
    line = parse_wkt(text, "LINESTRING (0 0, 0 2)")
    if not isinstance(line, LineString) or not line.length > 0:
        raise InputError("must be a LINESTRING between different points.")
    return line


def read_plan(path: Path, *, unit: str | None = None, layer: str | None = None) -> Area:
    """The walkable area in a file. `unit` is needed only where it is not metres or in the file."""
    try:
        if path.suffix.lower() == ".dxf":
            return _read_dxf(path, unit, layer)
        text = read_text(path, shown=False).strip()
        with np.errstate(invalid="ignore", over="ignore"):  # `_finite` has the last word
            area = {"{": _parse_json, "<": _parse_crowdit}.get(text[:1], parse_area)(text)
    except InputError as error:
        raise InputError(str(error) if str(path) in str(error) else f"{path}: {error}") from None
    except ShapelyError as error:
        raise InputError(f"{path}: its shapes do not fit together ({error}). Redraw it.") from None
    return scaled(area, unit)


def scaled(area: Area, unit: str | None) -> Area:
    return shapely.transform(area, lambda xy: xy * METRES[unit or "m"])


def parse_wkt(text: str, example: str) -> shapely.Geometry:
    letters = np.frombuffer(text.encode("ascii", "replace"), "S1")
    depth = np.where(letters[(letters == b"(") | (letters == b")")] == b"(", 1, -1).cumsum()
    require_at_most(MAX_NESTING, depth.max(initial=0), "brackets within each other", "Flatten it.")
    try:
        with np.errstate(invalid="ignore", over="ignore"):
            geometry = shapely.force_2d(shapely.from_wkt(letters.tobytes().strip()))
    except (ShapelyError, NotImplementedError, ValueError) as error:
        reason = str(error).split(": ", 1)[-1].strip()
        raise InputError(f"not valid WKT ({reason:.100}). Write it like {example}.") from None
    return _finite(geometry)


def _finite(geometry: shapely.Geometry) -> shapely.Geometry:
    vertices = shapely.get_num_coordinates(geometry)
    require_at_most(MAX_VERTICES, vertices, "vertices", "Simplify the shape.")
    if not (np.abs(shapely.get_coordinates(geometry)) < MAX_COORDINATE).all():
        raise InputError(f"every coordinate must be a finite number under {MAX_COORDINATE:g}.")
    return geometry


def _valid_area(geometry: shapely.Geometry) -> Area:
    """The union of a geometry's polygons, each of which must be sound."""
    polygons = shapely.get_parts(as_area(geometry))
    for polygon in polygons:
        if not polygon.is_valid:
            raise InputError(
                f"the polygon is not valid: {shapely.is_valid_reason(polygon)}. Its outline must "
                "not cross itself, and holes must lie inside it without overlapping."
            )
    area = as_area(shapely.union_all(polygons) if len(polygons) > 1 else geometry)
    if not area.area > 0:
        raise InputError("holds no polygon with an area.")
    return area


def _parse_json(text: str) -> Area:
    try:
        document = json.loads(text)
        if "scenario" in document:
            return _vadere_floor(document["scenario"]["topography"])
        shapes = _finite(shapely.GeometryCollection(_geojson_shapes(document)))
        return _without_obstacles(
            [_valid_area(part) for part in shapely.get_parts(as_area(shapes))]
        )
    except InputError:
        raise
    except (*_MALFORMED, OverflowError) as error:
        raise InputError(
            f"not valid GeoJSON or a Vadere scenario ({error!s:.200}). "
            "It must hold polygons, in metres."
        ) from None


def _vadere_floor(topography: Any) -> Area:
    """The bounds, less the wall that Vadere puts just inside them, less the obstacles."""
    attributes = topography["attributes"]
    wall = attributes["boundingBoxWidth"] if attributes.get("bounded", True) else 0
    floor = _vadere_shape(attributes["bounds"]).buffer(-wall, join_style="mitre")
    return _less(floor, [_vadere_shape(part["shape"]) for part in topography["obstacles"]])


def _vadere_shape(shape: Any) -> shapely.Geometry:
    if "points" in shape:
        return _finite(Polygon([(point["x"], point["y"]) for point in shape["points"]]))
    if "radius" in shape:
        centre = shape.get("center", shape)
        return _finite(shapely.Point(centre["x"], centre["y"]).buffer(shape["radius"]))
    x, y = shape["x"], shape["y"]
    return _finite(shapely.box(x, y, x + shape["width"], y + shape["height"]))


def _parse_crowdit(text: str) -> Area:
    """The floor is the outline that holds all other walls, or else the box around them."""
    if "<!DOCTYPE" in text:  # its entities could unfold without bound
        raise InputError("a crowd:it floor has no DOCTYPE. Remove it.")
    try:
        walls = [
            _crowdit_wall(wall)
            for wall in ElementTree.fromstring(text).iter("wall")
            if len(wall) > 1 and wall.get("deleted") != "true"
        ]
        *inner, outer = sorted(walls, key=lambda wall: wall.area)
    except (*_MALFORMED, ElementTree.ParseError) as error:
        raise InputError(f"not a crowd:it floor with walls ({error}). Check the file.") from None
    if all(outer.covers(wall) for wall in inner):
        return _less(outer, inner)
    return _less(shapely.box(*shapely.total_bounds(walls)), walls)


def _crowdit_wall(wall: ElementTree.Element) -> shapely.Geometry:
    points = [(float(point.attrib["x"]), float(point.attrib["y"])) for point in wall.iter("point")]
    line = _finite(LineString(points))
    if wall.get("closed") == "false" or len(points) < 3:
        return line.buffer(_THIN_WALL, cap_style="square", join_style="mitre")
    return shapely.make_valid(Polygon(points))


def _less(floor: shapely.Geometry, obstacles: list[shapely.Geometry]) -> Area:
    _finite(shapely.GeometryCollection(obstacles))
    solid = shapely.union_all([shapely.make_valid(obstacle) for obstacle in obstacles])
    return _valid_area(floor.difference(as_area(solid)))


def _geojson_shapes(node: Any) -> list[shapely.Geometry]:
    if node is None:
        return []
    if node["type"] == "Feature":
        return _geojson_shapes(node["geometry"])
    if node["type"] == "FeatureCollection":
        return [part for feature in node["features"] for part in _geojson_shapes(feature)]
    return [shapely.force_2d(shape(node))]


def _read_dxf(path: Path, unit: str | None, layer: str | None) -> Area:
    """Closed outlines bound the floor, and an outline inside another is a hole in it."""
    outlines, unit = read_outlines(path, unit, layer, METRES)
    polygons = [_valid_area(Polygon(line.coords)) for line in outlines]
    return scaled(_without_obstacles(polygons), unit)


def _without_obstacles(outlines: list[Area]) -> Area:
    """An outline that lies mostly inside a larger one is an obstacle, and any other is floor."""
    shapes = np.array(sorted(outlines, key=lambda outline: -outline.area), object)
    tree, area, is_floor = shapely.STRtree(shapes), shapely.area(shapes), np.ones(len(shapes), bool)
    for at, outline in enumerate(shapes):
        near = tree.query(outline)
        larger = shapes[near[is_floor[near] & (area[near] > area[at])]]
        is_floor[at] = (shapely.area(shapely.intersection(larger, outline)) <= area[at] / 2).all()
    floor, obstacles = shapely.union_all(shapes[is_floor]), shapely.union_all(shapes[~is_floor])
    return _valid_area(floor.difference(obstacles))
