"""Immutable dataclasses that JAX can trace through."""

from dataclasses import dataclass, field, fields
from typing import Any, TypeVar, dataclass_transform

import jax

from frigax.runtime.arrays import is_traced

_Class = TypeVar("_Class", bound=type)


def static(**options: Any) -> Any:
    """A field that is part of the structure, so that a new value compiles anew."""
    return field(metadata={"static": True}, **options)


class _Labels:
    """Static fields that JAX takes to be equal if they are those of one family."""

    def __init__(self, own: dict[str, Any], shared: dict[str, Any]) -> None:
        self.own, self.shared = own, shared

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Labels) and self.shared == other.shared

    def __hash__(self) -> int:
        return hash(tuple(self.shared.values()))

    def __repr__(self) -> str:
        return repr(self.shared)


def _register_by_family(cls: Any) -> None:
    """`_family` gives the static fields that a traced copy has in place of its own.

    So a function is traced once for a whole family, and cannot give one member the labels of another.
    """
    labels = [part.name for part in fields(cls) if part.metadata.get("static")]
    names = [part.name for part in fields(cls) if part.name not in labels]

    def flatten(tree: Any) -> tuple[list[Any], _Labels]:
        own = {name: getattr(tree, name) for name in labels}
        return [getattr(tree, name) for name in names], _Labels(own, own | tree._family())

    def with_keys(tree: Any) -> tuple[list[Any], _Labels]:
        children, static = flatten(tree)
        return list(zip(map(jax.tree_util.GetAttrKey, names), children, strict=True)), static

    def unflatten(static: _Labels, children: Any) -> Any:
        return cls(
            **dict(zip(names, children, strict=True)), **static.shared if is_traced(children) else static.own
        )

    jax.tree_util.register_pytree_with_keys(cls, with_keys, unflatten, flatten)


@dataclass_transform(frozen_default=True, field_specifiers=(static, field))
def pytree(cls: _Class) -> _Class:
    """Make `cls` a frozen dataclass whose fields are pytree children, apart from `static` ones."""
    dataclass(frozen=True, eq=False)(cls)
    if hasattr(cls, "_family"):
        _register_by_family(cls)
    else:
        jax.tree_util.register_dataclass(cls)
    return cls
