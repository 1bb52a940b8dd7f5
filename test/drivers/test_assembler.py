import math
import random
from dataclasses import replace

import pytest
from support.driver_messages import plain_message, shifted
from support.receiver_output import START, drive

from lane_hmm_ros.drivers import DRIVERS, Drops, EpochAssembler, MessageType, messages_for

FIX, TWIST = MessageType.NAV_SAT_FIX, MessageType.TWIST_WITH_COVARIANCE
PVT, COV = MessageType.NAV_PVT, MessageType.NAV_COV
every_driver = pytest.mark.parametrize('name', DRIVERS)


class Bench:
    """An assembler, what it has released, and a driver whose stamps may lag by message type."""

    def __init__(self, name='generic', lags=None, **settings):
        self.driver, self.lags = DRIVERS[name], lags or {}
        self.assembler = EpochAssembler(self.driver, **settings)
        self.fixes = []

    def messages(self, fixes, *types):
        return [(topic.type, plain_message(shifted(fields, self.lags.get(topic.type, 0))))
                for fix in fixes for topic, fields in messages_for(fix, self.driver)
                if topic.type in types or not types]

    def deliver(self, messages, now):
        """Returns how many epochs left."""
        for kind, message in messages:
            self.assembler.add(kind, message, now)
        epochs = self.assembler.drain(now)
        self.fixes += [epoch.fix for epoch in epochs]
        return len(epochs)

    def play(self, fixes, *types, start=0.0, period=0.1):
        """Message by message. Returns, for each epoch, how many left without any wait."""
        return [sum(self.deliver([message], start + index * period) for message in self.messages([fix], *types))
                for index, fix in enumerate(fixes)]

    def finish(self):
        self.deliver([], math.inf)
        return self.fixes


def assert_own(fixes, sent, whole=True):
    """Each fix has its own epoch's velocity and covariances; with `whole`, none is missing."""
    by_place = {round(fix.lon, 7): fix for fix in sent}
    for fix in fixes:
        own = by_place[round(fix.lon, 7)]
        assert fix.position_covariance == pytest.approx(own.position_covariance, rel=1e-5)
        assert fix.velocity == pytest.approx(own.velocity) or (fix.velocity is None and not whole)
        assert fix.velocity_covariance in (None, pytest.approx(own.velocity_covariance, rel=1e-5))
    if whole:
        assert [fix.lon for fix in fixes] == pytest.approx([fix.lon for fix in sent], abs=1e-8)


@every_driver
@pytest.mark.parametrize('period', [5.0, 0.1, 0.01])
@pytest.mark.parametrize('order', [list, reversed])
def test_complete_epochs_leave_at_once_in_either_order(name, period, order):
    bench, sent = Bench(name), drive(12, period)
    for index, fix in enumerate(sent):
        assert sum(bench.deliver([message], index * period) for message in order(bench.messages([fix]))) == 1
    assert_own(bench.fixes, sent)
    assert bench.assembler.drops == Drops()


def test_the_stamp_is_exact():
    bench = Bench(lags={FIX: 123e-9, TWIST: 123e-9})
    for kind, message in bench.messages(drive(1)):
        bench.assembler.add(kind, message, 7.0)
    epoch, = bench.assembler.drain(7.0)
    assert (epoch.stamp, epoch.arrival) == (START * 10**9 + 123, 7.0)


def test_only_the_first_fix_waits_for_a_velocity_that_never_comes():
    bench, sent = Bench(), drive(5, 0.1)
    assert [bench.deliver(bench.messages(sent[:1], FIX), 0.0), bench.deliver([], 0.04), bench.deliver([], 0.05)] == [
        0, 0, 1]
    assert bench.play(sent[1:], FIX, start=0.1) == [1, 1, 1, 1]


def test_waiting_ends_when_velocities_stop_and_resumes_when_they_return():
    bench, sent = Bench(), drive(20, 0.1)
    bench.play(sent[:5])
    assert bench.play(sent[5:12], FIX, start=0.5) == [0, 1, 1, 2, 1, 1, 1]
    bench.play(sent[12:], start=1.2)
    assert_own(bench.finish()[13:], sent[13:])
    assert bench.assembler.drops == Drops(late=1)


