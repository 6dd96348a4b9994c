import itertools
import subprocess
import sys

import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.contour import ContourSet
from matplotlib.figure import Figure

import frigax as fx
from frigax import plot
from frigax.cli import main
from frigax.cycles import vapor_compression

PEER_NAMES = {"T": "T", "p": "P", "rho": "D", "h": "H", "s": "S", "q": "Q"}


@pytest.fixture(scope="module")
def cycle(r152a):
    return vapor_compression(r152a, 263.15, 313.15, superheat=5, subcooling=5, efficiency=0.7)


def axes(size=(9, 6.2)):
    figure = Figure(figsize=size, layout="constrained")
    FigureCanvasAgg(figure)
    return figure.add_subplot()


@pytest.fixture(scope="module")
def charts(r152a, cycle):
    return {
        "ph": plot.ph(r152a, ax=axes(), cycle=cycle),
        "ts": plot.ts(r152a, ax=axes(), cycle=cycle),
        "ip": plot.ph(fx.fluid("R143a"), ax=axes((6, 4.5)), units="ip"),
    }


def points(ax, gid):
    (line,) = (line for line in ax.lines if line.get_gid() == gid)
    return line.get_xydata()


def peer(output, *inputs):
    return PropsSI(output, *inputs, "R152a")


def test_every_line_of_the_ph_chart_is_where_coolprop_puts_it(charts):
    seen = set()
    for line in charts["ph"].lines:
        name, _, level = (line.get_gid() or "").partition("=")
        if level:
            drawn = line.get_xydata()
            drawn = drawn[(drawn[:, 1] > 0.01) & (np.abs(drawn[:, 1] - 4.517) > 0.05)]
            h, p = drawn[len(drawn) // 3]
            assert peer(PEER_NAMES[name], "P", p * 1e6, "H", h * 1e3) == pytest.approx(float(level), rel=1e-4)
            seen.add(name)
    assert seen == {"T", "s", "rho", "q"}


def test_lines_cross_the_dome_from_one_saturated_phase_to_the_other(charts):
    isotherm = points(charts["ph"], "T=300")
    jump = np.argmax(np.abs(np.diff(isotherm[:, 0])))
    expected = [[peer("H", "T", 300, "Q", q) / 1e3, peer("P", "T", 300, "Q", q) / 1e6] for q in (1, 0)]
    np.testing.assert_allclose(isotherm[jump : jump + 2], expected, rtol=1e-5)

    isobar = points(charts["ts"], "p=1000000")
    jump = np.nanargmax(np.diff(isobar[:, 0]))
    expected = [[peer("S", "P", 1e6, "Q", q) / 1e3, peer("T", "P", 1e6, "Q", q)] for q in (0, 1)]
    np.testing.assert_allclose(isobar[jump : jump + 2], expected, rtol=1e-5)


@pytest.mark.parametrize("name", ["ph", "ts", "ip"])
def test_the_dome_is_closed_at_the_critical_point(charts, name):
    ax = charts[name]
    dome = points(ax, "dome")
    np.testing.assert_allclose(dome[np.argmax(dome[:, 1])], points(ax, "critical")[0], rtol=1e-9)
    shares = np.clip((ax.transData - ax.transAxes).transform(dome), 0, 1)
    assert np.hypot(*np.diff(shares, axis=0).T).max() < 0.01


@pytest.mark.parametrize("name", ["ph", "ts", "ip"])
def test_labels_are_inside_the_frame_and_clear_of_each_other(charts, name):
    ax = charts[name]
    ax.figure.canvas.draw()
    labels = [text for text in ax.texts if text.get_visible() and text.get_gid()]
    assert len(labels) > 0.8 * sum("=" in (line.get_gid() or "") for line in ax.lines)
    assert max(len(label.get_text().strip()) for label in labels) < 8
    patches = [label.get_bbox_patch() for label in labels]
    boxes = [patch.get_path().transformed(patch.get_transform()) for patch in patches]
    assert all(ax.bbox.contains(*corner) for box in boxes for corner in box.vertices)
    assert not any(one.intersects_path(other) for one, other in itertools.combinations(boxes, 2))


def test_the_cycle_is_closed_and_passes_through_its_states(charts):
    path = points(charts["ph"], "cycle")
    low, high = (peer("P", "T", T, "Q", 1) for T in (263.15, 313.15))
    suction = [peer("H", "T", 268.15, "P", low) / 1e3, low / 1e6]
    np.testing.assert_allclose(path[[0, -1]], [suction, suction], rtol=1e-7)
    assert path[:, 0].min() == pytest.approx(peer("H", "T", 308.15, "P", high) / 1e3, rel=1e-7)
    assert path[:, 1].max() == pytest.approx(high / 1e6, rel=1e-7)


def test_the_command_draws_a_transcritical_cycle(monkeypatch):
    saved = []
    monkeypatch.setattr(plot, "save", lambda ax, *_, **__: saved.append(ax))
    inputs = "T_evaporating=0C,T_gas_cooler_outlet=120C,p_high=60bar"
    bare = [f"--lines={name}=none" for name in ("T", "s", "rho", "q")]
    assert main(["plot", "R152a", "--cycle", inputs, *bare, "-o", "unwritten.png"]) == 0
    h, p = points(saved[0], "cycle").T
    assert (h.min(), p.max()) == pytest.approx((peer("H", "T", 393.15, "P", 6e6) / 1e3, 6), rel=1e-7)


def test_the_command_draws_every_cycle_with_its_own_temperatures(monkeypatch):
    saved = []
    monkeypatch.setattr(plot, "save", lambda ax, *_, **__: saved.append(ax))
    inputs = "T_evaporating=-10C,T_condensing=40C"
    cycles = ["--cycle", inputs, "--cycle", f"{inputs},temperatures=outlet"]
    bare = [word for name in ("T", "s", "rho", "q") for word in ("--lines", f"{name}=none")]
    assert main(["plot", "R454B", *cycles, *bare, "-o", "unwritten.png"]) == 0
    for gid, q in (("cycle 1", 1), ("cycle 2", 0)):
        highest = np.nanmax(points(saved[0], gid)[:, 1])
        assert highest == pytest.approx(PropsSI("P", "T", 313.15, "Q", q, "R454B.mix") / 1e6, rel=1e-6)


def test_a_cycle_of_another_reference_state_is_refused(cycle):
    with pytest.raises(ValueError, match="reference state"):
        plot.ph(fx.fluid("R152a", reference="ASHRAE"), ax=axes(), cycle=cycle)


@pytest.mark.parametrize(("name", "code", "scale"), [("cv", "O", 1e3), ("cp", "C", 1e3), ("w", "A", 1)])
def test_isobars_hold_coolprops_values_and_break_where_they_boil(r152a, name, code, scale):
    ax = plot.isobars(r152a, name, p=[1e6], ax=axes(), units="trade")
    T, values = points(ax, "p=1000000").T
    (gap,) = np.flatnonzero(np.isnan(values))
    np.testing.assert_allclose(T[[gap - 1, gap + 1]] + 273.15, peer("T", "P", 1e6, "Q", 0), rtol=1e-6)
    for index in (gap // 2, -2):
        assert values[index] * scale == pytest.approx(peer(code, "T", T[index] + 273.15, "P", 1e6), rel=1e-7)


def test_a_map_has_the_right_colour_on_both_sides_of_the_saturation_line(r152a):
    ax = plot.property_map(r152a, "rho", ax=axes())
    ax.figure.canvas.draw()
    pixels = np.asarray(ax.figure.canvas.buffer_rgba())
    bands = next(artist for artist in ax.collections if isinstance(artist, ContourSet))
    for T in (310.0, 324.0, 450.0):
        x, y = np.rint(ax.transData.transform([T, 1.0])).astype(int)
        expected = bands.to_rgba(peer("D", "T", T, "P", 1e6), bytes=True)
        np.testing.assert_allclose(pixels[len(pixels) - y, x], expected, atol=2)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"lines": {"cp": [1]}}, "lines of"),
        ({"lines": {"T": [np.nan]}}, "finite"),
        ({"lines": {"T": range(1000)}}, "at most"),
        ({"limits": {"T": (1, 2)}}, "limits for"),
        ({"limits": {"p": (0, 1e6)}}, "positive"),
        ({"limits": {"h": (2, 1)}}, "lower one first"),
        ({"units": "cgs"}, "system of units"),
    ],
)
def test_bad_arguments(r152a, arguments, words):
    with pytest.raises(ValueError, match=words):
        plot.ph(r152a, ax=axes(), **arguments)


