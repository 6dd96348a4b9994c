"""From LLVM's assembly text to machine code for this processor, and from that to addresses to call."""

import ctypes
import threading
from functools import cache
from typing import Any

# Beyond these, LLVM ends the process on a symbol that it cannot find.
C_FUNCTIONS = ("calloc", "free", "memcmp", "memcpy", "memset", "floor", "trunc", "fmod")
C_MATHEMATICS = ("pow", "cbrt", "expm1", "log1p", "tanh", "atan")
_PYTHON_FUNCTIONS = """
PyErr_Occurred PyFloat_AsDouble PyFloat_FromDouble PyLong_AsVoidPtr PyObject_CallNoArgs PyTuple_GetItem
PyTuple_New PyTuple_SetItem
"""

lock = threading.RLock()  # LLVM's global context serves one thread at a time


@cache
def _binding() -> Any:
    from llvmlite import binding  # here, since a short script never needs it

    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    binding.check_jit_execution()
    for name in _PYTHON_FUNCTIONS.split():
        binding.add_symbol(name, ctypes.cast(getattr(ctypes.pythonapi, name), ctypes.c_void_p).value)
    return binding


@cache
def obstacle() -> str | None:
    """Why machine code cannot be made here; None if it can."""
    try:
        _engine()  # which shows LLVM the symbols of the process
    except (ImportError, OSError, RuntimeError) as error:
        return str(error)
    if ctypes.sizeof(ctypes.c_void_p) != 8:
        return "it needs a 64-bit processor"
    missing = [name for name in (*C_FUNCTIONS, *C_MATHEMATICS) if not _binding().address_of_symbol(name)]
    return f"the C library lacks {missing[0]}" if missing else None


@cache
def processor() -> tuple[str, str]:
    """Its name and its features."""
    try:
        features = _binding().get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot list them on every system, and then goes by the name
        features = ""
    return _binding().get_host_cpu_name(), features


def identity() -> str:
    """All that machine code depends on, for its name in the cache."""
    return f"{_binding().llvm_version_info} {processor()}"


def vector_width() -> int:
    """The lanes that one instruction, or a pair of them, works on."""
    return 8 if "+avx512f" in processor()[1].split(",") else 4


def _machine() -> Any:
    # The small code model reads a constant in one instruction, where the default takes two.
    target = _binding().Target.from_default_triple()
    return target.create_target_machine(*processor(), opt=2, reloc="pic", codemodel="small", jit=True)


def _engine() -> Any:
    # llvmlite's memory manager keeps code and constants together, as the small code model needs.
    return _binding().create_mcjit_compiler(_binding().parse_assembly(""), _machine(), use_lmm=True)


def compiled(text: str) -> bytes:
    """The object file of a module. It comes simplified, so it needs few of LLVM's passes."""
    with lock:
        llvm, machine = _binding(), _machine()
        # The loader puts the addresses of other libraries' functions in writable memory, and reserves a
        # page of that only for a module that has some.
        module = llvm.parse_assembly(f"@writable = global i64 1\n{text}")
        module.triple, module.data_layout = machine.triple, str(machine.target_data)
        module.verify()
        passes = llvm.create_new_module_pass_manager()
        passes.add_always_inliner_pass()
        passes.add_sroa_pass()
        passes.run(module, llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(0)))
        return bytes(machine.emit_object(module))


class Library:
    """An object file in memory. It is freed with this object, unless it must last as long as the process."""

    def __init__(self, code: bytes, lasting: bool = False) -> None:
        with lock:
            self._engine = _engine()
            self._engine.add_object_file(_binding().ObjectFileRef.from_data(code))
            self._engine.finalize_object()
        if lasting:
            make_immortal(self)

    def address(self, name: str) -> int:
        return int(self._engine.get_global_value_address(name))

    def export(self, name: str) -> None:
        """Let the libraries loaded later call this function."""
        _binding().add_symbol(name, self.address(name))


def make_immortal(thing: object) -> None:
    """For what XLA's threads or a built-in function may use while Python shuts down."""
    ctypes.pythonapi.Py_IncRef(ctypes.py_object(thing))
