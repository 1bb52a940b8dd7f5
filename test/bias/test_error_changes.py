"""What bias-hmm makes of an error that jumps, steps or starts out wrong."""
import numpy as np
import pytest
from support.highway import LEFT, MIDDLE, RIGHT, follow, ramp, wrong_times
from support.roads import WIDTH, position

pytestmark = pytest.mark.parametrize('rate', [1, 10])


def no_velocity(east, north):
    return None


def test_a_steady_bias_is_found(rate):
    estimates, lanes = follow(lambda t: RIGHT + WIDTH * ramp(t, 20) - WIDTH * ramp(t, 50), error=-1.1, rate=rate)
    assert max(wrong_times(estimates, lanes), default=0) < 55
    last = estimates[-1]
    assert last.bias[1] == pytest.approx(-1.1, abs=0.35)
    assert last.pose.y == pytest.approx(position(last.fix)[1] - last.bias[1], abs=0.05)


@pytest.mark.parametrize('size', [WIDTH, 25.0])
@pytest.mark.parametrize('inputs', [{}, {'velocity': no_velocity}], ids=['with velocity', 'positions only'])
def test_one_wild_fix_changes_nothing_that_follows(rate, size, inputs):
    clean, _ = follow(RIGHT, duration=70, rate=rate, **inputs)
    estimates, lanes = follow(RIGHT, error=lambda t: 0.3 + size * (t == 50), duration=70, rate=rate, **inputs)
    assert wrong_times(estimates, lanes) == []
    assert [index for index, estimate in enumerate(estimates) if estimate.outlier] == [50 * rate]
    for expected, estimate in zip(clean[53 * rate:], estimates[53 * rate:], strict=True):
        assert estimate.probability == pytest.approx(expected.probability, abs=0.01)
        assert estimate.bias == pytest.approx(expected.bias, abs=0.05)


def test_a_wild_first_fix_is_forgotten(rate):
    assert wrong_times(*follow(RIGHT, error=lambda t: 0.3 + WIDTH * (t == 0), duration=60, rate=rate)) == [0]


@pytest.mark.parametrize('size', [1.0, 2.0, -3.0, WIDTH])
def test_a_step_in_the_error_is_absorbed(rate, size):
    estimates, lanes = follow(MIDDLE, error=lambda t: 0.3 + size * (t > 50), duration=70, rate=rate)
    assert wrong_times(estimates, lanes) == []
    assert estimates[55 * rate].bias[1] - estimates[50 * rate].bias[1] == pytest.approx(size, abs=0.4)


@pytest.mark.parametrize('size', [0.7, 1.0, -1.4])
def test_a_lasting_step_stays_in_the_error(rate, size):
    estimates, lanes = follow(MIDDLE, error=lambda t: 0.2 + size * (t > 50), duration=300, rate=rate)
    assert wrong_times(estimates, lanes) == []
    assert estimates[-1].bias[1] == pytest.approx(0.2 + size, abs=0.4)


@pytest.mark.parametrize('error', [lambda t: WIDTH * (t > 30), lambda t: WIDTH * (t < 30)], ids=['begins', 'ends'])
def test_a_step_of_a_lane_may_begin_an_error_or_end_one_and_no_answer_is_sure(rate, error):
    estimates, _ = follow(MIDDLE, error=error, duration=90, rate=rate)
    assert max(estimate.probability for estimate in estimates[33 * rate:]) < 0.95
    assert not any(estimate.context.receiver_trusted for estimate in estimates[40 * rate:60 * rate])


def test_a_step_and_its_end_are_absorbed(rate):
    estimates, lanes = follow(MIDDLE, error=lambda t: 0.3 - 3 * (50 < t < 70), duration=90, rate=rate)
    assert wrong_times(estimates, lanes) == []


def test_losing_rtk_keeps_the_lane(rate):
    estimates, lanes = follow(RIGHT, error=lambda t: 2.5 * (t > 50), sigma=lambda t: 1.0 if t > 50 else 0.01, rate=rate)
    assert wrong_times(estimates, lanes) == []
    assert estimates[52 * rate].bias[1] == pytest.approx(2.5, abs=0.3)


def test_gaining_rtk_corrects_a_wrong_lane_at_once(rate):
    estimates, lanes = follow(RIGHT, error=lambda t: 3.3 * (t < 50), sigma=lambda t: 0.7 if t < 50 else 0.01,
                              duration=70, rate=rate)
    assert 49 <= wrong_times(estimates, lanes)[-1] <= 50


@pytest.mark.parametrize('y', [RIGHT, RIGHT + 1.6])
def test_an_rtk_position_is_left_alone_on_an_exact_map(rate, y):
    estimates, lanes = follow(y, error=0.0, sigma=0.01, duration=60, rate=rate, map_sigma=0.0)
    assert wrong_times(estimates, lanes) == []
    for estimate in estimates:
        assert (estimate.pose.x, estimate.pose.y) == pytest.approx(position(estimate.fix), abs=0.01)


def test_rtk_that_is_far_rougher_than_it_claims_is_smoothed(rate):
    noise = np.random.default_rng(1)
    estimates, _ = follow(RIGHT, error=lambda t: noise.normal(0, 0.5), sigma=0.003, duration=60, rate=rate)
    assert np.std([estimate.pose.y for estimate in estimates[20 * rate:]]) < 0.3


def lock(rate, mode='realtime'):
    """An error of nearly a lane from the start, which nothing shows until the vehicle seems to leave the road."""
    return follow(lambda t: MIDDLE + WIDTH * ramp(t, 60), error=3.2, sigma=1.0, rate=rate, mode=mode)


def test_a_lane_wide_error_is_never_trusted_and_the_roads_edge_reveals_it(rate):
    assert wrong_times(*lock(rate), sure=0.99) == []
    assert max(wrong_times(*lock(rate)), default=0) < 70


def test_batch_mode_undoes_the_lock_from_the_start(rate):
    assert all(61 <= time <= 63 for time in wrong_times(*lock(rate, 'batch')))


def test_the_roads_edge_settles_whether_a_step_was_a_correction(rate):
    estimates, lanes = follow(lambda t: MIDDLE + WIDTH * ramp(t, 80), error=lambda t: WIDTH * (t < 30), rate=rate)
    assert max(wrong_times(estimates, lanes), default=0) < 90
    assert estimates[-1].pose.y == pytest.approx(LEFT, abs=0.5)
