"""`FrigaxWrapper` in real TESPy, against TESPy's CoolProp engine."""

import copy
import inspect

import pytest
from compatibility import heat_pump, solved_cop
from tespy.networks import Network
from tespy.tools.fluid_properties.wrappers import CoolPropWrapper, FluidPropertyWrapper

import frigax as fx
from frigax.runtime import engines
from frigax.tespy import FrigaxWrapper

VALUES = {"p": 8e5, "T": 300.0, "h": 6.2e5, "s": 2400.0, "Q": 1.0, "p_1": 5e5, "h_1": 6e5, "p_2": 1.5e6}


def test_a_propane_heat_pump_has_coolprops_cop(tmp_path):
    network = heat_pump("R290", FrigaxWrapper)
    cop = solved_cop(network)
    assert all(type(line.fluid.wrapper["R290"]) is FrigaxWrapper for line in network.conns["object"])
    assert cop == pytest.approx(solved_cop(heat_pump("R290", CoolPropWrapper)), rel=1e-6)

    network.export(str(tmp_path / "network.json"))
    loaded = Network.from_json(str(tmp_path / "network.json"))
    assert solved_cop(loaded) == pytest.approx(cop, rel=1e-6)
    assert type(loaded.get_conn("valve").fluid.wrapper["R290"]) is FrigaxWrapper


@pytest.mark.parametrize(
    "name", [name for name in vars(FluidPropertyWrapper) if name[0] != "_" and name != "phase_ph"]
)
def test_every_method_of_an_engine(name):
    ours, theirs = copy.deepcopy(FrigaxWrapper("R290")), CoolPropWrapper("R290")
    arguments = [VALUES[key] for key in inspect.signature(getattr(theirs, name)).parameters]
    if name.startswith(("viscosity", "conductivity")):
        ours, theirs = FrigaxWrapper("R152a"), CoolPropWrapper("R152a")
        arguments[0] = 3e5
    tolerance = 0.1 if name.startswith(("viscosity", "conductivity")) else 1e-8
    assert getattr(ours, name)(*arguments) == pytest.approx(getattr(theirs, name)(*arguments), rel=tolerance)


@pytest.mark.parametrize(("p", "h"), [(8e5, 2e5), (8e5, 4e5), (8e5, 9e5), (6e6, 2e5), (6e6, 9e5)])
def test_phases_and_qualities(p, h):
    ours, theirs = FrigaxWrapper("R290"), CoolPropWrapper("R290")
    assert ours.phase_ph(p, h) == theirs.phase_ph(p, h)
    assert ours.Q_ph(p, h) == pytest.approx(theirs.Q_ph(p, h), rel=1e-8)


def test_a_solid_is_refused_as_tespy_expects():
    for engine in (CoolPropWrapper, FrigaxWrapper):
        with pytest.raises(ValueError):
            engine("R290").h_pT(5e6, 85.63)


def test_a_fluid_of_the_users_own():
    network = heat_pump("mine", FrigaxWrapper)
    own = {"mine": {"model": fx.fluid("R290", reference="ASHRAE")}}
    network.get_conn("evaporator").set_attr(fluid_wrapper_kwargs=own)
    assert solved_cop(network) == pytest.approx(solved_cop(heat_pump("R290", CoolPropWrapper)), rel=1e-6)
    assert network.get_conn("valve").fluid.wrapper["mine"].h_QT(0, 233.15) == pytest.approx(0, abs=1e-4)


@pytest.mark.parametrize(
    "name", ["R454B", pytest.param("R32[0.689]&R1234yf[0.311]|mass", marks=pytest.mark.slow)]
)
def test_a_heat_pump_on_r454b_converges_to_coolprops_cop(name):
    expected = solved_cop(heat_pump("R454B.mix", CoolPropWrapper))
    with engines.only("native"):
        assert solved_cop(heat_pump(name, FrigaxWrapper)) == pytest.approx(expected, rel=1e-5)


def test_air_is_a_fluid_too():
    assert FrigaxWrapper("air").d_pT(1e5, 300) == pytest.approx(
        CoolPropWrapper("air").d_pT(1e5, 300), rel=1e-8
    )
