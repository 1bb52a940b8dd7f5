"""The right lane on every kind of road, at every rate and accuracy."""
import math
from dataclasses import replace

import numpy as np
import pytest
from support.highway import ramp
from support.roads import arc, chain, crossing, decks, drive_along, fork, lane, map_of, merge, position, ring
from support.ros_road import LEFT, PLANE, RIGHT, START, city, drive, fix_at, road

from lane_hmm_ros.config import TrackerConfig
from lane_hmm_ros.errors import ConfigError
from lane_hmm_ros.estimate import Status
from lane_hmm_ros.evaluation.avenue import avenue
from lane_hmm_ros.evaluation.simulation import DriveSettings, simulate
from lane_hmm_ros.fix import Covariance, Fix
from lane_hmm_ros.geodesy import TangentPlane
from lane_hmm_ros.maps import LaneMap
from lane_hmm_ros.model.bias.priors import PRIORS
from lane_hmm_ros.tracker import Tracker, match

LANE_CHANGE = [(0, RIGHT), (50, RIGHT), (90, LEFT), (150, LEFT)]


def lanes(estimates):
    return [estimate.lane_id for estimate in estimates]


def visited(estimates):
    """The lanes in the order driven. A flicker shows as a repeat."""
    answers = lanes(estimates)
    return [answer for k, answer in enumerate(answers) if k == 0 or answer != answers[k - 1]]


def jittered(fixes, sigma):
    errors = np.random.default_rng(0).normal(0, sigma, (len(fixes), 2))
    places = PLANE.points_to_wgs84(errors + [position(fix) for fix in fixes]).tolist()
    return [replace(fix, lat=lat, lon=lon) for fix, (lat, lon, _) in zip(fixes, places, strict=True)]


def assert_clear_cases_are_right(estimates, margin=1.0):
    clear = [(estimate.lane_id, y) for estimate in estimates if abs(y := position(estimate.fix)[1]) > margin]
    assert [answer for answer, _ in clear] == ['left' if y > 0 else 'right' for _, y in clear]


@pytest.mark.parametrize('rate', [0.2, 1.0, 10.0])
def test_a_lane_change_at_any_rate(track, rate, inputs):
    estimates = track(road(), drive_along(LANE_CHANGE, 15.0, rate, **inputs))
    assert visited(estimates) == ['right', 'left']
    assert_clear_cases_are_right(estimates)
    assert {estimate.trip for estimate in estimates} == {0}


def test_a_lane_change_at_50_hz(track):
    estimates = track(road(), drive_along([(0, RIGHT), (20, RIGHT), (80, LEFT), (100, LEFT)], 25.0, 50.0))
    assert visited(estimates) == ['right', 'left']
    assert_clear_cases_are_right(estimates)


def test_uneven_steps(track):
    fixes = drive_along(LANE_CHANGE, rate=50.0)
    estimates = track(road(), [fixes[k] for k in (0, 1, 60, 61, 62, 240, 243, 300, 400, 401, 470, 749, 750)])
    assert visited(estimates) == ['right', 'left']
    assert_clear_cases_are_right(estimates)


def test_rtk_is_believed_to_the_centimetre_on_an_exact_map(track):
    path = [(x, RIGHT + 1.75 * ramp(x, 0, 60) + 0.1 * ramp(x, 90, 20)) for x in range(150)]
    fixes = drive_along(path, rate=2.0, sigma=0.003)
    estimates = track(road(), fixes, map_sigma=0.0)
    assert_clear_cases_are_right(estimates, margin=0.04)
    assert max(math.dist(estimate.pose[:2], position(estimate.fix)) for estimate in estimates) < 0.02
    assert not any(estimate.outlier for estimate in estimates)


def test_a_sigma_of_50_m_makes_no_lane_sure(track):
    estimates = track(city(1000), jittered(drive_along([(1000, 16), (1080, 16)], sigma=50.0), 20.0))
    assert max(candidate.probability for estimate in estimates for candidate in estimate.candidates) < 0.5


@pytest.mark.parametrize('sigma', [0.003, 0.5])
def test_a_jump_to_another_place_is_followed_within_seconds(track, sigma):
    accuracy = {'position_covariance': Covariance.from_sigma(sigma), 'step': 1.0}
    answers = lanes(track(road(), drive(10, RIGHT, **accuracy) + drive(10, LEFT, START + 10, x=900.0, **accuracy)))
    assert answers[:10] + answers[14:] == ['right'] * 10 + ['left'] * 6


@pytest.mark.parametrize('velocity', [(0.0, 0.0), None])
def test_a_standstill_keeps_the_lane_and_the_heading(track, velocity):
    approach = drive_along([(0, RIGHT), (12, RIGHT)], 2.0, **({} if velocity else {'velocity': None}))
    stop = jittered([fix_at(START + 7 + k, 13.0, RIGHT, velocity=velocity) for k in range(40)], 0.1)
    estimates = track(road(), approach + stop)
    assert visited(estimates) == ['right']
    assert estimates[-1].pose.heading == pytest.approx(0, abs=0.2)


