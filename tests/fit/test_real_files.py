"""Files in the forms that researchers publish. All are made up, with CoolProp's values."""

import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI

import frigax as fx
from frigax import blending, fit
from frigax.cli import main
from frigax.files import thermoml
from frigax.fit import FitError, FitWarning, Measurements
from frigax.fit.measurements import Substance
from frigax.fit.pair.binary import Binary
from frigax.fit.pair.predictions import Predictor
from frigax.fit.reading.compounds import CHEMICAL_NAMES, Identity, molar_mass_of, places
from frigax.fluids import blends

SAMPLES = Path(__file__).parent / "samples"
XML = Path(__file__).parents[2] / "data" / "examples" / "made_up_thermoml.xml"


@pytest.fixture(scope="module")
def r134a():
    return fx.fluid("R134a")


def binary_of(*names):
    components = [blending.component(name) for name in names]
    return Binary(components, blends.shipped_pair(*components))


@pytest.fixture(scope="module")
def pair():
    return binary_of("R32", "R1234yf")


@pytest.fixture
def write(tmp_path):
    def write(text, name="d.csv"):
        (tmp_path / name).write_text(text.replace("|", "\n") + "\n", "utf-8")
        return tmp_path / name

    return write


def assert_predicted(binary, sets, rtol):
    expected = np.concatenate([found.values for found in sets])
    np.testing.assert_allclose(Predictor(binary, sets, binary.start).at_start.value, expected, rtol=rtol)


