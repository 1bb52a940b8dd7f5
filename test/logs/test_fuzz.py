"""Mutated logs give an answer or our own error. LANE_HMM_FUZZ_ROUNDS=5000 makes it a long run."""
import contextlib
import faulthandler
import os
import random
import re
from dataclasses import replace

import pytest
from support.command_line import AVENUE_FILE
from support.driver_messages import record_bag, recording
from support.receiver_output import (
    drive,
    hnr_pvt,
    nav_cov,
    nav_ecef,
    nav_hpposllh,
    nav_posllh,
    nav_pvat,
    nav_pvt,
    nav_status,
    nav_timegps,
    nav_velned,
    sentence,
    ubx_frame,
)

from lane_hmm_ros.cli.main import main
from lane_hmm_ros.errors import LogError
from lane_hmm_ros.logs import read_log, read_markings, read_odometry
from lane_hmm_ros.maps import load_map

ROUNDS = int(os.environ.get('LANE_HMM_FUZZ_ROUNDS', 16))
MATCH_EVERY = 20
(LAT, LON, _), = load_map(AVENUE_FILE).projection.points_to_wgs84([[0, 0, 0]]).tolist()
SENT = [replace(fix, lat=LAT, lon=LON + 9e-5 * index) for index, fix in enumerate(drive(6))]
NUMBERS = [b'', b'0', b'-0', b'-1', b'nan', b'inf', b'-inf', b'1e308', b'-1e308', b'1e-320', b'1e155', b'1e18',
           b'9' * 30, b'9' * 5000, b'0.0000001', b'4294967295', b'90', b'180', b'60', b'1,5', b'1_0',
           '²'.encode(), '٣'.encode()]
PIECES = [*(bytes([byte]) for byte in b'"\n\r,;\t :<>&/*$%#-.'), b'\0' * 8, b'\xff' * 8, b'\xff\xff\xff\x7f',
          b'\0\0\0\x80', b'\0\0\x80\x7f', b'\0\0\xc0\x7f', b'\xff' * 6 + b'\xef\x7f', b'<!--', b'<trkpt ']


def rows(titles, row):
    return titles + ''.join(row.format(n=n, t=fix.time, lat=f'{fix.lat:.9f}', lon=f'{fix.lon:.9f}') + '\n'
                            for n, fix in enumerate(SENT))


def minutes(angle, sides):
    return f'{int(abs(angle))}{abs(angle) % 1 * 60:08.5f},{sides[angle < 0]}'


PLACE = f'{minutes(LAT, "NS")},{minutes(LON, "EW")}'
SIGMAS = '1 9 0.2 0.1 0.9 -0.1 0.0 0.0 1.0 9.9 0.0 8.0 0.0 0.1 0.1 0.1 0.0 0.0 0.0'
TEXTS = {
    'csv': rows('time,lat,lon,alt,speed,course,semi_major,semi_minor,orient,s_acc,quality\n',
                '{t},{lat},{lon},255,8.0,90,2,1,45,0.1,4'),
    'csv dates': rows('Date;Time;Lat;Lon;vel_e;vel_n;h_acc\n', '14.11.2023;23:13:2{n},5 +01:00;{lat};{lon};8;0;0.5'),
    'csv weeks': rows('week tow lat lon cov_ee cov_en cov_nn\n', '2288 25281{n}.0 {lat} {lon} 0.5 0.1 0.5'),
    'csv counts': rows('time,lat,lon,speed,course\n', '5{n}000,{lat},{lon},29,90'),
    'odometry': rows('time,speed,yaw_rate\ns,km/h,deg/s\n', '{t},29.0,0.{n}'),
    'markings': rows('time,left,right,left_type,right_type\n', '{t},1.{n},1.8,solid,dashed'),
    'nmea': rows('', f'GNRMC,22132{{n}}.00,A,{PLACE},16.0,90.0,141123,,,A\nGNVTG,90.0,T,,M,16.0,N,29.6,K,A\n'
                     f'GNGGA,22132{{n}}.00,{PLACE},4,12,0.6,287.5,M,-32.5,M,,\nGPGNS,22132{{n}}.00,{PLACE},AN,7,1,2,3\n'
                     'GNGST,22132{n}.00,1.0,2.0,1.0,45.0,1.5,1.5,3\nGNZDA,22132{n}.00,14,11,2023,00,00'),
    'nmea gll': rows('', f'GPGLL,{PLACE},22132{{n}},A,A\nGPZDA,22132{{n}},14,11,2023,00,00'),
    'gpx': rows('<?xml version="1.0"?><gpx><trk><trkseg>', '<trkpt lat="{lat}" lon="{lon}"><ele>287</ele><time>2023-11-'
                '14T23:13:2{n}.0+01:00</time><geoidheight>-32</geoidheight><extensions><a:speed>8</a:speed><a:course>90'
                '</a:course><hacc>1</hacc><sacc>1</sacc></extensions></trkpt>') + '</trkseg></trk></gpx>',
    'rtklib': rows('', '2023/11/14 22:13:3{n}.000 {lat} {lon} 255.0 ' + SIGMAS),
    'rtklib sexagesimal': rows('', '2288 25281{n}.0 34 00 00.10000 -117 20 2{n}.00000 255.0 ' + SIGMAS),
    'rtklib ecef': rows('%  UTC x-ecef(m)\n', '2288 25281{n}.0 -243060{n}.8 -4702442.7 3546587.4 ' + SIGMAS),
    'rtklib baseline': rows(f'% ref pos : {LAT} {LON} 7\n%  JST e-baseline(m)\n',
                            '2288 25281{n}.0 {n}.0 2.0 3.0 ' + SIGMAS),
}
MESSAGES = {
    'pvt': lambda fix: [nav_pvt(fix), nav_cov(fix, (1, 0, 1), (1, 0, 1))], 'pvat': lambda fix: [nav_pvat(fix)],
    'hpposllh': lambda fix: [nav_hpposllh(fix), nav_status(fix), nav_velned(fix), nav_timegps(fix)],
    'posllh': lambda fix: [nav_posllh(fix), nav_ecef(fix)['SOL']], 'hnr': lambda fix: [hnr_pvt(fix)],
    'ecef': lambda fix: list(nav_ecef(fix).values()),
}