def test_a_vehicle_that_never_moved_has_a_lane_and_no_heading(track):
    estimates = track(road(), [fix_at(START + k, 13.0, LEFT, velocity=(0.0, 0.0)) for k in range(5)])
    assert [(estimate.lane_id, estimate.pose.heading) for estimate in estimates] == [('left', None)] * 5


def test_very_short_lanes_are_not_taken_for_off_road(track):
    lane_map = map_of(*chain([20, *[0.05, 1, 0.5, 3, 0.2, 2] * 8, 20]))
    for estimate in track(lane_map, drive_along([(5, 0), (85, 0)], rate=3.0)):
        assert estimate.off_road_probability < 0.05
        assert estimate.lane_id in [point.lane_id for point in lane_map.lanes_near(*position(estimate.fix), 1.0)]


def test_a_two_way_lane_there_and_back(track, inputs):
    lane_map = map_of(lane('track', (0, 0), (200, 0), two_way=True))
    out = drive_along([(10, -0.5), (50, -0.5)], 4.0, sigma=0.01, **inputs)
    back = drive_along([(50, -0.5), (10, -0.5)], 4.0, sigma=0.01, start=out[-1].time + 4, **inputs)
    estimates = track(lane_map, out + back)
    assert visited(estimates) == ['track']
    assert estimates[len(out) - 1].placement[:4] == pytest.approx((-0.5, 50, 3.6, 0), abs=0.05)
    assert estimates[-1].placement[:4] == pytest.approx((0.5, 190, 3.6, 0), abs=0.05)


def test_opposite_lanes_on_one_strip_are_told_apart_by_direction(track):
    lane_map = map_of(lane('east', (0, 0), (200, 0)), lane('west', (200, 0), (0, 0)))
    assert visited(track(lane_map, drive_along([(10, 0), (90, 0)]))) == ['east']
    assert visited(track(lane_map, drive_along([(90, 0), (10, 0)]))) == ['west']


ROUTES = {
    'through a fork': (fork(), [(-41, 0), (90, 0)], ['stem', 'through']),
    'from a ramp': (merge(), [*arc(200, 115, 90, (0, -200), step=1), (40, 0)], ['ramp', 'merged']),
    'past a ramp': (merge(), [(-91, 0), (40, 0)], ['main', 'merged']),
    'over a crossing': (crossing(), [(0, -30), (0, 30)], ['north']),
    'along a crossed road': (crossing(), [(-31, 1.8), (30, 1.8)], ['left_in', 'left_out']),
    'round a loop': (ring(), arc(20, -60, 420), ['ring']),
}


@pytest.mark.parametrize(('lane_map', 'path', 'expected'), ROUTES.values(), ids=ROUTES)
def test_no_flicker_among_overlapping_lanes(track, lane_map, path, expected):
    assert visited(track(lane_map, jittered(drive_along(path, rate=3.0, sigma=0.5), 0.1))) == expected


def test_an_exit_is_taken_once_and_for_all(track):
    fixes = jittered(drive_along([(-41, 0), *arc(200, 90, 65, (0, -200), step=1)], rate=3.0, sigma=0.5), 0.1)
    assert visited(track(fork(), fixes)) in (['stem', 'exit'], ['stem', 'through', 'exit'])


def test_lanes_that_coincide_do_not_take_turns(track):
    lane_map = map_of(*(lane(name, (0, 0), (200, 0)) for name in 'ab'))
    estimates = track(lane_map, jittered(drive_along([(10, 0), (190, 0)], rate=2.0), 0.1))
    assert visited(estimates) in (['a'], ['b'])
    assert max(estimate.probability for estimate in estimates) < 0.8


@pytest.mark.parametrize(('alt', 'level', 'z'), [(1.5, 'lower', 0), (9.5, 'upper', 8)])
def test_height_tells_an_overpass_from_the_road_below(track, alt, level, z):
    estimates = track(decks(), drive_along([(45, 0), (160, 0)], alt=alt))
    assert visited(estimates) == [f'{level}1', f'{level}2']
    assert estimates[-1].probability > 0.95
    assert estimates[-1].pose.z == z


@pytest.mark.parametrize('alt', [None, math.nan, 50.0, -9999.0])
def test_without_a_usable_height_neither_level_is_sure(track, alt):
    for estimate in track(decks(), drive_along([(45, 0), (160, 0)], alt=alt)):
        assert estimate.lane_id
        assert estimate.probability < 0.8


