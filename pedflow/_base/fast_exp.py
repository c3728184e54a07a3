"""An exponential function with which the compiler can work on several numbers at once."""

from .kernel import inner_kernel


@inner_kernel
def fast_exp(x: float) -> float:
    """Return exp(x) for x ≤ 0 to 1e-12, and for x up to 8 to 1e-11 of itself."""
    z = max(x, -32.0) / 32
    zz = z * z  # Taylor's series, in two chains that the processor works on side by side
    even = 1 + zz * (1 / 2 + zz * (1 / 24 + zz * (1 / 720 + zz * (1 / 40320))))
    y = even + z * (1 + zz * (1 / 6 + zz * (1 / 120 + zz * (1 / 5040 + zz * (1 / 362880)))))
    for _ in range(5):
        y *= y
    return y
