"""Control flow over arrays whose elements ("lanes") need different amounts of work."""

from collections.abc import Callable
from functools import partial
from operator import itemgetter
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.custom_batching import custom_vmap

Tree = TypeVar("Tree")

# One round of `finish_stragglers` takes at most one lane in this many.
_ROUNDS = 64
_PACKED_ROUNDS = 16


def choose(condition: Array, if_true: Tree, if_false: Tree) -> Tree:
    """`where` over two pytrees."""
    return jax.tree.map(lambda a, b: jnp.where(condition, a, b), if_true, if_false)


def unstack_pair(tree: Tree) -> tuple[Tree, Tree]:
    """The two halves of a pytree computed on `jnp.stack([a, b])`, which compiles once for both."""
    first, second = unstack(tree)
    return first, second


def stack(*trees: Tree) -> Tree:
    """Pytrees of one shape, along a new first axis."""
    return jax.tree.map(lambda *leaves: jnp.stack(leaves), *trees)


def unstack(tree: Tree) -> list[Tree]:
    return [jax.tree.map(itemgetter(k), tree) for k in range(len(jax.tree.leaves(tree)[0]))]


def _unfinished(limit: int, carry: tuple[Any, Array, Array]) -> Array:
    _, done, count = carry
    return (count < limit) & ~jnp.all(done)


def iterate(
    step: Callable[[Tree], tuple[Tree, Array]], start: Tree, done: Array, limit: int
) -> tuple[Tree, Array]:
    """Repeat `step`, which also says which lanes have finished, and return the result and who finished.

    A finished lane is frozen, so its value never depends on its neighbours.
    """

    def advance(carry: tuple[Any, Array, Array]) -> tuple[Any, Array, Array]:
        current, done, count = carry
        following, finished = step(current)
        return choose(done, current, following), done | finished, count + 1

    result, done, _ = lax.while_loop(partial(_unfinished, limit), advance, (start, done, jnp.int32(0)))
    return result, done


@custom_vmap
def _any_lane(condition: Array) -> Array:
    """`any`, over the axes of `vmap` too: given a mapped condition, `cond` would run both branches."""
    return jnp.any(condition)


_any_lane.def_vmap(lambda size, batched, condition: (_any_lane(condition), False))


def where_needed(needed: Array, compute: Callable[[], Tree], otherwise: Tree) -> Tree:
    """`choose(needed, compute(), otherwise)`, skipping the work when no lane needs it."""
    return lax.cond(_any_lane(needed), lambda: choose(needed, compute(), otherwise), lambda: otherwise)


def finish_stragglers(
    pending: Array, solve: Callable[..., Tree], inputs: tuple[Any, ...], result: Tree
) -> Tree:
    """Overwrite the pending lanes of `result` with `solve(*inputs)`, run on those lanes alone."""
    if not pending.ndim:
        return where_needed(pending, lambda: solve(*inputs), result)
    if (size := pending.size) <= _ROUNDS:
        # The other lanes repeat a pending one, lest a bad input keep the slow solver's loops running.
        def on_all_lanes() -> Tree:
            first = jnp.argmax(pending.reshape(-1))
            return solve(*jax.tree.map(lambda x: jnp.where(pending, x, x.reshape(-1)[first]), inputs))

        return where_needed(pending, on_all_lanes, result) if size else result

    # Lay the lanes out in columns, and take one pending lane from each column in each round.
    width = -(-size // _ROUNDS)
    lanes = jnp.arange(_ROUNDS * width, dtype=jnp.int32).reshape(_ROUNDS, width)

    def flat(tree: Any) -> Any:
        return jax.tree.map(lambda x: x.reshape(-1), tree)

    def one_round(carry: tuple[Array, Any]) -> tuple[Array, Any]:
        waiting, result = carry
        taken = jnp.min(jnp.where(waiting, lanes, size), axis=0)
        source = jnp.where(taken < size, taken, jnp.min(taken))
        solved = solve(*jax.tree.map(lambda x: x.at[source].get(mode="clip"), flat(inputs)))
        result = jax.tree.map(lambda old, new: old.at[taken].set(new, mode="drop"), result, solved)
        return waiting & (lanes != taken), result

    waiting = jnp.pad(pending.reshape(-1), (0, lanes.size - size)).reshape(lanes.shape)
    _, finished = lax.while_loop(lambda carry: jnp.any(carry[0]), one_round, (waiting, flat(result)))
    return jax.tree.map(lambda x: x.reshape(pending.shape), finished)


def packed(pending: Array, solve: Callable[..., Tree], inputs: tuple[Any, ...], result: Tree) -> Tree:
    """`finish_stragglers` for when many lanes may be pending: they are packed tightly into the rounds."""
    size = pending.size
    if size <= _ROUNDS:
        return finish_stragglers(pending, solve, inputs, result)
    width, waiting = -(-size // _PACKED_ROUNDS), pending.reshape(-1)
    places = jnp.cumsum(waiting, dtype=jnp.int32)
    queue = jnp.full(_PACKED_ROUNDS * width, size, jnp.int32)
    queue = queue.at[jnp.where(waiting, places - 1, len(queue))].set(
        jnp.arange(size, dtype=jnp.int32), mode="drop"
    )
    inputs, result = jax.tree.map(lambda x: x.reshape(-1), (inputs, result))

    def one_round(carry: tuple[Array, Any]) -> tuple[Array, Any]:
        first, result = carry
        taken = lax.dynamic_slice(queue, (first,), (width,))
        source = jnp.where(taken < size, taken, taken[0])
        solved = solve(*jax.tree.map(lambda x: x.at[source].get(mode="clip"), inputs))
        return first + width, jax.tree.map(
            lambda old, new: old.at[taken].set(new, mode="drop"), result, solved
        )

    _, finished = lax.while_loop(lambda carry: carry[0] < places[-1], one_round, (jnp.int32(0), result))
    return jax.tree.map(lambda x: x.reshape(pending.shape), finished)


def iterate_packed(
    step: Callable[[Any, Tree], tuple[Tree, Array]], inputs: Any, start: Tree, done: Array, limit: int
) -> tuple[Tree, Array]:
    """`iterate` for a costly `step(inputs, current)`, which each turn takes on the unfinished lanes alone."""
    if done.size <= _ROUNDS:
        return iterate(partial(step, inputs), start, done, limit)

    def advance(carry: tuple[Any, Array, Array]) -> tuple[Any, Array, Array]:
        current, done, count = carry
        return *packed(~done, step, (inputs, current), (current, done)), count + 1

    return lax.while_loop(partial(_unfinished, limit), advance, (start, done, jnp.int32(0)))[:2]
