"""A fluid: one equation of state with its phase boundary, reference state and transport correlations."""

import os
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from frigax.eos.ancillary import Ancillary
from frigax.eos.equation import Equation
from frigax.files.fields import plain
from frigax.fluids.document import About, Document, write_document
from frigax.fluids.warming import warming_of
from frigax.inputs import check_labels, check_pair, check_phase
from frigax.properties import UNITS
from frigax.properties.definition import Place
from frigax.runtime.arrays import (
    NUMBERS,
    coefficients_like,
    common_shape,
    is_traced,
    real_array,
    require_float64,
)
from frigax.runtime.autodiff import frozen
from frigax.runtime.devices import as_result
from frigax.runtime.engines import call, elementwise
from frigax.runtime.forks import require_xla
from frigax.runtime.pytree import pytree, static
from frigax.solve.boundary import Limits, solve_boundary
from frigax.solve.continuation import Continuation, anchors, check_continuable
from frigax.solve.critical import CriticalPoint
from frigax.solve.freezing import coldest_fluid
from frigax.solve.guides import solve_guides
from frigax.solve.maxwell import Coexistence
from frigax.solve.phase_boundary import boundary_of, solve_states
from frigax.solve.reference import reference_offsets, with_offsets
from frigax.solve.solution import Solution
from frigax.solve.spinodal import Spinodal, spinodal_of
from frigax.solve.surface import Surface
from frigax.state import Saturation, State
from frigax.status import warn_of_failures
from frigax.transport.selection import Transport


class Bounds(NamedTuple):
    """The h and s of the coldest and the hottest state within the stated limits, at one pressure."""

    h_min: Array
    h_max: Array
    s_min: Array
    s_max: Array


