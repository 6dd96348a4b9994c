"""Fitting a pair. The true values are CoolProp's."""

import itertools
import json
import warnings
from dataclasses import replace
from pathlib import Path

import jax
import numpy as np
import pytest
from CoolProp import CoolProp
from new_pair import ALL, FLUIDS, measured, published, truth

import frigax as fx
from frigax import blending
from frigax.files.options import ReadOptions
from frigax.fit import FitError, FitWarning, Measurements, PairMeasurements, fit_pair
from frigax.fit.pair import kernels
from frigax.fit.pair.binary import Binary
from frigax.fit.pair.noise import Noise, decorrelated
from frigax.fit.pair.predictions import Predictor
from frigax.fluids import blends

SAMPLES = Path(__file__).parents[1] / "samples"
MOLAR_MASSES = np.array([CoolProp.PropsSI("M", name) for name in FLUIDS])
BY_MOLE = {"of": "R32", "basis": "mole"}


def by_mass(x):
    return x * MOLAR_MASSES[0] / (x * MOLAR_MASSES[0] + (1 - x) * MOLAR_MASSES[1])


@pytest.fixture(scope="module")
def exact():
    return truth(isotherms=(263, 303))


@pytest.fixture(scope="module")
def clean(exact):
    return measured(exact, np.random.default_rng(0), size=0)


@pytest.fixture(scope="module")
def noisy(exact):
    return measured(exact, np.random.default_rng(0))


@pytest.fixture(scope="module")
def result(noisy):
    return fit_pair(*FLUIDS, noisy, parameters=ALL, start="plain")


@pytest.fixture(scope="module")
def binary():
    components = [blending.component(name) for name in FLUIDS]
    return Binary(components, blends.shipped_pair(*components))


def predicted(binary, sets, parameters=None):
    return Predictor(binary, sets, np.array(published() if parameters is None else parameters)).at_start


