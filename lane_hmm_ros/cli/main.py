"""The `lane-hmm` command."""
import argparse
import gc
import importlib
import io
import logging
import os
import sys
from collections.abc import Sequence
from contextlib import redirect_stdout
from typing import Any

from lane_hmm_ros import __version__
from lane_hmm_ros.cli.parameter_file import parse_with_file
from lane_hmm_ros.errors import LaneHmmError
from lane_hmm_ros.support.output_file import STANDARD_OUTPUT, naming_failures

BAD_INPUT = 2
INTERRUPTED = 130
# New objects from one search for garbage cycles to the next. At Python's 700, searching takes a tenth of `match`.
_COLLECTION_INTERVAL = 50_000

COMMANDS = ('match', 'evaluate', 'calibrate', 'simulate', 'map')  # each is a module of this package


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog='lane-hmm', description='Which lane a vehicle is in, from GNSS and a map.')
    parser.add_argument('--version', action='version', version=f'%(prog)s {__version__}')
    commands = parser.add_subparsers(title='commands', required=True, metavar='COMMAND')
    arguments = sys.argv[1:] if arguments is None else arguments
    # Importing every command would double the start-up. Only the general help and its errors need them all.
    for name in arguments[:1] if arguments and arguments[0] in COMMANDS else COMMANDS:
        importlib.import_module(f'lane_hmm_ros.cli.{name}').add_to(commands)
    logging.basicConfig(format='lane-hmm: %(message)s')
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors='backslashreplace')  # a lane id may not fit the terminal's encoding
    thresholds = gc.get_threshold()
    gc.set_threshold(_COLLECTION_INTERVAL)
    try:
        with redirect_stdout(_StandardOutput(sys.stdout or io.StringIO())) as output:
            try:
                options = parse_with_file(parser, arguments)
                return int(options.run(options))
            finally:
                output.flush()
    except BrokenPipeError:
        return 0  # the reader, such as `head`, has enough
    except (LaneHmmError, OSError) as error:  # the system may also lack room for a temporary folder or a process
        print(f'lane-hmm: error: {error}', file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        return INTERRUPTED
    finally:
        gc.set_threshold(*thresholds)


class _StandardOutput:
    """Turns a failed write into an OutputError, as for an output file."""

    def __init__(self, stream: Any) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        with naming_failures(STANDARD_OUTPUT):
            return int(self._stream.write(text))

    def flush(self) -> None:
        with naming_failures(STANDARD_OUTPUT):
            try:
                self._stream.flush()
            except OSError:
                os.dup2(os.open(os.devnull, os.O_WRONLY), self._stream.fileno())  # or Python would try again at exit
                raise
