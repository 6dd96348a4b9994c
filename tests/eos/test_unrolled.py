"""An unrolled equation is the function that the general form is, which the papers' values test."""

import jax
import numpy as np
import pytest

import frigax as fx
from frigax.eos.derivatives import ideal_gas_cp, slopes, virial_coefficients
from frigax.eos.unrolled import unrolled
from frigax.runtime.tiers import elementwise


def everything(eos, at):
    phase = slopes(eos, at["T"], at["rho"])
    flow_work = at["rho"] * eos.specific_gas_constant * at["T"]
    pressures = (
        phase.value.p / flow_work,
        phase.by_T.p * at["T"] / flow_work,
        phase.by_rho.p * at["rho"] / flow_work,
    )
    caloric = (phase.value.u / at["T"], phase.value.s, phase.cv, ideal_gas_cp(eos, at["T"]))
    B, C = virial_coefficients(eos, at["T"])
    return *pressures, *(x / eos.specific_gas_constant for x in caloric), 100 * B, 1e4 * C


# Between them: every group of terms, whole, negative and fractional exponents, and a blend's two groups.
@pytest.mark.parametrize("name", ["R134a", "R290", "Water", "R717", "R125", "R114", "R410A"])
def test_it_agrees_with_the_general_form(name):
    fluid, rng = fx.fluid(name), np.random.default_rng(5)
    T, rho = float(fluid.critical.T), float(fluid.critical.rho)
    at = {
        "T": T * rng.uniform(0.6, 2.0, 200),
        "rho": rho * np.r_[rng.uniform(0, 2.8, 190), np.logspace(-12, -3, 10)],
    }
    general, written_out = (
        elementwise(everything, eos, at, (200,)) for eos in (fluid.surface.eos, unrolled(fluid.surface.eos))
    )
    np.testing.assert_allclose(written_out, general, rtol=1e-10, atol=1e-10)


def test_coefficients_stay_arguments():
    eos = fx.fluid("R32").eos
    changed = type(eos)(**vars(eos) | {"residual": eos.residual.with_coefficients(1.01 * eos.coefficients)})
    first, second = (unrolled(each.without_layout()) for each in (eos, changed))
    assert jax.tree.structure(first) == jax.tree.structure(second)
    at = {"T": np.array([400.0, 420.0]), "rho": np.array([300.0, 600.0])}
    (Z, *_), (Z_changed, *_) = (elementwise(everything, each, at, (2,)) for each in (first, second))
    np.testing.assert_allclose(Z_changed - 1, 1.01 * (Z - 1), rtol=1e-13)