class TestPredictions:
    def test_values_on_either_basis_and_for_either_fluid(self, binary, clean):
        def restated(found):
            changes = {k: 1 - by_mass(x) for k, x in found.columns.items() if k in "xyz"}
            values = changes.pop(found.quantity, found.values)
            return replace(found, values=values, of="r1234yf", basis="mass", **changes)

        for sets in (clean, list(map(restated, clean))):
            expected = np.concatenate([found.values for found in sets])
            np.testing.assert_allclose(predicted(binary, sets).value, expected, rtol=1e-7)

    def test_saturated_densities_and_the_first_drop(self, binary):
        state, expected = CoolProp.AbstractState("HEOS", "&".join(FLUIDS)), []
        state.set_mole_fractions([0.4, 0.6])
        for q in (0, 1):
            state.update(CoolProp.QT_INPUTS, q, 280)
            expected.append(state.rhomass())
        sets = [
            PairMeasurements("rho_liquid", 1e3, 280, x=0.4, **BY_MOLE),
            PairMeasurements("rho_vapor", 30, 280, y=0.4, **BY_MOLE),
            PairMeasurements("x", 0.3, 280, y=0.4, **BY_MOLE),
        ]
        np.testing.assert_allclose(
            predicted(binary, sets).value, [*expected, state.mole_fractions_liquid()[0]], 1e-7
        )

    def test_slopes_are_those_of_differences(self, binary, clean):
        sets, true = [found.select([1, 5]) for found in clean], np.array(published())
        sets += [replace(found, of="R1234yf") for found in sets[:2]]
        at = predicted(binary, sets)

        def check(slope, moved, step):
            np.testing.assert_allclose(
                (moved(step).value - moved(-step).value) / (2 * step), slope, rtol=2e-5
            )

        direction = np.array([1.0, -0.7, 0.4, 0.9, 5.0])
        check(at.jacobian @ direction, lambda h: predicted(binary, sets, true + h * direction), 1e-5)
        check(at.by_T, lambda h: predicted(binary, [replace(s, T=s.T + h) for s in sets]), 1e-3)
        check(
            at.by_fraction,
            lambda h: predicted(binary, [replace(s, **{s.given: s.fraction + h}) for s in sets]),
            1e-5,
        )

    def test_up_to_the_critical_point_they_are_the_blends_own(self, binary):
        r454b = fx.fluid("R454B")
        T = np.array([140.0, 200.0, 340.0, 350.0, 351.3])
        found = PairMeasurements("p_dew", T, T, y=0.689, of="R32", basis="mass")
        np.testing.assert_allclose(predicted(binary, [found]).value, r454b.state(T=T, q=1.0).p, rtol=1e-8)

    @pytest.mark.slow
    def test_the_kernels_take_whole_arrays_as_xla_gives_them(self, binary):
        lane, constants = jax.ShapeDtypeStruct((7,), float), (binary.model, None, binary.start)
        counts = {kernels.saturate: 9, kernels.saturated: 9, kernels.caloric: 3, kernels.parts_in_two: 8}
        outputs = [jax.eval_shape(kernel, constants, (lane,) * count) for kernel, count in counts.items()]
        assert [x.shape for x in jax.tree.leaves(outputs)] == [(7, 6), (7,), (7, 3, 8), (7, 5, 9), (7,)]

    def test_the_errors_of_one_row_are_made_independent(self, binary, exact):
        """With a rough x, a row's p and y err together, and counting them apart would overstate the data."""
        rng, count = np.random.default_rng(1), 400
        T, x, p, y = (np.full(count, column[0]) for column in exact.bubble)
        x, u = x + 0.002 * rng.standard_normal(count), {"x": 0.002, "T": 0.0}
        sets = [
            PairMeasurements(
                name,
                true + size * rng.standard_normal(count),
                T,
                x=x,
                uncertainty=u | {name: size},
                **BY_MOLE,
            )
            for name, true, size in (("p_bubble", p, 1e-3 * p[0]), ("y", y, 1e-3))
        ]
        noise = Noise(sets, at := predicted(binary, sets))
        residuals = (at.value - np.concatenate([found.values for found in sets])) / noise.sigma
        independent = decorrelated(noise.decorrelation(np.ones(2 * count, bool)), residuals[:, None])
        assert np.corrcoef(residuals.reshape(2, -1))[0, 1] > 0.85
        np.testing.assert_allclose(np.cov(independent.reshape(2, -1)), np.eye(2), atol=0.2)


