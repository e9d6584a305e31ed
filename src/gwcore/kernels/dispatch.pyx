"""Chooses, at import, the widest variant of the kernels that this CPU can run."""

from cpython.pycapsule cimport PyCapsule_GetPointer

from gwcore.kernels.regions cimport Bounding
from gwcore.kernels.types cimport Kernels
from gwcore.system cimport wider_variants

import importlib
import os

cdef extern from *:
    """
    #ifdef __clang__
    #define GW_COMPILER __VERSION__
    #else
    #define GW_COMPILER "GCC " __VERSION__
    #endif
    """
    const char* GW_COMPILER

compiler = GW_COMPILER.decode()
available = ("baseline", "avx2", "avx512")[:1 + wider_variants()]
variant = os.environ.get("GWFAST_SIMD", "").strip().lower() or available[len(available) - 1]
if variant not in available:
    raise ImportError(
        f"GWFAST_SIMD={variant!r} is not a variant that this CPU can run; "
        f"choose from {', '.join(available)}"
    )
passes = importlib.import_module(f"gwcore.kernels.passes_{variant}")
bounding = importlib.import_module(f"gwcore.kernels.bounding_{variant}")

cdef const Kernels* chosen = <Kernels*>PyCapsule_GetPointer(passes.table, "gwcore.kernels")
cdef const Bounding* bounds = <Bounding*>PyCapsule_GetPointer(bounding.table, "gwcore.bounding")


cdef const Kernels* active_kernels() noexcept nogil:
    return chosen


cdef const Bounding* active_bounding() noexcept nogil:
    return bounds
