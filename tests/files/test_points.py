"""From a log's headers to its points."""

import re
import shlex
import string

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


@pytest.mark.parametrize(
    ("T", "p"),
    [
        ("TT4_T_suc", "PT1_p_suc"),
        ("TT4_suc [C]", "PT1_suc [bar]"),
        ("T_suc [C]", "PT-01 suc pressure [bar]"),
        ("T_suc_TC4 [C]", "p_suc (PT1) [bar]"),
        ("CH1_T_suc [C]", "AI07_p_suc [bar]"),
        ("PT100_T_suc [C]", "PIT3_p_suc [bar]"),
    ],
)
def test_a_sensors_tag_is_no_part_of_its_place(pairs, T, p):
    assert pairs(f"T_evap_stpt [C];{T};{p};TT9_T_oil [C]") == {"suc": " + ".join(sorted([T, p]))}


def test_tags_that_match_come_first_and_other_numbers_are_places(pairs):
    assert len(pairs("TT1_suc [C];PT1_suc [bar];TT2_suc [C];PT2_suc [bar]")) == 2
    assert list(pairs("T_1;p_1;T_comp1_suc;p_comp2_suc;TT1_T_x;TT2_T_x;PT3_p_x")) == ["1"]


def test_the_suggested_point_is_the_likeliest_and_never_a_set_point(pairs):
    with pytest.raises(TableError, match=r"--point 1=T_suction_pipe,p_suc$"):
        pairs("T_suc_stpt;T_shell;T_suction_pipe;p_head;p_suc")


@pytest.mark.parametrize("letters", [string.ascii_uppercase, string.ascii_lowercase])
@pytest.mark.parametrize("header", ["T_{0};p_{0}", "T_{0} [K];p_{0} [Pa]", "T_{0}_K;p_{0}_Pa"])
@pytest.mark.parametrize("units", ["", "K;Pa"])
def test_lettered_points_are_no_units(tmp_path, letters, header, units):
    lines = [";".join(line.format(letter) for letter in letters) for line in (header, units, "312;5000")]
    (tmp_path / "log.csv").write_text("\n".join(lines))
    with open_table(tmp_path / "log.csv") as table:
        points, _ = find_points(table, (), "R134a")
        chunks = next(table.chunks_of([point.columns for point in points]))
    assert "".join(point.name for point in points) == letters
    assert {(chunk.values["T"][0], chunk.values["p"][0]) for chunk in chunks} == {(312, 5000)}


def test_a_points_letter_may_have_either_case(pairs):
    assert pairs("t_a;P_A;t_b;P_B;t_c;P_C")["c"] == "P_C + t_c"


def test_without_such_a_series_the_letter_is_a_unit(tmp_path):
    (tmp_path / "log.csv").write_text("T_C,p_bar,P_C,T_A,p_A\n25,1,2,3,4\n")
    with open_table(tmp_path / "log.csv") as table:
        assert next(table.chunks(["T"])).values["T"][0] == 298.15


def test_a_wide_log_is_refused_after_reading_each_header_about_once(pairs):
    parse_sensor.cache_clear()
    with pytest.raises(TableError, match="500 points, and this has 2,500"):
        pairs(";".join(f"T_{n};p_{n}" for n in range(2500)))
    assert parse_sensor.cache_info().misses < 6000
