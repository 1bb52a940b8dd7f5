"""One drive gives the same lanes, whichever way it was recorded."""
import pytest
from support.receiver_output import nav_pvt
from support.reference import REPOSITORY, reference

from lane_hmm_ros.evaluation.simulation import DriveSettings, simulate
from lane_hmm_ros.logs import read_log, write_bag, write_csv
from lane_hmm_ros.maps import load_map
from lane_hmm_ros.tracker import match

pytest.importorskip('pyubx2')
pytest.importorskip('rosbags')


def simulated():
    lane_map = load_map(REPOSITORY / 'maps/avenue.yaml')
    return lane_map, simulate(lane_map, DriveSettings(duration=300)).fixes


def with_recorded_errors():
    folder = reference('drives/avenue_sbas')
    return load_map(folder / 'map.yaml'), list(read_log(folder / 'gnss.csv'))[:300]


@pytest.mark.parametrize('drive', [simulated, with_recorded_errors])
def test_csv_ubx_and_bags_agree(tmp_path, drive):
    lane_map, fixes = drive()
    (tmp_path / 'ubx').write_bytes(b''.join(map(nav_pvt, fixes)))
    received = list(read_log(tmp_path / 'ubx'))  # a receiver rounds to a centimetre, which can tip a lane change
    write_csv(received, tmp_path / 'csv')
    for driver in ('generic', 'ublox_gps'):
        write_bag(received, tmp_path / driver, driver)

    def lanes(log):
        return [estimate.lane_id for estimate in match(lane_map, log)]

    expected = lanes(received)
    assert len(set(expected)) > 3
    assert all(lanes(read_log(tmp_path / name)) == expected for name in ('csv', 'generic', 'ublox_gps'))
    assert sum(one != other for one, other in zip(lanes(fixes), expected, strict=True)) <= 2
