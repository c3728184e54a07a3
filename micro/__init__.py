"""The microscopic level: one simulated person for each real one."""

from ._follower.model import Follower
from ._situated.model import Situated
from ._walker.model import Walker

__all__ = ["Follower", "Situated", "Walker"]
