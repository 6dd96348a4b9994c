"""The check tables of the papers behind the pairs.

The figures are model-labelled, and copied from the transcriptions in github.com/Dzoay/phasekit.
"""

import jax.numpy as jnp
import numpy as np
import pytest

from frigax.eos.derivatives import slopes
from frigax.eos.multifluid import GAS_CONSTANT, equation_at, potentials
from frigax.fluids import blend_tables, blends
from frigax.runtime.engines import call

# At a mole fraction of 0.4: T and ρ, then the reducing T and ρ and the residual α. In K and mol/m³.
# Table XI of Bell (2022), doi:10.1063/5.0086060, less the three interim models that the next paper replaces.
BELL_2022 = {
    "R1234yf R1234ze(E)": (469, 3399, 375.3687082354176, 4248.5958020013495, -0.46059464176252),
    "R1234yf R134a": (462, 3698, 369.3375352073332, 4622.4357404722005, -0.46550859128831),
    "R134a R1234ze(E)": (472, 3639, 377.6667671452867, 4548.6798721226469, -0.46245130334193),
}
# Table XIII of Bell (2023), doi:10.1063/5.0135368.
BELL_2023 = {
    "R32 R1234yf": (445, 4149, 355.8223718962623, 5186.1403601482143, -0.47311064743911),
    "R32 R1234ze(E)": (451, 4242, 360.5363396425610, 5302.9894479051318, -0.48576186760231),
    "R125 R1234yf": (445, 3513, 355.9041714483963, 4391.8742755801022, -0.46576307479447),
    "R1234yf R152a": (469, 3930, 374.8173271996727, 4912.7184190598955, -0.48967548916638),
    "R1234ze(E) R227ea": (470, 3023, 376.0139530327517, 3778.4584946374848, -0.45378834770736),
}
# Table 6 of Lemmon and Jacobsen (2004), doi:10.1063/1.1649997, at mole fractions of 50/50 or 33/33/34:
# T in K, ρ in mol/dm³, p in MPa, cv and cp in J/(mol K), w in m/s, and the first fluid's fugacity in MPa.
LEMMON_2004 = {
    "R32 R125": [
        (300, 13, 3.602891, 76.64714, 133.4161, 410.3700, 0.7604262),
        (300, 0.9, 1.639941, 75.11526, 113.2553, 145.0593, 0.6649367),
        (343, 5.8, 4.570375, 109.5538, 8875.064, 99.95304, 1.609648),
    ],
    "R32 R134a": [
        (300, 15, 11.68128, 71.03576, 113.8506, 615.0602, 0.8724334),
        (300, 0.5, 1.018672, 66.89297, 90.35374, 167.3402, 0.4508831),
        (364, 5.9, 4.958696, 101.7819, 2496.022, 112.4511, 1.955381),
    ],
    "R125 R134a": [
        (300, 11, 3.475706, 96.94610, 151.7337, 438.1132, 0.6319712),
        (300, 0.4, 0.8344532, 88.87844, 108.8584, 136.5385, 0.3675279),
        (358, 4.9, 3.992433, 127.6533, 3295.904, 86.67345, 1.467750),
    ],
    "R125 R143a": [
        (300, 11, 7.371538, 91.51191, 141.3994, 445.2289, 0.7084060),
        (300, 0.7, 1.303202, 88.84967, 121.2343, 130.5114, 0.5267233),
        (344, 4.9, 3.756290, 122.3978, 7882.864, 86.75297, 1.251023),
    ],
    "R134a R143a": [
        (300, 12, 9.548637, 88.06694, 132.5006, 546.5012, 0.4095593),
        (300, 0.4, 0.8269971, 81.91178, 102.7968, 149.4877, 0.3469823),
        (362, 5.1, 4.051228, 118.3833, 3725.227, 94.84813, 1.175577),
    ],
    "R134a R152a": [
        (300, 13, 9.867019, 85.80424, 127.7686, 644.0166, 0.4039289),
        (300, 0.3, 0.6367737, 76.51268, 95.58440, 161.7513, 0.2779604),
        (381, 5.2, 4.320773, 113.1712, 7407.069, 104.4937, 1.414853),
    ],
    "R32 R125 R134a": [
        (300, 13, 7.889929, 81.34685, 129.4822, 508.7768, 0.5470054),
        (300, 0.5, 1.023377, 75.54310, 97.92334, 151.3492, 0.2991716),
    ],
    "R125 R134a R143a": [
        (300, 11, 2.309797, 92.74334, 148.5144, 418.3732, 0.3894721),
        (300, 0.5, 0.9976918, 86.91885, 111.2741, 138.1841, 0.2815930),
    ],
}


def _properties(model, x, T, rho):
    M = x @ model.molar_masses
    eos, phase = equation_at(model, x * model.molar_masses / M), potentials(model, T, rho, x)
    at, fugacity = slopes(eos, T, rho * M), x[0] * rho * GAS_CONSTANT * T * jnp.exp(phase.mu[0])
    return (
        (eos.residual.reducing_temperature, eos.residual.reducing_density, phase.alpha),
        (1e-6 * at.value.p, M * at.cv, M * at.cp, jnp.sqrt(at.isentropic_stiffness), 1e-6 * fugacity),
    )


def properties(fluids, x, T, rho):
    recipe = blends.recipe_of([blends.component(name) for name in fluids.split()], np.array(x), "check")
    return call(_properties, blend_tables.model_of(recipe)[0], np.array(x), np.float64(T), np.float64(rho))


@pytest.mark.parametrize("fluids", BELL_2022 | BELL_2023)
def test_bell(fluids):
    T, rho, *reducing, alpha = (BELL_2022 | BELL_2023)[fluids]
    ours = properties(fluids, [0.4, 0.6], T, rho)[0]
    np.testing.assert_allclose(ours[:2], reducing, rtol=1e-14)
    # The two tables differ by 1.5e-8 for pure R1234yf. Ours is the later one's.
    earlier_equation = fluids in BELL_2022 and "R1234yf" in fluids
    assert float(ours[2]) == pytest.approx(alpha, rel=1.5e-8 if earlier_equation else 1e-13, abs=0)


@pytest.mark.parametrize("fluids", LEMMON_2004)
def test_lemmon_and_jacobsen(fluids):
    x = [0.5, 0.5] if len(fluids.split()) == 2 else [0.33, 0.33, 0.34]
    for T, rho, *printed in LEMMON_2004[fluids]:
        ours = np.array(properties(fluids, x, T, 1e3 * rho)[1])
        # The paper's R is 8.314472. Each component's ideal gas keeps its own here, which moves cv by 1.1e-6.
        ours *= (8.314472 / GAS_CONSTANT) ** np.array([1, 1, 1, 0.5, 1])
        np.testing.assert_array_less(np.abs(ours / printed - 1), [5e-7, 1.5e-6, 1.5e-6, 1e-6, 5e-7])
