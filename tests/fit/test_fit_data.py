"""Reading measurements, and refusing bad ones with their file and row."""

import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI

import frigax as fx
from frigax import fit
from frigax.fit import FitError, Measurements

GAS = [f"{400 + i},{1e5 * (1 + i)},{2.0 * (1 + i)}" for i in range(40)]


def table(tmp_path, header, rows):
    path = tmp_path / "data.csv"
    path.write_text("\n".join([header, *rows]) + "\n")
    return path


def test_a_file_gives_one_set_for_each_quantity(tmp_path, r152a):
    header = "T [degC],p [bar],rho [mol/L],w [m/s],u(rho) [%]"
    rho, w = fit.read(table(tmp_path, header, ["20,50,14,700,0.1", "30,60,13.5,,"]), r152a)
    assert (rho.quantity, w.quantity, list(rho.rows), list(w.rows)) == ("rho", "w", [2, 3], [2])
    np.testing.assert_allclose(
        [rho.T, rho.p, rho.values], [[293.15, 303.15], [5e6, 6e6], [924.714, 891.6885]]
    )
    np.testing.assert_allclose(rho.uncertainty["rho"], [0.924714, np.nan])


def test_the_density_beside_cv_is_a_state(tmp_path, r152a):
    notes = []
    (cv,) = fit.read(table(tmp_path, "T,p,rho,cv", ["300,5e6,910,1140"]), r152a, notes=notes)
    assert cv.quantity == "cv" and "rho is taken as a state" in notes[0]


def test_numbers_that_go_unused_are_named(tmp_path, r152a):
    notes, header = (
        [],
        "Temperature (K),Pressure (MPa),Density (kg/m3),Sound Spd. (m/s),Schall,h [J/kg],Phase",
    )
    sets = fit.read(table(tmp_path, header, ["300,5,910,700,700,2e5,liquid"]), r152a, notes=notes)
    assert [found.quantity for found in sets] == ["rho", "w"]
    assert len(notes) == 1 and "numbers in 'Schall', 'h [J/kg]';" in notes[0]


def test_a_saturation_table_of_the_webbook(tmp_path, r152a):
    columns = {
        "Density (SIDE, mol/l)": ("Dmolar", 1e3),
        "Volume (SIDE, l/mol)": ("Dmolar", 1.0),
        "Cv (SIDE, J/mol*K)": ("Cvmolar", 1.0),
        "Cp (SIDE, J/mol*K)": ("Cpmolar", 1.0),
        "Sound Spd. (SIDE, m/s)": ("A", 1.0),
    }
    T = np.linspace(220.0, 370.0, 7)
    cells = {"Temperature (K)": T, "Pressure (MPa)": PropsSI("P", "T", T, "Q", 0, "R152a") / 1e6}
    for q, side in enumerate("lv"):
        for label, (key, unit) in columns.items():
            cells[label.replace("SIDE", side)] = PropsSI(key, "T", T, "Q", q, "R152a") / unit
    rows = ["\t".join(f"{x:#.7g}" for x in row) for row in zip(*cells.values(), strict=True)]
    rows.append(
        "\t".join(["386.41", "4.5168", *["5.5714", "0.17949", "undefined", "infinite", "0.0000"] * 2])
    )
    notes = []
    sets = fit.read(table(tmp_path, "\t".join(cells), rows), r152a, notes=notes)
    expected = {
        "p_sat",
        *(f"{name}_{side}" for name in ("rho", "cv", "cp", "w") for side in ("liquid", "vapor")),
    }
    assert {found.name.rpartition(":")[2] for found in sets} == expected
    assert max(found.rms for found in fit.compare(r152a, sets).values()) < 1e-3
    assert "'Volume (l, l/mol)', 'Volume (v, l/mol)';" in notes[0] and "row 9: left out" in notes[1]


