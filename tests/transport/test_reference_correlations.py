"""The reference correlations against their papers' check values, and against CoolProp."""

import json
from dataclasses import replace

import CoolProp.CoolProp as CP
import numpy as np
import pytest
from numpy.testing import assert_allclose

import frigax as fx
from frigax import Status
from frigax.coolprop.convert import file_content
from frigax.eos.derivatives import slopes
from frigax.files.fields import Fields
from frigax.fluids.document import parse_document
from frigax.runtime.engines import elementwise, only
from frigax.transport.expression import Expression
from frigax.transport.selection import Transport

pytestmark = pytest.mark.filterwarnings("ignore::frigax.StateWarning")
KEYS = {"viscosity": "V", "conductivity": "L"}
PAIRS = [
    (entry.name, quantity)
    for entry in fx.fluids.catalog()
    if entry.default and entry.name != "R1336mzz(Z)"  # CoolProp has no transport for it
    for quantity in KEYS
    if isinstance(getattr(Transport.defaults(entry.name), quantity).formula, Expression)
]


@pytest.fixture(autouse=True)
def without_compiling():
    with only("numpy"):
        yield


def _evaluated(constants, lanes):
    eos, correlation = constants
    return correlation.evaluate(eos, slopes(eos, *lanes), False)


def evaluated(eos, correlation, T, rho):
    T, rho = np.broadcast_arrays(np.asarray(T, float), np.asarray(rho, float))
    return elementwise(_evaluated, (eos.without_layout(), correlation), (T, rho), T.shape)


def coolprop_states(name):
    """Liquid, vapour and supercritical states, and both saturation lines, no nearer than 5% to Tc."""
    T_critical, p_critical, T_min = (CP.PropsSI(key, name) for key in ("Tcrit", "pcrit", "Tmin"))
    T = np.maximum(np.array([0.73, 0.8, 0.95, 1.05]) * T_critical, T_min + 5)
    T_grid, p = (grid.ravel() for grid in np.meshgrid(T, np.array([0.001, 0.4, 1.5, 2.5]) * p_critical))
    rho = [CP.PropsSI("D", "T", T_grid, "P", p, name)]
    rho += [CP.PropsSI("D", "T", T[:3], "Q", q, name) * shift for q, shift in ((0, 1 + 1e-9), (1, 1 - 1e-9))]
    return np.concatenate([T_grid, T[:3], T[:3]]), np.concatenate(rho)


def assert_as_coolprop(name, eos, correlation, rtol=1e-6):
    T, rho = coolprop_states(name)
    value, status = evaluated(eos, correlation, T, rho)
    expected = CP.PropsSI(KEYS[correlation.quantity], "T", T, "D", rho, name)
    if correlation.enhancement and name in ("R152a", "R1270", "R1233zd(E)"):
        # The enhancement is inversely proportional to a viscosity, and CoolProp has another.
        background, _ = evaluated(eos, replace(correlation, enhancement=None), T, rho)
        ours, _ = evaluated(eos, Transport.defaults(name).viscosity, T, rho)
        value = background + (value - background) * ours / CP.PropsSI("V", "T", T, "D", rho, name)
    given = fx.status.has_values(status) & np.isfinite(expected)
    assert given.sum() >= 12
    assert_allclose(value[given], expected[given], rtol=rtol, err_msg=f"{name} {correlation}")


@pytest.mark.parametrize(("name", "quantity"), PAIRS)
def test_a_shipped_correlation_is_coolprops_and_has_no_holes(name, quantity):
    fluid = fx.fluid(name)
    correlation = getattr(fluid.transport, quantity)
    # CoolProp scales ethane's cv° by (305.33/305.322)².
    rtol = 6e-5 if (name, quantity) == ("R170", "conductivity") else 1e-6
    assert_as_coolprop(name, fluid.eos, correlation, rtol)

    T_critical, _, rho_critical = map(float, fluid.critical)
    _, status = evaluated(
        fluid.eos, correlation, 1.001 * T_critical, np.linspace(1e-9, 1.9, 50) * rho_critical
    )
    assert fx.status.has_values(status).all()
    stated = [region for region in correlation.range.regions if region.status != Status.EXTRAPOLATED]
    for q in (0, 1):
        coldest = min(region.T_min for region in stated if q == 0 or region.rho_min == 0)
        T = np.linspace(max(float(fluid.limits.T_min), coldest) + 0.01, 0.99 * T_critical, 50)
        _, status = evaluated(fluid.eos, correlation, T, CP.PropsSI("D", "T", T, "Q", q, name))
        assert fx.status.has_values(status).all()


