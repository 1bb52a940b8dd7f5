"""`update_camera` against a Kalman update with the two distances themselves."""
import numpy as np
import pytest
from support.kernel import (
    CAMERA_DELAY,
    CAMERA_OFFSET,
    CAMERA_SCALE,
    Bench,
    assert_state,
    gaussian,
    hypothesis,
    jacobian,
    kalman,
)
from support.roads import WIDTH, lane, map_of
from support.ros_road import START, fix_at

from lane_hmm_ros import Tracker, _kernel
from lane_hmm_ros.intake.limits import STOPPED_SPEED
from lane_hmm_ros.maps.marking import Marking, Markings
from lane_hmm_ros.sensors import LaneMarkings, LineType

INTERVAL = 0.5
UNSEEN = _kernel.Line.UNKNOWN, _kernel.Line.UNKNOWN
SOLID, DASHED = (Marking.of(LineType.SOLID),), (Marking.of(LineType.DASHED),)
ROAD = map_of(lane('right', (0, 0), (200, 0), markings=Markings(DASHED, SOLID)),
              lane('left', (0, WIDTH), (200, WIDTH), markings=Markings(SOLID, DASHED)))


def updated(bench, states, distances, lines=UNSEEN):
    mixture = _kernel.Mixture([hypothesis(*state, heading=(1.0, 0.0)) for state in states])
    _kernel.update_camera(mixture, _kernel.CameraView(distances, lines, INTERVAL), bench.road, bench.priors)
    return mixture.hypotheses


def with_lines(state, distances, centre, values):
    """left = g (w/2 - y) - a,  right = g (w/2 + y) + a,  where y is the offset of a delay ago. The map's error in w is
    common to both."""
    sides, (mean, covariance) = [side for side in (0, 1) if distances[side] is not None], state
    signs = np.array([-1.0, 1.0])[sides]

    def seen(point):
        delay = values.camera_delay + point[CAMERA_DELAY]
        offset = point[1] - centre + values.camera_left - delay * point[3]
        return (1 + point[CAMERA_SCALE]) * (WIDTH / 2 + signs * offset) + signs * point[CAMERA_OFFSET]

    rows = jacobian(seen, mean)
    rows[:, CAMERA_DELAY] *= abs(mean[3]) > STOPPED_SPEED
    return kalman(mean, covariance, rows, [distances[side] for side in sides] - seen(mean) + rows @ mean,
                  values.line_sigma**2 * np.eye(len(sides)) + values.width_sigma**2 / 4)


@pytest.mark.parametrize(('camera_left', 'camera_delay', 'sideways'), [(0.0, 0.0, 0.2), (0.4, 0.3, -0.9)])
@pytest.mark.parametrize('distances', [(1.3, 2.4), (1.3, None), (None, 2.4), (0.5, 2.2)])
def test_each_line_is_one_of_a_lane_or_false(distances, camera_left, camera_delay, sideways):
    bench, state = Bench(ROAD, camera_left=camera_left, camera_delay=camera_delay), gaussian(velocity=(12.0, sideways))
    values, (left, right) = bench.values, distances
    false = -np.expm1(-values.false_line_rate * INTERVAL) / values.usual_lane_width
    seen = 2 - distances.count(None)
    expected = [(false**seen, state, seen)]
    for believed in {(left, right), (left, None), (None, right)} - {(None, None)}:
        wrong = seen - 2 + believed.count(None)
        for centre in 0, WIDTH:
            *after, likelihood = with_lines(state, believed, centre, values)
            expected.append((likelihood * false**wrong, after, wrong))
    expected.sort(key=lambda each: -each[0])
    total = sum(weight for weight, _, _ in expected)
    found = updated(bench, [state], distances)
    for actual, (weight, after, _) in zip(found, expected, strict=True):
        assert actual.weight == pytest.approx(weight / total)
        assert_state(actual, *after)


def test_the_types_of_the_lines_tell_lanes_apart():
    bench = Bench(ROAD, false_line_rate=1e-12)
    found = updated(bench, [gaussian((50, 0.3)), gaussian((50, 0.3 + WIDTH))], (1.5, 2.1),
                    (_kernel.Line.SOLID, _kernel.Line.DASHED))
    wrong = bench.values.wrong_line_type
    odds = (wrong / (1 - wrong))**(2 * INTERVAL / bench.values.false_line_time)
    y = with_lines(gaussian((50, 0.3)), (1.5, 2.1), 0, bench.values)[0][1]
    assert [(each.mean[1], each.weight) for each in found[:2]] == [
        pytest.approx((y + WIDTH, 1 / (1 + odds))), pytest.approx((y, odds / (1 + odds)))]


def test_types_that_fit_only_when_mirrored_may_be_a_swapped_cameras():
    bench, share = Bench(ROAD, false_line_rate=1e-12, wrong_line_type=0.01, false_line_time=INTERVAL), 0.02
    mixture = _kernel.Mixture([hypothesis(*gaussian((50, y)), heading=(1.0, 0.0), swapped=share)
                               for y in (0.3, 0.3 + WIDTH)])
    for _ in range(3):
        view = _kernel.CameraView((1.5, 2.1), (_kernel.Line.SOLID, _kernel.Line.DASHED), INTERVAL)
        _kernel.update_camera(mixture, view, bench.road, bench.priors)
    left, right = mixture.hypotheses[:2]
    assert (right.weight / left.weight, left.swapped, right.swapped) == pytest.approx((share / (1 - share), 0, 1),
                                                                                      abs=1e-6)


def test_a_view_says_nothing_of_a_hypothesis_without_a_heading():
    bench, state = Bench(ROAD), gaussian()
    mixture = _kernel.Mixture([hypothesis(*state, weight=0.9), hypothesis(*state, heading=(1.0, 0.0), weight=0.1)])
    _kernel.update_camera(mixture, _kernel.CameraView((1.5, 2.1), UNSEEN, INTERVAL), bench.road, bench.priors)
    (unturned,) = (each for each in mixture.hypotheses if each.heading == (0, 0))
    assert_state(unturned, *state)
    assert (unturned.weight, sum(each.weight for each in mixture.hypotheses)) == pytest.approx((0.9, 1))


def test_the_forecast_is_the_speed_across_the_lane_and_the_widths_around():
    bench, (mean, covariance) = Bench(ROAD), gaussian()
    normal, sideways, sigma, widths, is_marked = _kernel.forecast_camera(
        _kernel.Mixture([hypothesis(mean, covariance, heading=(1.0, 0.0))]), bench.road, bench.priors)
    assert (*normal, sideways, sigma, *widths) == pytest.approx((0, 1, mean[3], covariance[3, 3]**0.5, WIDTH, WIDTH))
    assert is_marked


@pytest.mark.parametrize(('start', 'speed'), [(10.0, 0.0), (-3000.0, 10.0)], ids=['before moving', 'outside the map'])
def test_a_camera_is_not_blamed_where_the_map_cannot_check_it(start, speed):
    tracker, random = Tracker(ROAD), np.random.default_rng(0)
    for time in np.arange(0, 60, INTERVAL).tolist():
        tracker.add(LaneMarkings(START + time - 0.01, *random.normal(WIDTH / 2, 0.05, 2).tolist()))
        tracker.update(fix_at(START + time, start + speed * time, 0, velocity=(speed, 0.0)))
        assert not tracker.faults
