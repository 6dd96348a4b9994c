"""The multi-fluid model against CoolProp's explicit evaluation, which needs none of its solvers."""

from types import SimpleNamespace

import jax
import numpy as np
import pytest
from blends import peer_state

from frigax.eos.multifluid import GAS_CONSTANT, potentials
from frigax.fluids import blend_compositions, blend_tables, blends
from frigax.runtime.engines import elementwise

CP = pytest.importorskip("CoolProp.CoolProp")


def _potentials(model, lanes):
    T, rho, *x = lanes
    phase = potentials(model, T, rho, jax.numpy.stack(x))
    return phase.by_lambda, tuple(phase.mu)


@pytest.mark.parametrize("name", blend_compositions())
def test_pressure_and_fugacities(name):
    recipe = blends.named_recipe(name)
    model, _ = blend_tables.model_of(recipe)
    x = recipe.mass_fractions / model.molar_masses
    x /= x.sum()
    _, peer = peer_state(
        SimpleNamespace(components=[d.about.name for d in recipe.components], mole_fractions=x)
    )
    peer.specify_phase(CP.iphase_gas)
    T = peer.T_reducing() * np.array([0.8, 0.8, 1.05, 1.1])
    rho = peer.rhomolar_reducing() * np.array([0.02, 2.6, 1.1, 2.0])
    excess, mu = elementwise(_potentials, model, (T, rho, *x), T.shape)
    for k in range(len(T)):
        peer.update(CP.DmolarT_INPUTS, rho[k], T[k])
        ideal = rho[k] * GAS_CONSTANT * T[k]
        assert ideal * (1 + excess[k]) == pytest.approx(peer.p(), rel=1e-9)
        fugacities = [peer.fugacity(i) for i in range(len(x))]
        np.testing.assert_allclose(ideal * x * np.exp(np.array(mu)[:, k]), fugacities, rtol=1e-9)
