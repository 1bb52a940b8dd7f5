import importlib

import pytest
from support.ros_road import road

from lane_hmm_ros.maps import save_map
from lane_hmm_ros.tracker import Tracker


@pytest.fixture
def rig(tmp_path, monkeypatch):
    importlib.import_module('support.ros')  # skips the test where ROS is absent
    from support.ros_rig import Rig

    monkeypatch.setattr('lane_hmm_ros.ros.node.DIAGNOSTICS_PERIOD', 0.05)  # shortens each wait for a report
    save_map(road(), tmp_path / 'road.yaml')
    rig = Rig(tmp_path / 'road.yaml')
    yield rig
    rig.close()


@pytest.fixture
def tracked(monkeypatch):
    """Each sample that reaches a tracker, and the time of each fix that does, in order."""
    reached, add, update = [], Tracker.add, Tracker.update
    monkeypatch.setattr(Tracker, 'add', lambda self, sample: reached.append(sample) or add(self, sample))
    monkeypatch.setattr(Tracker, 'update', lambda self, fix: reached.append(fix.time) or update(self, fix))
    return reached
