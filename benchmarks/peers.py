"""The other libraries. Each function gives a callable that runs a workload, or None if it cannot."""

import importlib.util
from contextlib import suppress
from functools import cache

import CoolProp.CoolProp as CoolProp
import jax
import numpy as np
from workloads import COOLPROP_KEYS

_TABLE_PAIRS = {("T", "p"): (CoolProp.PT_INPUTS, "p", "T"), ("p", "h"): (CoolProp.HmassP_INPUTS, "h", "p")}


def exact(work):
    """CoolProp's vectorised PropsSI, which runs on one thread."""
    arguments = [part for name, values in work.inputs.items() for part in (COOLPROP_KEYS[name], values)]
    return lambda: CoolProp.PropsSI([COOLPROP_KEYS[name] for name in work.outputs], *arguments, work.peer)


def one_by_one(work):
    """CoolProp's AbstractState in a Python loop."""
    state = CoolProp.AbstractState("HEOS", work.peer)
    pair, *names = _TABLE_PAIRS[tuple(work.inputs)]
    rows = list(zip(*(work.inputs[name].tolist() for name in names), strict=True))
    keys = [CoolProp.get_parameter_index(COOLPROP_KEYS[name]) for name in work.outputs]

    def run():
        for first, second in rows:
            with suppress(ValueError):
                state.update(pair, first, second)
                for key in keys:
                    state.keyed_output(key)

    return run


@cache
def _table_backend(backend, fluid):
    """CoolProp builds the tables once, which takes minutes, and keeps them in its own folder."""
    return CoolProp.AbstractState(f"{backend}&HEOS", fluid)


def tables(work, backend):
    """CoolProp's lookup tables through fast_evaluate. The first call builds them."""
    if tuple(work.inputs) not in _TABLE_PAIRS:
        return None
    pair, first, second = _TABLE_PAIRS[tuple(work.inputs)]
    inputs, columns = dict(work.inputs), {name: (COOLPROP_KEYS[name], 1.0) for name in work.outputs}
    if backend == "BICUBIC":  # it speaks only per mole, and gives no cp, cv or w, so it has less to do
        M = CoolProp.PropsSI("M", work.peer)
        molar = {"T": ("T", 1.0), "rho": ("Dmolar", M), "h": ("Hmolar", 1 / M), "s": ("Smolar", 1 / M)}
        columns = {name: molar[name] for name in work.outputs if name in molar}
        if first == "h":
            pair, inputs["h"] = CoolProp.HmolarP_INPUTS, inputs["h"] * M
    else:  # asked for cp or cv, SVDSBTL answers nothing at all
        columns = {name: column for name, column in columns.items() if name not in ("cp", "cv")}
    keys, scale = zip(*columns.values(), strict=True)
    outputs = np.array([int(CoolProp.get_parameter_index(key)) for key in keys], np.int32)

    def run():
        values, status = np.empty((work.size, len(outputs))), np.empty(work.size, np.int32)
        _table_backend(backend, work.peer).fast_evaluate(
            pair, inputs[first], inputs[second], outputs, values, status
        )
        # Converting is left until after the clock has stopped.
        return lambda: dict(
            zip(columns, np.where(status == 0, (values * np.asarray(scale)).T, np.nan), strict=True)
        )

    return run


def propax(work):
    """propax under jit(vmap), where it is installed: it needs Python 3.12."""
    if (
        not importlib.util.find_spec("propax")
        or tuple(work.inputs) not in _TABLE_PAIRS
        or work.peer != "R152a"
    ):
        return None
    from propax import Interface

    fluid = Interface.create(work.peer.lower())
    first, second = (COOLPROP_KEYS[name] for name in work.inputs)
    flash = jax.jit(jax.vmap(lambda a, b: fluid.flash(first, a, second, b)))
    return lambda: jax.block_until_ready(flash(*work.inputs.values()))
