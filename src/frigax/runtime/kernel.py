"""A pure function with the kinds of its arguments: what is traced, compiled and kept."""

import gc
import pickle
import threading
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import jax
from jax import Array

from frigax.runtime import cache
from frigax.runtime.program import Block, Kind, Unsupported
from frigax.runtime.translation import needed_inputs, translate
from frigax.runtime.with_numpy import Interpreter, Meter

Options = tuple[tuple[str, Any], ...]

# Whether a kernel's function is being traced. JAX keeps its traces with and without this apart.
within_kernel = jax.make_user_context(False)


class Trace(NamedTuple):
    """A kernel on one lane."""

    outputs: list[Kind]
    skeleton: Any  # the result, with numbers for leaves
    obstacle: str | None  # why it has no program, so that only XLA can run it
    program: bytes  # pickled, since a process that finds machine code never reads it
    used: tuple[bool, ...]  # whether the program reads each constant and each input
    needed: tuple[bool, ...]  # whether it or a derivative of it may
    zero: tuple[bool, ...]  # whether each output is always zero


@contextmanager
def own_settings() -> Iterator[None]:
    """The solvers mix types and ranks, and hold NaN in lanes that fail, whatever a caller forbids itself."""
    with (
        jax.numpy_dtype_promotion("standard"),
        jax.numpy_rank_promotion("allow"),
        within_kernel(True),
        jax.debug_nans(False),
        jax.debug_infs(False),
    ):
        yield


@contextmanager
def apart_from_the_caller() -> Iterator[None]:
    """A caller may also be tracing something else, on a mesh, or have turned `jit` off."""
    with jax.core.eval_context(), jax.disable_jit(False), own_settings(), ExitStack() as meshes:
        with suppress(ValueError):  # within `shard_map`, where the abstract mesh alone counts
            meshes.enter_context(jax.set_mesh(None))
        meshes.enter_context(jax.sharding.use_abstract_mesh(jax.sharding.AbstractMesh((), ())))
        yield


@contextmanager
def without_collections() -> Iterator[None]:
    """A trace makes a million objects and frees few, so looking for garbage would only double its time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _classes(structure: Any) -> Iterator[type]:
    if node := structure.node_data():
        yield node[0]
    for child in structure.children():
        yield from _classes(child)


class Kernel:
    """`function(constants, lanes, **options)`. Constants are arguments, so fluids of one form share it."""

    def __init__(
        self,
        function: Callable[..., Any],
        options: Options,
        structure: Any,
        constants: tuple[Kind, ...],
        lanes: tuple[Kind, ...],
    ) -> None:
        self.function, self.options, self.structure = function, options, structure
        self.constants, self.lanes = constants, lanes
        self.meter = Meter()
        self.seconds_by_form: defaultdict[int, float] = defaultdict(float)
        self.executables: dict[Any, Any] = {}  # XLA's
        self.compiling = threading.Lock()

    @cached_property
    def key(self) -> str | None:
        """Its name in the cache. None if it runs code from outside frigax, which may have changed."""
        parts: list[Any] = [self.function, *_classes(self.structure)]
        parts += [value for _, value in self.options if callable(value)]
        names = [
            str(part.key) if isinstance(part, Kernel) else f"{part.__module__}.{part.__qualname__}"
            for part in parts
        ]
        if not all(name.startswith(("frigax.", "builtins.")) and "<" not in name for name in names):
            return None
        options = [(name, None if callable(value) else value) for name, value in self.options]
        return f"frigax.{cache.digest(f'{names} {options} {self.structure} {self.constants} {self.lanes}')}"

    @property
    def title(self) -> str:
        """Such as "solve (T, p)"."""
        given = self.structure.children()[1].node_data()
        inputs = f" ({', '.join(given[1])})" if given and given[0] is dict else ""
        function = dict(self.options).get("function", self.function)
        return str(function.__name__).strip("_").replace("_", " ") + inputs

    def __call__(self, *leaves: Any) -> Any:
        return self.function(*self.structure.unflatten(leaves), **dict(self.options))

    def on_block(self, constants: Sequence[Array], lanes: Sequence[Array]) -> list[Array]:
        """The flat outputs."""
        with own_settings():
            return jax.tree.leaves(self(*constants, *lanes))

    @cached_property
    def trace(self) -> Trace:
        with without_collections():
            if (trace := cache.load(self.key)) is None:
                cache.store(self.key, trace := self._traced())
        return trace

    def _traced(self) -> Trace:
        with apart_from_the_caller():
            jaxpr, result = jax.make_jaxpr(self, return_shape=True)(*abstract(self.constants + self.lanes))
        leaves, structure = jax.tree.flatten(result)
        outputs = [Kind(leaf.shape, leaf.dtype) for leaf in leaves]
        skeleton = jax.tree.unflatten(structure, range(len(leaves)))
        try:
            self.program = program = translate(jaxpr, len(self.lanes))
        except Unsupported as error:
            every = (True,) * len(jaxpr.in_avals)
            return Trace(
                outputs, skeleton, f"it has no rule for {error}", b"", every, every, (False,) * len(outputs)
            )
        read = {*program.outputs, *(slot for step in program.steps for slot in step.arguments)}
        used = tuple(slot in read for slot in range(len(jaxpr.in_avals)))
        zero = tuple(program.slots[k] is not None and not program.slots[k].any() for k in program.outputs)
        needed = needed_inputs(jaxpr.jaxpr, (True,) * len(outputs))
        return Trace(outputs, skeleton, None, pickle.dumps(program), used, needed, zero)

    @cached_property
    def program(self) -> Block:
        trace = self.trace  # which sets the program, unless it comes from the cache
        with without_collections():
            program: Block = vars(self).get("program") or pickle.loads(trace.program)
        return program

    @cached_property
    def result(self) -> Any:
        """The structure of the result."""
        return jax.tree.structure(self.trace.skeleton)

    @cached_property
    def interpreter(self) -> Interpreter:
        return Interpreter(self.program, self.meter)


def abstract(kinds: Sequence[Kind], sharding: Any = None) -> list[jax.ShapeDtypeStruct]:
    return [jax.ShapeDtypeStruct(*kind, sharding=sharding) for kind in kinds]


kernel_for = lru_cache(maxsize=1024)(Kernel)
