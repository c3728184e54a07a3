"""The probability of a table under a power law or a step, each of them sharp or rounded.

    law:   y = y_c + z^beta (A + c_1 T_1(z^omega) + ...)   on one side of x_c, and y_c on the other
    step:  y = y_c + J H(x - x_c) + a polynomial in z on either side

z is the distance from x_c, bent so that it may saturate, and T_k is Chebyshev's polynomial.
Rounding smooths z and H over a width. The coefficients have normal priors and are integrated out
exactly. Positions run from 0 to 1, and the values span 1.
"""

import math

import numpy as np

from pedflow._base.arrays import Floats
from pedflow._base.kernel import inner_kernel, kernel

# The columns of an array of shapes. LEVEL is 1 if y_c is free, and 0 if it is zero.
CENTRE, EXPONENT, BEND, DECAY, FORM, NOISE, ROUGHNESS, WIDTH, TAIL, LEVEL = range(10)
_LEAST_SIZE = 0.1  # of A and J, so that neither a correction nor a kink stands in for them
_SECOND_TRANSITION = 1e-4  # the prior of a curve that would pass below zero just beyond the table
_DIP = 0.003  # below zero, which does not count as that
_COLUMNS = 12  # hold the terms and the value. A fixed number lets the compiler unroll their loop


@inner_kernel
def _ramp(s: float, shape: Floats) -> tuple[float, float]:
    """Return max(s, 0) and its slope, with the corner rounded exponentially or algebraically."""
    if shape[WIDTH] == 0:
        return max(s, 0.0), 1.0 * (s > 0)
    t = s / shape[WIDTH]
    if shape[TAIL] < 0.5:
        small = math.exp(-abs(t))
        return max(t, 0.0) + math.log1p(small), (1 if t > 0 else small) / (1 + small)
    root = math.sqrt(t * t + 4)
    return (t + root) / 2, (1 + t / root) / 2


@inner_kernel
def _terms(row: Floats, s: float, shape: Floats, side: int, reaches: tuple[float, float]) -> None:
    """Fill in each term at the distance s from x_c, times the width of its coefficient's prior."""
    row[0], beta, form = shape[LEVEL], shape[EXPONENT], shape[FORM]
    for sign in range(side or -1, (side or 1) + 1, 2):
        ramp, step = _ramp(sign * s, shape)
        z = min(ramp / reaches[(sign + 1) // 2], 2)
        z = min(z * (1 + shape[BEND]) / max(1 + shape[BEND] * z, 1e-9), 2)
        if side:
            w = z if form < 0.5 else math.sqrt(z) if form < 0.75 else z ** min(beta, 1)
            first, count, factor = 1, 7, z**beta
        else:  # each branch is level in a third of the cases
            row[1], w = step - 0.5, math.sqrt(z) if beta < 0.5 else z
            first, count, factor = 4 + 2 * sign, 4, w * (sign * (form - 0.5) < 1 / 6)
        before, term = 2 * w - 1, 1.0
        for k in range(first, first + count):
            row[k], factor = factor * term, factor * shape[DECAY]
            before, term = term, (4 * w - 2) * term - before


@inner_kernel
def _chance(forms: Floats, row: int, count: int, least: float, either_sign: bool) -> float:
    """Return the posterior probability that a linear form of the coefficients exceeds `least`."""
    mean, variance = 0.0, 1e-20
    for k in range(count):
        mean, variance = mean + forms[row, k] * forms[count, k], variance + forms[row, k] ** 2
    return math.erfc((least - (abs(mean) if either_sign else mean)) / math.sqrt(2 * variance)) / 2


@inner_kernel
def _eliminate(normal: Floats, count: int) -> float:
    """Apply Cholesky's elimination to `count` columns, and return ln det plus the least chi^2."""
    determinant = 1.0
    for j in range(count):
        for i in range(j, len(normal)):
            rest = normal[i, j]
            for k in range(j):
                rest -= normal[i, k] * normal[j, k]
            normal[i, j] = rest / normal[j, j] if i > j else math.sqrt(max(rest, 1.0))
        determinant *= normal[j, j]
        normal[count, count] -= normal[count, j] ** 2
    return 2 * math.log(determinant) + normal[count, count]


@kernel
def log_likelihoods(shapes: Floats, table: Floats, side: int, ends: Floats) -> Floats:
    """Return (2, trials): the logarithm of the table's probability for each shape, and y_c.

    `table` holds x, y, the variance and the share of the noise of each point. `side` is 1 for a
    law above x_c, -1 for one below, and 0 for a step. The four `ends` lie just beyond the table.
    """
    count, mean, lowest = 8 if side else 10, table[1].mean(), table[1].min()
    found, row = np.zeros((2, len(shapes))), np.zeros(_COLUMNS)
    for trial, shape in enumerate(shapes):
        centre, base = shape[CENTRE], mean * shape[LEVEL]
        reaches = _ramp(centre, shape)[0] + 1e-99, _ramp(1 - centre, shape)[0] + 1e-99
        # The normal equations with the values, and below them the forms A or J, y_c and the ends.
        normal, cost = np.eye(count + 7, _COLUMNS), 0.0
        for at in range(table.shape[1]):
            s = table[0, at] - centre
            _terms(row, s, shape, side, reaches)
            row[count], rough = table[1, at] - base, shape[ROUGHNESS] * s * s
            weight = 1 / (table[2, at] + table[3, at] * shape[NOISE] ** 2 + rough**2)
            cost -= math.log(weight)
            for i in range(count + 1):
                weighted = weight * row[i]
                for j in range(_COLUMNS):
                    normal[i, j] += weighted * row[j]
        for k in range(1, count if side else 2):
            normal[-6, k] = (-shape[DECAY]) ** (k - 1)
        normal[-5, 0] = shape[LEVEL]
        for end in range(4):
            _terms(normal[end - 4], ends[end] - centre, shape, side, reaches)
        cost += _eliminate(normal, count)
        chance, above = _chance(normal, -6, count, _LEAST_SIZE, True), 1.0
        floor = min(lowest, 0) - _DIP - base
        for end in range(4 * (lowest > -_LEAST_SIZE)):
            above = min(above, _chance(normal, end - 4, count, floor, False))
        chance *= max(above, _SECOND_TRANSITION)
        found[0, trial], found[1, trial] = math.log(chance + 1e-300) - cost / 2, base
        for k in range(count):
            found[1, trial] += normal[-5, k] * normal[count, k]
    return found