def test_a_velocity_that_is_always_too_late_is_not_waited_for():
    bench, sent = Bench(), drive(10)
    prompt = []
    for second, fix in enumerate(sent):
        prompt.append(bench.deliver(bench.messages([fix], FIX), second))
        bench.deliver([], second + 0.1)
        bench.deliver(bench.messages([fix], TWIST), second + 0.3)
    assert prompt == [0] + [1] * 9
    assert [fix.velocity for fix in bench.fixes] == [None] * 10
    assert bench.assembler.drops.late == 10


@pytest.mark.parametrize(('name', 'lags'), [
    ('generic', {}), ('ublox_gps', {}), ('ublox_gps_3', {}), ('generic', {TWIST: 0.002}),
    ('nmea_navsat_driver', {MessageType.TWIST: -0.003}),
    ('ublox_dgnss', {MessageType.UBX_NAV_PVT: -0.001, MessageType.UBX_NAV_VEL_NED: 0.002,
                     MessageType.UBX_NAV_COV: 0.003})])
@pytest.mark.parametrize('seed', range(8))
def test_losses_repeats_and_disorder_at_100_hz_never_mix_epochs(name, lags, seed):
    chance = random.Random(seed)
    bench, sent = Bench(name, lags), drive(30, 0.01)
    schedule, fix_arrived = [], set()
    for index, fix in enumerate(sent):
        for message in bench.messages([fix]):
            for _ in range(chance.choices([0, 1, 2], [15 * (index > 1), 80, 5])[0]):
                schedule.append((index * 0.01 + chance.uniform(0, 0.025), message))
                fix_arrived |= {round(fix.lon, 7)} if message[0] is FIX else set()
    for arrival, message in sorted(schedule, key=lambda entry: entry[0]):
        bench.deliver([message], arrival)
    assert_own(bench.finish(), sent, whole=False)
    places = [round(fix.lon, 7) for fix in bench.fixes]
    assert len(places) == len(set(places))
    assert set(places) >= fix_arrived


@every_driver
@pytest.mark.parametrize('order', [list, reversed])
def test_one_topic_far_ahead_of_the_others(name, order):
    bench, sent = Bench(name), drive(300, 0.01)
    for step, topic in enumerate(order(bench.driver.topics)):
        for message in bench.messages(sent, topic.type):
            bench.deliver([message], step * 0.01)
    assert_own(bench.finish(), sent)


def test_nav_pvt_seconds_ahead_of_nav_sat_fix_gives_each_epoch_once():
    bench, sent = Bench('ublox_gps'), drive(50, 0.1)
    bench.deliver(bench.messages(sent, PVT), 0.0)
    bench.deliver([], 0.5)
    bench.deliver(bench.messages(sent, FIX, TWIST), 1.0)
    assert_own(bench.finish(), sent)


def test_a_fast_velocity_topic_gives_a_slow_fix_its_own_instant():
    bench, sent = Bench(), drive(301, 0.01)
    for index, fix in enumerate(sent):
        bench.play([fix], *([FIX, TWIST] if index % 100 == 0 else [TWIST]), start=index * 0.01)
    assert_own(bench.finish(), sent[::100])


def test_nmea_sentences_pair_across_a_slow_serial_line():
    bench, sent = Bench('nmea_navsat_driver'), drive(6)
    for second, fix in enumerate(sent):
        for lag, kind in ((-0.12, MessageType.TWIST), (-0.08, MessageType.TWIST), (0, FIX)):  # RMC, VTG, GGA
            bench.lags = {kind: lag}
            if second != 3 or kind is FIX:
                bench.deliver(bench.messages([fix], kind), second + lag)
        bench.deliver([], second + 0.2)
    assert_own(bench.fixes, sent, whole=False)
    assert [fix.velocity is not None for fix in bench.fixes] == [True, True, True, False, True, True]


def test_nav_cov_finds_its_epoch_across_the_end_of_the_week():
    bench = Bench('ublox_gps_3', lags={FIX: -0.0004, TWIST: -0.0004})
    week_end = 315_964_800 + 2300 * 604_800 - 18
    sent = [replace(fix, time=week_end - 2 + index, position_covariance=fix.position_covariance._replace(xy=0.01))
            for index, fix in enumerate(drive(5))]
    bench.play(sent, FIX, TWIST, COV, period=1)
    assert_own(bench.finish(), sent)