def test_a_failed_save_keeps_the_old_file(tmp_path):
    target = tmp_path / "chart.svg"
    target.write_text("old")
    ax = axes()
    ax.set_title(r"$\unknown$")
    with pytest.raises(ValueError, match="unknown"):
        plot.save(ax, target)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(
    ("line", "start"),
    [
        ("ts --lines h=none --lines p=1,10bar --limits T=-40:140C --units trade -o chart.pdf", b"%PDF"),
        ("isobars w --lines p=1,10MPa -o chart.svg", b"<?xml"),
        ("map q --plane ph --dpi 40 -o chart.png", b"\x89PNG"),
    ],
)
def test_the_command_writes_each_format_and_a_title_stays_text(line, start, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    code = main(["plot", "R152a", *line.split(), "--title", r"$5 \unknown{ and $6"])
    assert (code, *capsys.readouterr()) == (0, "", "")
    (written,) = tmp_path.iterdir()
    assert written.read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("ph --cycle T_evaporating=40C,T_condensing=-10C", "T_condensing is not above"),
        ("ph --cycle superheat=5K", "both temperatures"),
        ("ph --cycle T_evaporating=0C,T_condensing=40C,p_high=9bar", "for a gas cooler"),
        ("ph cp", "takes no property"),
        ("map", "needs a property"),
        ("map q", "no value anywhere"),
        ("map phase", "code"),
        ("isobars cp --plane ph", "does not apply"),
        ("ph -o chart.doc", "format"),
    ],
)
def test_the_command_refuses_in_one_line(line, words, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["plot", "R152a", "-o", "chart.png", *line.split()]) == 1
    assert words in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_without_matplotlib_the_message_names_the_extra():
    script = "import sys; sys.modules['matplotlib'] = None; import frigax.plot"
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=False)
    assert "'plot' extra" in result.stderr


@pytest.mark.parametrize("ending", ["png", "pdf"])
def test_a_write_that_fails_says_why(tmp_path, ending):
    resource = pytest.importorskip("resource")
    ax, before = axes(), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, before[1]))
    try:
        with pytest.raises(OSError, match="File too large"):
            plot.save(ax, tmp_path / f"chart.{ending}")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
    assert not list(tmp_path.iterdir())
