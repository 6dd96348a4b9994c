"""States of a fluid, whose properties are computed when they are asked for."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import TYPE_CHECKING, Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from frigax import properties
from frigax.files.extras import require
from frigax.properties import NO_TRANSPORT, needed_transport
from frigax.properties.definition import Place
from frigax.properties.smoothing import SmoothedDensity, smoothed_density
from frigax.properties.thermodynamic import THERMODYNAMIC
from frigax.properties.transport import TRANSPORT
from frigax.runtime.arrays import is_traced, real_array, require_float64
from frigax.runtime.devices import as_result
from frigax.runtime.engines import elementwise
from frigax.runtime.pytree import pytree, static
from frigax.solve.continuation import Continuation, continued
from frigax.solve.phase_boundary import boundary_of
from frigax.solve.phases import phase_of
from frigax.solve.solution import Solution
from frigax.solve.surface import Surface
from frigax.status import Phase, Status, has_values

if TYPE_CHECKING:
    import pandas

# What stays above zero when it is continued past the limits.
_POSITIVE = {"T", "p", "rho", "v", "cp", "cv", "cp0", "w", "w_equilibrium", "Z", "compressibility", "T_dew"}
_POSITIVE |= {"T_bubble", "rho_molar", "cp_molar", "cv_molar", "fugacity_coefficient", *TRANSPORT}


def _property(constants: Any, solution: Any, name: str) -> Array:
    return properties.compute(Place(constants[0], constants[1], solution), name)


def _fractions(surface: Surface, solution: Solution, side: int) -> Array:
    if solution.fractions is None:
        fractions = boundary_of(surface).compositions(solution)[side]
    else:  # one phase knows its own alone
        fractions = jnp.where(solution.q == side, jnp.stack(solution.fractions), jnp.nan)
    return jnp.moveaxis(jnp.where(solution.ok & solution.mixed, fractions, jnp.nan), 0, -1)


@pytree
class State:
    """An array of states. Every name in `frigax.properties.UNITS` is an attribute, in SI units.

    A pytree: it passes through `jit` and `vmap`.
    """

    _place: Place
    _fluid_name: str = static()
    _continuation: Continuation | None = None  # then `_place` has the nearest valid state

    @property
    def shape(self) -> tuple[int, ...]:
        return self._place.solution.status.shape

    @property
    def status(self) -> Array:
        """A `Status` code for each element."""
        return self["status"]

    @property
    def liquid_composition(self) -> Array:
        """The liquid's mass fractions, along a last axis. NaN outside the dome."""
        return self._composition(0)

    @property
    def vapor_composition(self) -> Array:
        """The vapour's mass fractions, along a last axis. NaN outside the dome."""
        return self._composition(1)

    @property
    def liquid(self) -> "State":
        """The coexisting liquid, at its own composition. In one phase, the bubble point at this pressure."""
        return self._phase(0)

    @property
    def vapor(self) -> "State":
        """The coexisting vapour, at its own composition. In one phase, the dew point at this pressure."""
        return self._phase(1)

    def _phase(self, side: int) -> "State":
        surface, _, solution = self._place
        if solution.fractions is not None:
            raise ValueError("this is one phase of a blend already: take the other from the mixture")
        if np.ndim(surface.eos.molar_mass):
            return jax.vmap(lambda state: state._phase(side))(self)
        phase = partial(elementwise, phase_of, surface, shape=self.shape, side=side)
        own, beyond = phase(solution), self._continuation
        if beyond:
            status = beyond.status + (own.status - beyond.status) * (beyond.reach == 0)
            beyond = Continuation(phase(beyond.inner), beyond.reach, status, {})
        return State(self._place._replace(solution=own), self._fluid_name, beyond)

    def smoothed_density(self, q_end: ArrayLike = 0.1) -> SmoothedDensity:
        """ρ, ∂ρ/∂p at constant h and ∂ρ/∂h at constant p, with no jump at the bubble line.

        From there to the quality `q_end`, ρ is a cubic in h. Elsewhere all three are the true ones.
        """
        surface, _, solution = self._place
        if solution.fractions is not None:
            raise ValueError("one phase of a blend has no smoothed density: take the mixture's")
        if np.ndim(surface.eos.molar_mass):
            return jax.vmap(lambda state: state.smoothed_density(q_end))(self)
        end = real_array("q_end", q_end).astype(np.float64)
        if end.shape or not (is_traced(end) or 0 < end <= 1):
            raise ValueError(f"q_end must be one quality, above 0 and at most 1, not {q_end}")
        found = self._continuing(
            lambda at: elementwise(smoothed_density, surface, (at, end), self.shape),
            SmoothedDensity._make((True, False, False)),
        )
        return SmoothedDensity(*map(as_result, found))

    def _continuing(self, read: Callable[[Solution], Any], positive: Any) -> Any:
        """`read` of the solution, continued past the limits where that was asked for."""
        values, beyond = read(self._place.solution), self._continuation
        if beyond is None:
            return values
        return jax.tree.map(
            lambda *lanes: elementwise(
                continued, (), (*lanes[:2], beyond.reach), self.shape, positive=lanes[2]
            ),
            values,
            read(beyond.inner),
            positive,
        )

    def _composition(self, side: int) -> Array:
        surface, _, solution = self._place
        if np.ndim(surface.eos.molar_mass):
            return jax.vmap(lambda state: state._composition(side))(self)
        return as_result(elementwise(_fractions, surface, solution, self.shape, side=side))

    def partial(self, of: str, by: str, constant: str) -> Array:
        """(∂`of`/∂`by`) at `constant`, for any three properties. Constant `q` follows the saturation line."""
        return self[f"d({of})/d({by})|{constant}"]

    def to_dataframe(
        self, names: Iterable[str] = ("T", "p", "rho", "h", "s", "q", "phase")
    ) -> "pandas.DataFrame":
        """One row for each state, with a `status` column."""
        return to_dataframe({name: self[name] for name in (*names, "status")})

    def __getitem__(self, key: Any) -> Any:
        """A property by its name, or some of the states by anything that indexes an array."""
        if isinstance(key, str):
            return as_result(self._values(key))
        if np.ndim(self._place.surface.eos.molar_mass):
            raise TypeError(
                "these states are of several fluids, from vmap: index a property, as in state.h[0]"
            )
        numpy: Any = jnp if is_traced((key, self._place.solution)) else np
        chosen = jax.tree.map(lambda x: numpy.asarray(x)[key], (self._place.solution, self._continuation))
        return State(self._place._replace(solution=chosen[0]), self._fluid_name, chosen[1])

    def _values(self, name: str) -> Any:
        """A property or the status; in NumPy if the state is on the host, which spares JAX's compiler."""
        surface, transport, solution = self._place
        if name == "status":
            return (self._continuation or solution).status.astype(np.int8)
        require_float64()
        if isinstance(name, str) and name in THERMODYNAMIC:
            transport = NO_TRANSPORT
        else:
            properties.check_name(name, self._fluid_name, transport)
            transport = needed_transport([name], transport)
        # Under vmap the fluid's arrays gain the batch axes too, when a state is the function's result.
        if np.ndim(surface.eos.molar_mass):
            return jax.vmap(lambda state: state[name])(self)
        read = partial(elementwise, _property, (surface, transport), shape=self.shape, name=name)
        if self._continuation is None or name.endswith(("phase", "status")):
            return read(solution)
        given = self._continuation.given
        return (
            given[name]
            if name in given
            else self._continuing(read, properties.without_phase(name) in _POSITIVE)
        )

    def __getattr__(self, name: str) -> Array:
        if name not in properties.UNITS:
            raise AttributeError(
                f"a state has no property {name!r}: choose from {', '.join(properties.UNITS)}"
            )
        return self[name]

    def __iter__(self) -> Any:
        raise TypeError("a state is not a sequence: take a property first, as in state.h")

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *properties.UNITS]

    def __repr__(self) -> str:
        if self.shape or is_traced(self):
            return f"State({self._fluid_name}, shape={self.shape})"
        values = ", ".join(f"{name}={float(self[name]):.7g}" for name in ("T", "p", "rho", "h", "s", "q"))
        codes = f"{Phase(int(self.phase)).name}, {Status(int(self.status)).name}"
        return f"State({self._fluid_name}, {values}, {codes})"