def test_leaving_the_map_and_coming_back(track, inputs, method):
    path = [(0, RIGHT), (40, RIGHT), *arc(40, 90, 0, (40, RIGHT - 40)), *arc(40, 180, 360, (120, RIGHT - 40)),
            *arc(40, 180, 90, (200, RIGHT - 40)), (260, RIGHT)]
    estimates = track(road(), drive_along(path, **inputs))
    assert visited(estimates) == ['right', None, 'right']
    assert {estimate.trip for estimate in estimates} == {0}
    for estimate in estimates:
        if (away := -3.6 - position(estimate.fix)[1]) > 3:
            assert estimate.distance_to_map == pytest.approx(away, abs=1)
            assert estimate.status is (Status.OUTSIDE_MAP if estimate.distance_to_map > 30 else Status.OFF_ROAD)
            reach, least = (2 * PRIORS.largest_drift, 0.4) if inputs else (5.0, 0.9)  # where it may be multipath
            assert estimate.probability > (least if method == 'bias-hmm' and away < reach else 0.95)


@pytest.mark.parametrize(('lat', 'lon', 'least'), [(48.2, 11.6, 1e4), (11.6, 48.1, 4e6), (-48.1, -168.4, 1e7)])
def test_a_drive_far_from_the_map_says_how_far(track, lat, lon, least):
    for estimate in track(decks(), [Fix(START + k, lat, lon, 5.0) for k in range(3)]):
        assert estimate.status is Status.OUTSIDE_MAP
        assert least < estimate.distance_to_map < 1.5 * least


@pytest.mark.parametrize('plane', [TangentPlane(51.48, 0.0), TangentPlane(-16.8, 180.0), TangentPlane(0.0, 6.0)],
                         ids=['prime meridian', 'date line', 'equator at a UTM border'])
def test_a_drive_across_a_seam_of_the_globe(track, plane):
    fixes = [fix_at(START + k, 10.0 * k - 35, LEFT, plane) for k in range(8)]
    assert visited(track(LaneMap(road().lanes, plane), fixes)) == ['left']


def test_the_placement_is_in_the_lanes_frame(track):
    last = track(road(), drive_along([(0, -2.0), (100, -1.0)], sigma=0.005, rate=2.0))[-1]
    assert last.placement == pytest.approx((0.8, 150, 3.6, 0.01, 'left', None), abs=0.01)
    assert last.lane_sequence == ('right',) * 5


@pytest.mark.parametrize('heading', [0.0, 2.0])
def test_the_antenna_offset_moves_the_answer_to_the_centre_line(track, heading, inputs):
    def turned(*points):
        return [(point.real, point.imag) for point in np.multiply(points, np.exp(1j * heading))]

    lane_map = map_of(lane('left', *turned(1.8j, 200 + 1.8j)), lane('right', *turned(-1.8j, 200 - 1.8j)))
    fixes = drive_along(turned(23 + 0.3j, 83.1 + 0.3j), sigma=0.01, **inputs)
    estimates = track(lane_map, fixes, antenna_forward=3.0, antenna_left=1.2)
    assert visited(track(lane_map, fixes)) == ['left']
    assert visited(estimates) == ['right']
    assert estimates[-1].placement[:2] == pytest.approx((0.9, 80), abs=0.02)


def test_real_time_depends_on_no_later_fix_and_is_what_the_tracker_gives(method):
    lane_map, config = avenue(), TrackerConfig(method=method)
    fixes = simulate(lane_map, DriveSettings(seed=2, duration=60.0, mean_error=1.2)).fixes
    tracker, unread = Tracker(lane_map, config), iter(fixes)
    for k, estimate in enumerate(match(lane_map, unread, config)):
        assert unread.__length_hint__() == len(fixes) - k - 1
        assert estimate == tracker.update(fixes[k])
    assert k == len(fixes) - 1


def test_batch_mode_knows_the_exit_before_the_lanes_part(method):
    fixes = drive_along([(-39, 0), *arc(200, 90, 65, (0, -200), step=1)], rate=3.0, sigma=0.5)
    realtime, batch = (list(match(fork(), fixes, TrackerConfig(method=method), mode)) for mode in ('realtime', 'batch'))
    assert visited(batch) == ['stem', 'exit']
    assert dict(batch[12].candidates)['exit'] > dict(realtime[12].candidates)['exit'] + 0.05


def test_a_probability_of_95_percent_means_it(track):
    lane_map = avenue()
    simulated = simulate(lane_map, DriveSettings(seed=5, duration=300.0, mean_error=0.8))
    sure = [estimate.lane_id in truth.accepted for estimate, truth
            in zip(track(lane_map, simulated.fixes), simulated.truth, strict=True) if estimate.probability >= 0.95]
    assert len(sure) > 100
    assert sum(sure) / len(sure) >= 0.95


def test_no_fixes_give_no_estimates(track):
    assert track(road(), []) == []


def test_an_unknown_mode_is_refused_at_once():
    with pytest.raises(ConfigError, match='choose from realtime, batch'):
        match(road(), [], mode='offline')
