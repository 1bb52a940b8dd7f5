"""The same work for each log, on every core. If one fails, the others go on."""
import logging
import os
import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Protocol, TypeVar

from lane_hmm_ros.cli.recordings import Recording
from lane_hmm_ros.errors import LaneHmmError
from lane_hmm_ros.support.workers import workers_for


class Job(Protocol):
    @property
    def recording(self) -> Recording: ...


_Job = TypeVar('_Job', bound=Job)
_Result = TypeVar('_Result')


def run_all(task: Callable[[_Job], _Result], jobs: Sequence[_Job]) -> Iterator[tuple[_Job, _Result]]:
    """Yield the jobs that succeed, in order, with their results. Each failure goes to standard error."""
    with _started(task, jobs) as results:
        for job, result in zip(jobs, results, strict=True):
            try:
                outcome = result()
            except BrokenPipeError:
                raise
            except Exception as error:
                if len(jobs) == 1:
                    raise
                cause = str(error) if isinstance(error, LaneHmmError) else repr(error)
                print(f'lane-hmm: error: {_naming(job.recording.log, cause)}', file=sys.stderr)
            else:
                yield job, outcome


def require_all(succeeded: int, jobs: Sequence[Job]) -> None:
    if succeeded < len(jobs):
        raise LaneHmmError(f'{len(jobs) - succeeded} of {len(jobs)} logs failed')


@contextmanager
def _started(task: Callable[[_Job], _Result], jobs: Sequence[_Job]) -> Iterator[list[Callable[[], _Result]]]:
    """For each job, a function that waits for its result."""
    if len(jobs) == 1:
        yield [partial(task, jobs[0])]
        return
    with workers_for(partial(_work, task), len(jobs)) as start:
        yield list(map(start, jobs))


def _work(task: Callable[[_Job], _Result], job: _Job) -> _Result:
    handler = logging.StreamHandler()
    handler.setFormatter(_NamingFormatter(job.recording.log))
    logging.basicConfig(handlers=[handler], force=True)
    signal.signal(signal.SIGINT, signal.default_int_handler)  # so that Ctrl-C removes half-written files
    try:
        return task(job)
    except KeyboardInterrupt:
        os._exit(1)  # or the pool would hand this worker the next log
    finally:
        signal.signal(signal.SIGINT, signal.SIG_DFL)


class _NamingFormatter(logging.Formatter):
    def __init__(self, log: Path) -> None:
        super().__init__()
        self._log = log

    def format(self, record: logging.LogRecord) -> str:
        return f'lane-hmm: {_naming(self._log, record.getMessage())}'


def _naming(log: Path, message: str) -> str:
    return message if message.startswith(str(log)) else f'{log}: {message}'