@pytree
class Saturation:
    """The two coexisting phases of a pure fluid, or the bubble point and the dew point of a blend."""

    liquid: State
    vapor: State
    _shared: str | None = static(default=None)  # of a blend: the one of T and p that was given

    @property
    def T(self) -> Array:
        return self._common("T")

    @property
    def p(self) -> Array:
        return self._common("p")

    @property
    def glide(self) -> Array:
        """The dew temperature less the bubble temperature, at one pressure."""
        if self._shared == "T":
            raise ValueError("a blend's glide is at one pressure: use saturation(p=...)")
        return as_result(self.vapor._values("T") - self.liquid._values("T"))

    @property
    def status(self) -> Array:
        """Of a blend, a failure at either end."""
        return as_result(self._status().astype(np.int8))

    def _status(self) -> Any:
        liquid, vapor = (
            (state._continuation or state._place.solution).status for state in (self.liquid, self.vapor)
        )
        if self._shared is None:
            return vapor
        return vapor + (liquid - vapor) * (has_values(vapor) & (liquid > vapor))

    def _common(self, name: str) -> Array:
        if self._shared not in (None, name):
            raise ValueError(
                f"at one {self._shared}, a blend has two saturation values of {name}: "
                f"take liquid.{name} for the bubble point, or vapor.{name} for the dew point"
            )
        return self.vapor[name]

    @property
    def latent_heat(self) -> Array:
        return self.vapor.h - self.liquid.h

    @property
    def surface_tension(self) -> Array:
        return self.liquid.surface_tension

    def derivative(self, of: str, by: str = "T", side: str = "liquid") -> Array:
        """d`of`/d`by` along the saturation line, for the "liquid" or the "vapor"."""
        if side not in ("liquid", "vapor"):
            raise ValueError(f"side must be 'liquid' or 'vapor', not {side!r}")
        return getattr(self, side).partial(of, by, "q")


def to_dataframe(columns: dict[str, Any]) -> "pandas.DataFrame":
    """A result of `evaluate` as a pandas table, one row for each state, with codes spelt out."""
    pandas = require("pandas", "pandas")
    table = pandas.DataFrame({name: np.asarray(values).reshape(-1) for name, values in columns.items()})
    for name in table.columns:
        if name.endswith("phase") or name.endswith("status"):
            names = [member.name for member in (Phase if name.endswith("phase") else Status)]
            table[name] = pandas.Categorical.from_codes(table[name], names)
    if (index := getattr(columns, "index", None)) is not None:
        table.index = index
    return table
