"""exp and log on vectors. The C library's take one lane at a time."""

import math
import struct
from collections.abc import Sequence

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from frigax.runtime.native.assembly import Function, Module

# ln 2 in two parts, the first with enough trailing zero bits that its product with an exponent is exact.
_LN2_HIGH, _LN2_LOW = math.floor(math.log(2) * 2**32) / 2**32, 1.9082149292705877e-10
_SQRT_HALF_BITS = 0x3FE6A09E667F3BCD


def hexadecimal(x: float) -> str:
    return "0x" + struct.pack(">d", x).hex()


def _exponential_series(degree: int, parts: int) -> list[float]:
    """For |r| ≤ ln 2 / `parts`: Taylor's, with its later terms folded in by Chebyshev's polynomials."""
    taylor, reach = np.array([1 / math.factorial(n) for n in range(degree + 6)]), math.log(2) / parts
    # Those of (exp r − 1)/r, so that exp 0 stays exactly 1.
    tail = Polynomial(np.where(np.arange(len(taylor)) > degree, taylor, 0.0)[1:])
    folded = tail.convert(kind=Chebyshev, domain=[-reach, reach]).truncate(degree).convert(kind=Polynomial)
    return [1.0, *(taylor[1 : degree + 1] + folded.coef)]


class _Writer:
    def __init__(self, module: Module, width: int) -> None:
        self.real, self.whole, self.truth = (f"<{width} x {kind}>" for kind in ("double", "i64", "i1"))
        self._fused = module.declare(f"llvm.fmuladd.v{width}f64", *[self.real] * 4)
        self.function = Function(module, "", 0)
        self.value = self.function.value

    def _real(self, x: str | float) -> str:
        return x if isinstance(x, str) else f"splat (double {hexadecimal(x)})"

    def apply(self, instruction: str, x: str | float, y: str | float) -> str:
        return self.value(f"{instruction} {self.real} {self._real(x)}, {self._real(y)}")

    def on_bits(self, instruction: str, x: str, y: str | int) -> str:
        return self.value(
            f"{instruction} {self.whole} {x}, {y if isinstance(y, str) else f'splat (i64 {y})'}"
        )

    def bits(self, x: str) -> str:
        return self.value(f"bitcast {self.real} {x} to {self.whole}")

    def number(self, bits: str) -> str:
        return self.value(f"bitcast {self.whole} {bits} to {self.real}")

    def fused(self, *operands: str | float) -> str:
        arguments = ", ".join(f"{self.real} {self._real(x)}" for x in operands)
        return self.value(f"call {self.real} {self._fused}({arguments})")

    def horner(self, coefficients: Sequence[float], x: str) -> str:
        total = self._real(coefficients[-1])
        for coefficient in coefficients[-2::-1]:
            total = self.fused(total, x, coefficient)
        return total

    def where(self, condition: str, x: str | float, y: str | float) -> str:
        return self.value(
            f"select {self.truth} {condition}, {self.real} {self._real(x)}, {self.real} {self._real(y)}"
        )

    def exp(self, x: str) -> str:
        """2^k exp(r), as 2^(k − 1) times 2 exp(r), so that both ends of the range come out as 0 and ∞."""
        x = self.where(self.apply("fcmp ogt", -708.5, x), -708.5, x)
        x = self.where(self.apply("fcmp olt", 710.0, x), 710.0, x)
        # Adding this rounds to a whole k, and leaves the biased exponent of 2^(k − 1) in the lowest bits.
        shift = 1.5 * 2.0**52 + 1022
        shifted = self.fused(x, 1 / math.log(2), shift)
        k = self.apply("fsub", shifted, shift)
        r = self.fused(k, -_LN2_LOW, self.fused(k, -_LN2_HIGH, x))
        series, squared = [2 * c for c in _exponential_series(11, 2)], self.apply("fmul", r, r)
        # Two short chains overlap better than one long one.
        bend = self.fused(self.horner(series[3::2], squared), r, self.horner(series[2::2], squared))
        doubled = self.fused(self.fused(bend, r, series[1]), r, series[0])
        return self.apply("fmul", doubled, self.number(self.on_bits("shl", self.bits(shifted), 52)))

    def exp_by_table(self, x: str) -> str:
        """For AVX-512, which reads a table of 16 numbers in one instruction: 2^(k/16) exp(r)."""
        real, whole, declare = self.real, self.whole, self.function.module.declare
        x = self.where(self.apply("fcmp ogt", -750.0, x), -750.0, x)
        x = self.where(self.apply("fcmp olt", 710.0, x), 710.0, x)
        shift = 1.5 * 2.0**48  # adding it rounds to sixteenths, and leaves them in the lowest bits
        shifted = self.fused(x, 1 / math.log(2), shift)
        k = self.apply("fsub", shifted, shift)
        r = self.fused(k, -_LN2_LOW, self.fused(k, -_LN2_HIGH, x))
        low, high = (
            f"{real} <{', '.join(f'double {hexadecimal(2 ** (j / 16))}' for j in range(first, first + 8))}>"
            for first in (0, 8)
        )
        look_up = declare("llvm.x86.avx512.vpermi2var.pd.512", real, real, whole, real)
        power = self.value(f"call {real} {look_up}({low}, {whole} {self.bits(shifted)}, {high})")
        value = self.fused(
            self.horner(_exponential_series(6, 32)[1:], r), self.apply("fmul", r, power), power
        )
        scale = declare("llvm.x86.avx512.mask.scalef.pd.512", real, real, real, real, "i8", "i32")
        return self.value(f"call {real} {scale}({real} {value}, {real} {k}, {real} poison, i8 -1, i32 4)")

    def log(self, x: str) -> str:
        """k ln 2 + ln m, with m from √½ to √2. ln m = 2 (z + z³/3 + z⁵/5 + ...), with z = (m − 1)/(m + 1)."""
        bits = self.bits(x)
        biased = self.on_bits("lshr", self.on_bits("add", bits, (1023 << 52) - _SQRT_HALF_BITS), 52)
        m = self.number(self.on_bits("sub", bits, self.on_bits("shl", self.on_bits("sub", biased, 1023), 52)))
        z = self.apply("fdiv", self.apply("fsub", m, 1.0), self.apply("fadd", m, 1.0))
        squared = self.apply("fmul", z, z)
        series = self.horner([2 / n for n in range(3, 23, 2)], squared)
        # As the lowest bits of 2^52: without AVX-512, 64-bit integers are converted one at a time.
        k = self.apply("fsub", self.number(self.on_bits("or", biased, (1023 + 52) << 52)), 2.0**52 + 1023)
        small = self.fused(self.apply("fmul", z, squared), series, self.apply("fmul", k, _LN2_LOW))
        value = self.fused(k, _LN2_HIGH, self.fused(z, 2.0, small))
        value = self.where(self.apply("fcmp olt", x, math.inf), value, x)
        edge = self.where(self.apply("fcmp olt", x, 0.0), math.nan, -math.inf)
        return self.where(self.apply("fcmp olt", x, float(np.finfo(float).tiny)), edge, value)


def defined(module: Module, name: str, width: int) -> str:
    """The module's "exp" or "log" for vectors of this width."""
    if (full := f"{name}{width}") not in module.parts:
        writer = _Writer(module, width)
        write = writer.exp_by_table if (name, width) == ("exp", 8) else getattr(writer, name)
        result, real = write("%x"), writer.real
        head = f"define private {real} @{full}({real} %x) alwaysinline {{"
        module.parts[full] = "\n".join([head, *writer.function.lines, f"ret {real} {result}", "}"])
    return f"@{full}"
