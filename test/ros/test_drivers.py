"""Each driver over DDS, with its own QoS, stamps and order of messages."""
import math
import os
from dataclasses import replace
from pathlib import Path

import pytest
from support.processes import executable
from support.ros import stamp
from support.ros_interfaces import provide
from support.ros_road import RIGHT, START, drive, fix_at

from lane_hmm_ros.drivers import DRIVERS, MessageType, Topic
from lane_hmm_ros.fix import Covariance
from lane_hmm_ros.ros.interfaces import message_class

FIX, TWIST, VELOCITY = MessageType.NAV_SAT_FIX, MessageType.TWIST, MessageType.TWIST_WITH_COVARIANCE
PVT, COV = MessageType.NAV_PVT, MessageType.NAV_COV
UBX_PVT, UBX_VELOCITY, UBX_COV = MessageType.UBX_NAV_PVT, MessageType.UBX_NAV_VEL_NED, MessageType.UBX_NAV_COV
GPS_FIX = MessageType.GPS_FIX

HEADING = 0.1
SLANTED = {'velocity': (10 * math.cos(HEADING), 10 * math.sin(HEADING))}  # unlike the heading from the positions


def start(rig, driver, types, max_wait=2.0, **parameters):
    """Method hmm, whose pose is the observation itself."""
    for topic in DRIVERS[driver].topics:
        provide(topic.type.package)
    if not all(message_class(kind.value) for kind in types):
        pytest.skip('the installed ublox_msgs is older than 3.0')
    rig.add_node(driver=driver, method='hmm', max_wait=max_wait, **parameters)
    return rig.connect(driver, types)


def covariance(state):
    return tuple(state.pose.covariance[[0, 1, 7]])


def assert_observed(state, x):
    """The epoch that `drive(..., **SLANTED)` has there."""
    assert state.lane_id == 'right'
    assert (state.pose.pose.position.x, state.pose.pose.position.y) == pytest.approx((x, RIGHT), abs=0.01)
    assert covariance(state) == pytest.approx((0.09, 0.0, 0.09), abs=1e-3)
    assert state.heading_error == pytest.approx(HEADING, abs=1e-3)


@pytest.mark.parametrize(('driver', 'types'), [
    ('generic', [FIX, VELOCITY]),
    ('ublox_gps', [FIX, VELOCITY]),
    ('ublox_gps', [PVT]),
    ('ublox_gps', [PVT, FIX, VELOCITY]),
    ('ublox_gps_3', [FIX, VELOCITY]),
    ('ublox_gps_3', [PVT, FIX, VELOCITY, COV]),
    ('ublox_dgnss', [FIX, UBX_VELOCITY]),
    ('ublox_dgnss', [UBX_PVT, FIX]),
    ('ublox_dgnss', [UBX_PVT, FIX, UBX_VELOCITY, UBX_COV]),
    ('nmea_navsat_driver', [TWIST, FIX]),
    ('gpsd_client', [GPS_FIX, FIX]),
    ('novatel_oem7', [GPS_FIX, FIX]),
    ('novatel_oem7', [GPS_FIX]),
], ids=lambda value: value if isinstance(value, str) else '+'.join(kind.class_name for kind in value))
def test_every_route_gives_one_and_the_same_observation(rig, driver, types):
    states = start(rig, driver, types, max_wait=0.3).drive(drive(4, step=1.0, **SLANTED))

    for second, state in enumerate(states):
        assert_observed(state, 10.0 * second)
    rig.until(lambda: rig.diagnostics and rig.count('answered fixes') >= 4)
    assert len(rig.states) == rig.count('answered fixes') == 4


def test_ublox_gps_variance_is_halved(rig):
    receiver = start(rig, 'ublox_gps', [FIX], max_wait=0.05)
    fix = receiver.messages(fix_at(START, 0, RIGHT))[FIX]
    fix.position_covariance = [0.5**2, 0.0, 0.0, 0.0, 0.5**2, 0.0, 0.0, 0.0, 0.9**2]  # hAcc 0.5 m, vAcc 0.9 m

    assert covariance(receiver.answer({FIX: fix}, stamp(fix))) == pytest.approx((0.125, 0.0, 0.125), abs=1e-5)


def test_nav_cov_serves_its_own_epoch_and_no_other(rig):
    receiver = start(rig, 'ublox_gps_3', [PVT, FIX, VELOCITY, COV], max_wait=0.5)
    ellipses = [Covariance(0.04 * count, 0.01, 0.16) for count in range(1, 5)]
    epochs = [receiver.messages(fix_at(START + second, 10 * second, RIGHT, position_covariance=ellipse))
              for second, ellipse in enumerate(ellipses)]
    for second, messages in enumerate(epochs):
        assert messages[COV].i_tow == (START + second - 315_964_800 + 18) % 604_800 * 1000
    del epochs[2][COV]

    states = [receiver.answer(messages, stamp(messages[FIX])) for messages in epochs]

    ellipses[2] = Covariance(0.14, 0.0, 0.14)  # from hAcc
    for state, ellipse in zip(states, ellipses, strict=True):
        assert covariance(state) == pytest.approx(ellipse, abs=1e-3)


