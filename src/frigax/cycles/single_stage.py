"""The cycle of one compressor and one valve, with a condenser or with a gas cooler."""

import operator
from collections.abc import Iterable, Mapping
from functools import reduce
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from frigax.cycles.best_pressure import Ends, best_pressure
from frigax.cycles.glide import Feed, off_the_line, pressure_at_mean, warmed
from frigax.cycles.result import Cycle, CyclePoint
from frigax.cycles.verdict import Verdict
from frigax.inputs import check_labels
from frigax.model import Fluid
from frigax.runtime.arrays import common_shape, is_traced, real_array, require_float64
from frigax.runtime.devices import as_result
from frigax.runtime.engines import elementwise
from frigax.runtime.sharding import is_on_host
from frigax.solve.implicit import Given
from frigax.solve.phase_boundary import boundary_of
from frigax.status import Status

INPUT_UNITS = {
    "T_evaporating": "K",
    "T_condensing": "K",
    "T_gas_cooler_outlet": "K",
    "p_high": "Pa",
    "superheat": "K",
    "subcooling": "K",
    "efficiency": "",
    "exchanger_effectiveness": "",
}
OF_CONDENSER, OF_GAS_COOLER = {"T_condensing", "subcooling"}, {"T_gas_cooler_outlet", "p_high"}
_DEFAULTS = {"superheat": 0.0, "subcooling": 0.0, "efficiency": 1.0, "exchanger_effectiveness": 0.0}
# Far past this size or its reciprocal a square overflows, and 0 × ∞ would spoil a shared gradient.
_HUGE = 1e100
_NOTICEABLE_BIAS = 0.05  # K
# What a blend's two saturation temperatures may be.
TEMPERATURES = {
    "dew": "dew points",
    "midpoint": "the means of each dew point with the evaporator's inlet and the condenser's bubble point",
    "mean": "the means of its bubble and dew points",
    "outlet": "the evaporator's dew point and the condenser's bubble point",
}


def vapor_compression(
    fluid: Fluid,
    T_evaporating: ArrayLike | Any,
    T_condensing: ArrayLike | Any,
    *,
    superheat: ArrayLike | Any = 0.0,
    subcooling: ArrayLike | Any = 0.0,
    efficiency: ArrayLike | Any = 1.0,
    exchanger_effectiveness: ArrayLike | Any = 0.0,
    temperatures: str = "dew",
) -> Cycle:
    """The single-stage subcritical cycle, without pressure drops. Temperatures are in K; arrays broadcast.

    `superheat` is at the evaporator's outlet and `subcooling` at the condenser's. `efficiency` is the
    compressor's isentropic efficiency. The suction-line heat exchanger warms the vapour by
    `exchanger_effectiveness` times the temperature difference between those two outlets.

    For a blend the two `temperatures` are "dew" points; or those at each "outlet", the evaporator's dew point
    and the condenser's bubble point; or the "midpoint" of the glide that each really has, which is the fair
    choice for comparing fluids. The "mean" of the bubble and the dew point is the same in the condenser, but
    it flatters a glide, with a warning: an evaporator starts above its bubble point. Superheat always counts
    from the dew point, and subcooling from the bubble point.

    A bad element is NaN, with a `status`. It works under `jit`, `vmap` and `grad`.
    """
    inputs = {
        "T_evaporating": T_evaporating,
        "T_condensing": T_condensing,
        "superheat": superheat,
        "subcooling": subcooling,
        "efficiency": efficiency,
        "exchanger_effectiveness": exchanger_effectiveness,
    }
    cycle, verdict = solve_cycle(fluid, inputs, temperatures)
    verdict.warn()
    return cycle


