"""The two ways in which work ends early, and help in wording them."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message names the file, the key or line, and the remedy."""

    def within(self, place: str) -> "InputError":
        """The same error, with each line headed by the file or key in which it lies."""
        return InputError("\n".join(f"{place}: {line}" for line in str(self).split("\n")))


class SimulationError(RuntimeError):
    """A run that cannot go on. It is reported as `failed`, and the other runs continue."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the valid choice nearest to a wrong word, then all of them."""
    valid = list(choices)
    if not valid:
        return "There are none to choose from."
    listing = f"Valid choices: {', '.join(valid)}."
    nearest = get_close_matches(word.lower(), valid, n=1, cutoff=0.5)
    return f"Did you mean '{nearest[0]}'? {listing}" if nearest else listing
