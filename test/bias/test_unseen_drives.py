"""What must hold on any drive: a heavy-tailed error, short trips, overtaking, and any rate of the fixes."""
import csv

import numpy as np
import pytest
from support.highway import HIGHWAY, LEFT, MIDDLE, RIGHT, SPEED, follow, ramp, wrong_times
from support.reference import reference
from support.roads import WIDTH, lane, map_of
from support.ros_road import START, fix_at

from lane_hmm_ros import Covariance, LaneMarkings, LineType, Status, Tracker, load_map, match, read_log
from lane_hmm_ros.evaluation.avenue import avenue
from lane_hmm_ros.evaluation.simulation import DriveSettings, simulate

TWO_WAY_ROAD = map_of(lane('slow', (0, -WIDTH), (5000, -WIDTH)), lane('fast', (0, 0), (5000, 0)),
                      lane('oncoming', (5000, WIDTH), (0, WIDTH)))


def share(estimate, lane_id):
    return dict(estimate.candidates).get(lane_id, 0.0)


@pytest.mark.parametrize('rate', [1, 5])
def test_time_alone_does_not_rule_out_an_error_of_a_lanes_width(rate):
    estimates, _ = follow(MIDDLE, error=0.0, sigma=1.0, duration=300, rate=rate)
    early, late = (share(estimates[time * rate], 'left') + share(estimates[time * rate], 'right') for time in (20, 299))
    assert late > 0.5 * early > 0.02
    for each in estimates:
        assert sum(dict(each.candidates).values()) + each.off_road_probability == pytest.approx(1)


def test_both_edges_of_the_road_do():
    estimates, _ = follow(lambda t: RIGHT + WIDTH * (ramp(t, 20) + ramp(t, 40) - ramp(t, 60)), error=0.0, sigma=1.0,
                          duration=80)
    assert share(estimates[-1], 'left') + share(estimates[-1], 'right') < 0.03


def test_and_so_does_rtk():
    estimates, _ = follow(MIDDLE, error=0.0, sigma=lambda t: 1.0 if t < 50 else 0.01, duration=70)
    assert estimates[49].probability < 0.95 < 0.98 < estimates[-1].probability


def test_a_cameras_line_types_prove_nothing_on_a_map_without_any():
    def probabilities(*types):
        views = [LaneMarkings(START + time / 2, WIDTH / 2, WIDTH / 2, *types) for time in range(60)]
        return [each.probability for each in match(HIGHWAY, trip(0, MIDDLE, 30), markings=views)]

    assert probabilities(LineType.DASHED, LineType.DASHED) == pytest.approx(probabilities(), abs=1e-3)


def trip(start, y, duration):
    return [fix_at(START + start + time, SPEED * time, y, velocity=(SPEED, 0.0),
                   position_covariance=Covariance.from_sigma(0.3)) for time in range(duration)]


def test_a_short_trips_driver_does_not_shift_the_map_for_the_next():
    tracker = Tracker(HIGHWAY)
    for number in range(5):
        list(map(tracker.update, trip(20 * number, MIDDLE + 1.3, 4)))
    fixes = trip(100, MIDDLE - 1.0, 4)
    for carried, fresh in zip(map(tracker.update, fixes), match(HIGHWAY, fixes), strict=True):
        assert (carried.lane_id, carried.probability) == ('middle', pytest.approx(fresh.probability, abs=0.1))


@pytest.mark.parametrize('y', [RIGHT - 1.0, RIGHT - 1.6, LEFT + 1.6])
def test_a_trip_that_begins_near_the_roads_edge_is_on_the_road(y):
    assert {each.status for each in match(HIGHWAY, trip(0, y, 5))} == {Status.IN_LANE}


@pytest.mark.parametrize('mode', ['realtime', 'batch'])
@pytest.mark.parametrize('rate', [1, 5])
@pytest.mark.parametrize(('speed', 'stay'), [(8, 6), (14, 20), (20, 5), (20, 15), (30, 8), (30, 25)])
def test_overtaking_in_the_oncoming_lane(speed, stay, rate, mode):
    def y(time):
        return WIDTH * (ramp(time, 15.3) - ramp(time, 15.3 + stay))

    random, times = np.random.default_rng(0), (np.arange((35 + stay) * rate) / rate).tolist()
    fixes = [fix_at(START + time, speed * time + 10, y(time) + random.normal(0.1, 0.05),
                    velocity=tuple(random.normal((speed, (y(time + 0.01) - y(time - 0.01)) / 0.02), 0.03).tolist()),
                    position_covariance=Covariance.from_sigma(1.0)) for time in times]
    wrong = [each.probability for time, each in zip(times, match(TWO_WAY_ROAD, fixes, mode=mode), strict=True)
             if each.lane_id != ('oncoming' if y(time) > WIDTH / 2 else 'fast')]
    assert len(wrong) <= 2 * rate
    assert max(wrong, default=0) < 0.95


@pytest.mark.parametrize('rate', [1, 5])
def test_an_emergency_stop_is_not_blamed_on_the_receiver(rate):
    times = np.arange(40 * rate) / rate
    braked = np.clip(times - 20.3, 0, 4)
    xs, speeds = 28 * np.minimum(times, 24.3) - 3.5 * braked**2, 28 - 7 * braked
    estimates = match(HIGHWAY, [fix_at(START + time, x, MIDDLE, velocity=(speed, 0.0),
                                       position_covariance=Covariance.from_sigma(0.5))
                                for time, x, speed in np.column_stack([times, xs, speeds]).tolist()])
    for estimate, x in zip(estimates, xs, strict=True):
        assert (estimate.lane_id, estimate.pose.x) == ('middle', pytest.approx(x, abs=1.5))


@pytest.mark.parametrize('interval', [3, 5, 10])
def test_a_fix_every_few_seconds_is_enough(interval):
    road = avenue()
    drive = simulate(road, DriveSettings(seed=7, duration=2000.0, mean_error=1.0, rate=1 / interval))
    estimates = list(match(road, drive.fixes))
    assert np.mean([each.lane_id in truth.accepted for each, truth in zip(estimates, drive.truth, strict=True)]) > 0.96
    assert np.mean([each.probability >= 0.95 for each in estimates]) > 0.3


@pytest.mark.parametrize('interval', [3, 5, 10])
def test_and_then_a_shoulder_is_never_surely_a_lane(interval):
    drive = follow(lambda t: RIGHT - 3.2 * ramp(t, 50.3), duration=300, rate=1 / interval)
    assert wrong_times(*drive, sure=0.95) == []


def test_berlin_is_as_honest_at_one_fix_a_second_as_at_five():
    folder = reference('streets/berlin')
    lane_map, fixes = load_map(folder / 'map.yaml'), list(read_log(folder / 'gnss.csv'))
    with (folder / 'truth.csv').open(newline='') as file:
        truth = {round(float(row['time']), 2): row['lanes'].split() for row in csv.DictReader(file)}
    for thinned in fixes, *(fixes[first::5] for first in range(5)):
        wrong = [each for each in match(lane_map, thinned)
                 if (each.lane_id or 'off') not in truth.get(round(each.time, 2), [each.lane_id or 'off'])]
        assert len(wrong) > 10  # it is a hard drive, so there is something to be honest about
        assert sum(each.probability >= 0.95 for each in wrong) <= 0.005 * len(thinned)