def transcritical(
    fluid: Fluid,
    T_evaporating: ArrayLike | Any,
    T_gas_cooler_outlet: ArrayLike | Any,
    *,
    p_high: ArrayLike | Any = None,
    superheat: ArrayLike | Any = 0.0,
    efficiency: ArrayLike | Any = 1.0,
    exchanger_effectiveness: ArrayLike | Any = 0.0,
    temperatures: str = "dew",
) -> Cycle:
    """The single-stage cycle with a gas cooler at `p_high`, in Pa. The rest is as for `vapor_compression`.

    Without `p_high` the cycle runs at the pressure of best COP, which is its `discharge.p` and has
    derivatives like any other result. For an outlet below the critical temperature that pressure may be
    subcritical, down to the one at which the outlet is only just liquid. A blend's "midpoint" needs `p_high`.
    """
    inputs = {
        "T_evaporating": T_evaporating,
        "T_gas_cooler_outlet": T_gas_cooler_outlet,
        **({} if p_high is None else {"p_high": p_high}),
        "superheat": superheat,
        "efficiency": efficiency,
        "exchanger_effectiveness": exchanger_effectiveness,
    }
    cycle, verdict = solve_cycle(fluid, inputs, temperatures)
    verdict.warn()
    return cycle


def solve_cycle(fluid: Fluid, inputs: Mapping[str, Any], temperatures: str = "dew") -> tuple[Cycle, Verdict]:
    """The cycle that the names of `inputs` describe, with the causes of its failures and no warning."""
    require_float64()
    if not isinstance(fluid, Fluid):
        raise TypeError(f"a cycle needs a fluid, not {fluid!r}: make one with frigax.fluid(name)")
    if temperatures not in tuple(TEMPERATURES):
        raise ValueError(f"temperatures must be one of {', '.join(TEMPERATURES)}, not {temperatures!r}")
    if not boundary_of(fluid.surface).has_glide:
        temperatures = "dew"
    if temperatures == "midpoint" and not inputs.keys() & {"T_condensing", "p_high"}:
        raise ValueError(
            f"the best pressure of {fluid.name} is not found with 'midpoint' temperatures: "
            "find it with 'dew', and give it as p_high"
        )
    check_labels(inputs, INPUT_UNITS)
    given = {name: real_array(name, value).astype(np.float64) for name, value in inputs.items()}
    shape = common_shape(given)
    # Outside `jit`, JAX would compile each of the small steps between the flashes.
    numpy: Any = np if all(map(is_on_host, given.values())) and not is_traced(fluid) else jnp
    verdict = Verdict(fluid, shape, numpy)
    given = {name: numpy.broadcast_to(value, shape) for name, value in (_DEFAULTS | given).items()}
    points_of = _with_condenser if "T_condensing" in given else _with_gas_cooler
    points = points_of(fluid, verdict, _screened(given, verdict), temperatures)
    ok = verdict.ok
    if temperatures == "mean" and not is_traced((given, points, ok)):
        verdict.remarks += _bias_of_mean(given, points[-2], points[-1], ok)
    fields: list[Any] = [*jax.tree.map(lambda value: numpy.where(ok, value, np.nan), points), verdict.status]
    return jax.tree.map(as_result, Cycle(*fields)), verdict


def _screened(given: Given, verdict: Verdict) -> Given:
    """The inputs, with harmless numbers in the cycles that they rule out."""
    finite = reduce(operator.and_, (abs(value) < _HUGE for value in given.values()))
    verdict.require(finite, "an input is not finite", Status.NOT_FINITE)
    efficiency, effectiveness = given["efficiency"], given["exchanger_effectiveness"]
    warm = "T_condensing" if "T_condensing" in given else "T_gas_cooler_outlet"
    verdict.require(given[warm] > given["T_evaporating"], f"{warm} is not above T_evaporating")
    verdict.require(given["superheat"] >= 0, "superheat is negative")
    verdict.require(given["subcooling"] >= 0, "subcooling is negative")
    verdict.require((efficiency > 1 / _HUGE) & (efficiency <= 1), "efficiency is outside (0, 1]")
    verdict.require((effectiveness >= 0) & (effectiveness <= 1), "exchanger_effectiveness is outside [0, 1]")
    return {name: verdict.numpy.where(verdict.ok, value, 1.0) for name, value in given.items()}


