"""How far each kernel is from the machine's arithmetic and memory bandwidth, on one core."""

import numpy as np

from .growth import stepper
from .hughes import baffled
from .tools import best_times, duration, figure

# The unit of work, how many of them, and for each one the floating-point operations and the bytes
# that it must read or write. The last two are estimates from the loops; see docs/speed.md.
_KERNELS = {
    "walker": ("person and step", 10_000, 300, 250),
    "situated": ("agent and tick", 10_000, 150, 450),
    "kinetic": ("cell and tick", 5400, 4500, 1500),
    "hughes": ("cell and step", 40_000, 120, 450),
    "eikonal": ("cell", 940_000, 40, 50),
}


def limits(steps=20):
    matrix, block = np.ones((600, 600)), np.ones((2, 2**24))
    product, copy = best_times(lambda: matrix @ matrix, lambda: np.copyto(*block))
    arithmetic, bandwidth = 2 * len(matrix) ** 3 / product, block.nbytes / copy
    speeds = f"{figure(arithmetic / 1e9)} × 10⁹", f"{figure(bandwidth / 1e9)} × 10⁹"
    yield "The machine", "second", *speeds, "", "", ""
    for name, (unit, size, operations, traffic) in _KERNELS.items():
        if name == "eikonal":
            taken = best_times(baffled(1000)[0])[0] / size
        else:
            taken = best_times(stepper(name, size, steps))[0] / (size * steps)
        limit, bound = max((operations / arithmetic, "arithmetic"), (traffic / bandwidth, "memory"))
        times = f"{duration(limit)}, {bound}", duration(taken), figure(taken / limit)
        yield f"`{name}`", unit, f"{operations:,}", f"{traffic:,}", *times
