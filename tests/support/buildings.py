"""Small buildings that many tests share."""

import shapely
from shapely.affinity import rotate

# Coarse cells keep the fields quick.
QUICK = {
    "walker": {"preset": "juelich"},
    "situated": {"preset": "juelich"},
    "kinetic": {"preset": "juelich", "cell_size": 0.33},
    "hughes": {"preset": "juelich", "cell_size": 0.33},
}


def two_storeys(count=60, *, down=True, stacked=True, angle=0, stairs=None, **group):
    """Two rooms, and a flight of 2 m × 5 m that rises 3 m between them.

    If `stacked`, the upper storey reaches round over the flight and over the lower room.
    """

    def turned(shape):
        return rotate(shape, angle, (0, 0))

    def line(storey, x):
        return {"storey": storey, "line": turned(shapely.LineString([(x, 2), (x, 4)])).wkt}

    lower, upper = shapely.box(0, 0, 5, 6), shapely.box(-10, 0, -5, 6)
    above = upper | shapely.box(-10, 5, 2, 6) | shapely.box(-4, 1, 2, 6) if stacked else upper
    foot, head = line("ground", 0), line("first", -5)
    start = {"storey": "first" if down else "ground", "area": turned(upper if down else lower).wkt}
    return {
        "storeys": {
            "ground": {"walkable": turned(lower).wkt},
            "first": {"walkable": turned(above).wkt},
        },
        "stairs": {"main": {"lower": foot, "upper": head, "rise": 3} | (stairs or {})},
        "exits": {"door": line("ground", 5) if down else line("first", -10)},
        "lines": {"foot": foot, "head": head},
        "groups": {"staff": {"count": count} | start | group},
        "run": {"duration": 200, "frame_interval": 0.5},
    }