def test_krauss_conductivity_of_r152a_is_coolprops():
    fluid = fx.fluid("R152a", conductivity="krauss1996")
    assert_as_coolprop("R152a", fluid.eos, fluid.transport.conductivity)


@pytest.mark.parametrize("name", ["Argon", "Methane", "Ethylene", "n-Decane"])
def test_from_coolprop_carries_correlations_over(name):
    document = parse_document(file_content(name))
    assert_as_coolprop(name, document.eos, document.transport.viscosity)
    if name == "Methane":  # whose conductivity is in CoolProp's C++
        assert document.transport.conductivity is None
    else:
        assert_as_coolprop(name, document.eos, document.transport.conductivity)


@pytest.mark.slow
def test_every_correlation_that_is_carried_over():
    count = 0
    for name in CP.get_global_param_string("fluids_list").split(","):
        if CP.get_fluid_param_string(name, "pure") == "true":
            document = parse_document(file_content(name))
            models = [getattr(document.transport, quantity) for quantity in KEYS]
            own = [model for model in models if model and "bibliography of CoolProp" in model.citation]
            # A conductivity without CoolProp's viscosity has another enhancement.
            for model in own if own and own[0].quantity == "viscosity" else []:
                assert_as_coolprop(name, document.eos, model)
                count += 1
    assert count >= 29


@pytest.mark.slow
def test_any_other_fluid_by_name():
    argon = fx.fluid("argon")
    state = argon.state(T=120.0, q=0.0)
    for key, name in (("D", "rho"), ("Prandtl", "prandtl"), ("I", "surface_tension")):
        assert state[name] == pytest.approx(CP.PropsSI(key, "T", 120, "Q", 0, "Argon"), rel=1e-6)
    assert (argon.name, argon.reference, argon.gwp100) == ("Argon", "native", None)
    assert fx.fluid("RE170").transport.viscosity.name == "meng2012"
    assert fx.fluid("RE170", viscosity="martinek2025").transport.viscosity.name == "martinek2025"
    with pytest.raises(ValueError, match="read from CoolProp, with its one equation"):
        fx.fluid("argon", eos="tegeler1999")
    with pytest.raises(ValueError, match=r"unknown fluid 'R134': did you mean R134a.* CoolProp has none"):
        fx.fluid("R134")


def test_a_term_of_unknown_form_loses_the_whole_correlation():
    (record,) = json.loads(CP.get_fluid_param_string("Argon", "JSON"))
    record["TRANSPORT"]["viscosity"]["higher_order"] = {"hardcoded": "Argon"}
    section = fx.coolprop.transport.transport_section(record)
    assert Transport.from_json(Fields(section)).to_json().keys() == {"surface_tension"}


