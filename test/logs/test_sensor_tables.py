import functools
import math

import pytest
from support.receiver_output import START, drive

from lane_hmm_ros.errors import LogError
from lane_hmm_ros.fix import Fix
from lane_hmm_ros.logs import (
    read_markings,
    read_measurements,
    read_odometry,
    write_bag,
    write_markings_csv,
    write_odometry_csv,
)
from lane_hmm_ros.sensors import LaneMarkings, LineType, Odometry

RATE = math.radians(9)


def test_written_samples_read_back_unchanged_and_again(read, tmp_path):
    odometry = [Odometry(START, -1.5, 0.25), Odometry(START + 0.005, None, 0.1), Odometry(START + 0.01, 2.0)]
    markings = [LaneMarkings(START + index, 1.5, None, kind, None) for index, kind in enumerate(LineType)]
    write_odometry_csv(odometry, tmp_path / 'odometry')
    write_markings_csv([*markings, LaneMarkings(START + 9)], tmp_path / 'markings')
    log = read_odometry(tmp_path / 'odometry')
    assert list(log) == list(log) == odometry
    assert read(tmp_path / 'markings', read_markings) == ([*markings, LaneMarkings(START + 9)], 0)


@pytest.mark.parametrize('text', [
    'Timestamp,Vehicle Speed (km/h),Yaw Rate (°/s)\n1700000000000,36,9',
    'Zeit;Geschwindigkeit [km/h];Gierrate [°/s]\n14.11.2023 22:13:20;36,000;9,0'.encode('cp1252'),
    'time,wheel_speed_mph,gyro_z_dps,speed\n1700000000,22.369363,9,4',
    'time,speed,yaw_rate\ns,cm/s,deg/s\n1700000000,1000,9', 'time,v,omega\n2023-11-14T22:13:20Z,36 km/h,9°/s',
    f'%time,field.twist.twist.linear.x,field.twist.twist.angular.z\n1700000000000000000,10,{RATE}',
    f'# odometry\nt speed_mps yawRate(1/s)\n1700000000 10 {RATE}'.encode('utf-16')])
def test_odometry_as_people_save_it(read, text):
    assert read(text, read_odometry) == ([pytest.approx((START, 10, RATE), abs=1e-6)], 0)


@pytest.mark.parametrize('text', [
    'time,left,left_type,right,right_type\n1,1.5,dashed,1.25,solid',
    'Time;Left distance (cm);Right distance (cm);Left line type;Right line type\n1;150;125;Broken White;SOLID',
    't,lane_left_mm,dist_right,type_left,rightType\n1,1500,125 cm, Dashed ,continuous'])
def test_markings_as_people_save_them(read, text):
    assert read(text, read_markings) == ([(1, 1.5, 1.25, LineType.DASHED, LineType.SOLID)], 0)


def test_an_empty_cell_is_none_and_a_written_nan_stays(read, caplog):
    samples, skipped = read('time,speed,yaw_rate\n1,,NaN\n2,-,n/a\n3,4\nx,1,1\n4,#REF!,0\n', read_odometry)
    assert (samples[0].speed, math.isnan(samples[0].yaw_rate), skipped) == (None, True, 1)
    assert samples[1:] == [(2, None, None), (3, 4, None), (4, None, 0)]
    assert "cells under 'speed' that are no number" in caplog.text


def test_a_strange_line_type_is_unknown_with_one_word(read, caplog):
    samples, _ = read('time,left_type\n1,zigzag\n2,unknown\n3,zigzag\n4,solid\n', read_markings)
    assert [sample.left_type for sample in samples] == [None, None, None, LineType.SOLID]
    assert len(caplog.records) == 1
    assert 'zigzag' in caplog.text


def test_column_and_the_words_that_lead_to_it(read, caplog):
    text = 'time,CAN_17,ESP_YawRate_raw\n1,36,9\n'
    with pytest.raises(LogError, match=r'speed or yaw_rate.*--column speed='):
        read(text, read_odometry)
    assert read(text, read_odometry, column='speed=CAN_17 (km/h),lon=x')[0] == [(1, pytest.approx(10), None)]
    assert "--column 'yaw_rate=ESP_YawRate_raw'" in caplog.text
    with pytest.raises(LogError, match='unknown unit'):
        read('time,yaw_rate (rpm)\n1,2\n', read_odometry)


def test_a_sensor_that_was_off_gets_a_word(read, caplog):
    assert read('time,speed\n', read_odometry) == ([], 0)
    assert 'no samples' in caplog.text