def mutated(data, chance, keep_length=False):
    data = bytearray(data)
    for _ in range(chance.choice([1, 1, 2, 5])):
        start, other = (chance.randrange(len(data) + 1) for _ in range(2))
        piece = chance.choice([chance.choice(PIECES), chance.randbytes(1), data[other:other + chance.randrange(80)]])
        if keep_length:
            data[start:start + len(piece)] = piece[:len(data) - start]
        elif chance.random() < 0.6 and (number := re.compile(rb'-?[\d.]+').search(bytes(data), start)):
            first = number.start() if chance.random() < 0.8 else 0  # from the top, a whole column changes
            data[first:] = data[first:].replace(number[0], chance.choice(NUMBERS), 1 if first else -1)
        else:
            data[start:start + chance.choice([0, 1, 12, 200, len(data)])] = piece
    return bytes(data)


def fuzz(path, make, reader=read_log, arguments=()):
    """`make` gives a file from a source of chance. The last one tried stays at the path."""
    answers = 0
    for seed in range(ROUNDS):
        path.write_bytes(make(random.Random(seed)))
        faulthandler.dump_traceback_later(120, exit=True, file=2)  # so that a hang shows where it is
        try:
            with contextlib.suppress(LogError):
                answers += bool(list(reader(path)))
            if seed % MATCH_EVERY == 0:
                assert main(['match', str(AVENUE_FILE), *map(str, arguments), str(path)]) in (0, 2)
        finally:
            faulthandler.cancel_dump_traceback_later()
    assert answers >= ROUNDS / 8  # or else the mutations get no further than the first check


@pytest.mark.parametrize('name', TEXTS)
def test_text(tmp_path, name):
    def make(chance):
        data = mutated(TEXTS[name].encode(), chance)
        if name.startswith('nmea'):
            return ''.join(sentence(line) for line in data.decode('latin-1').split('\n') if line).encode()
        return data

    (tmp_path / 'fixes').write_text(TEXTS['csv'])
    reader = {'odometry': read_odometry, 'markings': read_markings}.get(name)
    fuzz(tmp_path / 'log', make, reader or read_log, [tmp_path / 'fixes', f'--{name}'] if reader else [])


@pytest.mark.parametrize('name', MESSAGES)
def test_ubx_with_right_checksums(tmp_path, name):
    pytest.importorskip('pyubx2')
    frames = [frame for fix in SENT for frame in MESSAGES[name](fix)]
    fuzz(tmp_path / 'log', lambda chance: b''.join(
        ubx_frame(*frame[2:4], mutated(frame[6:-2], chance, keep_length=True)) if chance.random() < 0.3 else frame
        for frame in frames))


@pytest.mark.parametrize('kind', [('MCAP', None), ('MCAP', 'STORAGE'), ('SQLITE3', None), ('ROS1', None),
                                  ('ROS1', 'LZ4')])
def test_bags_without_their_index(tmp_path, kind):
    bag = record_bag(tmp_path / 'bag', recording(SENT, 'ublox_gps_3'), *kind)
    data = (next(bag.glob('bag*')) if bag.is_dir() else bag).read_bytes()
    # Each format's reader needs these bytes, so the file goes to the salvager.
    data = data[:100] + bytes(8) + data[108:] if kind[0] == 'SQLITE3' else data[:-12]
    fuzz(tmp_path / 'log', lambda chance: mutated(data, chance, keep_length=chance.random() < 0.7))