class TestFit:
    def test_exact_data_give_the_published_parameters_in_either_order(self, clean):
        found = fit_pair(*FLUIDS[::-1], clean, parameters=ALL, start="plain")
        assert found.converged
        assert found.fluids == FLUIDS[::-1]
        np.testing.assert_allclose(found.parameters, published(FLUIDS[::-1]), rtol=1e-6)
        assert found.parameters.beta_T == pytest.approx(1 / 1.011011)

    def test_noisy_data_give_them_within_the_intervals(self, result):
        low, high = result.interval(0.999)
        assert (np.less(low, published()) & np.greater(high, published())).all()
        assert max(result.std[:4]) < 2e-3
        assert all(check.passed for check in result.checks)
        assert result.objective[1] < result.objective[0] / 50
        assert "R32 with R1234yf fitted from the plain combining rules: converged" in result.summary()

    def test_the_others_are_held(self, noisy):
        found = fit_pair(*FLUIDS, noisy[:2], start={"gammaT": 1.0})
        assert found.parameters[2:] == published()[2:]
        assert found.parameters.gamma_T == pytest.approx(published().gamma_T, abs=4 * found.std.gamma_T)
        assert not found.covariance[2:].any()

    @pytest.mark.slow
    def test_intervals_cover(self, exact):
        rng = np.random.default_rng(2)
        fits = [fit_pair(*FLUIDS, measured(exact, rng)[:3]) for _ in range(30)]
        errors = np.array([np.subtract(fit.parameters, published())[:2] / fit.std[:2] for fit in fits])
        assert 0.7 < np.sqrt(np.mean(errors**2)) < 1.2

    def test_unstated_uncertainties_follow_the_rows_that_decide(self, clean):
        """Four densities decide gamma_v. Their errors of 0.15% must not hide among many exact vapour rows."""
        rho = replace(clean[3], uncertainty={})
        liquid, vapor = rho.select(np.flatnonzero(rho.values > 500)[:4]), rho.select(rho.values < 500)
        rough = replace(liquid, values=liquid.values * (1 + 1.5e-3 * np.array([1, -1, -1, 1])))
        found = fit_pair(
            *FLUIDS, [rough, vapor.select(np.arange(60) % 6)], parameters="gamma_v", loss="squares"
        )
        # ln v has the slope 2 x (1 − x) in gamma_v, about 0.4; the mean of four halves the error.
        assert found.std.gamma_v == pytest.approx(1.5e-3 / 0.4 / 2, rel=0.35)

    def test_rows_without_a_state_are_reported(self, clean):
        p, rho = clean[0], clean[3]
        p = replace(p, T=np.where(p.rows == 3, 372.0, np.where(p.rows == 5, 30.0, p.T)))
        rho = replace(rho, values=np.where(rho.rows == 2, 400.0, rho.values))
        with pytest.warns(FitWarning, match="the fit left out") as caught:
            found = fit_pair(*FLUIDS, [p, rho], start={"gamma_T": 0.98})
        starts = [
            "p_bubble, row 3: the model has no",
            "p_bubble, row 5: T or p is",
            "rho, row 2: T and rho lie",
        ]
        assert len(caught) == 3
        assert all(map(str.startswith, found.unsolved, starts))
        assert all(text in found.summary() for text in found.unsolved)
        np.testing.assert_allclose(found.parameters, published(), rtol=1e-6)

    @pytest.mark.slow
    def test_a_row_that_the_fit_moves_past_the_critical_point_does_not_stop_it(self, binary, clean):
        """The plain rules put the critical point of this mixture above 358 K, and the true ones below."""
        hot = PairMeasurements("p_bubble", 4.9e6, 358.0, x=0.5, name="hot", **BY_MOLE)
        assert np.isfinite(predicted(binary, [hot], published()._replace(beta_T=1, gamma_T=1)).value)
        with pytest.warns(FitWarning, match="hot"):
            found = fit_pair(*FLUIDS, [*clean[:3], hot], start={"beta_T": 1, "gamma_T": 1})
        assert found.converged
        assert list(found.misfits) == ["hot"]
        np.testing.assert_allclose(found.parameters, published(), rtol=1e-6)

    @pytest.mark.slow
    def test_rows_lost_far_from_the_minimum_come_back(self):
        """By the plain rules, propane and dodecane hardly mix, and most rows have no bubble point."""
        names, true = ("R290", "n-Dodecane"), np.array([0.98, 1.17, 1, 1, 0])
        binary = Binary([blending.component(name) for name in names], fx.fluids.recipe.PLAIN)
        T, x = (
            own.ravel() for own in np.meshgrid([420.0, 458.0], [0.05, 0.08, 0.1, 0.2, 0.3, 0.5, 0.6, 0.7])
        )
        where = [PairMeasurements(name, x, T, x=x, of="R290", basis="mole") for name in ("p_bubble", "y")]
        found = fit_pair(*names, [replace(s, values=predicted(binary, [s], true).value) for s in where])
        assert found.converged and not found.unsolved
        np.testing.assert_allclose(found.parameters, true, rtol=1e-5)

    @pytest.mark.parametrize(
        "mistake", [{"basis": "mass"}, pytest.param({"of": "R1234yf"}, marks=pytest.mark.slow)], ids=str
    )
    def test_misread_compositions_fail_the_fit(self, noisy, mistake):
        with pytest.warns(FitWarning):
            found = fit_pair(*FLUIDS, [replace(own, **mistake) for own in noisy[:2]])
        assert "if the data gave mole fractions of R32, not" in found.misfits["the compositions"]

    @pytest.mark.slow
    def test_a_wrong_unit_is_named(self, noisy):
        with pytest.raises(FitError, match=r"outside the limits.*would fit if T were in degC, not K"):
            fit_pair(*FLUIDS, replace(noisy[0].select(noisy[0].T > 280), T=noisy[0].T[7:] - 273.15))

    def test_parameters_that_the_data_leave_open_fail_a_check(self, noisy):
        with pytest.warns(FitWarning, match="'parameters determined': the data fix beta_v only to"):
            fit_pair(*FLUIDS, noisy[3].select(noisy[3].values < 100), parameters=["beta_v", "gamma_v"])

    @pytest.mark.slow
    def test_two_liquids_fail_a_check(self):
        """R32 and propane part below about 250 K."""
        components = [blending.component(name) for name in ("R32", "R290")]
        pair = blends.shipped_pair(*components)
        where = PairMeasurements(
            "p_bubble", [1.0] * 4, [200, 290, 290, 290], x=[0.5, 0.2, 0.5, 0.8], **BY_MOLE
        )
        data = replace(where, values=predicted(Binary(components, pair), [where], pair.parameters).value)
        with pytest.warns(FitWarning, match="splits in two.*p_bubble, row 1$"):
            fit_pair("R32", "R290", data)

    def test_plot(self, result):
        labels = [(ax.get_xlabel(), ax.get_ylabel()) for ax in result.plot_deviations().axes]
        assert labels[1] == ("mole fraction of R32 in the liquid", "y: calculated − measured [%]")
        assert labels[3][0] == "T [K]"

    @pytest.mark.parametrize(
        ("fluids", "options", "message"),
        [
            (("R32", "R290"), {"parameters": "F"}, "F scales a pair's departure function"),
            (("R32", "R290"), {"start": {"F": 1}}, "F scales a pair's departure function"),
            (FLUIDS, {"parameters": ["kij"]}, "unknown parameter 'kij'"),
            (FLUIDS, {"parameters": []}, "at least one parameter"),
            (FLUIDS, {"start": {"beta_T": 0}}, "positive"),
            (FLUIDS, {"start": "fluid"}, "start must be"),
            (FLUIDS, {"basis": "volume"}, "basis must be"),
            (("R32", "HFC-32"), {}, "not R32 twice"),
            (("R32", "R410A"), {}, "itself a blend"),
            (("R32", SAMPLES / "air.v3.json"), {}, "cannot be mixed"),
            (("R125", "R134a"), {}, "must be of R125 or R134a, not of 'R32'"),
        ],
    )
    def test_bad_calls(self, clean, fluids, options, message):
        with pytest.raises(ValueError, match=message):
            fit_pair(*fluids, clean, **options)

    def test_bad_data(self, clean):
        with pytest.raises(FitError, match="has no composition"):
            fit_pair(*FLUIDS, Measurements("p_sat", 1e5, 220))
        with pytest.raises(FitError, match="too few points: 1 for the 2"):
            fit_pair(*FLUIDS, replace(clean[0].select([0, 1, 2]), x=[0, 0.5, 1]))
        with pytest.raises(FitError, match="row 1: x is not between 0 and 1"):
            PairMeasurements("p_bubble", 1e5, 250, x=40, **BY_MOLE)
        with pytest.raises(FitError, match="p_dew is given T, y, not T, x"):
            PairMeasurements("p_dew", 1e5, 250, x=0.4, **BY_MOLE)
        with pytest.raises(TypeError, match="basis"):
            PairMeasurements("p_bubble", 1e5, 250, x=0.4, of="R32")


