"""Stamps of 0 and clocks that step, as told from gaps, stalls and fast replays by the messages' arrival."""
import random

import pytest
from support.driver_messages import plain_message

from lane_hmm_ros.drivers.incoming import header_stamp
from lane_hmm_ros.drivers.stamps import Stamps

HOST, GNSS = 5000.0, 900.0  # the two clocks' readings when the arrivals are 0
TIMES = [step / 50 for step in range(500)]


def mended(*streams, stamps=None):
    """Each stream is a topic and its pairs of arrival and stamp. Returns each topic's stamps."""
    stamps, found = stamps or Stamps(), {topic: [] for topic, _ in streams}
    for arrival, topic, time in sorted(((arrival, topic, time) for topic, pairs in streams for arrival, time in pairs),
                                       key=lambda entry: entry[0]):
        sec, nanosec = divmod(round(time * 1e9), 10**9)
        message = plain_message({'header': {'stamp': {'sec': sec, 'nanosec': nanosec}}})
        host = round((HOST + arrival) * 1e9)
        if topic == 'fix':
            stamps.mend_report(topic, message, arrival, host, is_fix=True)
        else:
            stamps.mend_sample(topic, message, arrival, host)
        found[topic].append(header_stamp(message) / 1e9)
    return found


def live(times, clock=HOST, step=0.0, at=5.0, latency=0.0):
    jitter = random.Random(0)
    return [(time + latency + jitter.uniform(0, 0.01), clock + time + step * (time >= at)) for time in times]


@pytest.mark.parametrize('step', [0.3, -0.3, 1.5, -1.5, 3600.0, -3600.0])
@pytest.mark.parametrize('fixes', [TIMES[::50], []], ids=['open sky', 'tunnel'])
def test_after_a_step_the_samples_keep_their_old_clock(step, fixes):
    stamps = Stamps()
    found = mended(('odom', live(TIMES, step=step)), ('fix', live(fixes, GNSS)), stamps=stamps)

    assert found['odom'] == pytest.approx([HOST + time for time in TIMES], abs=1e-3)
    assert (stamps.steps, stamps.last_step) == (1, f'the clock of odom stepped by {step:+.1f} s, which is allowed for')


@pytest.mark.parametrize('step', [1.5, -1.5])
@pytest.mark.parametrize('fixes', [TIMES[10::50], TIMES[:100:50] + TIMES[400::50]], ids=['open sky', 'tunnel'])
@pytest.mark.parametrize('latency', [0.0, 0.3], ids=['samples first', 'fix first'])
def test_but_they_follow_fixes_that_share_the_step(step, fixes, latency):
    sent = live(TIMES, step=step, latency=latency)
    found = mended(('odom', sent), ('fix', live(fixes, step=step)))

    assert found['odom'][-50:] == pytest.approx([time for _, time in sent[-50:]], abs=1e-3)
    assert found['fix'] == pytest.approx([time for _, time in live(fixes, step=step)])


@pytest.mark.parametrize('sent', [
    live([time for time in TIMES if not 4 < time < 5.5]),
    [(max(time, 5.5 + time / 1e3) if time > 4 else time, HOST + time) for time in TIMES if not 4.5 < time < 5],
    [(time + 3 * (time > 4), HOST + time) for time in TIMES],
    [(time / 20, HOST + time) for time in TIMES if not 4 < time < 4.5],
    [(time // 0.5 / 2 + time / 1e3, HOST + time) for time in TIMES if not 4.05 < time < 4.4],
], ids=['gap', 'stall that loses some', 'pause', 'gap in a fast replay', 'gap in a batch'])
def test_nothing_else_is_taken_for_a_step(sent):
    assert mended(('odom', sent))['odom'] == pytest.approx([time for _, time in sent], abs=1e-6)


def test_one_wild_stamp_leaves_the_clock_as_it_was():
    sent = live(TIMES)
    sent[300] = sent[300][0], 1e6

    assert mended(('odom', sent))['odom'] == pytest.approx([HOST + time for time in TIMES], abs=1e-3)


def test_samples_without_stamps_get_the_hosts_time():
    stamps = Stamps()

    assert mended(('odom', [(time, 0) for time in (1, 2, 3)]), stamps=stamps)['odom'] == [0, HOST + 2, HOST + 3]
    assert list(stamps.remarks.values()) == ['the stamps on odom are 0, so the time of arrival is used']


@pytest.mark.parametrize(('samples', 'clock'), [([], HOST), ([(0.5, GNSS + 0.5)], GNSS), ([(0.5, 0), (0.6, 0)], HOST)])
def test_fixes_without_stamps_get_the_time_of_the_other_sensors_or_the_hosts(samples, clock):
    assert mended(('odom', samples), ('fix', [(time, 0) for time in (1, 2, 3)]))['fix'] == [0, clock + 2, clock + 3]


def test_a_clock_that_starts_at_zero_is_left_alone():
    stamps, sent = Stamps(), [(7, 0), (8, 1)]

    assert mended(('fix', sent), ('odom', sent), stamps=stamps) == {'fix': [0, 1], 'odom': [0, 1]}
    assert not stamps.remarks