def test_shipped_rows_inside_the_dome_are_left_out():
    notes, published = [], fx.datasets.load("r143a_pvt_gas")
    (gas,) = fit.read("r143a_pvt_gas", fx.fluid("R143a"), notes=notes)
    missing = np.delete(published["T"], gas.rows - 2)
    assert list(missing) == [323.123, 333.144, 343.185, 328.137]
    assert "inside the dome" in notes[0]


@pytest.mark.parametrize(
    ("header", "rows", "message"),
    [
        ("T,p,rho", GAS[:5], r"data.csv, rows 2 to 6: too few points: 5 for the 32"),
        ("T,rho", ["300,2"], r"data.csv, row 1: no column holds p"),
        ("T,p", ["300,1e5"], r"data.csv, row 1: no column holds a quantity to fit"),
        ("T,p,rho", [], r"data.csv, row 1: there are no measurements"),
        ("T,p,rho", [*GAS, "300,6.3e5,400"], r"data.csv, row 42: .* two-phase"),
        ("T,p,rho", [*GAS, "300,oops,2"], r"data.csv, row 42, column 'p'"),
        ("T,p,rho", [*GAS, "300,1e5,-2"], r"data.csv, row 42: rho is not positive"),
        ("T,p,rho", [*GAS, "25,1e5,2"], r"data.csv, row 42: T is outside"),
        ("T,p,rho", [*GAS, "300,9e7,1100"], r"data.csv, row 42: p is above"),
        ("T,p,rho", [*GAS, "300,3e7,2.7"], r"data.csv, row 42: the starting equation has no stable state"),
        ("T,p,w", [*GAS, "300,629782,400"], r"data.csv, row 42: p is the vapour pressure"),
        ("T,p_sat", [f"{350 + i},4e6" for i in range(38)], r"data.csv, row 39: .* critical temperature"),
        ("T,p,rho,u(rho)", [f"{row},0" for row in GAS], r"rows 2, .* the uncertainty is zero"),
    ],
)
def test_bad_data(tmp_path, r152a, header, rows, message):
    with pytest.raises(ValueError, match=message):
        fit.refit(r152a, table(tmp_path, header, rows))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"loss": "l1"}, "unknown loss"),
        ({"weights": {"other.csv": 2}}, "no set is called"),
        ({"weights": {"rho": 0}}, "nothing to fit"),
        ({"weights": {"data.csv": -1}}, "not negative"),
        ({"uncertainties": {"rho": {"w": 1}}}, "has no 'w'"),
        ({"uncertainties": {"rho": {"rho": "much"}}}, "a number or a share"),
        ({"frozen": {"residual": [32]}}, "from 0 to 31"),
        ({"frozen": {"residual": "all"}}, "every coefficient"),
        ({"frozen": {"b": [1]}}, "has no 'b' to freeze"),
        ({"critical": {"T": 386.0}}, "T and rho"),
        ({"start": "zero"}, "start must be"),
        ({"pull": -1.0}, "not negative"),
    ],
)
def test_bad_options(tmp_path, r152a, options, message):
    with pytest.raises(FitError, match=message):
        fit.refit(r152a, table(tmp_path, "T,p,rho", GAS), **options)


def test_a_refusal_names_the_unit_that_explains_it(r152a):
    T = np.linspace(250.0, 340.0, 40)
    molar = Measurements("rho", PropsSI("Dmolar", "T", T, "P", 1e7, "R152a") / 1e3, T, 1e7)
    with pytest.raises(FitError, match=r"inside the dome.* if rho were in mol/L, not kg/m3"):
        fit.refit(r152a, molar)


def test_bad_sets(r152a):
    with pytest.raises(FitError, match="needs p or rho"):
        Measurements("w", [200.0], T=[300.0])
    with pytest.raises(FitError, match=r"T has shape \(2,\)"):
        Measurements("p_sat", [1e5], T=[300.0, 310.0])
    with pytest.raises(FitError, match="of R143a, not of R152a"):
        fit.refit(r152a, "r143a_cv")
    with pytest.raises(FitError, match="Martin-Hou"):
        fit.refit(fx.fluid("R143a", eos="barret1992"), "r143a_pvt_gas")
