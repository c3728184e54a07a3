"""From times to frames."""

import numpy as np

from pedflow._arrays import Floats, Ints
from pedflow._errors import InputError

_JITTER = 0.5  # frames: how widely rounded times may scatter around their frames
_MOST_ROWS = 3e7


def rate_of(time: Floats, frame: Floats, expected: float | None) -> float | None:
    """The frame rate at which the times keep step with the frames, if there is one.

    Times are rounded, so many rates fit. This is the expected one, or else the one with the fewest
    digits in the rate or in the interval.
    """

    def scatter(rate: float) -> float:
        return float(np.ptp((time - time[0]) * rate - frame))

    first, last = frame.argmin(), frame.argmax()
    frames, seconds = float(frame[last] - frame[first]), float(time[last] - time[first])
    if not (frames > 0 and seconds > 1e-9):
        return None
    if expected and scatter(expected) < min(_JITTER, frames / 20):
        return expected
    exact = frames / seconds
    allowed = min(_JITTER, 2 * scatter(exact) + 1e-4)
    for digits in range(1, 13):
        for rate in (float(f"{exact:.{digits}g}"), 1 / float(f"{1 / exact:.{digits}g}")):
            if scatter(rate) < allowed:
                return rate
    return None


def frames_at(
    id: Ints, time: Floats, step: float, expected: float | None
) -> tuple[Ints, float] | None:
    """Frames and their rate, if the times lie on one even grid, about `step` apart in a track."""
    if step < 1e-9:
        return None
    instants, instant = np.unique(time, return_inverse=True)
    gaps = np.diff(instants)
    single = gaps[(gaps > 0.6 * step) & (gaps < 1.4 * step)]
    if not len(single):
        return None
    frames = np.append(0, np.round(gaps / single.mean()).cumsum())
    rate = rate_of(instants, frames, expected)
    if rate is None and expected:  # rounded times leave the length of a long gap in doubt
        frames = np.round((instants - instants[0]) * expected)
        rate = expected if rate_of(instants, frames, expected) == expected else None
    if rate is None:
        return None
    frame = frames[instant] + np.round(instants[0] * rate)
    if np.abs(frame).max() >= 2**31 or (np.diff(frame)[np.diff(id) == 0] == 0).any():
        return None
    return frame.astype(np.int64), rate


def resampled(
    id: Ints, time: Floats, position: Floats, fps: float, longest_gap: float
) -> tuple[Ints, Ints, Floats]:
    """Each track at the frames that it spans, linearly between its rows, which are sorted."""
    at = np.round(time * fps, 9)
    joined = np.append((np.diff(id) == 0) & (np.diff(time) <= longest_gap), False)
    following = np.arange(len(id)) + joined
    first = np.ceil(at)
    counts = np.where(joined, np.ceil(at[following]) - first, first == at)
    if not 0 < counts.sum() <= _MOST_ROWS or np.abs(at).max() >= 2**31:
        raise InputError(
            f"times from {time.min():g} to {time.max():g} s give {counts.sum():.3g} rows at "
            f"{fps:g} fps. Check the times and --fps."
        )
    row = np.repeat(np.arange(len(id)), counts.astype(np.int64))
    frame = first[row] + np.arange(len(row)) - (counts.cumsum() - counts)[row]
    share = (frame - at[row]) / np.where(joined, at[following] - at, 1)[row]
    way = position[following[row]] - position[row]
    return id[row], frame.astype(np.int64), position[row] + share[:, None] * way