class TestRows:
    def test_other_pairs_and_skipped_rows_are_left_out(self, pair):
        notes = []
        (found,) = fit.read(SAMPLES / "vle_two_pairs_and_skip.csv", pair, notes=notes)
        assert found.rows.tolist() == list(range(2, 22))
        np.testing.assert_allclose(found.uncertainty["p_bubble"], 1e-3 * found.values)
        assert "being of R32/R1234ZEE" in notes[0] and "rows 22, 23: left out" in notes[1]

    @pytest.mark.parametrize("names", [("R32", "R1234yf"), ("R1234yf", "R32")])
    def test_fractions_count_from_zero_in_the_order_of_the_file(self, names):
        p, y = fit.read(SAMPLES / "vle_counted_from_zero.csv", binary_of(*names))
        expected = {"R32": (0.1, 0.2671), "R1234yf": (0.9, 0.7329)}[p.of]
        assert (p.x[0], y.values[0]) == pytest.approx(expected)

    @pytest.mark.parametrize(
        ("text", "r32"),
        [
            ("T / K90,p,x[1] / mole frac.|280,8e5,0.3", [0.7]),
            ("T,p,x[1] / mol%,x[2] / mol%|280,8e5,30,70", [0.3]),
            ("T,p,x0 [mol%],x1 [mol%]|280,8e5,30,70", [0.3]),
            ("T,p,x1 [mol%],FLD1,FLD2|280,8e5,30,R32,R1234YF|280,8e5,30,R1234YF,R32", [0.3, 0.7]),
            ("T,p,x_R32 [mol%],FLD1,FLD2|280,8e5,30,R1234YF,R32", [0.3]),
            ("T,p,x1 [mol%],fluid|280,8e5,30,R1234yf + R32|280,8e5,30,R32/R125", [0.7]),
            ("T,p,x1 [mol%],comp1,comp2,comp3|280,8e5,30,R32,R1234yf,|280,8e5,40,R32,R1234yf,R125", [0.3]),
            ("T,p,x1 [mol%],fluid|280,8e5,30,R454C|280,8e5,40,R454B", [0.3, 0.4]),
        ],
    )
    def test_whose_fraction(self, pair, write, text, r32):
        (found,) = fit.read(write(text), pair)
        assert (found.x if found.of == "R32" else 1 - found.x) == pytest.approx(r32)

    def test_a_column_tells_dew_points_from_bubble_points(self, pair, write):
        bubble, dew = fit.read(write("T,p,x_1 [mol%],kind|280,8e5,30,BUB|280,7e5,30,DEW"), pair)
        assert (bubble.quantity, bubble.values, dew.quantity, dew.values) == ("p_bubble", 8e5, "p_dew", 7e5)

    def test_nists_three_forms(self, pair):
        p, rho, w = (fit.read(SAMPLES / "temo" / f"{name}.csv", pair)[0] for name in ("VLE", "PVT", "SOS"))
        assert [len(p), len(rho), len(w)] == [15, 20, 20]
        assert_predicted(pair, [p, rho, w], 4e-5)
        np.testing.assert_allclose(rho.uncertainty["rho"], 2e-4 * rho.values)
        np.testing.assert_allclose(w.uncertainty["w"], 2.5e-4 * w.values)
        assert not rho.uncertainty["p"].any()  # the combined uncertainty holds it

    def test_a_pure_fluids_rows(self, r134a, write):
        text = (
            "Fluid,T,p_sat,skip,weight|R-134a,250,1e5,0,2|R32,250,3e5,,|HFC-134a,260,2e5,no,|R134a,270,?,x,"
        )
        (found,) = fit.read(write(text + "|R134a,280,4e5,,0"), r134a)
        assert (found.rows.tolist(), found.weights.tolist()) == ([2, 4], [2, 1])

    def test_names_of_samples_choose_no_rows(self, r134a, write):
        (found,) = fit.read(write("Fluid,T,p_sat|R134a batch 1,250,1e5|from the drum,260,2e5"), r134a)
        assert len(found) == 2

    def test_a_rows_weight_counts_as_its_repetition(self, r134a):
        T = np.linspace(200.0, 400.0, 8)
        cp0 = Measurements("cp0", PropsSI("Cp0mass", "T", T, "D", 1e-6, "R134a") * (1 + 0.002 * (T > 340)), T)
        weighted, repeated = replace(cp0, row_weights=1 + 2 * (T > 390)), cp0.select([*range(8), 7, 7])
        first, second, plain = (
            fit.refit(r134a, data, loss="squares").after["cp0"].calculated[:8]
            for data in (weighted, repeated, cp0)
        )
        np.testing.assert_allclose(first, second, rtol=1e-6)
        assert abs(first[7] / plain[7] - 1) > 1e-5

    @pytest.mark.parametrize(
        ("text", "message"),
        [
            ("T,p_sat,fluid|250,1e5,R134", "no measurements of R134a.*being of R134$"),
            ("T,p_sat,weight|250,1e5,-1", "row 2: the weight must be"),
            ("T,p_sat,skip|250,a,x|260,b,", "row 3: a cell is"),
            ("T,p_sat [kPa],p_sat [Pa]|250,100,101000", "both hold p_sat, and differ"),
        ],
    )
    def test_refusals(self, r134a, write, text, message):
        with pytest.raises(FitError, match=message):
            fit.refit(r134a, write(text))

    def test_a_third_fraction_is_refused(self, pair, write):
        with pytest.raises(FitError, match="row 2: it has a third fluid"):
            fit.read(write("T,p,x1 [mol%],x3 [mol%]|280,8e5,30,10"), pair)

    def test_thermomls_names_as_headers(self):
        found = fit.compare(fx.fluid("R32"), sorted(SAMPLES.glob("thermoml_names_*.csv")))
        assert [own.measurements.quantity for own in found.values()] == ["cv", "p_sat"]
        assert max(own.rms for own in found.values()) < 0.01


