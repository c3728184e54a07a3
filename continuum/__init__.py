"""The continuum level: a density that flows downhill on a potential."""

from ._model import Hughes
from ._sfpe.model import Sfpe

__all__ = ["Hughes", "Sfpe"]