def test_host_stamps_beside_nav_pvt_give_each_epoch_once():
    bench, sent = Bench('ublox_gps', lags={FIX: 3600.5, TWIST: 3600.5}), drive(20, 0.1)
    bench.play(sent)
    assert_own(bench.finish(), sent)
    assert bench.fixes[0].time == START + 3600.5


def test_nav_pvt_stands_in_for_lost_nav_sat_fixes():
    bench, sent = Bench('ublox_gps'), drive(15, 0.1)
    bench.play(sent[:5])
    bench.play(sent[5:10], PVT, start=0.5)
    bench.play(sent[10:], start=1.0)
    assert_own(bench.finish(), sent)


@pytest.mark.parametrize('lag', [2e-5, 0.1, 0.23, -0.1, 3600.0, -3600.0])
def test_gps_fix_finds_its_nav_sat_fix_on_any_clock(lag):
    bench, sent = Bench('gpsd_client', lags={MessageType.GPS_FIX: lag}), drive(30, 0.1)
    assert bench.play(sent) == [1] * 30
    assert_own(bench.fixes, sent)
    assert [fix.time for fix in bench.fixes] == [fix.time for fix in sent]


@pytest.mark.parametrize(('velocity', 'count'), [((8.0, 0.0), 10), ((0.0, 0.0), 20)])
def test_the_same_position_at_a_new_time_counts_once_unless_standing(velocity, count):
    bench = Bench('novatel_oem7', lags={FIX: 3e-5})
    sent = [replace(fix, time=fix.time + lag, velocity=velocity) for fix in drive(10, 0.1) for lag in (0, 0.02)]
    bench.play(sent)
    assert len(bench.finish()) == count == 20 - bench.assembler.drops.repeated


def test_waiting_fixes_leave_in_order():
    bench, sent = Bench(), drive(6, 0.1)
    bench.deliver(bench.messages([sent[index] for index in (1, 0, 2, 5, 4, 3)]), 0.0)
    assert_own(bench.fixes, sent)


@every_driver
def test_repeats_are_dropped_and_counted(name):
    bench, sent = Bench(name), drive(3, 0.1)
    bench.deliver(bench.messages([sent[0], sent[0], sent[1]]), 0.0)
    bench.deliver(bench.messages([sent[1], sent[0], sent[2]]), 0.1)
    assert_own(bench.finish(), sent)
    assert bench.assembler.drops.repeated == 3


@every_driver
@pytest.mark.parametrize('jump', [-86_400, -4, 4, 86_400])
def test_a_clock_jump_or_a_loop_costs_nothing(name, jump):
    bench, sent = Bench(name), drive(80, 0.1)
    sent[40:] = [replace(fix, time=fix.time + jump) for fix in sent[40:]]
    assert bench.play(sent, period=0.01) == [1] * 80
    assert_own(bench.fixes, sent)


def test_a_wild_stamp_costs_its_neighbours_nothing():
    bench, sent = Bench(), drive(10, 0.1)
    sent[4] = replace(sent[4], time=sent[4].time + 1.55)
    bench.play(sent)
    assert_own(bench.fixes, sent)


def test_a_restarted_driver_does_not_get_the_velocities_of_its_last_run():
    bench, sent = Bench(), drive(3)
    bench.deliver(bench.messages(sent, TWIST), 0.0)
    bench.deliver(bench.messages(sent, FIX), 30.0)
    assert [fix.velocity for fix in bench.finish()] == [None] * 3


def test_a_flood_keeps_the_newest_and_counts_the_rest():
    bench, sent = Bench(capacity=50), drive(500, 0.01)
    bench.deliver(bench.messages(sent), 0.0)
    assert_own(bench.fixes, sent[-50:])
    assert bench.assembler.drops == Drops(overflowed=900)


def test_after_a_rewind_a_short_loop_is_no_repeat():
    bench, sent = Bench(), drive(3, 0.1)
    bench.play(sent)
    bench.deliver(bench.messages(sent[:1], FIX), 0.3)
    bench.assembler.rewind()
    bench.deliver(bench.messages(sent[:1], TWIST) + bench.messages(sent[1:]), 0.31)
    assert_own(bench.fixes, sent * 2)
