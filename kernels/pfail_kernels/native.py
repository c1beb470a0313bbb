"""Compiles a numba function once, keeps its machine code on disk, and calls it without the GIL.

numba's own cache needs numba imported and warmed up, which is most of a small run's time, and it
trusts whatever bytes it finds. So a kernel here is a `cfunc` on raw pointers, whose object code
loads through llvmlite alone. A kernel cannot allocate or raise, and checks no bounds.
"""

from __future__ import annotations

import ctypes
import functools
import hashlib
import importlib
import json
import os
import platform
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from pfail_kernels import cache
from pfail_kernels.layout import MODEL_SIGNATURE
from pfail_kernels.program import Program

# One letter for each argument: lower case is a number, upper case a C-contiguous array.
_NUMBERS: dict[str, Any] = {"i": ctypes.c_int64, "u": ctypes.c_uint64, "f": ctypes.c_double}
_DTYPES = {"i": "int64", "u": "uint64", "f": "float64", "b": "uint8"}

_lock = threading.RLock()
_loaded: dict[str, Native] = {}
_seconds = 0.0


def prototype(signature: str) -> Any:
    """The C type of a kernel. Every kernel returns an int64."""
    return ctypes.CFUNCTYPE(ctypes.c_int64, *(_NUMBERS.get(c, ctypes.c_void_p) for c in signature))


class Native:
    """A compiled kernel. Other kernels call it by its `address`."""

    def __init__(self, address: int, signature: str, owner: object) -> None:
        self.address = address
        self._owner = owner
        self._function = prototype(signature)(address)
        self._dtypes = [np.dtype(_DTYPES[c.lower()]) if c.isupper() else None for c in signature]

    def __call__(self, *arguments: Any) -> int:
        raw = []
        for value, dtype in zip(arguments, self._dtypes, strict=True):
            if dtype is None:
                raw.append(value)
            elif value.dtype == dtype and value.flags.c_contiguous:
                raw.append(value.ctypes.data)
            else:
                raise TypeError(f"the kernel takes a C-contiguous array of {dtype}")
        return int(self._function(*raw))


@functools.cache
def kernel(module: str, name: str, signature: str) -> Native:
    """The Python function `name` of `pfail_kernels.jit.<module>`, compiled.

    `signature` has a letter for each argument: i, u or f for an int64, uint64 or float64, and I, U,
    F or B for a pointer to those or to bytes.
    """

    def source() -> Callable[..., int]:
        return getattr(importlib.import_module(f"pfail_kernels.jit.{module}"), name)

    return load(f"{module}.{name}", signature, source)


def model(program: Program) -> Native:
    """The kernel of a model's program."""

    def source() -> Callable[..., int]:
        from pfail_kernels.jit.model import model_kernel

        return model_kernel(program)

    return load(repr(program), MODEL_SIGNATURE, source)


def bound(kernel: Native, first: np.ndarray, signature: str) -> Native:
    """`kernel` with its first argument fixed. It takes only pointers and integers."""
    others = ", ".join(f"i64 %a{k}" for k in range(len(signature)))
    target = f"inttoptr (i64 {kernel.address} to i64 (i64{', i64' * len(signature)})*)"
    source = f"""define i64 @bound({others}) {{
        %result = call i64 {target}(i64 {first.ctypes.data}, {others})
        ret i64 %result
    }}"""
    with _lock:
        engine = _engine(source)
        engine.finalize_object()
        return Native(engine.get_function_address("bound"), signature, (engine, kernel, first))


def load(identity: str, signature: str, source: Callable[[], Callable[..., int]]) -> Native:
    """The kernel that `source()` defines. `identity` must differ from that of every other."""
    global _seconds
    with _lock:
        start = time.perf_counter()
        key = hashlib.sha256(f"{_environment()} {signature} {identity}".encode()).hexdigest()[:40]
        if key not in _loaded:
            _loaded[key] = _restore(key, signature) or _compile(key, signature, source())
            _seconds += time.perf_counter() - start
        return _loaded[key]


def compile_seconds() -> float:
    """The time that this process has spent compiling and loading kernels."""
    return _seconds


def compile_function(function: Callable[..., int], signature: str) -> Any:
    """The numba `cfunc` itself, which has `inspect_llvm()` and similar methods."""
    from numba import cfunc, types

    scalars = [getattr(types, _DTYPES[letter.lower()]) for letter in signature]
    arguments = [
        types.CPointer(scalar) if letter.isupper() else scalar
        for letter, scalar in zip(signature, scalars, strict=True)
    ]
    options = {"error_model": "numpy", "boundscheck": False, "_nrt": False, "forceinline": True}
    return cfunc(types.int64(*arguments), **options)(function)


def _compile(key: str, signature: str, function: Callable[..., int]) -> Native:
    compiled = compile_function(function, signature)
    try:
        library = compiled._library
        code = library.serialize_using_object_code()[2][0]
        needs = [
            f.name
            for f in library._final_module.functions
            if f.is_declaration and not f.name.startswith("llvm.")
        ]
    except (AttributeError, LookupError, RuntimeError, TypeError):
        pass  # Another numba keeps the code elsewhere: the kernel works, but is not cached.
    else:
        cache.write(key, json.dumps([compiled.native_name, needs]).encode() + b"\n" + code)
    return Native(compiled.address, signature, compiled)


def _restore(key: str, signature: str) -> Native | None:
    if (entry := cache.read(key)) is None:
        return None
    from llvmlite import binding

    header, _, code = entry.partition(b"\n")
    name, needs = json.loads(header)
    engine = _engine("")
    # LLVM aborts the process on a symbol that it cannot find.
    if not all(binding.address_of_symbol(symbol) for symbol in needs):
        return None
    engine.add_object_file(binding.ObjectFileRef.from_data(code))
    engine.finalize_object()
    address = engine.get_function_address(name)
    return Native(address, signature, engine) if address else None


def _engine(source: str) -> Any:
    from llvmlite import binding

    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    machine = binding.Target.from_triple(binding.get_process_triple()).create_target_machine()
    return binding.create_mcjit_compiler(binding.parse_assembly(source), machine)


@functools.cache
def _environment() -> str:
    """All that machine code depends on besides the kernel's identity."""
    import llvmlite
    from llvmlite import binding

    try:
        features = binding.get_host_cpu_features().flatten()
    except RuntimeError:
        features = ""
    facts = [llvmlite.__version__, binding.get_process_triple(), platform.node() * (not features)]
    facts += [binding.get_host_cpu_name(), features]
    facts += [os.environ.get(f"NUMBA_{name}", "") for name in ("CPU_NAME", "CPU_FEATURES", "OPT")]
    digest = hashlib.sha256(repr(facts).encode())
    for path in sorted(Path(__file__).parent.rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()
