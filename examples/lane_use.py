"""Lane use over distance, for a folder of logs. Needs pandas and matplotlib.

    python3 examples/lane_use.py MAP FOLDER lane_use.png
"""
import io
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd

lane_map, folder, picture = sys.argv[1:]
command = [sys.executable, '-m', 'lane_hmm_ros.cli', 'match', lane_map, *sorted(Path(folder).iterdir())]
table = subprocess.run([*command, '--mode', 'batch', '--events', 'changes.csv'], stdout=subprocess.PIPE).stdout
if not table:  # a log that fails is named on standard error, and the others are still there
    sys.exit('no log could be matched')
lanes = pd.read_csv(io.BytesIO(table), usecols=lambda name: name in ('log', 'trip', 'trip_distance', 'lane_index'))
changes = pd.read_csv('changes.csv', dtype={'from_lane': str, 'to_lane': str})

figure, axes = plt.subplots(figsize=(10, 3), layout='tight')
for _, trip in lanes.groupby(['log', 'trip'] if 'log' in lanes else 'trip'):
    axes.step(trip.trip_distance, trip.lane_index, where='post', alpha=0.5)
sure = changes[changes.probability > 0.9]
axes.plot(sure.trip_distance, (sure.from_index + sure.to_index) / 2, 'k.')
axes.set(xlabel='distance (m)', ylabel='lane, from the left', yticks=sorted(lanes.lane_index.dropna().unique()))
axes.invert_yaxis()
figure.savefig(picture)
