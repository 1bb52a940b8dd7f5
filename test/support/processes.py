"""This package's executables as processes, on the tests' own loopback domain."""
import os
import signal
import subprocess
import tempfile
from contextlib import contextmanager

from support.ros import LOOPBACK, get_package_prefix

TIMEOUT = 60.0


def executable(name):
    return f'{get_package_prefix("lane_hmm_ros")}/lib/lane_hmm_ros/{name}'


class Process(subprocess.Popen):
    """Both of its outputs go to one file, which cannot fill up as a pipe would."""

    def __init__(self, command, file, **options):
        super().__init__(list(map(str, command)), env=os.environ | LOOPBACK, stdin=subprocess.DEVNULL, stdout=file,
                         stderr=subprocess.STDOUT, start_new_session=True, **options)
        self._file = file

    @property
    def output(self):
        return os.pread(self._file.fileno(), 10**7, 0).decode()


@contextmanager
def started(*command, **options):
    """The process, which is interrupted on leaving the block, and killed with its children if that does not do."""
    with tempfile.TemporaryFile() as file:
        process = Process(command, file, **options)
        try:
            yield process
        finally:
            process.send_signal(signal.SIGINT)
            try:
                process.wait(TIMEOUT)
            except subprocess.TimeoutExpired:
                os.killpg(process.pid, signal.SIGKILL)
                raise
            finally:
                print(process.output)  # pytest shows it with a failure


def finished(*command, **options):
    """The exit status and the output."""
    with started(*command, **options) as process:
        return process.wait(TIMEOUT), process.output
