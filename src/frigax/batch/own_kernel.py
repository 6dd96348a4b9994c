"""When a batch is large enough for a kernel of its fluid's own, and the surface that gives one.

That kernel has the equation's exponents as constants, and holds Newton's method only. The few states that
it leaves NOT_CONVERGED go to the kernel that all fluids share, which brackets them.
"""

from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import jax

from frigax.eos.equation import Equation
from frigax.eos.unrolled import unrolled
from frigax.runtime import cache, forks, tiers
from frigax.runtime.kernel import Kernel
from frigax.solve.flashes import direct
from frigax.solve.outline import Outline, outline_of
from frigax.solve.surface import Surface
from frigax.solve.vapor_only import vapor_only

# States asked of one equation that pay for compiling its kernel, and for loading one that was kept.
_STATES_TO_COMPILE, _STATES_TO_LOAD = 1_000_000, 100_000
# In a smaller batch, the second call for the states that are left would cost more than the first saves.
_SMALLEST_BATCH = 8192

_asked: Counter[Any] = Counter()
_forced: bool | None = None


class _Variants:
    """Of one surface, which they must not keep alive."""

    def __init__(self, surface: Surface) -> None:
        eos: Equation = unrolled(surface.eos)
        self.exponents = jax.tree.structure(eos)
        self._general = surface.eos
        self.plain = replace(surface, eos=eos, thorough=False)

    @cached_property
    def outlined(self) -> Surface:
        outline: Outline = tiers.call(outline_of, self._general, self.plain.boundary)
        return replace(self.plain, outline=outline)


_variants: WeakKeyDictionary[Surface, _Variants] = WeakKeyDictionary()


@contextmanager
def forced(own: bool) -> Iterator[None]:
    """Use a fluid's own kernel wherever there is one, or nowhere. For tests and benchmarks."""
    global _forced
    before, _forced = _forced, own
    try:
        yield
    finally:
        _forced = before


def can_have_one(surface: Surface, pair: Collection[str], phase: str | None) -> bool:
    if vapor_only(surface.eos) or forks.xla_is_lost():
        return False
    if set(pair) == {"T", "p"}:
        return phase is None or surface.mixture is None
    return phase is None and frozenset(pair) in direct.PAIRS


def own_surface(
    surface: Surface, shared: Kernel, pair: Collection[str], phase: str | None, size: int
) -> Surface | None:
    """None unless the states asked of this equation and this kernel, with these, have paid for it."""
    wanted = size >= _SMALLEST_BATCH if _forced is None else _forced
    if not (wanted and can_have_one(surface, pair, phase)):
        return None
    if (variants := _variants.get(surface)) is None:
        variants = _variants[surface] = _Variants(surface)
    if not _forced:
        _asked[shared, variants.exponents] += size
        asked, mark = _asked[shared, variants.exponents], shared.key and f"{shared.key} {variants.exponents}"
        if asked < _STATES_TO_LOAD or (asked < _STATES_TO_COMPILE and not cache.holds(mark)):
            return None
        if asked - size < _STATES_TO_COMPILE <= asked:
            cache.store(mark, True)
    return variants.outlined if frozenset(pair) in direct.PAIRS else variants.plain
