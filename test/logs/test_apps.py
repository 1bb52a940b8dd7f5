"""Tables in the shapes that phone apps, autopilots and OBD loggers give them, and --column."""
import argparse

import pytest
from support.receiver_output import START, eastward

from lane_hmm_ros.cli.log_options import add_log_options, log_options_from
from lane_hmm_ros.errors import ConfigError, LogError
from lane_hmm_ros.fix import Quality
from lane_hmm_ros.logs import LogOptions

ARDUPILOT = 'TimeUS,I,Status,GMS,GWk,Lat,Lng,Alt,Spd,GCrs'
TABLES = {
    'phyphox': ('"Time (s)","Latitude (°)","Longitude (°)","Velocity (m/s)","Direction (°)"',
                '{t:E},{lat},{lon},1.5E1,9.0E1'),
    'SensorLog': ('loggingTime(txt),locationTimestamp_since1970(s),locationLatitude(WGS84),locationLongitude(WGS84),'
                  'locationSpeed(m/s),locationCourse(°)', '00:00:00,17000000{t:02.0f},{lat},{lon},15,90'),
    'GnssLogger': ('# Raw,utcTimeMillis\n# Fix,Provider,Latitude,Longitude,SpeedMps,BearingDegrees,(UTC)TimeInMs\n'
                   '# Status,UnixTimeMillis,Count,Index,Type,Svid,Hz',
                   'Status,1,3,0,1,4,5\nFix,NLP,48,11,0,0,1\nFix,GPS,{lat},{lon},15,90,17000000{t:02.0f}000\nRaw,1'),
    'Torque': ('GPS Time, Device Time, Longitude, Latitude,GPS Speed (Meters/second), Bearing,Speed (OBD)(km/h)\n'
               '-,14-Nov-2023 22:12:59.000,-,-,-,-,0',
               'Tue Nov 14 22:13:{t:02.0f} GMT+08:00 2023,14-Nov-2023 22:13:{t:02.0f}.375,{lon},{lat},15,90,50'),
    'a faster logger': ('time,lat,lon,speed,course\n-9,48,11,15,90',
                        '{t},{lat},{lon},15,90\n{t:.0f}.5,{lat},{lon},15,90'),
    'PX4': ('timestamp,lat,lon,alt,s_variance_m_s,vel_n_m_s,vel_e_m_s,fix_type',
            lambda t, lat, lon: f'{t * 1e6:.0f},{lat * 1e7:.0f},{lon * 1e7:.0f},500000,0.2,0.0,15.0,3'),
    'MAVLink': ('time_usec,fix_type,lat,lon,eph,epv,vel,cog,satellites_visible',
                lambda t, lat, lon: f'{t * 1e6:.0f},3,{lat * 1e7:.0f},{lon * 1e7:.0f},90,120,1500,9000,14'),
    'ArduPilot': ('FMT, 9, 20, POS, QLL, TimeUS,Lat,Lng\nFMT, 130, 51, GPS, QBBIHLLeff, ' + ARDUPILOT,
                  'POS, 1, 2, 3\nGPS, 5, 0, 6, {t:.0f}000, 2288, {lat}, {lon}, 5.5, 15, 90\n'
                  'GPS, 5, 1, 3, {t:.0f}000, 2288, 48.2, {lon}, 5.5, 15, 90'),
    'units in cells': ('time,lat,lon,speed,course', '{t} s,{lat}°,{lon}°,54.0 km/h,90°'),
    'km/h unsaid': ('time,lat,lon,speed,course', '{t},{lat},{lon},54,90'),
    'knots unsaid': ('time,lat,lon,speed,course', '{t},{lat},{lon},29.1577,90'),
    'any prefix': ('ego_time,ego_lat,ego_lon,ego_speed,ego_heading,lead_speed', '{t},{lat},{lon},15,90,3'),
    'degrees and minutes': ('time,lat,lon,speed,course',
                            lambda t, lat, lon: f'{t},4806.0,{1100 + (lon - 11) * 60},15,90'),
}


@pytest.mark.parametrize('maker', TABLES)
def test_every_maker_gives_the_same_drive(read, maker):
    expected, _ = read(eastward('time,lat,lon', '{t},{lat},{lon}'))
    fixes, skipped = read(eastward(*TABLES[maker]))
    assert (len(fixes), skipped) == (12 + (maker == 'a faster logger'), 0)
    for fix, true in zip(fixes[-12:], expected, strict=True):
        elapsed = fix.time - fixes[-12].time
        assert (elapsed, fix.lat, fix.lon) == pytest.approx((true.time, true.lat, true.lon), abs=1e-7)
        assert fix.velocity == pytest.approx((15, 0), abs=1e-3)


@pytest.mark.parametrize(('titles', 'cells'), [
    ('LATITUDE N/S,LONGITUDE E/W', '34.5S,117.25W'), ('Latitude (°S),lon_west', '34.5,117.25'),
    ('lat [deg N],Longitude (W)', '-34.5,-117.25'), ('lat,lat N/S,lon,ref', '34.5,s,117.25,w'),
    ('lats,lat,lon', '0,-345000000,-1172500000'), ('lat (1e-6),lon_e6', '-34500000,-117250000')])
def test_hemispheres_and_scales(read, titles, cells):
    (fix,), _ = read(f'time,{titles}\n1,{cells}\n')
    assert (fix.lat, fix.lon) == pytest.approx((-34.5, -117.25))


