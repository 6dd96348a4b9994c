"""Writing LLVM's assembly text with Python's operators and `with` blocks."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any


class Module:
    def __init__(self) -> None:
        self.parts: dict[str, str] = {}  # declarations, constants and functions, by name
        self._tables: dict[str, str] = {}

    def table(self, kind: str, items: Iterable[Any]) -> str:
        """The name of a constant array."""
        entries = [f"{kind} {item}" for item in items]
        text = f"[{len(entries)} x {kind}] [{', '.join(entries)}]"
        name = self._tables.setdefault(text, f"@table{len(self._tables)}")
        self.parts[name] = f"{name} = private constant {text}"
        return name

    def declare(self, name: str, result: str, *parameters: str) -> str:
        self.parts.setdefault(name, f"declare {result} @{name}({', '.join(parameters)})")
        return f"@{name}"

    def __str__(self) -> str:
        return "\n".join(self.parts.values())


def _operator(instruction: str) -> Callable[["Word", Any], "Word"]:
    return lambda self, other: self.function.word(f"{instruction} i64 {self}, {other}")


def _comparison(predicate: str) -> Callable[["Word", Any], str]:
    return lambda self, other: self.function.value(f"icmp {predicate} i64 {self}, {other}")


class Word:
    """A 64-bit integer or an address. `address[k]` is the word that lies k words on."""

    def __init__(self, function: "Function", name: str) -> None:
        self.function, self.name = function, name

    __add__ = __radd__ = _operator("add")
    __mul__ = __rmul__ = _operator("mul")
    __sub__, __and__, __floordiv__ = _operator("sub"), _operator("and"), _operator("udiv")
    __lt__, __gt__ = _comparison("slt"), _comparison("sgt")
    equals, differs = _comparison("eq"), _comparison("ne")

    @property
    def pointer(self) -> str:
        return self.function.value(f"inttoptr i64 {self} to ptr")

    def load(self, kind: str) -> str:
        return self.function.value(f"load {kind}, ptr {self.pointer}, align 1")

    def store(self, kind: str, value: Any) -> None:
        self.function.do(f"store {kind} {value}, ptr {self.pointer}, align 1")

    def __getitem__(self, k: "int | Word") -> "Word":
        return Word(self.function, (self + 8 * k).load("i64"))

    def __setitem__(self, k: "int | Word", value: Any) -> None:
        (self + 8 * k).store("i64", value)

    def __str__(self) -> str:
        return self.name


class Function:
    """A function under construction. It returns a word, which is 0 unless it says otherwise."""

    def __init__(self, module: Module, name: str, count: int, kind: str = "i64") -> None:
        self.module, self.name = module, name
        self.arguments = [Word(self, f"%a{k}") for k in range(count)]
        self._head = [f"define i64 @{name}({', '.join(f'{kind} {a}' for a in self.arguments)}) nounwind {{"]
        self.lines: list[str] = []
        self._numbers = itertools.count()
        self.do = self.lines.append

    def finish(self, result: Any = 0) -> None:
        self.module.parts[self.name] = "\n".join([*self._head, *self.lines, f"ret i64 {result}", "}"])

    def value(self, instruction: str) -> str:
        self.do(f"{(name := f'%v{next(self._numbers)}')} = {instruction}")
        return name

    def word(self, instruction: str) -> Word:
        return Word(self, self.value(instruction))

    def address(self, name: str) -> Word:
        return self.word(f"ptrtoint ptr {name} to i64")

    def variable(self, first: Any, words: int = 1) -> Word:
        """The address of words on the stack."""
        self._head.append(f"{(name := f'%v{next(self._numbers)}')} = alloca i64, i32 {words}")
        variable = _Variable(self, name) if words == 1 else self.address(name)
        variable[0] = first
        return variable

    def choose(self, condition: str, if_true: Any, if_false: Any) -> Word:
        return self.word(f"select i1 {condition}, i64 {if_true}, i64 {if_false}")

    def call(self, callee: "str | Word", *words: Any) -> Word:
        """Of a function by its name or its address. Every 64-bit system passes a pointer as a word."""
        if isinstance(callee, Word):
            target = callee.pointer
        else:
            target = self.module.declare(callee, "i64", *["i64"] * len(words))
        return self.word(f"call i64 {target}({', '.join(f'i64 {word}' for word in words)})")

    def _label(self) -> str:
        return f"L{next(self._numbers)}"

    @contextmanager
    def when(self, condition: str) -> Iterator[None]:
        body, end = self._label(), self._label()
        self.do(f"br i1 {condition}, label %{body}, label %{end}\n{body}:")
        yield
        self.do(f"br label %{end}\n{end}:")

    @contextmanager
    def repeat(self, going: Callable[[], str]) -> Iterator[None]:
        self.do(f"br label %{(head := self._label())}\n{head}:")
        with self.when(going()):
            yield
            self.do(f"br label %{head}\n{self._label()}:")

    @contextmanager
    def each(self, stop: Any, step: int = 1, start: Any = 0) -> Iterator[Word]:
        counter = self.variable(start)
        with self.repeat(lambda: counter[0] < stop):
            yield (now := counter[0])
            counter[0] = now + step

    def leave(self, result: Any = 0) -> None:
        self.do(f"ret i64 {result}\n{self._label()}:")

    def leave_if(self, condition: str, result: Any = 0) -> None:
        with self.when(condition):
            self.leave(result)


class _Variable(Word):
    """One word whose address is never taken, so that LLVM keeps it in a register."""

    def __getitem__(self, _: int | Word) -> Word:
        return self.function.word(f"load i64, ptr {self}")

    def __setitem__(self, _: int | Word, value: Any) -> None:
        self.function.do(f"store i64 {value}, ptr {self}")