class TestThermoML:
    def test_a_pure_fluid(self, r134a):
        notes = []
        sets = fit.read(XML, r134a, notes=notes)
        assert [found.quantity for found in sets] == ["p_sat", "rho", "rho_liquid", "w", "viscosity"]
        assert max(found.rms for found in fit.compare(r134a, sets).values()) < 2e-3
        p_sat, rho, _, w, viscosity = sets
        assert (p_sat.uncertainty["p_sat"][0], rho.T[3], set(w.phase)) == (200, 350, {"liquid"})
        assert rho.uncertainty["rho"] == pytest.approx(0.102032 / 2)
        assert viscosity.uncertainty["viscosity"] == pytest.approx(4e-6 / 1.959964)
        assert [re.search(r"#(\d) .* is left out", note)[1] for note in notes] == ["6", "7", "7", "8"]

    @pytest.mark.parametrize("names", [("R32", "R1234yf"), ("R1234yf", "R32")])
    def test_a_pair(self, names):
        sets = fit.read(XML, binary := binary_of(*names))
        assert [found.quantity for found in sets] == ["p_bubble", "y", "cp"]
        assert_predicted(binary, sets, 2e-4)  # CoolProp's ideal part differs a little

    def test_the_citation_is_kept(self, tmp_path, capsys):
        output = tmp_path / "refit.json"
        assert main(["fit", "R134a", str(XML), "--weight", f"{XML.name}=2", "-o", str(output)]) == 0
        assert "#4, rows 1, 4, 7: taken as liquid, as the file says" in capsys.readouterr().out
        stored = json.loads(output.read_text("utf-8"))
        cited = "Example, A.; Sample, B., Made-up properties of three refrigerants, No Journal 1, 1-2, 2000, "
        assert {(own["citation"], own["weight"]) for own in stored["fit"]["sets"]} == {
            (cited + "doi:10.0000/made-up", 2)
        }
        assert cited in stored["citation"]

    def test_an_isomer_is_not_taken_for_the_fluid(self, r134a, write):
        path = write(XML.read_text("utf-8").replace("1,1,1,2-tetra", "1,1,2,2-tetra"), "d.xml")
        with pytest.raises(FitError, match=r"no measurements of R134a.*it is of ethane, 1,1,2,2"):
            fit.refit(r134a, path)

    def test_a_new_fluid_goes_by_its_formula(self):
        notes = []
        assert len(fit.read(XML, Substance("mine", 0.102032), notes=notes)) == 4
        assert "is taken to be mine" in notes[0]

    @pytest.mark.parametrize(
        ("old", "new", "note"),
        [
            ("<ePhase>Gas", "<ePhase>Crystal", "it has the phase Crystal"),
            ("Direct value, X", "Ratio with the reference state", "frigax does not fit that"),
            ("Temperature, K", "Molality, mol/kg", "it depends on Molality"),
        ],
    )
    def test_what_is_not_understood_is_left_out(self, r134a, write, old, new, note):
        notes = []
        sets = fit.read(write(XML.read_text("utf-8").replace(old, new, 1), "d.xml"), r134a, notes=notes)
        assert sets[0].name.endswith("#2") and note in notes[0]

    def test_a_saturated_liquid_without_pressures(self, r134a, write):
        text = XML.read_text("utf-8").replace("Mass density, kg/m3", "Speed of sound, m/s")
        found = fit.read(write(text, "d.xml"), r134a)[2]
        calculated = fit.compare(r134a, found)[found.name].calculated
        np.testing.assert_allclose(calculated, PropsSI("A", "T", found.T, "Q", 0, "R134a"), rtol=1e-7)

    @pytest.mark.parametrize(
        ("text", "message"),
        [
            ('<!DOCTYPE a [<!ENTITY b "c">]><DataReport>&b;</DataReport>', "could declare entities"),
            ('<?xml version="1.0"?><DataReport><Citation>', "no element found"),
            ('<?xml version="1.0"?><Workbook/>', "root element is Workbook"),
            ("<DataReport>" + " " * 2000 + "</DataReport>", "larger than"),
        ],
        ids=["entity", "cut short", "other", "large"],
    )
    def test_refusals(self, r134a, write, monkeypatch, text, message):
        monkeypatch.setattr(thermoml, "MAX_BYTES", 1000)
        with pytest.raises(ValueError, match=f"d.xml cannot be read as ThermoML: .*{message}"):
            fit.read(write(text, "d.xml"), r134a)

    @pytest.mark.parametrize(("number", "name"), CHEMICAL_NAMES.items())
    def test_chemical_names_have_their_fluids_molar_mass(self, number, name):
        fluorine, chlorine = (
            len(found[1].split(",")) if (found := re.search(rf"([\d,]+)-[a-z]*{atom}", name)) else 0
            for atom in ("fluoro", "chloro")
        )
        carbon = 4 if "but" in name else 3 if "prop" in name else 2
        hydrogen = 2 * carbon + 2 * name.endswith("ane") - fluorine - chlorine
        mass = molar_mass_of(f"C{carbon}H{hydrogen}F{fluorine}Cl{chlorine}")
        assert mass == pytest.approx(
            PropsSI("M", number.upper() if number == "R365mfc" else number), rel=2e-4
        )

    @pytest.mark.parametrize(
        ("name", "fluid", "place"),
        [
            ("1-propene, 1,3,3,3-tetrafluoro-, (1E)-", "R1234ze(E)", 0),
            ("cis-1,3,3,3-tetrafluoropropene", "R1234ze(E)", -1),
            ("propane, 1,1,1,2,3,3-hexafluoro-", "R236EA", 0),
            ("propane, 1,1,1,2,3,3-hexafluoro-", "R236fa", -1),
            ("C12", "n-Dodecane", 0),
            ("isobutane", "R600", -1),
        ],
    )
    def test_names(self, name, fluid, place):
        notes = []
        assert (places([Identity((name,))], [Identity((fluid,))], "d", notes), notes) == ([place], [])