def _with_condenser(fluid: Fluid, verdict: Verdict, given: Given, temperatures: str) -> list[CyclePoint]:
    # A midpoint depends on the liquid that the condenser delivers, so it comes afterwards.
    first = {} if temperatures == "midpoint" else {"evaporator": given["T_evaporating"]}
    *evaporator, (high, T_bubble) = _saturated(
        fluid, verdict, temperatures, None, **first, condenser=given["T_condensing"]
    )
    T_cooled = T_bubble - off_the_line(given["subcooling"], T_bubble)
    ((low, T_dew),) = evaporator or [_at_midpoint(fluid, verdict, given, (T_cooled, high), "condenser")]
    T_vapor = T_dew + off_the_line(given["superheat"], T_dew)
    return _points(fluid, verdict, given, (T_vapor, low), (T_cooled, high), "condenser")


def _with_gas_cooler(fluid: Fluid, verdict: Verdict, given: Given, temperatures: str) -> list[CyclePoint]:
    T_cooled = given["T_gas_cooler_outlet"]
    if temperatures == "midpoint":
        low, T_dew = _at_midpoint(fluid, verdict, given, (T_cooled, given["p_high"]), "gas_cooler")
    else:
        ((low, T_dew),) = _saturated(fluid, verdict, temperatures, evaporator=given["T_evaporating"])
    T_vapor = T_dew + off_the_line(given["superheat"], T_dew)
    if "p_high" in given:
        verdict.require(given["p_high"] > low, "p_high is not above the evaporating pressure")
        return _points(fluid, verdict, given, (T_vapor, low), (T_cooled, given["p_high"]), "gas_cooler")

    # Such a cycle cools without any compression.
    verdict.require(T_cooled > T_vapor, "no best pressure: the superheat reaches T_gas_cooler_outlet")
    verdict.require(boundary_of(fluid.surface).has_liquid, "gas cooler outlet: {}", Status.NOT_COVERED)
    (suction,) = _flash(
        fluid, verdict, ("T", "p"), suction=(warmed(given["exchanger_effectiveness"], T_vapor, T_cooled), low)
    )
    ends = Ends(verdict.numpy.where(verdict.ok, T_cooled, 1.0), suction.h, suction.s)
    high, status = elementwise(best_pressure, fluid.surface, ends, low.shape)
    points = _points(fluid, verdict, given, (T_vapor, low), (T_cooled, high), "gas_cooler")
    verdict.note(status, "best pressure: {}")  # last, since the points may tell a plainer cause
    return points


def _points(
    fluid: Fluid,
    verdict: Verdict,
    given: Given,
    vapor: tuple[Array, Array],
    cooled: tuple[Array, Array],
    cooler: str,
) -> list[CyclePoint]:
    """The fields of a `Cycle`, from T and p at the outlets of the evaporator and of the `cooler`."""
    (T_vapor, low), (T_cooled, high) = vapor, cooled
    no_exchanger = given["exchanger_effectiveness"] == 0
    verdict.require(
        no_exchanger | (T_cooled >= T_vapor), "the liquid enters the exchanger colder than the vapour"
    )
    evaporator_outlet, suction, cooler_outlet = _flash(
        fluid,
        verdict,
        ("T", "p"),
        evaporator_outlet=vapor,
        suction=(warmed(given["exchanger_effectiveness"], T_vapor, T_cooled), low),
        **{f"{cooler}_outlet": cooled},
    )
    (isentropic,) = _flash(fluid, verdict, ("p", "s"), isentropic_discharge=(high, suction.s))
    h_throttled = cooler_outlet.h - (suction.h - evaporator_outlet.h)
    discharge, valve_inlet, evaporator_inlet = _flash(
        fluid,
        verdict,
        ("p", "h"),
        discharge=(high, suction.h + (isentropic.h - suction.h) / given["efficiency"]),
        valve_inlet=(high, h_throttled),
        evaporator_inlet=(low, h_throttled),
    )
    verdict.require(no_exchanger | (T_vapor <= valve_inlet.T), "the temperatures cross in the exchanger")
    verdict.require(evaporator_outlet.h > h_throttled, "the evaporator takes in no heat")
    return [suction, discharge, cooler_outlet, valve_inlet, evaporator_inlet, evaporator_outlet]


