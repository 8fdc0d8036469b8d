"""Running tasks through joblib, with results that do not depend on the number of workers."""

from __future__ import annotations

import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, partial
from itertools import chain
from numbers import Integral
from typing import Any, Literal, TypeVar

import joblib
import numpy as np
from joblib.externals.loky.process_executor import TerminatedWorkerError
from threadpoolctl import ThreadpoolController

from pplife.arrays import Array
from pplife.errors import DataError
from pplife.notes.phrases import Option, Phrase

T = TypeVar("T")
# With fewer tasks, starting processes takes longer than the work.
MANY = 60
_LARGEST_BATCH = 60  # so that a long run's bar still moves

_PATIENCE = 1.0  # seconds before a progress bar appears
_n_jobs: ContextVar[int | None] = ContextVar("n_jobs", default=1)
_shows_progress: ContextVar[bool] = ContextVar("shows_progress", default=True)


class _Limit:
    """BLAS's thread count belongs to the process, so its users are counted."""

    lock = threading.Lock()
    users = 0
    limiter: Any = None


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """The matrices are small: more threads would only compete with workers and change rounding."""
    with _Limit.lock:
        if not _Limit.users:
            _Limit.limiter = _controller().limit(limits=1, user_api="blas")
        _Limit.users += 1
    try:
        yield
    finally:
        with _Limit.lock:
            _Limit.users -= 1
            if not _Limit.users:
                _Limit.limiter.restore_original_limits()


def _call(function: Callable[[Any], T], item: Any) -> T:
    with one_blas_thread():
        return function(item)


@contextmanager
def workers(n_jobs: int | None) -> Iterator[None]:
    """Set the number of workers for all the work inside. Use it where a user's call enters."""
    if n_jobs is not None and (not isinstance(n_jobs, Integral) or n_jobs == 0):
        raise DataError(
            Phrase("{} must be a number of workers, or -1 for all cores.", Option("n_jobs", n_jobs))
        )
    token = _n_jobs.set(None if n_jobs is None else int(n_jobs))
    try:
        with one_blas_thread():  # set here too, since worker threads may not be allowed to
            yield
    finally:
        _n_jobs.reset(token)


def n_workers() -> int:
    return joblib.effective_n_jobs(_n_jobs.get())


def run(
    function: Callable[[Any], T], items: Iterable[Any], prefer: Literal["threads", "processes"]
) -> Iterator[T]:
    """`function` of each item, in order. A backend set by `joblib.parallel_config` is used."""
    if _n_jobs.get() == 1 or (isinstance(items, Sequence) and len(items) == 1):
        return map(function, items)
    try:
        backend = joblib.parallel.get_active_backend(prefer=prefer)[0]
    except ValueError:  # the user's configuration requires shared memory, which rules out processes
        prefer = "threads"
        backend = joblib.parallel.get_active_backend(prefer=prefer)[0]
    return_as = "generator" if backend.supports_return_generator else "list"
    parallel = joblib.Parallel(n_jobs=_n_jobs.get(), prefer=prefer, return_as=return_as)
    return _results(parallel, (joblib.delayed(_call)(function, item) for item in items))


def _results(parallel: Any, calls: Iterable[Any]) -> Iterator[Any]:
    try:
        yield from parallel(calls)
    except TerminatedWorkerError:
        raise ChildProcessError(
            "The system stopped a worker, probably for lack of memory. Use fewer workers."
        ) from None


def batches_for(count: int) -> list[Array]:
    """Each batch sends its data to a worker. Without workers, batches only pace the bar."""
    wanted = max(3 * n_workers() if n_workers() > 1 else 25, count // _LARGEST_BATCH)
    return np.array_split(np.arange(count), min(count, wanted))


def _each(function: Callable[[Any], T], items: Sequence[Any]) -> list[T]:
    return list(map(function, items))


def run_each(function: Callable[[Any], T], items: Sequence[Any]) -> Iterator[T]:
    """Many small tasks hold Python's lock, so they go to processes, in batches."""
    batches = [[items[i] for i in rows] for rows in batches_for(len(items))]
    return chain.from_iterable(run(partial(_each, function), batches, "processes"))


def run_many(function: Callable[[Any], T], items: Sequence[Any], label: str) -> list[T]:
    """`run` with a progress bar, on threads or, for many items, in processes."""
    if len(items) < MANY:
        return list(with_progress(run(function, items, "threads"), len(items), label))
    return list(with_progress(run_each(function, items), len(items), label, slow=True))


def with_progress(
    results: Iterable[T],
    total: int,
    label: str,
    slow: bool = False,
    size: Callable[[T], int] = lambda _: 1,
) -> Iterator[T]:
    """Show a bar if someone is watching, on a terminal or in a notebook.

    It appears at once for work that is known to be `slow`, and else when the work proves so.
    `size` gives each result's part of the `total`.
    """
    watched = bool(sys.stderr and sys.stderr.isatty()) or "ipykernel" in sys.modules
    watched = watched and _shows_progress.get()
    start, done = time.monotonic(), 0
    bar = _bar(total, label) if watched and slow else None
    try:
        for result in results:
            done = min(done + size(result), total)
            if bar is None and watched and done < total and time.monotonic() - start > _PATIENCE:
                bar = _bar(total, label)
            if bar is not None:
                bar.update(done)
            yield result
    finally:
        if bar is not None:
            bar.finish(dirty=bar.value < total)


@contextmanager
def without_progress() -> Iterator[None]:
    """For the steps of work that has a bar already."""
    token = _shows_progress.set(False)
    try:
        yield
    finally:
        _shows_progress.reset(token)


class _Stderr:
    """Given `sys.stderr` itself, progressbar writes to the one it saw at import, maybe closed."""

    def __getattr__(self, name: str) -> Any:
        return getattr(sys.stderr, name)


def _bar(total: int, label: str) -> Any:
    import progressbar

    widgets = [label, " ", progressbar.Percentage(), " ", progressbar.Bar(), " ", progressbar.ETA()]
    stream: Any = _Stderr()
    return progressbar.ProgressBar(
        max_value=total, widgets=widgets, fd=stream, line_breaks=False, enable_colors=False
    ).start()
