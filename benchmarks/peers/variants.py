"""Running a measurement on each kernel variant, which is chosen at import."""

import multiprocessing
import os
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any, TypeVar
from unittest import mock

from gwcore.kernels import dispatch

T = TypeVar("T")
_NAMES = {"avx512": "AVX-512", "avx2": "AVX2", "baseline": "baseline"}
# The widest first. The baseline is timed only where it is the best there is.
VARIANTS = {_NAMES[variant]: variant for variant in dispatch.available[:0:-1] or ["baseline"]}


def in_new_process(variant: str, measure: Callable[..., T], *arguments: Any) -> T:
    context = multiprocessing.get_context("spawn")
    with mock.patch.dict(os.environ, GWFAST_SIMD=variant), ProcessPoolExecutor(1, context) as pool:
        return pool.submit(measure, *arguments).result()


def on_each_variant(measure: Callable[..., T], *arguments: Any) -> dict[str, Callable[[], T]]:
    return {
        name: partial(in_new_process, code, measure, *arguments) for name, code in VARIANTS.items()
    }
