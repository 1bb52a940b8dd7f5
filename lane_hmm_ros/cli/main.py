"""The `lane-hmm` command."""
import argparse
import gc
import io
import logging
import os
import sys
from collections.abc import Sequence

from lane_hmm_ros import __version__
from lane_hmm_ros.cli import evaluate, match, simulate
from lane_hmm_ros.cli import map as map_command
from lane_hmm_ros.errors import LaneHmmError

BAD_INPUT = 2
INTERRUPTED = 130
# New objects from one search for garbage cycles to the next. At Python's 700, searching takes a tenth of `match`.
_COLLECTION_INTERVAL = 50_000

COMMANDS = (match, evaluate, simulate, map_command)


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog='lane-hmm', description='Which lane a vehicle is in, from GNSS and a map.')
    parser.add_argument('--version', action='version', version=f'%(prog)s {__version__}')
    commands = parser.add_subparsers(title='commands', required=True, metavar='COMMAND')
    for command in COMMANDS:
        command.add_to(commands)
    options = parser.parse_args(arguments)
    logging.basicConfig(format='lane-hmm: %(message)s')
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors='backslashreplace')  # a lane id may not fit the terminal's encoding
    thresholds = gc.get_threshold()
    gc.set_threshold(_COLLECTION_INTERVAL)
    try:
        return int(options.run(options))
    except LaneHmmError as error:
        print(f'lane-hmm: error: {error}', file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:
        # The reader, such as `head`, has enough. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    finally:
        gc.set_threshold(*thresholds)
