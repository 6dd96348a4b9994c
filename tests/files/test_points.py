"""From a log's headers to its points."""

import re
import shlex

import pytest

from frigax.files.headers import parse_header
from frigax.files.options import ReadOptions, TableError
from frigax.files.points import find_points, mass_flow_column
from frigax.files.reader import open_table
from frigax.files.sensors import parse_sensor


@pytest.mark.parametrize(
    ("header", "quantity", "place", "one_in_si"),
    [
        ("T_suc [degC]", "T", "suc", 274.15),
        ("P1_kPa", "p", "1", 1e3),
        ("T1_C [degC]", "T", "1", 274.15),
        ("Suction pressure [psig]", "p", "suction", 1e5 + 6894.757),
        ("Pressure (barg) at the liquid line", "p", "liquid", 2e5),
        ("p_dis_gauge [bar]", "p", "dis", 2e5),
        ("p_dis_g [bar]", "p", "dis", 2e5),
        ("p_abs_dis / MPa", "p", "dis", 1e6),
        ("EvapOutTemp_F", "T", "evap out", 255.927778),
        ("Suction temperature in °C", "T", "suction", 274.15),
        ("High pressure temperature [K]", "T", "high pressure", 1),
        ("Tsuc (°C)", "T", "suc", 274.15),
        ("T_in_C", "T", "in", 274.15),
        ("T_m [K]", "T", "m", 1),
        ("p_m_bar", "p", "m", 1e5),
        ("T_r", "T", "r", 1),
        ("SH [degF]", "superheat", "", 5 / 9),
        ("Subcooling_liq_C", "subcooling", "liq", 1),
        ("Total superheat [K]", "superheat", "total", 1),
        ("h_3 [kJ/kg]", "h", "3", 1e3),
    ],
)
def test_sensors(header, quantity, place, one_in_si):
    sensor = parse_sensor(header)
    assert (sensor.heading.quantity, " ".join(sensor.place), sensor.conflict) == (quantity, place, "")
    assert sensor.heading.unit().above(1e5).to_si(1.0) == pytest.approx(one_in_si, rel=1e-6)


@pytest.mark.parametrize("header", ["time", "t [s]", "P_el [kW]", "Pump", "h_1", "dp_evap [kPa]", "10:00"])
def test_other_columns(header):
    assert parse_sensor(header) is None


def test_a_subscript_is_no_prefix_of_the_unit():
    assert not parse_header("p_m [bar]") and not parse_header("T_m [K]")


@pytest.fixture
def pairs(tmp_path):
    def pairs(header, *entries, fluid="R134a"):
        path = tmp_path / "log.csv"
        path.write_text(f"{header}\n{';'.join('3' * len(header.splitlines()[-1].split(';')))}\n", "utf-8")
        with open_table(path, ReadOptions(ambient=1e5)) as table:
            points, _ = find_points(table, entries, fluid)
            table.chunks_of([point.columns for point in points])
            return {p.name: " + ".join(sorted(c.label for c in p.columns.values())) for p in points}

    return pairs


@pytest.mark.parametrize(
    ("header", "expected"),
    [
        ("P1_kPa;T1_C;P2_kPa;T2_C", {"1": "P1_kPa + T1_C", "2": "P2_kPa + T2_C"}),
        ("SH [K];P_su;T_ex;P_ex", {"su": "P_su + SH [K]", "ex": "P_ex + T_ex"}),
        ("T_evap;p_evap;SH", {"evap": "SH + p_evap"}),
        ("p [bar];superheat [K];p_amb [bar]", {"": "p [bar] + superheat [K]"}),
        ("T_a;p_a;SH_a;h_a [J/kg]", {"a": "T_a + p_a"}),
        ("SH;T_suc;p_suc;p_2", {"suc": "T_suc + p_suc"}),
        ("SH;T_1;p_1;p_dis", {"1": "T_1 + p_1"}),
        ("T_c [K];P_c;p_c [bar]", {"c": "T_c [K] + p_c [bar]"}),
        ("Rig 4\nt;T_1;p_1\ns;°C;bar", {"1": "T_1 [°C] + p_1 [bar]"}),
        ("Pressure;1013;hPa\nt;T_1;p_1", {"1": "T_1 + p_1"}),
    ],
)
def test_plain_pairs(pairs, header, expected):
    assert pairs(header) == expected