def test_a_gyro_is_on_the_loggers_clock_where_the_fixes_time_stands_still(read):
    text = 'loggingTime,locationTimestamp_since1970,gyroRotationZ\n' + ''.join(f'1.{n},1,0\n' for n in range(4))
    assert [sample.time for sample in read(text, read_odometry)[0]] == [1, 1.1, 1.2, 1.3]


def test_one_table_holds_all_three(read):
    text = 'time,lat,lon,wheel_speed,left\n1,34,-117,3,1.5\n2,34,-117,4,\n'
    everything, _ = read(text, functools.partial(read_measurements, odometry=True, markings=True))
    assert everything == [Odometry(1, 3), LaneMarkings(1, 1.5), Fix(1, 34, -117),
                          Odometry(2, 4), LaneMarkings(2), Fix(2, 34, -117)]


def test_so_does_a_bag(read, tmp_path):
    pytest.importorskip('rosbags')
    odometry, markings = Odometry(START + 0.25, 3.0, 0.5), LaneMarkings(START + 0.5, 1.5, 1.75, LineType.SOLID)
    first, second = drive(2)
    write_bag([first, odometry, markings, second], tmp_path / 'bag')
    assert read(tmp_path / 'bag', read_odometry) == ([odometry], 0)
    assert read(tmp_path / 'bag', read_markings) == ([markings], 0)
    mixed, _ = read(tmp_path / 'bag', functools.partial(read_measurements, odometry=True, markings=False))
    assert [type(sample) for sample in mixed] == [Fix, Odometry, Fix]


STEPS = range(150)
BOTH = [Odometry(START + k / 4, 10.0 + k, k / 100) for k in STEPS]


def lines(pattern, samples=BOTH):
    return ''.join(pattern.format(*sample) + '\n' for sample in samples)


@pytest.mark.parametrize('text', [
    '__time,/velocity_status/longitudinal_velocity,/velocity_status/lateral_velocity,/velocity_status/heading_rate\n'
    + lines('{0},{1},0,{2}'),
    'time,speed,yaw_rate\n' + lines('{0},{1},') + lines('{0},,{2}'),
    'time,speed,yaw_rate\n' + ''.join(lines('{0},,{2}', BOTH[k:k + 30]) + lines('{0},{1},', BOTH[k:k + 30])
                                      for k in STEPS[::30]),
    'time,speed,yaw_rate\n' + lines('{0},{1},', BOTH[::-1]) + lines('{0},,{2}', BOTH[::-1]),
    'time,lat,lon,speed,odo_speed,yaw_rate\n' + lines('{0},48.1,11.6,3,{1},{2}')],
    ids=['Autoware', 'by signal', 'in blocks', 'by signal, newest first', "beside the receiver's speed"])
def test_odometry_as_vehicles_log_it(read, text):
    assert read(text, read_odometry) == (BOTH, 0)


def test_markings_may_be_grouped_by_side(read):
    text = 'time,left,left_type,right\n' + lines('{0},1.5,solid,') + lines('{0},,,2')
    assert read(text, read_markings)[0] == [LaneMarkings(each.time, 1.5, 2, LineType.SOLID) for each in BOTH]


@pytest.mark.parametrize('order', [list, reversed])
def test_fixes_and_speeds_that_are_grouped_come_by_their_times(read, order):
    text = 'time,lat,lon,wheel_speed\n' + ''.join(order([lines('{0},48.1,11.6,', BOTH[::4]), lines('{0},,,{1}')]))
    found, _ = read(text, functools.partial(read_measurements, odometry=True, markings=False))
    useful = [each for each in found if not getattr(each, 'defect', None)]
    assert [each.time for each in useful] == sorted(each.time for each in BOTH + BOTH[::4])


def test_a_wild_stamp_in_a_logs_own_odometry_holds_up_nothing(read):
    rows = [f'{each.time + 86_400 * (k == 5)},{"48.1,11.6" if k % 4 == 0 else ","},{each.speed}\n'
            for k, each in enumerate(BOTH)]
    found, _ = read('time,lat,lon,wheel_speed\n' + ''.join(rows),
                    functools.partial(read_measurements, odometry=True, markings=False))
    times = [each.time for each in found if each.time < START + 1000]
    assert times == sorted(times)


