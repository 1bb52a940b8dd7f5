"""One task for many jobs, on every core."""
import os
import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

_Job = TypeVar('_Job')
_Result = TypeVar('_Result')

_task: Callable[[Any], Any]  # set once in each worker, so that the map is not sent again with every job


@contextmanager
def workers_for(task: Callable[[_Job], _Result], most: int) -> Iterator[Callable[[_Job], Callable[[], _Result]]]:
    """Yield a function that starts a job. That returns a function which waits for its result."""
    from concurrent.futures import ProcessPoolExecutor

    cores = len(os.sched_getaffinity(0)) if hasattr(os, 'sched_getaffinity') else os.cpu_count() or 1
    pool = ProcessPoolExecutor(min(cores, most), initializer=_begin, initargs=(task,))
    try:
        yield lambda job: pool.submit(_work, job).result
    finally:
        pool.shutdown(cancel_futures=True)


def _begin(task: Callable[[Any], Any]) -> None:
    global _task
    _task = task
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def _work(job: Any) -> Any:
    return _task(job)
