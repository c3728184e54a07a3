"""What the report's player shows: every model's film of each scene."""

from base64 import b64encode
from typing import Any

from pedflow._model.frames import Particles
from pedflow._pages import style
from pedflow._pages.floor_drawing import BODY, floor_data
from pedflow._runs import pictures

from ..record import Comparison
from ..scenes import Scene


def player_data(comparison: Comparison) -> dict[str, Any]:
    """Return the films, and the constants with which the page's scripts decode and draw them."""
    styles = style.model_styles(comparison.sweep.models)
    return {
        "scenes": [_films(scene, styles) for scene in comparison.scenes],
        "colours": style.GROUP_COLOURS,
        "wall": style.WALL_COLOUR,
        "door": style.DOOR_COLOUR,
        "step": style.STEP_COLOUR,
        "seam": style.SEAM_COLOUR,
        "outside": style.OUTSIDE_COLOUR,
        "body": BODY,
        "positionBits": pictures.POSITION_BITS,
        "densityLevels": pictures.DENSITY_LEVELS,
    }


def _films(scene: Scene, styles: dict[str, dict[str, Any]]) -> dict[str, Any]:
    return {
        "label": scene.setting.label,
        "duration": scene.end_time,
        "floor": floor_data(scene.setting.setup()),
        "films": [
            {
                "name": model,
                "colour": styles[model]["color"],
                "outcome": scene.runs[model]["outcome"],
                "particles": isinstance(film.last, Particles),
                "times": film.times,
                "present": film.present,
                "frames": [b64encode(frame).decode() for frame in film.film],
            }
            for model, film in scene.pictures.items()
        ],
    }