@pytest.mark.parametrize(('titles', 'cells', 'quality'), [
    ('VALID', 'No fix', Quality.NO_FIX), ('VALID', 'DGPS', Quality.DIFFERENTIAL), ('fix', 'none', Quality.NO_FIX),
    ('status', 'V', Quality.NO_FIX), ('quality', '7', Quality.NO_FIX), ('quality,gnssFixOk', '4,0', Quality.NO_FIX),
    ('iTOW,fixType', '1,5', Quality.NO_FIX), ('iTOW,invalidLlh', '1,1', Quality.NO_FIX),
    ('GCrs,Status', '1,5', Quality.RTK_FLOAT), ('GCrs,Status', '1,1', Quality.NO_FIX),
    ('field.status.status', '-2', Quality.UNKNOWN), ('carrSoln', 'none', Quality.UNKNOWN),
    ('quality,fix', '5,0', Quality.RTK_FLOAT)])
def test_quality(read, titles, cells, quality):
    assert read(f'time,lat,lon,{titles}\n1,2,3,{cells}\n')[0][0].quality is quality


def test_a_parked_px4_counts_microseconds(read):
    fixes, _ = read('timestamp,time_utc_usec,lat,lon,s_variance_m_s\n5000000,0,48.1,11.6,1\n5200000,0,48.1,11.6,1\n')
    assert [fix.time for fix in fixes] == pytest.approx([5, 5.2])


def test_a_log_may_open_with_sentinel_positions(read):
    fixes, _ = read(eastward('time,lat,lon' + '\n0,999,999' * 200, '{t},{lat},{lon}'))
    assert [fix.lat for fix in fixes if not fix.defect] == [48.1] * 12


def test_a_receiver_that_freezes_now_and_then_keeps_its_rows(read):
    text = eastward('time,lat,lon,speed,course', '{t},{lat},{lon},15,90')
    assert len(read(text + '12' + text.splitlines()[-1].removeprefix('11.0'))[0]) == 13


def test_sentinels_are_unknowns(read):
    fixes, _ = read('time,lat,lon,alt,speed,course,accuracy\n1,2,3,-9999,15,-1,-1\n2,2,4,,-1,90,0\n3,2,5,,15,655.35,\n')
    assert {(fix.alt, fix.velocity, fix.position_covariance) for fix in fixes} == {(None, None, None)}
    assert read('time,lat,lon,speed,course\n1,2,3,15,-1\n2,2,4,15,-2\n')[0][0].velocity[1] > 14
    fixes, _ = read('time,lat,lon,position_covariance0,position_covariance4,position_covariance_type\n'
                    '1,2,3,9,9,0\n2,2,3,9,9,2\n')
    assert [fix.position_covariance for fix in fixes] == [None, (9, 0, 9)]


@pytest.mark.parametrize(('text', 'column'), [
    ('when;x;y;V, mean;dir\n1700000000;-117;34;36;90\n', 'time=when,lon=X,latitude=y,speed=V, mean (km/h),course=dir'),
    ('time,lat,lon,t2,speed,course\n5,-117,34,1700000000,10,90\n', 'lat=lon,lon=lat,time=t2'),
    ('time,lat,lon,ve,vn,my_kmh,course\n1700000000,34,-117,1,1,36,90\n', 'vel_e=none,speed=my_kmh'),
    ('1700000000 34 -117 10 90\n', 'time=#1,lat=#2,lon=#3,speed=#4,course=#5'),
    ('a,b,c,d,e\n1700000000,34,-117,36,90\n', 'time=#1,lat=#2,lon=#3,speed=#4 (km/h),course=#5')])
def test_column_settles_it(read, text, column):
    (fix,), skipped = read(text, column=column)
    assert (fix.time, fix.lat, fix.lon, *fix.velocity, skipped) == pytest.approx((START, 34, -117, 10, 0, 0))


@pytest.mark.parametrize('text', [
    'id;x;y;timestamp\n7;11;48;1\n', 'a,b,c\n1,2,3\n', '1,2,3\n4,5,6\n', 'time,a_lat,a_lon,b_lat,b_lon\n1,2,3,4,5\n',
    'time,lat,lon,speed (furlongs)\n1,2,3,4\n', 'time,lat,lon\n1,5329000.5,693000.5\n',
    'time,lat,lon\n1,48100000,11600000\n'])
def test_every_refusal_over_columns_names_the_flag(read, text):
    with pytest.raises(LogError, match='--column'):
        read(text)


@pytest.mark.parametrize(('titles', 'options', 'word'), [
    ('speed,True Azimuth', {}, "--column 'course=True Azimuth'"), ('speed,rpm', {}, 'without a course'),
    ('posUncertainty,rpm', {}, "'h_acc=posUncertainty'"), ('a,b', {'column': 'alt=c'}, "no column 'c'"),
    ('Vertical Accuracy,Engine speed', {}, '')])
def test_a_useful_looking_column_gets_a_word(read, caplog, titles, options, word):
    read(f'time,lat,lon,{titles}\n1,2,3,4,5\n', **options)
    assert word in caplog.text if word else not caplog.text


def test_the_flag_repeats_and_is_checked():
    parser = argparse.ArgumentParser()
    add_log_options(parser)
    options = log_options_from(parser.parse_args(['--column', 'lon=x', '--column', 'lat=y, north']))
    assert options.columns == [('lon', 'x'), ('lat', 'y, north')]
    for column, message in ('lon', 'ROLE=TITLE'), ('colour=x', 'choose from time'):
        with pytest.raises(ConfigError, match=message):
            LogOptions(column=column)