def test_water_meets_iapws_95_tables_7_and_8():
    water = fx.fluid("water")
    T, rho, *printed = np.transpose([
        (300, 996.556, 0.0992418352e6, 4130.18112, 1501.51914, 393.062643),
        (300, 1005.308, 20.0022515e6, 4067.98347, 1534.92501, 387.405401),
        (300, 1188.202, 700.004704e6, 3461.35580, 2443.57992, 132.609616),
        (500, 0.435, 0.0999679423e6, 1508.17541, 548.314253, 7944.88271),
        (500, 4.532, 0.999938125e6, 1669.91025, 535.739001, 6825.02725),
        (500, 838.025, 10.0003858e6, 3221.06219, 1271.28441, 2566.90919),
        (500, 1084.564, 700.000405e6, 3074.37693, 2412.00877, 2032.37509),
        (647, 358, 22.0384756e6, 6183.15728, 252.145078, 4320.92307),
        (900, 0.241, 0.100062559e6, 1758.90657, 724.027147, 9166.53194),
        (900, 52.615, 20.0000690e6, 1935.10526, 698.445674, 6590.70225),
        (900, 870.769, 700.000006e6, 2664.22350, 2019.33608, 4172.23802),
    ])  # fmt: skip
    s = water.state(T=T, rho=rho)
    assert_allclose([s.p, s.cv, s.w, s.s], printed, rtol=5e-9)
    T, *printed = np.transpose([
        (275, 698.451167, 999.887406, 0.00550664919, 7759.72202, 2504289.95, 28.3094670, 9106.60121),
        (450, 932203.564, 890.341250, 4.81200360, 749161.585, 2774410.78, 2108.65845, 6609.21221),
        (625, 16908269.3, 567.090385, 118.290280, 1686269.76, 2550716.25, 3801.94683, 5185.06121),
    ])  # fmt: skip
    liquid, vapor = (water.state(T=T, q=q) for q in (0.0, 1.0))
    assert_allclose(
        [vapor.p, liquid.rho, vapor.rho, liquid.h, vapor.h, liquid.s, vapor.s], printed, rtol=5e-9
    )


def test_water_meets_the_iapws_viscosity_tables_4_and_5():
    T, rho, printed = np.transpose([
        (298.15, 998, 889.735100), (298.15, 1200, 1437.649467), (373.15, 1000, 307.883622),
        (433.15, 1, 14.538324), (433.15, 1000, 217.685358), (873.15, 1, 32.619287), (873.15, 100, 35.802262),
        (873.15, 600, 77.430195), (1173.15, 1, 44.217245), (1173.15, 100, 47.640433),
        (1173.15, 400, 64.154608),
        (647.35, 122, 25.520677), (647.35, 222, 31.337589), (647.35, 272, 36.228143),
        (647.35, 322, 42.961579), (647.35, 372, 45.688204), (647.35, 422, 49.436256),
    ])  # fmt: skip
    assert_allclose(1e6 * fx.fluid("water").state(T=T, rho=rho).viscosity, printed, rtol=0, atol=5.1e-7)


def test_water_meets_the_iapws_conductivity_tables_4_and_5():
    T, rho, printed = np.transpose([
        (298.15, 1e-12, 18.4341883), (298.15, 998, 607.712868), (298.15, 1200, 799.038144),
        (873.15, 1e-12, 79.1034659), (647.35, 1, 51.9298924), (647.35, 122, 130.922885),
        (647.35, 222, 367.787459), (647.35, 272, 757.959776), (647.35, 322, 1443.75556),
        (647.35, 372, 650.319402), (647.35, 422, 448.883487), (647.35, 750, 600.961346),
    ])  # fmt: skip
    assert_allclose(1e3 * fx.fluid("water").state(T=T, rho=rho).conductivity, printed, rtol=5e-9)


def test_r1336mzz_z_meets_its_papers():
    fluid = fx.fluid("R1336mzz(Z)")
    # Perkins and Huber's Table 3. Their enhancement, which the dense states have, uses another viscosity.
    s = fluid.state(T=[300.0, 450, 300, 450], rho=[1e-9, 1e-9, 1363, 500])
    assert_allclose(s.conductivity[:2], [0.011056, 0.022723], rtol=0, atol=5e-7)
    assert s.conductivity[2] == pytest.approx(0.078701, rel=3e-5)
    assert s.conductivity[3] == pytest.approx(0.053990, rel=0.06)
    assert s.conductivity_status.tolist() == [Status.OK] * 3 + [Status.ESTIMATED]
    assert fluid.state(T=400.0, q=0.5).surface_tension == pytest.approx(0.0036203, abs=5e-8)  # NISTIR 8209


def test_a_range_ends_at_a_pressure():
    s = fx.fluid("R717").state(T=600.0, p=[50e6, 51e6, 101e6])
    assert s.viscosity_status.tolist() == [Status.OK, Status.ESTIMATED, Status.OUTSIDE_CORRELATION]
    assert np.isnan(s.viscosity).tolist() == [False, False, True]