@pytest.mark.parametrize(('zone', 'drift'), [(2, 0.0), (-7, 0.0), (2, 37.0)])
@pytest.mark.parametrize('rows', [1, 4], ids=['a row for each fix', 'four'])
def test_an_obd_apps_local_time_is_put_on_the_receivers_clock(read, zone, drift, rows):
    local = [12 * 3600 + zone * 3600 + drift + k / rows for k in range(12)]
    text = 'GPS Time, Device Time, Longitude, Latitude,GPS Speed (Meters/second),Speed (OBD)(km/h)\n' + ''.join(
        f'Sun Jun 15 {12 + zone:02}:00:{min(k, 8) // rows:02} GMT{zone:+03}:00 2025,'
        f'15-Jun-2025 {time // 3600:02.0f}:00:{time % 60:06.3f},11.6,48.1,3,36\n' for k, time in enumerate(local))
    assert read(text, read_odometry)[0] == [(1749988800 + k / rows, pytest.approx(10), None) for k in range(12)]


def test_two_speeds_beside_a_position_need_a_choice(read, caplog):
    text = 'time,lat,lon,speed,speed\n' + lines('{0},48.1,11.6,3,{1}')
    with pytest.raises(LogError, match=r"#4 'speed' and #5 'speed'.*--column speed=#NUMBER"):
        read(text, read_odometry)
    assert [each.speed for each in read(text, read_odometry, column='speed=#5')[0]] == [each.speed for each in BOTH]
    assert not caplog.text
    assert read('time,speed,speed\n' + lines('{0},{1},3'), read_odometry)[0][0].speed == 10
    assert 'several speeds' in caplog.text


@pytest.mark.parametrize('order', [lambda rows: rows, lambda rows: sorted(rows, key=lambda row: row.split(';')[1])],
                         ids=['by time', 'by signal'])
def test_one_reading_to_a_row_is_read_once_the_signals_are_named(read, order):
    rows = lines('"{0}";"Vehicle speed";"36";"km/h";\n"{0}";"Engine RPM";"900";"rpm";\n"{0}";"Gieren";"9";"°/s";')
    text = '"SECONDS";"PID";"VALUE";"UNITS";\n' + ''.join(order(rows.splitlines(True)))
    with pytest.raises(LogError, match=r"one reading to a row, named under 'PID'.*--column 'speed=Vehicle speed'"):
        read(text, read_odometry)
    with pytest.raises(LogError, match="no PID is 'Tempo'"):
        read(text, read_odometry, column='speed=Tempo')
    samples, _ = read(text, read_odometry, column='speed=vehicle speed,yaw_rate=Gieren')
    assert samples == [pytest.approx((each.time, 10, RATE)) for each in BOTH]


@pytest.mark.parametrize(('step', 'period'), [(1, 1e-3), (2, 2e-3), (2000, 2e-3)])
def test_a_count_from_boot_at_up_to_1_khz_is_no_count_of_seconds(read, step, period):
    rows = ''.join(f'{5000 + k * step},{10 + k / 500}\n' for k in range(600))
    samples, _ = read('time,speed\n' + rows, read_odometry)
    assert samples[1].time - samples[0].time == pytest.approx(period)


def test_but_a_drive_at_1_hz_is(read):
    text = 'time,speed\n' + ''.join(f'{k},{10 + 3 * math.sin(k / 30):.1f}\n' for k in range(600))
    assert read(text, read_odometry)[0][-1].time == 599


def test_a_time_unit_for_one_file_leaves_unix_seconds_in_another_alone(read):
    assert read('time,speed,yaw_rate\n' + lines('{0},{1},{2}'), read_odometry, time_unit='ms')[0] == BOTH


@pytest.mark.parametrize('blank', ['\r\r\n', '\n\n\n', '\n,,\n'])
def test_empty_rows_may_stand_before_the_units(read, blank):
    samples, skipped = read(blank.join(['time,speed,yaw_rate', 's,km/h,deg/s', f'{START},36,9', '']), read_odometry)
    assert (samples, skipped) == ([pytest.approx((START, 10, RATE))], 0)


@pytest.mark.parametrize('side', '<>')
def test_a_blank_cell_among_aligned_ones_keeps_the_others_in_their_places(read, side):
    rows = [('time', 'speed', 'yaw_rate'), (START, 10.5, 0.25), (START + 1, '', 0.5), (START + 2, 11.5, '')]
    text = ''.join(''.join(f'{cell:{side}14}' for cell in row) + '\n' for row in rows)
    assert read(text, read_odometry) == (
        [Odometry(START, 10.5, 0.25), Odometry(START + 1, None, 0.5), Odometry(START + 2, 11.5)], 0)


def test_a_row_whose_blank_cell_has_no_place_is_skipped(read):
    assert read(f'time speed yaw_rate\n{START} 10 0.25\n{START + 1}  0.5\n', read_odometry) == (
        [Odometry(START, 10, 0.25)], 1)
