"""The dew line of a mixture that is treated as one gas, as air is. Past it the equation does not hold."""

from typing import Any

import jax.numpy as jnp
from jax import Array

from frigax.files.fields import Fields, plain
from frigax.runtime.pytree import pytree
from frigax.solve.critical import CriticalPoint

_TOP = ("T_top", "p_top", "rho_top")
_MOST_TERMS = 16


@pytree
class DewLine:
    """ln(p/p_top) = (T_top/T) Σ n_k (1 − T/T_top)^t_k, up to the hottest state that can condense."""

    T_top: Array
    p_top: Array
    rho_top: Array
    n: Array
    t: Array
    critical: CriticalPoint  # the mixture's, which the equation's own is not

    def could_condense(self, T: Array, p: Array, rho: Array) -> Array:
        cold = self.T_top > T
        log_depth = jnp.log(jnp.where(cold, 1 - T / self.T_top, 1.0))
        series = sum(n * jnp.exp(t * log_depth) for n, t in zip(self.n, self.t, strict=True))
        return cold & ((p >= self.p_top * jnp.exp(self.T_top / T * series)) | (rho > self.rho_top))

    def to_json(self) -> dict[str, Any]:
        critical = {name: plain(value) for name, value in self.critical._asdict().items()}
        return {name: plain(getattr(self, name)) for name in (*_TOP, "n", "t")} | {"critical": critical}

    @classmethod
    def from_json(cls, fields: Fields) -> "DewLine":
        fields.only(*_TOP, "n", "t", "critical")
        n, critical = fields.numbers("n"), fields.section("critical")
        if not 1 <= len(n) <= _MOST_TERMS:
            raise fields.error("n", f"must hold 1 to {_MOST_TERMS} numbers, not {len(n)}")
        critical.only(*CriticalPoint._fields)
        point = CriticalPoint(*(critical.number(name, positive=True) for name in CriticalPoint._fields))
        top = {name: fields.number(name, positive=True) for name in _TOP}
        return cls(**top, n=n, t=fields.numbers("t", len(n)), critical=point)
