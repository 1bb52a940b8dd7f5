"""What RViz is sent."""
import pytest
import yaml
from support.reference import REPOSITORY
from support.ros import LATCHED, LaneState
from support.ros_interfaces import provide
from support.ros_road import RIGHT, START, city, drive, marker_points, road

from lane_hmm_ros.maps import save_map
from lane_hmm_ros.messages.factory import CENTER_FRAME, TF_MESSAGE
from lane_hmm_ros.messages.markers import MARKER_ARRAY


def label(markers):
    return next(marker.text for marker in markers.markers if marker.ns == 'label')


def test_markers_follow_the_estimate_and_drop_a_stale_lane(rig):
    pictures = rig.listen(MARKER_ARRAY, 'lane_markers')
    rig.start().drive(drive(3))
    rig.until(lambda: pictures and label(pictures[-1]).startswith('right'))
    assert {marker.ns for marker in pictures[-1].markers} >= {'candidates', 'vehicle', 'covariance', 'path', 'label'}

    rig.set(fix_timeout=0.1)
    rig.until_status(LaneState.STALE)
    rig.until(lambda: label(pictures[-1]) == 'stale')
    assert [marker.ns for marker in pictures[-1].markers] == ['', 'label']


def test_nothing_is_drawn_until_somebody_listens(rig, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr('lane_hmm_ros.messages.markers.Canvas.__init__', lambda *_: pytest.fail('drawn for nobody'))
        rig.start().drive(drive(12))
    pictures = rig.listen(MARKER_ARRAY, 'lane_markers')

    (path,) = (marker for marker in rig.until(lambda: pictures)[0].markers if marker.ns == 'path')
    assert marker_points(path)[[0, -1], 0] == pytest.approx((0.0, 13.75), abs=0.5)


def test_each_late_viewer_gets_the_map(rig):
    rig.start().drive(drive(1))

    for qos in (LATCHED, LATCHED, 1):
        pictures = rig.listen(MARKER_ARRAY, 'map_markers', qos)
        edges = rig.until(lambda pictures=pictures: pictures)[0].markers[1]
        assert set(marker_points(edges)[:, 1].round(2)) == {-3.6, 0.0, 3.6}


def test_a_new_map_replaces_the_old_ones_markers(rig, tmp_path):
    save_map(road(at=(0, 100)), tmp_path / 'north.yaml')
    pictures = rig.listen(MARKER_ARRAY, 'map_markers', LATCHED)
    rig.start()
    rig.until(lambda: pictures)
    rig.call('lane_hmm_ros/srv/LoadMap', 'load_map', map_file=str(tmp_path / 'north.yaml'))

    rig.until(lambda: marker_points(pictures[-1].markers[1])[:, 1].min() > 90)


def test_a_large_maps_markers_move_with_the_vehicle(rig):
    save_map(city(2000), rig.map_file)
    pictures = rig.listen(MARKER_ARRAY, 'map_markers', LATCHED)
    receiver = rig.start()

    for time, x in ((START, 15.0), (START + 300, 2985.0)):
        receiver.drive(drive(1, y=1.8, x=x, start=time))
        rig.until(lambda x=x: pictures and abs(marker_points(pictures[-1].markers[1])[:, 0] - x).min() < 16)
        assert abs(marker_points(pictures[-1].markers[1])[:, 0] - x).max() < 1100


def test_the_rviz_configuration_shows_the_nodes_topics_and_follows_its_frame(rig):
    provide('tf2_msgs')
    rviz = yaml.safe_load((REPOSITORY / 'config/lane_hmm.rviz').read_text())['Visualization Manager']
    heard = [rig.listen(MARKER_ARRAY, display['Topic']['Value'],
                        LATCHED if display['Topic']['Durability Policy'] == 'Transient Local' else 5)
             for display in rviz['Displays']]
    moving = rig.listen(TF_MESSAGE, '/tf')
    rig.start().drive(drive(1, x=700))
    rig.until(lambda: all(heard) and moving and moving[-1].transforms[0].transform.translation.x < 701)

    fixed_frame = rviz['Global Options']['Fixed Frame']
    assert len(heard) == 2
    assert {marker.header.frame_id for pictures in heard for marker in pictures[-1].markers} == {fixed_frame}
    (vehicle,) = moving[-1].transforms
    assert (vehicle.header.frame_id, vehicle.child_frame_id) == (fixed_frame, rviz['Views']['Current']['Target Frame'])
    assert (vehicle.transform.translation.x, vehicle.transform.translation.y) == pytest.approx((700, RIGHT), abs=0.5)


def test_the_map_frame_gets_a_leaf_and_never_a_parent(rig):
    provide('tf2_msgs')
    rig.start(map_frame='world', vehicle_frame='')
    static = rig.listen(TF_MESSAGE, '/tf_static', LATCHED)

    (center,) = rig.until(lambda: static)[0].transforms
    assert (center.header.frame_id, center.child_frame_id) == ('world', CENTER_FRAME)
    assert '/tf' not in [publisher.topic_name for publisher in rig.node.publishers]