@pytest.mark.parametrize(
    "place",
    ["amb", "water_in", "w_out", "Oil", "chw_1", "sat", "cond", "evaporating", "1_set", "1_std"],
)
def test_what_is_no_state_of_the_refrigerant_pairs_only_on_request(pairs, place):
    header = f"T_1;p_1;T_{place};p_{place}"
    assert list(pairs(header)) == ["1"]
    assert list(pairs(header, f"x=T_{place},p_{place}")) == ["1", "x"]


def test_water_is_a_point_of_water(pairs):
    assert list(pairs("T_water_in;p_water_in", fluid="Water")) == ["water_in"]


@pytest.mark.parametrize(
    "header",
    [
        "T_1 [C];T_1 [F];p_1",
        "T_1;p_1;quality_1",
        "SH;p_low;p_high",
        "SH;SC;p_1",
        "T_in;T_out;p [bar]",
        "Temperature, inlet [C];Driver's side pressure [bar]",
    ],
)
def test_an_ambiguous_header_names_a_mend_that_works(pairs, header):
    with pytest.raises(TableError, match="--point") as refusal:
        pairs(header)
    _, entry = shlex.split(re.search("--point .*", str(refusal.value))[0])
    assert list(pairs(header, entry)) == [entry.partition("=")[0]]


def test_stated_points_join_the_plain_ones(pairs):
    header = "T_1;p_1;T_2;p_2;TC3 [C];T_4;p_4"
    assert pairs(header, "suc=t_1,2", "liq=TC3,p_2", "4=none") == {
        "suc": "T_1 + p_1",
        "2": "T_2 + p_2",
        "liq": "TC3 [C] + p_2",
    }


def test_a_row_of_units_explains_any_names(pairs):
    assert pairs("time;A;B\ns;degC;barg", "x=A,B") == {"x": "A [degC] + B [barg]"}


@pytest.mark.parametrize(
    ("header", "entries", "message"),
    [
        ("T_1;p_1", ["T_1,p_1"], "NAME=HEADER,HEADER"),
        ("T_1;p_1", ["a=T_1"], "two headers"),
        ("T_1;p_1", ["a=T_1,p_9"], "no column is called 'p_9'"),
        ("T_1;p_1", ["a=T_1,p_1", "A=T_1,p_1"], "twice"),
        ("T_1;T_2", ["a=T_1,T_2"], "a state takes two of"),
        ("A;p_1", ["a=A,p_1"], "--column 'A=T"),
        ("T_sh [C];p_1", ["a=T_sh,p_1"], "may hold T or superheat"),
        ("T_1;p_1 [furlong]", [], "not a unit"),
        ("T_1 [C];p_1 [bar]\nC;barg", [], "second unit"),
        ("T1_C;P1_kPa\nC;bar", [], "second unit"),
    ],
)
def test_refusals(pairs, header, entries, message):
    with pytest.raises(TableError, match=message):
        pairs(header, *entries)


@pytest.mark.parametrize(
    ("header", "found"),
    [
        ("m_dot [g/s];m_dot_water [kg/s]", "m_dot [g/s]"),
        ("Refrigerant mass flow (lb/h);x", "Refrigerant mass flow (lb/h)"),
        ("m_water [kg/s];x", None),
        ("m_dot;x", None),
        ("m_dot [g/s];m_ref [g/s]", None),
    ],
)
def test_the_mass_flow_is_found_only_where_it_is_plain(tmp_path, header, found):
    (tmp_path / "log.csv").write_text(f"{header}\n1;2\n")
    with open_table(tmp_path / "log.csv") as table:
        column = mass_flow_column(table, None, ())
    assert (column and column.label) == found
