"""The replay's timing, which needs no ROS."""
import itertools

import pytest
from support.ros_road import START, drive, with_samples

from lane_hmm_ros.drivers.gps_time import SECOND
from lane_hmm_ros.ros.playback import LONGEST_PAUSE, SETTLING, TICK, epochs, steps
from lane_hmm_ros.sensors import Odometry


def play(seconds, rate=1.0):
    """Every step, and for each epoch its real time since the first and the clock's reading in seconds."""
    played = list(steps([(round(second * SECOND), [second]) for second in seconds], rate))
    assert [step.messages[0] for step in played if step.messages] == seconds
    moments = zip(itertools.accumulate(step.delay for step in played), played, strict=True)
    sent = [(moment, step.clock / SECOND) for moment, step in moments if step.messages]
    return played, [moment - sent[0][0] for moment, _ in sent], [clock for _, clock in sent]


@pytest.mark.parametrize('rate', [0.5, 1.0, 40.0, 1e6])
def test_epochs_keep_their_spacing_and_the_clock_runs_between_them(rate):
    played, moments, clocks = play([100, 101, 101.02, 104], rate)
    assert moments == pytest.approx([0, 1 / rate, 1.02 / rate, 4 / rate])
    assert clocks == [100, 101, 101.02, 104]
    assert all(earlier.clock < later.clock for earlier, later in itertools.pairwise(played[1:]))
    assert max(step.delay for step in played[2:]) <= 1.5 * TICK


def test_the_clock_is_set_before_the_first_epoch_and_runs_on_after_the_last():
    played, _, _ = play([100])
    assert (played[0].clock, played[0].messages) == (100 * SECOND, ())
    assert played[-1].clock / SECOND == pytest.approx(100 + SETTLING)


def test_a_long_gap_is_cut_short():
    _, moments, clocks = play([100, 86400])
    assert moments[1] == pytest.approx(LONGEST_PAUSE / SECOND)
    assert clocks[1] == 86400


def test_late_and_repeated_epochs_go_out_at_once_and_leave_the_clock_alone():
    _, moments, clocks = play([100, 102, 101, 102, 103])
    assert moments == pytest.approx([0, 2, 2, 2, 3])
    assert clocks == [100, 102, 102, 102, 103]


def test_the_clock_follows_a_jump_back_with_time_to_settle_on_both_sides():
    _, moments, clocks = play([100, 50, 51])
    assert moments == pytest.approx([0, 2 * SETTLING, 2 * SETTLING + 1])
    assert clocks == [100, 50, 51]


@pytest.mark.parametrize('clock', [0.0, -1e9, 3600.0])
def test_samples_on_any_clock_keep_their_order_and_pace_a_tunnel(clock):
    tunnel = [Odometry(START + clock + 1 + index / 4, 10.0) for index in range(120)]
    measurements = [*with_samples(drive(8), clock)[6:], *tunnel, *drive(1, start=START + 31)]
    played = list(epochs([(each, [each]) for each in measurements], rate=1.0))

    assert [each for _, messages in played for each in messages] == measurements
    assert all(0 <= later - earlier < 0.4 * SECOND for (earlier, _), (later, _) in itertools.pairwise(played))


def test_at_a_high_rate_samples_go_out_together():
    measurements = with_samples(drive(50))

    assert len(list(epochs([(each, [each]) for each in measurements], rate=1000.0))) == 1 + 50
