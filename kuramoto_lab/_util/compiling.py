"""The one decorator for numerical kernels, with every setting of their compilation.

Compiling takes seconds a kernel, and a small network is solved sooner than that in plain Python. So
a kernel that is not yet in numba's cache is interpreted until compiling it pays.
"""

import sys
import threading
import time
from collections.abc import Callable
from functools import cached_property, update_wrapper
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.extending import typeof_impl

Function = TypeVar("Function", bound=Callable[..., Any])

# A kernel is compiled once it is given a larger array, or has been interpreted for this long for
# each kernel that must be compiled with it.
_MOST_ENTRIES = 1000
_MOST_SECONDS = 0.5
# Compilations that follow each other this closely are one wait, and get one line.
_SAME_WAIT_SECONDS = 10.0


def kernel(
    *, allocates: bool = True, inline: bool = False, fastmath: bool | set[str] = False
) -> Callable[[Function], Function]:
    """Mark a function for numba. It must give the same result in plain Python.

    Say ``allocates=False`` where that holds: counting references would take most of the time.
    A `fastmath` kernel is never interpreted, since Python would round differently.
    """
    options: dict[str, Any] = {"fastmath": fastmath, "inline": "always" if inline else "never"}
    if not allocates:
        options["_nrt"] = False

    def decorate(function: Function) -> Function:
        if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
            return function
        try:
            compiled = numba.njit(cache=True, **options)(function)
        except RuntimeError:  # There is no folder in which a cache may be written.
            compiled = numba.njit(**options)(function)
        return cast(Function, _Kernel(function, compiled))

    return decorate


def never_interpret() -> None:
    """Compile each kernel at its first call from now on, to fill the cache."""
    _Kernel.patience = 0.0


class _NotInCache(Exception):
    pass


class _Thread(threading.local):
    may_compile = True
    callee_seconds = 0.0  # spent so far in interpreting or compiling kernels


_thread = _Thread()


class _Kernel:
    patience = _MOST_SECONDS

    def __init__(self, function: Callable[..., Any], compiled: Any) -> None:
        update_wrapper(self, function)
        self.compiled = compiled
        # numba reads these two names when it inlines.
        self.py_func, self.targetoptions = function, compiled.targetoptions
        self._ready = bool(compiled.targetoptions["fastmath"])
        self._in_cache = True  # until it is seen not to be
        self._seconds = 0.0

    def __call__(self, *arguments: Any) -> Any:
        if not self._ready:
            pays = self._seconds >= self.patience * len(self._family) or _is_large(arguments)
            self._ready = pays or self._load(arguments)
        return self.compiled(*arguments) if self._ready else self._interpret(arguments)

    @cached_property
    def _family(self) -> set["_Kernel"]:
        """This kernel, and all that it calls."""
        named = map(self.py_func.__globals__.get, self.py_func.__code__.co_names)
        return {self}.union(*(each._family for each in named if isinstance(each, _Kernel)))

    def _load(self, arguments: tuple[Any, ...]) -> bool:
        if self._in_cache:
            _thread.may_compile = False
            try:
                self.compiled.compile(tuple(map(numba.typeof, arguments)))
            except _NotInCache:
                self._in_cache = False
            finally:
                _thread.may_compile = True
        return self._in_cache

    def _interpret(self, arguments: tuple[Any, ...]) -> Any:
        """Time in the kernels that this one calls is theirs, so the busy ones compile first."""
        began, before = time.thread_time(), _thread.callee_seconds
        with np.errstate(all="ignore"):  # as silent as compiled arithmetic
            result = self.py_func(*arguments)
        elapsed = time.thread_time() - began
        self._seconds += elapsed - (_thread.callee_seconds - before)
        _thread.callee_seconds = before + elapsed
        return result


def _is_large(value: object) -> bool:
    if isinstance(value, tuple):
        return any(map(_is_large, value))
    return isinstance(value, np.ndarray) and value.size > _MOST_ENTRIES


@typeof_impl.register(_Kernel)
def _type_in_other_kernels(value: _Kernel, context: Any) -> Any:
    return numba.typeof(value.compiled)


class _Compilations(event.Listener):
    """numba calls this only when its cache has failed it."""

    last_ended = -np.inf
    began = 0.0
    depth = 0

    def on_start(self, compilation: Any) -> None:
        self.depth += 1
        if self.depth == 1:
            self.began = time.thread_time()
        dispatcher = compilation.data["dispatcher"]
        if self.depth > 1 or not dispatcher.py_func.__module__.startswith("kuramoto_lab."):
            return
        if not _thread.may_compile:
            raise _NotInCache
        if time.monotonic() - self.last_ended > _SAME_WAIT_SECONDS and sys.stderr is not None:
            kept = (
                "They are kept for next time."
                if dispatcher.stats.cache_path
                else "To keep them for next time, set NUMBA_CACHE_DIR to a folder you can write to."
            )
            print(f"kuramoto-lab: compiling numerical kernels. {kept}", file=sys.stderr, flush=True)

    def on_end(self, compilation: Any) -> None:
        self.depth -= 1
        if self.depth == 0:
            _thread.callee_seconds += time.thread_time() - self.began
        if _thread.may_compile:
            self.last_ended = time.monotonic()


event.register("numba:compile", _Compilations())