def test_ublox_gps_goes_from_the_hosts_clock_to_gnss_time(rig):
    receiver = start(rig, 'ublox_gps', [PVT, FIX, VELOCITY], max_wait=0.3)
    states = []
    for index, fix in enumerate(drive(6, step=1.0, **SLANTED)):
        messages = receiver.messages(fix)
        if index < 3:
            messages[PVT].valid = messages[PVT].flags2 = 0
            for kind in (FIX, VELOCITY):
                messages[kind].header.stamp.sec += 7200
        states.append(receiver.answer(messages, stamp(messages[FIX])))

    assert [state.lane_id for state in rig.states] == ['right'] * 6
    assert_observed(states[-1], 50.0)


@pytest.mark.parametrize(('driver', 'delays'), [
    ('ublox_dgnss', {FIX: 0.0021, UBX_VELOCITY: 0.0043}),
    ('nmea_navsat_driver', {TWIST: 0.0, FIX: 0.08}),
    ('gpsd_client', {GPS_FIX: 0.7, FIX: 0.0}),
])
def test_stamps_may_differ_within_an_epoch(rig, driver, delays):
    receiver = start(rig, driver, list(delays), max_wait=0.3)
    for second, fix in enumerate(drive(4, step=1.0, **SLANTED)):
        messages = receiver.messages(fix)
        for kind, delay in delays.items():
            messages[kind].header.stamp.nanosec = round(delay * 1e9)

        assert_observed(receiver.answer(messages, stamp(messages[FIX])), 10.0 * second)


def test_ublox_dgnss_is_heard_though_best_effort_and_at_first_without_covariance(rig):
    receiver = start(rig, 'ublox_dgnss', [FIX], max_wait=0.05, default_position_sigma=1)
    assert receiver.publishers[FIX].qos_profile.reliability.name == 'BEST_EFFORT'
    unknown, bare, whole = (receiver.messages(fix)[FIX] for fix in drive(3))
    unknown.status.status = -2
    bare.position_covariance = [0.0] * 9

    states = [receiver.answer({FIX: fix}, stamp(fix)) for fix in (unknown, bare, whole)]

    assert [state.lane_id for state in states] == ['', 'right', 'right']
    assert [covariance(state)[0] for state in states[1:]] == pytest.approx([1.0, 0.09], abs=1e-3)


def test_what_a_message_marks_as_unknown_is_not_taken_at_face_value(rig):
    receiver = start(rig, 'generic', [FIX, VELOCITY], default_position_sigma=1)
    unset, placeholder, still = (receiver.messages(fix) for fix in drive(3, step=1.0, **SLANTED))
    unset[FIX].status.status = -2
    placeholder[FIX].position_covariance_type = 0
    still[VELOCITY].twist.covariance[0] = -1.0

    states = [receiver.answer(messages, stamp(messages[FIX])) for messages in (unset, placeholder, still)]

    assert_observed(states[0], 0.0)
    assert covariance(states[1]) == pytest.approx((1.0, 0.0, 1.0), abs=1e-3)
    rig.until_said('no velocity')


@pytest.mark.parametrize(('velocity_frame', 'x', 'y'), [('enu', *SLANTED['velocity']),
                                                        ('ned', *reversed(SLANTED['velocity']))])
def test_the_parameter_decides_a_twists_axes_and_not_its_frame_id(rig, velocity_frame, x, y):
    receiver = start(rig, 'generic', [FIX, VELOCITY], velocity_frame=velocity_frame)
    messages = receiver.messages(drive(1, velocity=(x, y))[0])
    messages[VELOCITY].header.frame_id = 'gps_antenna'

    assert_observed(receiver.answer(messages, stamp(messages[FIX])), 0.0)


def test_generic_takes_a_plain_twist_on_request(rig):
    rig.add_node(method='hmm', velocity_type='TwistStamped')
    receiver = rig.connect(replace(DRIVERS['generic'], topics=(Topic('fix', FIX), Topic('fix_velocity', TWIST))))

    assert_observed(receiver.drive(drive(1, **SLANTED))[0], 0.0)


def spawn_without(package, rig, driver, **parameters):
    """The node as a process in which this package cannot be imported, whether it is installed or not."""
    hiding = Path(rig.map_file).parent
    (hiding / f'{package}.py').write_text('raise ImportError')
    rig.spawn('env', f'PYTHONPATH={hiding}:{os.environ["PYTHONPATH"]}', executable('lane_hmm_node'),
              driver=driver, method='hmm', **parameters)


@pytest.mark.parametrize('driver', ['ublox_gps', 'ublox_gps_3'])
def test_without_ublox_msgs_the_standard_messages_give_the_same_observation(rig, driver):
    spawn_without('ublox_msgs', rig, driver)

    assert_observed(rig.connect(driver, [FIX, VELOCITY]).drive(drive(1, **SLANTED))[0], 0.0)
    assert 'going on without ublox_msgs/msg/NavPVT' in rig.process.output


@pytest.mark.parametrize(('driver', 'package'), [('ublox_dgnss', 'ublox_ubx_msgs'), ('gpsd_client', 'gps_msgs')])
def test_without_its_messages_a_driver_runs_on_positions_and_names_the_package(rig, driver, package):
    spawn_without(package, rig, driver)

    assert [state.lane_id for state in rig.connect(driver, [FIX]).drive(drive(3))] == ['right'] * 3
    rig.until_said(f'no velocity as {package} is not installed')


def test_a_message_that_its_package_lacks_counts_as_not_installed():
    assert message_class('sensor_msgs/msg/NavCOV') is None
    assert message_class('no_such_msgs/msg/NavPVT') is None
