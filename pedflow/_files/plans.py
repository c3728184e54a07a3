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
from pedflow._files.text import read_text
from pedflow._geometry.floor import Area, as_area

METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "in": 0.0254}
_DXF_UNITS = {1: "in", 2: "ft", 4: "mm", 5: "cm", 6: "m"}
_ARC_ERROR = 0.01  # m
_FARTHEST = 1e8  # of any coordinate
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
    return _valid_area(_parse_wkt(text, "POLYGON ((0 0, 10 0, 10 5, 0 5, 0 0))"))


def parse_line(text: str) -> LineString:
    line = _parse_wkt(text, "LINESTRING (0 0, 0 2)")
    if not isinstance(line, LineString) or not line.length > 0:
        raise InputError("must be a LINESTRING between different points.")
    return line


def read_plan(path: Path, *, unit: str | None = None, layer: str | None = None) -> Area:
    """The walkable area in a file. `unit` is needed only where it is not metres or in the file."""
    try:
        if path.suffix.lower() == ".dxf":
            return _read_dxf(path, unit, layer)
        text = read_text(path, shown=False).strip()
        area = {"{": _parse_json, "<": _parse_crowdit}.get(text[:1], parse_area)(text)
    except InputError as error:
        raise InputError(str(error) if str(path) in str(error) else f"{path}: {error}") from None
    return scaled(area, unit)


def scaled(area: Area, unit: str | None) -> Area:
    return shapely.transform(area, lambda xy: xy * METRES[unit or "m"])


def _parse_wkt(text: str, example: str) -> shapely.Geometry:
    try:
        with np.errstate(invalid="ignore", over="ignore"):
            geometry = shapely.force_2d(shapely.from_wkt(text.strip()))
    except (ShapelyError, NotImplementedError) as error:
        reason = str(error).split(": ", 1)[-1].strip()
        raise InputError(f"not valid WKT ({reason}). Write it like {example}.") from None
    return _finite(geometry)


def _finite(geometry: shapely.Geometry) -> shapely.Geometry:
    if not (np.abs(shapely.get_coordinates(geometry)) < _FARTHEST).all():
        raise InputError(f"every coordinate must be a finite number under {_FARTHEST:g}.")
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
            f"not valid GeoJSON or a Vadere scenario ({error}). It must hold polygons, in metres."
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
    try:
        from ezdxf import disassemble, filemanagement
        from ezdxf.lldxf.const import DXFError
    except ImportError:
        raise InputError("reading DXF needs the package ezdxf: pip install ezdxf") from None
    try:
        drawing = filemanagement.readfile(path)
    except (OSError, DXFError, ValueError, StopIteration) as error:
        raise InputError(f"cannot be read as DXF ({error}). Check the file.") from None
    unit = unit or _DXF_UNITS.get(drawing.units)
    if unit is None:
        raise InputError("the drawing states no unit that pedflow knows. Set geometry.unit.")
    kinds = {"LINE", "LWPOLYLINE", "POLYLINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE"}
    drawn = [
        entity
        for entity in disassemble.recursive_decompose(drawing.modelspace())
        if entity.dxftype() in kinds
    ]
    chosen = [e for e in drawn if layer is None or e.dxf.layer.lower() == layer.lower()]
    strokes = [
        np.round([(v.x, v.y) for v in outline.flattening(_ARC_ERROR / METRES[unit])], 6)
        for outline in disassemble.to_paths(disassemble.to_primitives(chosen))
    ]
    lines = [LineString(stroke) for stroke in strokes if len(stroke) > 1]
    loose = shapely.MultiLineString([line for line in lines if not line.is_closed])
    outlines = [line for line in lines if line.is_closed]
    outlines += list(shapely.get_parts(shapely.line_merge(loose)))
    layers = ", ".join(sorted({entity.dxf.layer for entity in drawn})) or "none"
    remedy = f"Close the outlines, or choose one with geometry.layer (layers: {layers})."
    for line in outlines:
        if not line.is_closed or len(line.coords) < 4:
            x, y = line.coords[0]
            raise InputError(f"the line from ({x:g}, {y:g}) encloses nothing. {remedy}")
    if not outlines:
        raise InputError(f"no outline was found. {remedy}")
    return scaled(
        _without_obstacles([_valid_area(Polygon(line.coords)) for line in outlines]), unit
    )


def _without_obstacles(outlines: list[Area]) -> Area:
    """An outline that lies mostly inside a larger one is an obstacle, and any other is floor."""
    floor: list[Area] = []
    obstacles: list[Area] = []
    for outline in sorted(outlines, key=lambda outline: -outline.area):
        inside = any(
            part.area > outline.area and part.intersection(outline).area > outline.area / 2
            for part in floor
        )
        (obstacles if inside else floor).append(outline)
    return _valid_area(shapely.union_all(floor).difference(shapely.union_all(obstacles)))
