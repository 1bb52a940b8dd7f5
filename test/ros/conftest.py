import importlib

import pytest
from support.ros_road import road

from lane_hmm_ros.maps import save_map


@pytest.fixture
def rig(tmp_path, monkeypatch):
    importlib.import_module('support.ros')  # skips the test where ROS is absent
    from support.ros_rig import Rig

    monkeypatch.setattr('lane_hmm_ros.ros.node.DIAGNOSTICS_PERIOD', 0.05)  # shortens each wait for a report
    save_map(road(), tmp_path / 'road.yaml')
    rig = Rig(tmp_path / 'road.yaml')
    yield rig
    rig.close()
