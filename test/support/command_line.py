"""Running `lane-hmm` as a user does."""
import csv
import io
import subprocess
import sys

from support.reference import REPOSITORY

AVENUE_FILE = REPOSITORY / 'maps/avenue.yaml'
COMMAND = [sys.executable, '-m', 'lane_hmm_ros.cli']


def lane_hmm(*arguments, status=0):
    done = subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True, cwd=REPOSITORY, timeout=120)
    assert done.returncode == status, done.stderr
    assert 'Traceback' not in done.stderr
    return done


def table(text):
    return list(csv.DictReader(io.StringIO(text)))
