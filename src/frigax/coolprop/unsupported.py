"""What to use in place of the names of CoolProp's that frigax lacks."""

from fnmatch import fnmatchcase

_ITSELF = "import CoolProp itself for it"
_OWN_PAIR = "pass frigax.blend(...).with_pair(...) in place of the fluid's name"
_NAMES = {
    "Props PropsSImulti State": "use PropsSI, which takes arrays and lists of outputs in SI units",
    "HAProps HAProps_Aux cair_sat": f"use HAPropsSI, or {_ITSELF}",
    "Plot Plots": "use frigax.plot",
    "set_reference_state[DS]": "use set_reference_state",
    "saturation_ancillary": "use PropsSI with Q, which is exact",
    "add_fluids_as_JSON": "pass frigax.fluid(path) in place of the fluid's name",
    "*_mixing_rule *_binary_pair_* set_departure_functions set_interaction_parameters": _OWN_PAIR,
    "[gs]et_config* [gs]et_debug_level configuration_keys": "frigax has no such settings, so remove the call",
    "get_REFPROPname get_BibTeXKey": "use get_fluid_param_string",
    "get_parameter_information is_trivial_parameter extract_* get_errstr Py*": _ITSELF,
}
_METHODS = {
    "update_*": "use update, which needs no guesses",
    "*phase_envelope* all_critical_points true_critical_point": (
        "update needs no envelope; use Q = 0 and 1 for its points, and T_critical and p_critical for its top"
    ),
    "*spinodal*": "use frigax.Fluid.spinodal",
    "saturation_ancillary": "use update with QT_INPUTS or PQ_INPUTS, which is exact",
    "*_binary_interaction_* *_mixing_rule": _OWN_PAIR,
    "fugacit*": "use frigax.State.fugacity_coefficient",
    "fluid_param_string": "use get_fluid_param_string",
}


def _advice(table: dict[str, str], name: str) -> str | None:
    fitting = (
        text for patterns, text in table.items() if any(fnmatchcase(name, p) for p in patterns.split())
    )
    return next(fitting, None)


def is_coolprops(name: str) -> bool:
    return _advice(_NAMES, name) is not None


def advice_on_name(name: str) -> str:
    return f"frigax.coolprop has no {name!r}: {_advice(_NAMES, name) or f'if CoolProp has it, {_ITSELF}'}"


def advice_on_method(name: str) -> str:
    otherwise = f"use keyed_output or a frigax.Fluid; or, if CoolProp has it, {_ITSELF}"
    return f"frigax's AbstractState has no {name!r}: {_advice(_METHODS, name) or otherwise}"
