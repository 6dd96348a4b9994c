import pytest

from frigax.files.headers import parse_header


@pytest.mark.parametrize(
    ("header", "name", "one_in_si"),
    [
        ("T", "T", 1),
        ("T/K", "T", 1),
        ("t (°C)", "T", 274.15),
        ("T°C", "T", 274.15),
        ("T_C", "T", 274.15),
        ("Temp. in °C", "T", 274.15),
        ("Temperature T, K", "T", 1),
        (" Temperature  [degF] ", "T", 255.927778),
        ("P_bar", "p", 1e5),
        ("p_abs [kPa]", "p", 1e3),
        ("Pressure (psia)", "p", 6894.757),
        ("p / MPa", "p", 1e6),
        ("rho_kg_m3", "rho", 1),
        ("ρ/(mol·dm⁻³)", "rho", 100),
        ("molar density", "rho", 0.1),
        ("s [kJ/(kg K)]", "s", 1e3),
        ("u (kJ/kg)", "u", 1e3),
        ("u_kJ_kg", "u", 1e3),
        ("q [-]", "q", 1),
        ("Vapour quality [%]", "q", 0.01),
        ("p_sat_kPa", "p_sat", 1e3),
        ("Vapour pressure (MPa)", "p_sat", 1e6),
        ("rho_liquid [g/cm3]", "rho_liquid", 1e3),
        ("c_sat [J/(mol K)]", "c_sat", 10),
        ("B [cm3/mol]", "B", 1e-5),
        ("Speed of sound (m/s)", "w", 1),
        ("Sound Spd. (m/s)", "w", 1),
        ("Therm. Cond. (W/m*K)", "conductivity", 1),
        ("Density (l, mol/l)", "rho_liquid", 100),
        ("Cp (v, J/g*K)", "cp_vapor", 1e3),
        ("Viscosity (l, lbm/ft*s)", "viscosity_liquid", 1.488164),
        ("λ [mW/(m K)]", "conductivity", 1e-3),
        ("u(rho) [kg/m3]", "u(rho)", 1),
        ("u(T)/mK", "u(T)", 1e-3),
        ("u_T [°C]", "u(T)", 1),
        ("sigma_rho [%]", "u(rho)", 0.01),
        ("u_r(p_sat)", "u(p_sat)", 1),
        ("Pressure uncertainty (kPa)", "u(p)", 1e3),
        ("U_{k=2}(p) / %", "u(p)", 0.005),
        ("U(p) [kPa] (k = 2.5)", "u(p)", 400),
        ("Uc(r) (%)", "u(rho)", 0.005),
        ("UC（W） / %", "u(w)", 0.005),
        ("u_c(w)", "u(w)", 1),
        ("T / K90", "T", 1),
        ("Vapor or sublimation pressure, kPa", "p_sat", 1e3),
        ("Molar heat capacity at constant volume, J/K/mol", "cv", 10),
        ("cp / J K-1 g-1", "cp", 1e3),
        ("cp [J/(kmol K)]", "cp", 0.01),
    ],
)
def test_headers(header, name, one_in_si):
    heading = parse_header(header)
    assert heading.name == name
    assert heading.unit().to_si(1.0, molar_mass=0.1) == pytest.approx(one_in_si, rel=1e-6)


@pytest.mark.parametrize(
    "header",
    [
        "time",
        "t [s]",
        "h (m)",
        "u [m/s]",
        "P [kW]",
        "Q [L/min]",
        "T_in [K]",
        "T_r",
        "q_1",
        "rho_calc [kg/m3]",
        "rho(EOS) / mol/m^3",
        "",
    ],
)
def test_other_columns_are_left_alone(header):
    assert parse_header(header) is None


@pytest.mark.parametrize(
    "header", ["P_barg", "Gauge pressure [bar]", "p_gauge", "p (gauge) [bar]", "p [bar] g"]
)
def test_gauge_is_seen_wherever_it_stands(header):
    assert parse_header(header).unit().gauge