class TestPhases:
    def test_the_value_tells_a_liquid_below_the_vapour_pressure(self, r134a):
        result = fit.refit(r134a, SAMPLES / "sound_speed_at_saturation.csv")
        assert result.converged and max(own.rms for own in result.after.values()) < 0.01
        assert "rows 2, 8, 14, 20, 26 and 1 more: taken as liquid, as the measured w" in result.notes[0]

    @pytest.mark.parametrize(("quantity", "key"), [("w", "A"), ("viscosity", "V"), ("cp", "C")])
    def test_either_phase_on_either_side(self, r134a, quantity, key):
        p = PropsSI("P", "T", 280, "Q", 0, "R134a") * np.array([0.97, 1.0, 1.03])
        for phase, theirs in (("liquid", "liquid"), ("vapor", "gas")):
            found = Measurements(
                quantity, [PropsSI(key, f"T|{theirs}", 280, "P", x, "R134a") for x in p], 280, p
            )
            for data in (found, replace(found, phase=phase)):
                assert abs(fit.compare(r134a, data)[quantity].worst) < 1e-3

    def test_the_file_overrules_the_value(self, r134a, write):
        (found,) = fit.compare(r134a, write("T,p,w,Phase|280,3.7e5,600,vapor")).values()
        assert found.calculated == pytest.approx(PropsSI("A", "T", 280, "P", 3.7e5, "R134a"))


class TestVerdict:
    HIGH = SAMPLES / "viscosity_high_pressure.csv"

    def test_no_unit_is_hinted_that_would_not_fit(self, r134a):
        with pytest.raises(FitError, match=r"turn on extrapolate$"):
            fit.refit(r134a, self.HIGH)

    def test_a_correlations_range_widens_to_its_data(self, tmp_path):
        start = fx.fluid("R134a", extrapolate=True)
        with pytest.warns(FitWarning, match="left out .*rows 8, 15: the formula of huber2003 has no"):
            result = fit.refit(start, self.HIGH)
        result.fluid.save(tmp_path / "refit.json")
        before, after = (
            own.state(T=np.array([420.0, 420.0]), p=np.array([3.5e8, 4e8]), warn=False)
            for own in (start, fx.fluid(tmp_path / "refit.json", extrapolate=True))
        )
        assert (np.asarray(before.viscosity_status) == fx.Status.OUTSIDE_CORRELATION).all()
        assert after.viscosity_status[1] == fx.Status.OUTSIDE_CORRELATION
        assert after.viscosity[0] == pytest.approx(5.424e-4, rel=0.2)

    def test_a_fit_that_ends_worse_has_failed(self, write, tmp_path, capsys):
        """Without the columns that tell, three rows of another pair drag the fit away from the others."""
        lines = (SAMPLES / "vle_two_pairs_and_skip.csv").read_text("utf-8").splitlines()
        path = write("|".join(",".join(line.split(",")[:3]) for line in lines))
        assert main(["fit", "--pair", "R32", "R1234yf", str(path), "-o", str(tmp_path / "pair.json")]) == 1
        assert "ends further from the data than it began" in capsys.readouterr().err
        assert not (tmp_path / "pair.json").exists()