@pytree
class Fluid:
    """Made by `frigax.fluid`. Immutable, and a pytree: it may be an argument of a jitted function."""

    surface: Surface
    transport: Transport
    ancillary: Ancillary | None
    about: About = static()
    layout: tuple[Any, Any] = static(default=(None, None))  # of the equation, which the surface does without

    def _family(self) -> dict[str, Any]:
        """The labels under a trace, which all refits of this fluid share, and with them the compiled code."""
        return {"about": self.about.shared()}

    @property
    def name(self) -> str:
        return self.about.name

    @property
    def model(self) -> str:
        return self.about.model

    @property
    def citation(self) -> str:
        return self.about.citation

    @property
    def uncertainty(self) -> str:
        return self.about.uncertainty

    @property
    def reference(self) -> str:
        return self.about.reference

    @property
    def gwp100(self) -> float | None:
        """The global warming potential over 100 years, by mass. None if `gwp_source` gives none."""
        return warming_of(self.name).gwp100

    @property
    def gwp_source(self) -> str:
        return warming_of(self.name).source

    @property
    def eos(self) -> Equation:
        return self.surface.eos.with_layout(self.layout)

    @property
    def limits(self) -> Limits:
        return self.surface.limits

    @property
    def molar_mass(self) -> Array:
        return self.surface.eos.molar_mass

    @property
    def critical(self) -> CriticalPoint:
        """The equation's own critical point; for air, or an equation of the vapour alone, the stated one."""
        return boundary_of(self.surface).critical

    def state(
        self, *, phase: str | None = None, warn: bool = True, outside: str = "nan", **inputs: ArrayLike | Any
    ) -> State:
        """The states with any two of T, p, rho, h, s, u and q, in SI units; arrays broadcast.

        With p, the other may be `superheat` above the dew point or `subcooling` below the bubble point.

        `phase` is "liquid" or "vapor", which include metastable states, or "two_phase"; or, to settle
        any ambiguous pair, "low_pressure", "middle_pressure", "high_pressure", "low_temperature" or
        "high_temperature". A bad element is NaN with a `status`, and with `warn`, one warning counts them.

        With `outside="continue"`, a state past the limits, or a saturated one past the critical point, keeps
        its status but continues from the nearest valid one. That helps a solver, and is no physical result.
        """
        state = self._solve(inputs, check_phase(phase), outside)
        if warn:
            _warn(state._place.solution.status)
        return state

    def saturation(
        self, *, T: ArrayLike | Any = None, p: ArrayLike | Any = None, outside: str = "nan"
    ) -> Saturation:
        """The coexisting liquid and vapour, from the triple point to the critical point.

        For a blend they are its bubble point and its dew point, which do not coexist.
        `outside` is as for `state`.
        """
        if (T is None) == (p is None):
            raise TypeError("saturation needs exactly one of T and p")
        given = {"p": p} if T is None else {"T": T}
        liquid, vapor = (self._solve(given | {"q": q}, None, outside) for q in (0.0, 1.0))
        saturation = Saturation(
            liquid, vapor, next(iter(given)) if boundary_of(self.surface).has_glide else None
        )
        _warn(saturation._status() if outside == "nan" else vapor._place.solution.status)
        return saturation

    def spinodal(self, *, T: ArrayLike | Any) -> Spinodal:
        """The density and pressure at which the metastable liquid and vapour become unstable."""
        if boundary_of(self.surface).has_glide:
            raise ValueError(f"{self.name} is a blend, and frigax has the spinodals of pure fluids only")
        if not boundary_of(self.surface).has_liquid:
            raise ValueError(f"{self.model} describes the vapour alone, so it has no spinodals")
        state = self._solve({"T": T, "q": 0.0}, None)
        _warn(state._place.solution.status)
        at = state._place.solution
        saturated = Coexistence(at.overall.T, at.overall.p, at.rho_liquid, at.rho_vapor)
        spinodal = elementwise(spinodal_of, self.surface.eos, (saturated, at.ok), state.shape)
        return jax.tree.map(as_result, spinodal)

    def bounds(self, *, p: ArrayLike | Any) -> Bounds:
        """The range of h and of s within which a state at this pressure is valid, and not in the solid."""
        hot = self._solve({"T": self.limits.T_max, "p": p}, None)
        pressure = real_array("p", p).astype(np.float64)
        cold = self._solve({"T": elementwise(coldest_fluid, self.surface, pressure, hot.shape), "p": p}, None)
        _warn(cold._place.solution.status)
        return Bounds(cold.h, hot.h, cold.s, hot.s)

    def with_coefficients(
        self,
        coefficients: ArrayLike | Any = None,
        *,
        ideal_gas: ArrayLike | Any = None,
        conductivity: Any = None,
        viscosity: Any = None,
    ) -> "Fluid":
        """The fluid with other coefficients, and its own phase boundary, critical point and reference state.

        It works under `jit`, `vmap` and `grad`. If the new equation has no critical point near the old one,
        every state is NaN with the status NOT_CONVERGED.
        """
        require_float64()
        require_xla()
        surface, eos = self.surface, self.eos
        if surface.mixture is not None and (coefficients is not None or ideal_gas is not None):
            raise ValueError("a blend has no coefficients of its own: use with_composition or with_pair")
        if ideal_gas is not None:
            values = coefficients_like("ideal_gas", ideal_gas, eos.ideal.coefficients)
            eos = replace(eos, ideal=eos.ideal.with_coefficients(values))
        if coefficients is not None:
            values = coefficients_like("coefficients", coefficients, eos.coefficients)
            eos = replace(eos, residual=eos.residual.with_coefficients(values)).without_layout()
            critical = surface.boundary.critical
            surface = replace(
                surface,
                boundary=call(solve_boundary, *frozen((eos, self.limits, critical.T, critical.rho))),
            )
            # Guides only start the solves, so a traced fluid can do with its parent's.
            if not is_traced((eos, surface)):
                surface = replace(surface, guides=call(solve_guides, eos, surface.boundary, self.limits))
        if coefficients is not None or ideal_gas is not None:
            surface = replace(surface, eos=eos.without_layout())
            surface = with_offsets(
                surface,
                call(reference_offsets, replace(surface, extrapolate=False), reference=self.reference),
            )
        transport = self.transport.with_coefficients(conductivity, viscosity)
        return replace(self, surface=surface, transport=transport, about=self.about.altered())

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fluid as JSON, which `frigax.fluid(path)` reads."""
        if is_traced(self):
            raise TypeError("a fluid cannot be saved from inside jit, vmap or grad")
        critical = self.surface.boundary.critical
        if not np.isfinite(self.surface.boundary.T_lowest):
            raise ValueError("this equation has no saturation curve, so its file could not be read again")
        parts = self.transport, self.ancillary, self.surface.melting, self.surface.dew_line
        document = Document(self.about, self.eos, self.limits, critical.T, critical.rho, *parts)
        write_document(document, path)

    def _coefficients(self) -> dict[str, Any]:
        """What identifies the equation, as JSON."""
        eos = self.eos
        constants = {"molar_mass": plain(eos.molar_mass), "gas_constant": plain(eos.gas_constant)}
        return {"residual": eos.residual.to_json(), "ideal_gas": eos.ideal.to_json(), **constants}

    def _solve(self, inputs: dict[str, Any], phase: str | None, outside: str = "nan") -> State:
        require_float64()
        if NUMBERS.issuperset(map(type, inputs.values())):  # the checks of arrays would double the time
            given, shape = {name: float(inputs[name]) for name in _pair(*inputs)}, ()
        else:
            given, shape = _arrays(inputs)
        solution = solve_states(self.surface, given, phase, shape)
        if outside == "nan":
            return State(Place(self.surface, self.transport, solution), self.name)
        if outside != "continue":
            raise ValueError(f"outside must be 'nan' or 'continue', not {outside!r}")
        check_continuable(given.keys())
        *both, reach = elementwise(anchors, self.surface, (given, solution.status), shape)
        nearest, inner = (solve_states(self.surface, inputs, phase, shape) for inputs in both)
        given = elementwise(_where_finite, (), (given, nearest), shape)
        beyond = Continuation(inner, reach, solution.status, given)
        return State(Place(self.surface, self.transport, nearest), self.name, beyond)

    def __repr__(self) -> str:
        return f"Fluid({self.name}, eos={self.model!r}, reference={self.reference!r})"


def _where_finite(_: tuple[()], lanes: tuple[dict[str, Array], Solution]) -> dict[str, Array]:
    """The inputs, as a continued state gives them back."""
    return {name: jnp.where(lanes[1].ok, value, jnp.nan) for name, value in lanes[0].items()}


@lru_cache(maxsize=128)
def _pair(*names: str) -> tuple[str, str]:
    return check_pair(dict.fromkeys(names))


def _arrays(inputs: dict[str, Any]) -> tuple[dict[str, Any], Any]:
    """The two inputs in float64, and the shape that they broadcast to."""
    inputs = {name: value for name, value in inputs.items() if value is not None}
    pair = check_pair(inputs)
    check_labels(inputs, UNITS)
    given = {name: real_array(name, inputs[name]).astype(np.float64) for name in pair}
    return given, common_shape(given)


def _warn(status: Any) -> None:
    surely_ok = type(status) is np.int32 and not status
    if not (surely_ok or is_traced(status)):
        warn_of_failures(status, stacklevel=3)
