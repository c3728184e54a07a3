"""The limits on input. They lie far above real use, and docs/limits.md lists them.

Past one, pedflow refuses at once, where it would otherwise hang or fill the memory.
"""

from .errors import InputError

# A scenario
MAX_RUNS = 1_000_000
MAX_AXES = 20
MAX_GROUPS = 200
MAX_MODELS = 100
MAX_PLACES = 1_000  # exits; and as many of each other kind of place, and experiments
MAX_STOPS = 50  # on one journey
MAX_NAME = 200  # characters
MAX_TITLE = 1_000
MAX_NESTING = 32

# A floor
MAX_SIDE = 5_000  # m
MAX_FLOOR = 1_000_000  # m²
MAX_DOOR = 400  # m
MAX_VERTICES = 200_000
MAX_COORDINATE = 100_000_000
MAX_ENTITIES = 1_000_000  # of a DXF drawing
MAX_DRAWN_VERTICES = 2_000_000  # of all its layers

# A run
MAX_PEOPLE = 10_000_000
MAX_CELLS = 20_000_000
MAX_TRIANGLES = 500_000
MAX_DURATION = 10_000_000  # s
MAX_FRAMES = 10_000_000
MAX_STEPS = 1_000_000_000
MAX_UPDATES = 10_000_000_000_000  # steps, times people or cells

# Files
MAX_TOML_BYTES = 10_000_000
MAX_TABLE_BYTES = 50_000_000  # of a plan too
MAX_TEXT_BYTES = 4_000_000_000  # of trajectories, a DXF drawing or results.json
MAX_ROWS = 1_000_000  # of a table
MAX_DENSITIES = 100_000  # in the fit of an exponent
MAX_RESAMPLED = 30_000_000  # rows that are interpolated from uneven times
MAX_EMPTY_FRAMES = 1_000_000
MAX_MAP_CELLS = 1_000_000


def require_at_most(most: float, amount: float, things: str, remedy: str, key: str = "") -> None:
    """Raise InputError if an amount is over its limit, or is NaN.

    Args:
        most: The limit.
        amount: What the input asks for.
        things: What is counted, in the plural.
        remedy: A sentence that says what to change.
        key: The key or file that starts the message, if there is one.
    """
    if not amount <= most:
        shown = f"{amount:,.0f}" if amount < 1e15 else f"{min(amount, 1e300):.2g}"
        place = f"{key}: " if key else ""
        raise InputError(f"{place}{shown} {things} are more than the limit of {most:,}. {remedy}")