def _flash(
    fluid: Fluid, verdict: Verdict, pair: tuple[str, str], **points: tuple[Array, Array]
) -> list[CyclePoint]:
    """Solve the points in one call, so that it compiles once. Failed ones come back finite."""
    stacked = (verdict.numpy.stack(values) for values in zip(*points.values(), strict=True))
    state = fluid.state(phase=None, warn=False, **dict(zip(pair, stacked, strict=True)))
    status = state._values("status")
    for index, name in enumerate(points):
        verdict.note(status[index], f"{name.replace('_', ' ')}: {{}}")
    columns = [verdict.numpy.where(verdict.ok, state._values(name), 1.0) for name in CyclePoint._fields]
    return [CyclePoint(*(column[index] for column in columns)) for index in range(len(points))]


def _saturated(
    fluid: Fluid, verdict: Verdict, temperatures: str, feed: Feed | None = None, **T: Array
) -> list[tuple[Array, Array]]:
    """The pressure and the dew temperature of an evaporator; those of a condenser, at its bubble point."""
    dew, glides = verdict.numpy.ones(verdict.status.shape), boundary_of(fluid.surface).has_glide
    outlets = [dew * (name == "evaporator") for name in T]

    def saturated(by: str, values: Iterable[Array], qualities: list[Array]) -> list[CyclePoint]:
        points = zip(T, zip(values, qualities, strict=True), strict=True)
        return _flash(fluid, verdict, (by, "q"), **dict(points))

    if temperatures in ("mean", "midpoint"):
        means = verdict.numpy.stack(list(T.values()))
        pressures = list(elementwise(pressure_at_mean, fluid.surface, (means, feed), means.shape))
    else:
        at_outlets = temperatures == "outlet" or "condenser" not in T
        pressures = [end.p for end in saturated("T", T.values(), outlets if at_outlets else [dew, dew])]
        if at_outlets or not glides:
            return list(zip(pressures, T.values(), strict=True))
    return [(p, end.T) for p, end in zip(pressures, saturated("p", pressures, outlets), strict=True)]


def _at_midpoint(
    fluid: Fluid, verdict: Verdict, given: Given, cooled: tuple[Array, Array], cooler: str
) -> tuple[Array, Array]:
    """The evaporator's pressure and dew temperature, from T and p at the outlet of the `cooler`."""
    (outlet,) = _flash(fluid, verdict, ("T", "p"), **{f"{cooler}_outlet": cooled})
    feed = Feed(outlet.T, outlet.h, given["superheat"], given["exchanger_effectiveness"])
    return _saturated(fluid, verdict, "midpoint", feed, evaporator=given["T_evaporating"])[0]


def _bias_of_mean(given: Given, inlet: CyclePoint, outlet: CyclePoint, ok: Array) -> list[str]:
    """A remark, if an evaporator is noticeably warmer than the mean of its bubble and dew points."""
    T_inlet, T_outlet, superheat, T = map(
        np.asarray, (inlet.T, outlet.T, given["superheat"], given["T_evaporating"])
    )
    bias = np.max((T_inlet + T_outlet - superheat) / 2 - T, where=np.asarray(ok), initial=0.0)
    remark = (
        f"evaporates {'up to ' * (T.size > 1)}{bias:.1f} K warmer than asked, which flatters its COP: "
        "'mean' counts from the bubble point, and 'midpoint' from the evaporator's real inlet"
    )
    return [remark] if bias >= _NOTICEABLE_BIAS else []