class TestFiles:
    @pytest.fixture
    def read(self, binary, tmp_path, monkeypatch):
        monkeypatch.chdir(tmp_path)

        def read(text, basis=None, notes=None, **columns):
            Path("d.csv").write_text(text.replace("|", "\n") + "\n", "utf-8")
            pair = Binary(binary.components, binary.pair, basis=basis)
            sets = fx.fit.read("d.csv", pair, options=ReadOptions(columns), notes=notes)
            return {found.quantity: found for found in sets}

        return read

    @pytest.mark.parametrize(
        ("header", "cell", "of", "basis"),
        [
            ("x_R32 [mol/mol]", "0.4", "R32", "mole"),
            ("x(R32) (mole fraction)", "0.4", "R32", "mole"),
            ("X R-32 / mol%", "40", "R32", "mole"),
            ("x₁ [kg/kg]", "0.4", "R32", "mass"),
            ("x2 (wt%)", "40", "R1234yf", "mass"),
            ("x_R1234yf_mass", "0.4", "R1234yf", "mass"),
            ("x_HFO-1234yf [% by mass]", "40", "R1234yf", "mass"),
        ],
    )
    def test_headers(self, read, header, cell, of, basis):
        (found,) = read(f"T [C],p [bar],{header}|10,8,{cell}").values()
        assert (found.quantity, found.of, found.basis, found.name) == ("p_bubble", of, basis, "d.csv")
        assert (found.T, found.values, found.x) == pytest.approx((283.15, 8e5, 0.4))

    def test_a_row_of_units_a_stated_basis_and_named_columns(self, read):
        assert read("T,p,x1|K,MPa,wt%|280,0.8,40")["p_bubble"].basis == "mass"
        notes = []
        assert read("T,p,x1|280,8e5,0.4", "mole", notes)["p_bubble"].basis == "mole"
        assert notes == ["d.csv: fluid 1 is taken to be R32, by the order of the pair"]
        found = read("T,P2 [bar],GC [mol%]|280,8,40", GC="y_R32", P2="p_dew")["p_dew"]
        assert (found.values, found.y, found.basis) == (8e5, 0.4, "mole")

    def test_each_row_is_what_its_cells_make_it(self, read):
        text = "T,p,x1,y1,z1,rho,u(p) [%],u(x)|280,8e5,.4,.6,,,1,.01|281,9e5,.5,,,,1,"
        text += "|282,7e5,,.5,,,1,|283,5e6,,,.3,1100,1,"
        sets = read(text, "mole")
        rows = {name: found.rows.tolist() for name, found in sets.items()}
        assert rows == {"p_bubble": [2, 3], "y": [2], "p_dew": [4], "rho": [5]}
        np.testing.assert_allclose(sets["p_bubble"].uncertainty["p_bubble"], [8e3, 9e3])
        assert (sets["y"].uncertainty["x"], sets["rho"].uncertainty["p"]) == (0.01, 5e4)

    def test_bubble_and_dew_pressures_of_one_sample(self, read):
        sets = read("T,z_R32,Bubble pressure [kPa],P_dew [bar],u(p_dew) [%]|280,0.4,800,7,2", "mass")
        assert (sets["p_bubble"].values, sets["p_bubble"].x) == (8e5, 0.4)
        assert (sets["p_dew"].values, sets["p_dew"].y, sets["p_dew"].uncertainty["p_dew"]) == (7e5, 0.4, 14e3)

    @pytest.mark.parametrize(("unit", "cell"), [("%", 1), ("mol/L", 0.12)])
    def test_a_molar_density_takes_the_molar_mass_of_its_row(self, read, unit, cell):
        found = read(
            f"T,p,x1,rho [mol/L],u(rho) [{unit}]|280,5e6,0.2,12,{cell}|280,5e6,0.7,12,{cell}", "mole"
        )["rho"]
        expected = 12e3 * np.array([[0.2, 0.8], [0.7, 0.3]]) @ MOLAR_MASSES
        np.testing.assert_allclose([found.values, found.uncertainty["rho"]], [expected, expected / 100], 1e-6)
        assert found.column_called("x") == "z"

    @pytest.mark.parametrize(
        ("text", "basis", "message"),
        [
            ("T,p,x_R32|280,8e5,0.4", None, "by mole or by mass"),
            ("T,p,x_R32 [%]|280,8e5,40", None, "by mole or by mass"),
            ("T,p,x|280,8e5,0.4", "mole", "whose fraction"),
            ("T,p,x_R125|280,8e5,0.4", "mole", "no column holds a composition"),
            ("T,p,x1,y2|280,8e5,0.4,0.4", "mole", "of the same fluid"),
            ("T,p,x1 [wt%],y1 [mol%]|280,8e5,40,50", None, "all be by mole, or all by mass"),
            ("T,p,x1,x2|280,8e5,0.4,0.5", "mole", "row 2: the two fractions x do not sum to 1"),
            ("T,p,x1|280,8e5,40", "mole", "row 2: x is not between 0 and 1"),
            ("T,p,x1 [vol%]|280,8e5,40", "mole", "not a unit of a composition"),
            ("T,p,x1,u(x1) [%]|280,8e5,0.4,1", "mole", "give this uncertainty in"),
            ("T,p,z1|280,8e5,0.4", "mole", "no column holds a quantity to fit"),
            ("T,p,x1,y1,rho|280,8e5,0.4,0.5,1000", "mole", "rho needs a column z"),
            ("T,p,x1|280,8e5,0.4|280,8e5,", "mole", "row 3: it has no measured value"),
        ],
    )
    def test_what_is_unclear_is_refused(self, read, text, basis, message):
        with pytest.raises(ValueError, match=message):
            read(text, basis)


