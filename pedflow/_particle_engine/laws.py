"""From a model's method `velocity` or `acceleration`, its law of motion, to an integrator."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import numba
import numpy as np
from cloudpickle import dumps

from pedflow._base.arrays import Floats
from pedflow._base.errors import InputError, SimulationError
from pedflow._base.kernel import kernel
from pedflow._model.contract import Model

from .binding import bind
from .crowd import People
from .dynamics import Dynamics
from .integrators import Instant, Integrator, euler, heun
from .neighbours import Neighbours, near_people, near_walls
from .site import Site

# It takes the model, `People`, two `Neighbours`, and the people's state if the model keeps one.
Law = Callable[..., Floats]
Rate = Callable[..., None]  # as `integrators.rate`
Method = TypeVar("Method", bound=Callable[..., Floats])

_WRONG_SHAPE = "the model must return an array with a row (x, y) for each person."
_compiled_integrators: dict[object, Integrator] = {}


class LawParameters(NamedTuple):
    """What a law needs beside the state of the crowd."""

    model: Any  # the model itself; for a compiled law, a NumPy record of its keys
    reach: float  # m
    corners_count_twice: bool


class OwnState(NamedTuple):
    """The own columns of a model that has an `initial_state`."""

    state: Floats  # (n, k)


@dataclass(kw_only=True)
class LawDynamics(Dynamics):
    """The dynamics of a law, which may keep some numbers for each person."""

    initial_state: Callable[[People], Floats | None]

    def own_columns(self, people: People, traits: Floats, step: int) -> Any:
        """Return the state of new people, or no column if the model keeps none."""
        if (state := self.initial_state(people)) is None:
            return ()
        if np.ndim(state) != 2 or len(state) != len(people.id):
            raise InputError(f"initial_state must have a row for each person: {np.shape(state)}.")
        self.carried = OwnState._fields
        return OwnState(np.array(state, float, order="C"))


def compiled(method: Method) -> Method:
    """Mark a model's `velocity` or `acceleration` to be compiled by numba, with the engine's loop.

    The method may then use only what numba supports, and is fastest as plain loops. Its `self`
    has the model's keys that are numbers, flags or words, and none of its methods. A crowd of
    many thousands is cut into overlapping strips for threads, so each person's result may depend
    only on that person, their neighbours and their walls.

    Args:
        method: The method, which this changes in no other way.
    """
    method._is_compiled = True  # type: ignore[attr-defined]
    return method


def is_compiled(law: Law) -> bool:
    """Say whether a law was marked with `compiled`."""
    return getattr(law, "_is_compiled", False)


def parameters_for(law: Law, model: Model, reach: float) -> LawParameters:
    """Return the first argument of the law's integrator."""
    twice = getattr(model, "corners_count_twice", True)
    if not is_compiled(law):
        return LawParameters(model, reach, twice)
    keys = {key: value for key, value in model if isinstance(value, bool | int | float | str)}
    columns = [(key, np.asarray(value).dtype) for key, value in keys.items()]
    return LawParameters(np.array([tuple(keys.values())], columns)[0], reach, twice)


def integrator_for(method: Law, gives_velocity: bool, faster: Rate | None = None) -> Integrator:
    """Return Euler's or Heun's integrator, with the method or its `faster` form inside it."""
    scheme = euler if gives_velocity else heun
    if not is_compiled(method):
        return bind(scheme, rate=bind(_numpy_rate, law=method))
    # A script's class reaches a worker anew with every run, so it is known by its contents.
    key = dumps(method) if method.__module__ == "__main__" else method, scheme, faster
    if key not in _compiled_integrators:
        # Only shipped laws are cached on disk. The cache cannot see all that another's law calls.
        jit: Any = kernel if method.__module__.startswith("pedflow.") else _compile_uncached
        rate = faster or jit(bind(_compiled_rate, law=jit(method)))
        _compiled_integrators[key] = jit(bind(scheme, rate=rate))
    return _compiled_integrators[key]


def law(model: Any, people: People, neighbours: Neighbours, walls: Neighbours, *own: Any) -> Floats:
    """Return everybody's velocity or acceleration. A model's own method replaces this."""
    raise NotImplementedError


def _numpy_rate(parameters: LawParameters, now: Instant, site: Site, out: Floats) -> None:
    if len(out):
        neighbours = near_people(now.people.position, now.pairs, parameters.reach)
        people = People._make(map(_read_only, now.people))
        walls = near_walls(now.people, site, parameters.corners_count_twice)
        result = law(parameters.model, people, neighbours, walls, *now.own)
        if np.shape(result) != out.shape:
            raise SimulationError(f"{_WRONG_SHAPE} It gave {np.shape(result)}, not {out.shape}.")
        out[:] = result


def _compiled_rate(parameters: LawParameters, now: Instant, site: Site, out: Floats) -> None:
    if len(out):
        neighbours = near_people(now.people.position, now.pairs, parameters.reach)
        walls = near_walls(now.people, site, parameters.corners_count_twice)
        own = now.own[:]  # numba unpacks only a plain tuple
        result = law(parameters.model, now.people, neighbours, walls, *own)
        if result.shape != out.shape:
            raise SimulationError(_WRONG_SHAPE)
        for p in range(len(out)):
            out[p, 0], out[p, 1] = result[p, 0], result[p, 1]


def _read_only(column: Any) -> Any:
    view = column.view()
    view.flags.writeable = False
    return view


def _compile_uncached(function: Callable[..., Any]) -> Any:
    """Compile with checks of indices, which turn a slip in a law into an error, not a crash."""
    return numba.njit(function, nogil=True, error_model="numpy", boundscheck=True)
