"""What the node's benchmarks share: the tests' rig, on a map of their choice. Import this before `support`."""
import contextlib
import sys
import tempfile
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parents[1] / 'test'))

from support.ros import LaneState
from support.ros_rig import Rig
from visualization_msgs.msg import MarkerArray

from lane_hmm_ros.maps import save_map


@contextlib.contextmanager
def rig_on(lane_map):
    with tempfile.TemporaryDirectory() as folder:
        save_map(lane_map, Path(folder, 'map.yaml'))
        rig = Rig(Path(folder, 'map.yaml'))
        try:
            yield rig
        finally:
            with contextlib.redirect_stdout(sys.stderr):  # the node's log
                rig.close()


def resident_megabytes(pid):
    status = dict(line.split(':') for line in Path(f'/proc/{pid}/status').read_text().splitlines())
    return int(status['VmRSS'].split()[0]) / 1024


def watch_states(rig, callback, depth):
    """In place of the rig's own subscription, which keeps every message."""
    rig.probe.destroy_subscription(next(each for each in rig.probe.subscriptions if each.topic == 'lane_state'))
    rig.probe.create_subscription(LaneState, 'lane_state', callback, depth)


def watch_markers(rig):
    """Subscribe as RViz would, but decode nothing. Returns the size of each topic's latest message."""
    sizes = {}
    for topic in ('lane_markers', 'map_markers'):
        rig.probe.create_subscription(
            MarkerArray, topic, lambda data, topic=topic: sizes.update({topic: len(data)}), 1, raw=True)
    return sizes
