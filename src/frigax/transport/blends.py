"""A blend's correlations, made from its components' own. The composition may be traced."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from frigax.eos.derivatives import Slopes, slopes
from frigax.eos.equation import Equation, IdealGas
from frigax.runtime.arrays import is_traced
from frigax.status import Status
from frigax.transport.correlation import Correlation
from frigax.transport.entropy_scaling import COLUMNS, EntropyScaling
from frigax.transport.ranges import Range
from frigax.transport.selection import Transport
from frigax.transport.shipped import shipped_for
from frigax.transport.surface_tension import PowerSeriesTension

_AVERAGED = ("q_D", "xi0", "Gamma", "T_reference")
_STATUSES = (Status.ESTIMATED, Status.EXTRAPOLATED)
_SAME_MASS = 1e-9
# The ranges of the surface tension, in shares of the critical temperature.
_TENSION_EDGES = np.array([[0.5, 1.1], [0.3, 1.1]])


def mixed_transport(names: Sequence[str], gases: Sequence[IdealGas], x: Any, critical: Any) -> Transport:
    """Entropy scaling and a mean surface tension, each if every component has its own.

    `x` holds the mole fractions, and `critical` has the blend's T, p and rho.
    """
    if not is_traced((x, critical)):
        x, critical = jax.device_get((x, critical))
    viscosities, conductivities = (_scaled(names, quantity) for quantity in ("viscosity", "conductivity"))
    tensions = [Transport.defaults(name).surface_tension for name in names]
    viscosity = _mixed(viscosities, x, ()) if viscosities else None
    conductivity = None
    if viscosity and conductivities:
        each: list[Any] = [model.enhancement for model in conductivities]
        means = {key: (x * np.array([getattr(one, key) for one in each])).sum() for key in _AVERAGED}
        enhancement = replace(
            each[0], viscosity=viscosity.formula, p_critical=critical.p, rho_critical=critical.rho, **means
        )
        conductivity = replace(_mixed(conductivities, x, tuple(gases)), enhancement=enhancement)
    return Transport(
        conductivity, viscosity, _mean_tension(tensions, x, critical.T) if all(tensions) else None
    )


def _scaled(names: Sequence[str], quantity: str) -> list[Correlation]:
    """Each component's entropy scaling, or none if one lacks it."""
    entries = (entry for name in names for entry in shipped_for(name, quantity))
    found = [entry.correlation for entry in entries if isinstance(entry.correlation.formula, EntropyScaling)]
    return found if len(found) == len(names) else []


def _mixed(models: list[Correlation], x: Any, gases: tuple[IdealGas, ...]) -> Correlation:
    forms: list[Any] = [model.formula for model in models]
    joined = {
        key: np.concatenate([getattr(form, key) for form in forms]) for key in ("coefficients", *COLUMNS)
    }
    # The blend's equation has limits of its own, so this range is the widest of the components'.
    edges: Any = np.array([model.range.edges for model in models])
    edges = np.where([True, False, True, False], edges.min(axis=0), edges.max(axis=0))
    return replace(
        models[0],
        formula=replace(forms[0], **(joined | {"mole_fraction": x}), ideal_gases=gases),
        range=replace(models[0].range, edges=edges),
        notes="Residual entropy scaling, predicted from the components' parameters alone.",
    )


def _mean_tension(models: list[Any], x: Any, T_critical: Any) -> Correlation:
    numpy: Any = jnp if is_traced((x, T_critical)) else np
    coefficients = numpy.concatenate([x[i] * model.coefficients for i, model in enumerate(models)])
    exponents: Any = np.concatenate([model.formula.exponents for model in models])
    edges = numpy.concatenate([_TENSION_EDGES * T_critical, np.array([[0.0, np.inf]] * 2)], axis=1)
    return Correlation(
        PowerSeriesTension(coefficients, exponents, T_critical),
        None,
        Range(edges, _STATUSES),
        "surface_tension",
        name="mean",
        citation="frigax's own rule, on the components' correlations",
        uncertainty="not stated",
        notes="The mean by moles of the components' surface tensions at the same T/Tc.",
    )


class _Corresponding(NamedTuple):
    """A blend's correlation for a phase of another composition, by corresponding states."""

    correlation: Correlation
    blend: Equation

    def evaluate(self, eos: Equation, phase: Slopes, extrapolate: bool) -> tuple[Array, Array]:
        residuals: Any = eos.residual, self.blend.residual
        heat = residuals[0].reducing_temperature / residuals[1].reducing_temperature
        crowding = residuals[0].reducing_density / residuals[1].reducing_density
        mass = eos.molar_mass / self.blend.molar_mass
        like = slopes(self.blend, phase.value.T / heat, phase.value.rho / (crowding * mass))
        value, status = self.correlation.evaluate(self.blend, like, extrapolate)
        factor = {
            "viscosity": jnp.sqrt(heat * mass),
            "conductivity": jnp.sqrt(heat / mass),
            "surface_tension": heat,
        }
        estimated = (status == int(Status.OK)) & (jnp.abs(mass - 1) > _SAME_MASS)
        value *= factor[self.correlation.quantity] * crowding ** (2 / 3)
        return value, jnp.where(estimated, int(Status.ESTIMATED), status)


def of_a_phase(transport: Transport, blend: Equation, own: Equation) -> Transport:
    """A blend's correlations for one of its phases, whose equation is `own`.

    Entropy scaling takes the phase's composition, but keeps the blend's constants of the critical region.
    """
    residual: Any = own.residual
    x = residual.mole_fractions

    def moved(model: Any) -> Any:
        if not (isinstance(model.formula, EntropyScaling) and model.formula.mole_fraction.shape == x.shape):
            return _Corresponding(model, blend)
        return jax.tree.map(
            lambda part: replace(part, mole_fraction=x) if is_scaled(part) else part, model, is_leaf=is_scaled
        )

    def is_scaled(part: Any) -> bool:
        return isinstance(part, EntropyScaling)

    return Transport(**{name: model and moved(model) for name, model in vars(transport).items()})