class TestUse:
    def test_the_file_serves_a_blend_in_the_other_order(self, result, tmp_path):
        result.save(tmp_path / "pair.json")
        blend = fx.blend({"R1234yf": 0.5, "R32": 0.5}, basis="mole", mixing=tmp_path / "pair.json")
        np.testing.assert_allclose(blend.pair(*FLUIDS), result.parameters, rtol=1e-15)
        p = result.after["p_dew"]
        at = p.measurements.select([1])
        ours = blend.with_composition([1 - by_mass(at.y[0]), by_mass(at.y[0])])
        np.testing.assert_allclose(ours.state(T=at.T, q=1.0).p, p.calculated[1], rtol=1e-8)

        blend.save(tmp_path / "blend.json")
        (block,) = fx.fit.covariance(fx.fluid(tmp_path / "blend.json"))
        slopes = np.array([-(result.parameters.beta_T**-2), 1, -(result.parameters.beta_v**-2), 1, 1])
        np.testing.assert_allclose(
            block.factor @ block.factor.T, np.outer(slopes, slopes) * result.covariance
        )

    @pytest.mark.slow
    def test_one_pair_of_a_named_blend_of_three(self, result):
        blend, shipped = fx.fluid("R452B", mixing=result), fx.fluid("R452B")
        assert tuple(blend.pair(*FLUIDS)) == result.parameters
        assert tuple(blend.pair("R32", "R125")) == tuple(shipped.pair("R32", "R125"))
        assert 1e-7 < abs(blend.state(T=280.0, q=0.0).p / shipped.state(T=280.0, q=0.0).p - 1) < 2e-3

    @pytest.mark.slow
    def test_the_covariance_propagates(self, noisy, binary):
        found = fit_pair(*FLUIDS, noisy[:2])
        blend = fx.blend({"R1234yf": 0.4, "R32": 0.6}, mixing=found)
        p = fx.uncertainty.propagate(lambda fluid: fluid.state(T=280.0, q=0.0).p, blend, method="differences")
        at = predicted(
            binary, [PairMeasurements("p_bubble", 1, 280, x=0.6, of="R32", basis="mass")], found.parameters
        )
        assert p.std == pytest.approx(
            np.sqrt(at.jacobian @ found.covariance @ at.jacobian.T).item(), rel=1e-4
        )

    @pytest.mark.slow
    def test_an_own_mbwr_in_a_pair_without_parameters(self, tmp_path, monkeypatch):
        """The MBWR is R152a's under another name, so CoolProp's pair with propane is the truth."""
        monkeypatch.chdir(tmp_path)
        content = json.loads(fx.fluids.find("R152a").path.read_text("utf-8"))
        assert content["residual"]["form"] == "mbwr"
        Path("mine.json").write_text(json.dumps(content | {"name": "Mine", "aliases": []}))
        with pytest.raises(ValueError, match="no mixing parameters for R290 with Mine: fit them"):
            fx.blend({"R290": 0.5, "mine.json": 0.5})
        pair, state, rows = ("R290", "R152a"), CoolProp.AbstractState("HEOS", "R290&R152A"), []
        for T, x in itertools.product((270, 300), (0.1, 0.3, 0.6, 0.9)):
            state.set_mole_fractions([x, 1 - x])
            state.update(CoolProp.QT_INPUTS, 0, T)
            rows.append((state.p(), T, x))
        p, T, x = np.transpose(rows)
        found = fit_pair(
            "R290", "mine.json", PairMeasurements("p_bubble", p, T, x=x, of="R290", basis="mole")
        )
        assert found.start == (1, 1, 1, 1, 0)
        np.testing.assert_allclose(found.parameters[:2], published(pair)[:2], atol=2e-3)
        found.save("pair.json")
        Path("mine.json").unlink()
        blend = fx.blend({"mine": 0.7, "propane": 0.3}, basis="mole", mixing="pair.json")
        assert blend.state(T=270.0, q=0.0).p == pytest.approx(p[1], rel=3e-3)

    def test_a_fluid_object_is_its_file(self, r152a, tmp_path):
        r152a.save(tmp_path / "own.json")
        assert fx.fluids.pair_file.same_equation(*map(blending.component, (r152a, tmp_path / "own.json")))

    def test_stored_samples_open(self):
        (pair,) = fx.loading.read_mixing(SAMPLES / "pair.v1.json")
        stored = json.loads((SAMPLES / "pair.v1.json").read_text("utf-8"))
        assert fx.fluids.pair_file.format_fitted_pair(pair) == stored
        recipe = fx.loading.read_file(SAMPLES / "blend.v2.json")
        assert fx.fluids.recipe.format_recipe(recipe) == json.loads(
            (SAMPLES / "blend.v2.json").read_text("utf-8")
        )
        assert recipe.pairs[0, 1].parameters == pair.pair.parameters

    def test_misuse(self, result, tmp_path):
        path, half = SAMPLES / "pair.v1.json", {"R32": 0.5, "R1234yf": 0.5}
        stored = json.loads(path.read_text("utf-8"))

        def changed(content):
            (tmp_path / "changed.json").write_text(json.dumps(content))
            return tmp_path / "changed.json"

        with pytest.raises(fx.FluidFileError, match="a pair has no composition"):
            fx.fluid(path)
        with pytest.raises(ValueError, match="R32 is a pure fluid"):
            fx.fluid("R32", mixing=path)
        with pytest.raises(ValueError, match="R32 with R1234yf is not among R32, R125"):
            fx.fluid("R410A", mixing=path)
        with pytest.raises(ValueError, match="given twice"):
            fx.blend(half, mixing=[path, result])
        with pytest.raises(fx.FluidFileError, match="not 'frigax-pair'"):
            fx.blend(half, mixing=SAMPLES / "blend.v1.json")
        with pytest.raises(fx.FluidFileError, match="upgrade frigax"):
            fx.blend(half, mixing=changed(stored | {"version": 3}))
        with pytest.raises(fx.FluidFileError, match="pairs follow the components' order"):
            fx.blend(half, mixing=changed(stored | {"components": stored["components"][::-1]}))
        other = stored["components"][0] | {"gas_constant": 8.3}
        with pytest.raises(ValueError, match="fitted with another equation for R32"):
            fx.blend({changed(other): 0.5, "R1234yf": 0.5}, mixing=path)
        with warnings.catch_warnings(action="error"), pytest.raises(UserWarning, match="convergence"):
            fx.blend(half, mixing=changed(stored | {"fit": {"converged": False}}))
