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
from lane_hmm_ros.marking import LineType
from lane_hmm_ros.sensors import LaneMarkings, Odometry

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
