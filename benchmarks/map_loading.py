"""The time to load a YAML map of 10,000 lanes, against another checkout. Prints a Markdown table.

    python benchmarks/map_loading.py RELEASE

RELEASE is a checkout whose kernel is built in place. The two take turns, each load in a fresh process, and the
figures are medians of CPU time.
"""
import argparse
import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

import yaml
from scaling import town

from lane_hmm_ros import save_map

LANES = 10_000
TIMED = """
import sys, time
from lane_hmm_ros import load_map
start = time.process_time()
lanes = load_map(sys.argv[1]).lanes
print(time.process_time() - start)
assert len(lanes) == int(sys.argv[2])
"""


def seconds(checkout, path):
    return float(subprocess.check_output([sys.executable, '-c', TIMED, path, str(LANES)], cwd=checkout,
                                         env={**os.environ, 'PYTHONPATH': str(checkout)}))


def written_maps(folder):
    saved, dumped = Path(folder, 'saved.yaml'), Path(folder, 'dumped.yaml')
    save_map(town(LANES), saved)
    document = yaml.load(saved.read_text(), yaml.CSafeLoader)
    dumped.write_text(yaml.dump(document, Dumper=yaml.CSafeDumper, default_flow_style=None, sort_keys=False))
    return {'`save_map`, an edge to a line': saved, 'PyYAML, a point to a line': dumped}


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument('release', type=Path)
    parser.add_argument('--rounds', type=int, default=7)
    options = parser.parse_args()
    checkouts = options.release.resolve(), Path(__file__).resolve().parents[1]
    if not (checkouts[0] / 'lane_hmm_ros').is_dir():
        parser.error(f'{options.release} is no checkout of lane_hmm_ros')
    print('| written by | the release (s) | this checkout (s) | ratio |\n|---|---|---|---|')
    with tempfile.TemporaryDirectory() as folder:
        for writer, path in written_maps(folder).items():
            rounds = [[seconds(checkout, path) for checkout in checkouts] for _ in range(options.rounds)]
            before, now = map(statistics.median, zip(*rounds, strict=True))
            print(f'| {writer} | {before:.2f} | {now:.2f} | {now / before:.2f} |')


if __name__ == '__main__':
    main()
