"""Keys that take a number, or a table that describes a distribution."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field, TypeAdapter, WrapValidator, model_validator

from pedflow._base.parameters import NonNegative, Number, Parameters, Positive
from pedflow._model.people import Distribution

Size = Annotated[Positive, Field(le=1e9)]
Bound = Annotated[NonNegative, Field(le=1e9)]

_MOMENTS = {"mean", "deviation"}
# The keys that each distribution needs: one of these sets.
_NEEDED: dict[str, list[set[str]]] = {
    "constant": [{"value"}],
    "uniform": [set()],
    "normal": [_MOMENTS],
    "exponential": [{"mean"}],
    "lognormal": [{"mu", "sigma"}, _MOMENTS],
    "gamma": [{"shape", "scale"}, _MOMENTS],
    "weibull": [{"shape", "scale"}],
    "loglogistic": [{"shape", "scale"}],
}
_IN_ORDER = ["value", "mean", "deviation", "mu", "sigma", "shape", "scale"]
_QUANTILES, _TAIL = 2001, 5.0  # they reach as far out as so many deviations of a normal one


def _without_hyphen(value: object) -> object:
    return value.lower().replace("-", "").replace("_", "") if isinstance(value, str) else value


class DistributionKeys(Parameters):
    """A random number, like { distribution = "uniform", low = 10, high = 100 }."""

    distribution: Annotated[
        Literal[
            "constant",
            "uniform",
            "normal",
            "exponential",
            "lognormal",
            "gamma",
            "weibull",
            "loglogistic",
        ],
        BeforeValidator(_without_hyphen),
    ]
    """One of "constant", "uniform", "normal", "exponential", "lognormal", "gamma", "weibull" and
    "loglogistic"."""
    value: Bound | None = None
    """Of a constant."""
    mean: Size | None = None
    """Of a normal, exponential, lognormal or gamma distribution, before its shift and bounds."""
    deviation: Size | None = None
    """The standard deviation that goes with that mean."""
    mu: Annotated[Number, Field(ge=-20, le=20)] | None = None
    """Instead of those, for a lognormal distribution: the mean of the logarithm."""
    sigma: Annotated[Positive, Field(le=10)] | None = None
    """The standard deviation of that logarithm."""
    shape: Annotated[Number, Field(ge=0.05, le=1e6)] | None = None
    """Of a gamma, Weibull or log-logistic distribution."""
    scale: Size | None = None
    """Of the same, in the unit of the value."""
    shift: Bound | None = None
    """Is added to every value."""
    low: Bound | None = None
    """The least value, by default 0. What would lie beyond a bound is drawn again."""
    high: Size | None = None
    """The greatest value. A uniform distribution needs both bounds."""

    @model_validator(mode="after")
    def _complete(self) -> "DistributionKeys":
        given = {key for key, value in self if value is not None}
        own, forms = given - {"distribution", "shift", "low", "high"}, _NEEDED[self.distribution]
        if self.distribution == "uniform" and (own or not {"low", "high"} <= given):
            raise ValueError("a uniform distribution takes low and high")
        if own not in forms:
            wanted = ", or ".join(" and ".join(sorted(form, key=_IN_ORDER.index)) for form in forms)
            raise ValueError(f"a {self.distribution} distribution takes {wanted}")
        if self.high is not None and self.high < (self.low or 0):
            raise ValueError(f".high: must be at least low = {self.low:g}")
        tabulate(self)
        return self


def number_or_distribution(number: Any) -> WrapValidator:
    """Return the check of a key that takes such a number or a table, with the faults of either."""
    as_number = TypeAdapter(number)

    def check(value: object, _: object) -> object:
        if isinstance(value, Mapping | DistributionKeys):
            return DistributionKeys.model_validate(value)
        return as_number.validate_python(value)

    return WrapValidator(check)


@lru_cache(maxsize=256)
def tabulate(keys: "DistributionKeys | float") -> Distribution:
    """Return the distribution that a key describes. Raises ValueError if its bounds hold none."""
    ends = np.array([0.0, 1.0])
    if not isinstance(keys, DistributionKeys):
        return Distribution(ends, np.full(2, float(keys)))
    low, high, shift = keys.low or 0.0, keys.high or np.inf, keys.shift or 0.0
    if keys.distribution == "uniform":
        if shift:
            raise ValueError(".shift: a uniform distribution takes none. Move its bounds")
        return Distribution(ends, np.array([low, high]))
    if keys.value is not None:
        if not low <= keys.value + shift <= high:
            raise ValueError(".value: lies outside low and high. Remove those")
        return tabulate(keys.value + shift)

    from scipy import stats  # slow to import

    shape = _shape(stats, keys)
    least, most = shape.cdf([low - shift, high - shift])
    if not most - least > 1e-6:
        raise ValueError("hardly any of its values lie between low and high. Widen those")
    shares = stats.norm.cdf(np.linspace(-_TAIL, _TAIL, _QUANTILES))
    values = (shape.ppf(least + shares * (most - least)) + shift).clip(low, min(high, 1e12))
    return Distribution(np.concatenate([[0.0], shares[1:-1], [1.0]]), values)


def _shape(stats: Any, keys: Any) -> Any:
    """Return scipy's distribution, before the shift and the bounds."""
    mean, variation = keys.mean, keys.deviation and keys.deviation / keys.mean
    match keys.distribution:
        case "normal":
            return stats.norm(mean, keys.deviation)
        case "exponential":
            return stats.expon(scale=mean)
        case "lognormal" if mean:
            return stats.lognorm(np.log1p(variation**2) ** 0.5, scale=mean / np.hypot(1, variation))
        case "lognormal":
            return stats.lognorm(keys.sigma, scale=np.exp(keys.mu))
        case "gamma" if mean:
            return stats.gamma(variation**-2, scale=mean * variation**2)
    family = {"gamma": stats.gamma, "weibull": stats.weibull_min, "loglogistic": stats.fisk}
    return family[keys.distribution](keys.shape, scale=keys.scale)
