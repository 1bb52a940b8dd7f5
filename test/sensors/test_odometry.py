"""What sound odometry gains, and what it must not cost."""
import ctypes
import gc
import math
import sys

import numpy as np
import pytest
from support.roads import WIDTH, lane, map_of
from support.ros_road import START
from support.sensor_drives import AVENUE, FREEWAY, drive, errors, follow, speeds, steered, swerve, without_camera

from lane_hmm_ros import Fix, Odometry, Sensor, Status, Tracker, TrackerConfig, _kernel, match


def straight(time):
    return 0.0


def tunnel(start, end, exit_error=0j):
    return lambda time: 0.3j if time < start else None if time < end else 0.3j + exit_error * math.exp((end - time) / 2)


def on_freeway(measurements, **settings):
    return follow(without_camera(measurements), FREEWAY, TrackerConfig(**settings))


@pytest.mark.parametrize('rate', [1, 10])
def test_a_lane_change_in_a_freeway_tunnel_is_followed_and_bad_first_fixes_do_not_undo_it(rate):
    measurements, places = steered(speeds(30.0), swerve(42, 30.0), 70, error=tunnel(40, 50, -9j), rate=rate)
    result = on_freeway(measurements)
    inside = result.between(41, 50)
    assert all(each.context.dead_reckoned and Sensor.GNSS not in each.context.sensors for each in inside)
    assert np.diff([each.time for each in result.estimates]).max() <= 1
    assert {each.lane_id for each in result.between(46)} == {'middle'}
    assert {each.trip for each in result.estimates} == {0}
    assert inside[-1].pose.covariance.xx > inside[0].pose.covariance.xx
    for each in inside[::5 * (1 + rate // 10)]:
        miss = np.interp(each.time - START, range(70), places) - complex(*each.pose[:2])
        assert abs(miss.real) < 3 * each.pose.covariance.xx**0.5
        assert abs(miss.imag) < 3 * each.pose.covariance.yy**0.5


@pytest.mark.parametrize('mode', ['realtime', 'batch'])
def test_simulated_tunnels_have_no_sure_and_wrong_answers(mode):
    simulated = drive(tunnel_interval=50.0, tunnel_duration=20.0)
    estimates = list(match(AVENUE, simulated.fixes, mode=mode, odometry=simulated.odometry))
    assert sum(each.context.dead_reckoned for each in estimates) >= 38
    assert errors(estimates, simulated) <= 10
    assert errors(estimates, simulated, 0.95) <= 1


def test_the_lane_is_withdrawn_after_max_outage_and_found_again():
    result = on_freeway(steered(speeds(15.0), straight, 60, error=tunnel(20, 50))[0], max_outage=8.0)
    assert {each.lane_id for each in result.between(0, 27) + result.between(52)} == {'right'}
    assert {(each.status, each.lane_id) for each in result.between(27.1, 50)} == {(Status.STALE, None)}
    assert np.diff([each.time for each in result.estimates]).max() <= 1


def test_the_lane_is_withdrawn_when_dead_reckoning_no_longer_knows():
    measurements, _ = steered(speeds(25.0), straight, 80, error=tunnel(20, 80))
    result = on_freeway([each._replace(yaw_rate=None) if isinstance(each, Odometry) else each for each in measurements])
    assert result.between(20)[0].lane_id == 'right'
    assert result.estimates[-1].status is Status.STALE or result.estimates[-1].probability < 0.6


@pytest.mark.parametrize('is_signed', [True, False])
def test_reversing_keeps_the_vehicles_heading_and_the_antenna_ahead(is_signed):
    measurements, places = steered(speeds(8.0, (15, 0.0), (25, -2.0), (45, 0.0), (55, 8.0)), straight, 70, antenna=2.0)
    if not is_signed:
        measurements = [each._replace(speed=abs(each.speed)) if isinstance(each, Odometry) else each
                        for each in measurements]
    result = on_freeway(measurements, antenna_forward=2.0)
    assert all(each.context.reversing for each in result.between(32, 46))
    assert not any(each.context.reversing for each in result.between(0, 24) + result.between(61))
    for each, place in list(zip(result.estimates, places, strict=True))[32:]:
        assert (each.lane_id, abs(each.pose.heading) < 0.2) == ('right', True)
        assert abs(complex(*each.pose[:2]) - place) < 1
    assert ('no sign' in result.warnings) != is_signed


def test_the_scale_and_the_bias_are_learned():
    context = follow(without_camera(drive(speed_scale=1.03, gyro_bias=-0.008).measurements())).estimates[-1].context
    assert context.speed_scale == pytest.approx(1.03, abs=0.005)
    assert context.gyro_bias == pytest.approx(-0.008, abs=0.0015)


def test_a_stop_alone_gives_the_bias():
    context = on_freeway([
        each._replace(yaw_rate=each.yaw_rate + 0.006) if isinstance(each, Odometry) else each
        for each in steered(speeds(0.0), straight, 30)[0]]).estimates[-1].context
    assert context.gyro_bias == pytest.approx(0.006, abs=0.001)


def test_a_stop_on_the_shoulder_is_off_the_road():
    result = on_freeway(steered(speeds(12.0, (36, 0.0)), swerve(30, 12.0, -3.2), 80, error=lambda time: 0.4j)[0])
    assert {each.status for each in result.between(36)} == {Status.OFF_ROAD}


def test_a_u_turn_and_an_unmapped_junction_are_off_the_road():
    divided = map_of(lane('east1', (-50, 0), (100, 0)), lane('east2', (130, 0), (400, 0)),
                     lane('west', (400, 16), (0, 16)))
    turn = 8 * math.pi / 5  # s
    measurements, _ = steered(speeds(5.0), lambda time: 5 / 8 * (40 <= time < 40 + turn), 60, error=lambda time: 0.4j)
    result = follow(without_camera(measurements), divided)
    lanes = [each.lane_id for each in result.estimates]
    assert (lanes[10], lanes[22:25], lanes[30], lanes[42:44], lanes[48]) == (
        'east1', [None] * 3, 'east2', [None] * 2, 'west')


def test_odometry_tells_a_drift_from_a_lane_change():
    measurements, _ = steered(speeds(15.0), straight, 80, velocity=False,
                              error=lambda time: 1j * WIDTH * min(max(time - 40, 0) / 6, 1))
    assert {each.lane_id for each in on_freeway(measurements).estimates} == {'right'}


def test_hmm_says_that_it_ignores_the_sensors():
    simulated, config = drive(duration=20.0), TrackerConfig(method='hmm')
    result = follow(simulated.measurements(), config=config)
    assert 'ignores odometry' in result.warnings
    assert result.estimates == follow(simulated.fixes, config=config).estimates


def test_without_odometry_an_outage_has_no_answers():
    simulated = drive(tunnel_interval=50.0, tunnel_duration=20.0)
    assert [each.fix for each in match(AVENUE, simulated.fixes)] == simulated.fixes


def heap_in_use():
    """The bytes that malloc has handed out. That is where the kernel's memory lies, which `getsizeof` cannot see."""
    class Usage(ctypes.Structure):
        _fields_ = tuple((name, ctypes.c_size_t) for name in (
            'arena', 'ordblks', 'smblks', 'hblks', 'hblkhd', 'usmblks', 'fsmblks', 'uordblks', 'fordblks', 'keepcost'))

    if not (usage_of := getattr(ctypes.CDLL(None), 'mallinfo2', None)):
        pytest.skip('the C library is not glibc 2.33 or later')
    usage_of.restype = Usage
    usage = usage_of()
    return usage.uordblks + usage.hblkhd


def test_the_kernels_memory_stays_flat():
    tracker, heap = Tracker(FREEWAY), []
    measurements = steered(speeds(15.0), straight, 700)[0]
    gc.collect()  # or freeing an earlier test's garbage could hide a leak
    for each in measurements:
        if not isinstance(each, Fix):
            tracker.add(each)
        elif (tracker.update(each).time - START) % 20 == 0:
            heap.append(heap_in_use())
    allowed = 200_000  # bytes; a fifth of a hypothesis for each later fix
    assert max(heap[24:]) < max(heap[:24]) + allowed

    hypothesis, before = _kernel.Hypothesis(), heap_in_use()
    leak = [_kernel.Mixture([hypothesis]) for _ in range(50)]
    assert heap_in_use() - before > allowed > sum(map(sys.getsizeof, leak))


def test_memory_stays_flat():
    def size(tracker):
        seen, pending = {}, [tracker._intake, tracker._models]
        while pending:
            if id(each := pending.pop()) not in seen and not callable(each) and each is not FREEWAY:
                seen[id(each)] = sys.getsizeof(each)
                pending += gc.get_referents(each)
        return sum(seen.values())

    tracker, sizes = Tracker(FREEWAY), []
    for each in steered(speeds(15.0), straight, 700)[0]:
        if not isinstance(each, Fix):
            tracker.add(each)
        elif (tracker.update(each).time - START) % 20 == 0:
            sizes.append(size(tracker))
    assert max(sizes[24:]) < 1.1 * max(sizes[:24])
