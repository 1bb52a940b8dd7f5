"""Small logs as receivers write them, made without the code that reads them."""
import functools
import math
import operator
import struct
from datetime import datetime, timezone

import pyproj

from lane_hmm_ros.fix import Covariance, Fix, Quality

START = 1_700_000_000  # 2023-11-14 22:13:20 UTC


def drive(count, period=1.0):
    """Fixes whose every quantity tells its epoch, and survives UBX's whole numbers."""
    return [Fix(START + index * period, (340_000_000 + 7 * index) * 1e-7, (-1_173_400_000 + 900 * index) * 1e-7, 255.0,
                ((8000 + 10 * index) * 1e-3, -0.5), Covariance.from_accuracy((400 + index) / 1000),
                Covariance.from_accuracy((100 + 10 * index) * 1e-3), Quality.STANDALONE) for index in range(count)]


def time_of_week(fix):
    return round((fix.time - 315_964_800 + 18) % 604_800 * 1000)


def ubx_frame(message_class, message_id, payload):
    body = struct.pack('<BBH', message_class, message_id, len(payload)) + payload
    first = second = 0
    for byte in body:
        first = (first + byte) % 256
        second = (second + first) % 256
    return b'\xb5\x62' + body + bytes([first, second])


def nav_pvt_payload(fix, fix_type=3, flags=1, invalid=False):
    moment = datetime.fromtimestamp(round(fix.time), timezone.utc)
    east, north = fix.velocity
    h_acc, s_acc = (round(math.sqrt(covariance.xx + covariance.yy) * 1000)
                    for covariance in (fix.position_covariance, fix.velocity_covariance))
    return struct.pack(
        '<IHBBBBBBIiBBBBiiiiIIiiiiiI6xB13x', time_of_week(fix), *moment.timetuple()[:6], 7, 20,
        round((fix.time - round(fix.time)) * 1e9), fix_type, flags, 0xe0, 12, round(fix.lon * 1e7),
        round(fix.lat * 1e7), round(fix.alt * 1000), 0, h_acc, 900, round(north * 1000), round(east * 1000), 0, 0, 0,
        s_acc, invalid)


def nav_pvt(fix, **status):
    return ubx_frame(1, 0x07, nav_pvt_payload(fix, **status))


def nav_pvat(fix, **status):
    pvt = nav_pvt_payload(fix, **status)
    return ubx_frame(1, 0x17, (pvt[:4] + b'\0' + pvt[11:12] + pvt[4:11] + bytes(3) + pvt[12:64] + pvt[68:72])
                     .ljust(116, b'\0'))


def nav_ecef(fix):
    """The Earth-centred messages by name, with an accuracy of 0.5 m."""
    transform = pyproj.Transformer.from_pipeline('+proj=cart +ellps=WGS84').transform
    lon, lat, _ = pyproj.Geod(ellps='WGS84').fwd(fix.lon, fix.lat, math.degrees(math.atan2(*fix.velocity)),
                                                 math.hypot(*fix.velocity))
    here, next_second = transform(fix.lon, fix.lat, fix.alt), transform(lon, lat, fix.alt)
    point = struct.pack('<3i', *(round(100 * part) for part in here))
    velocity = struct.pack('<3iI', *(round(100 * (b - a)) for a, b in zip(here, next_second, strict=True)), 20)
    time, accuracy = struct.pack('<I', time_of_week(fix)), struct.pack('<I', 50)
    return {'POSECEF': ubx_frame(1, 0x01, time + point + accuracy), 'VELECEF': ubx_frame(1, 0x11, time + velocity),
            'HPPOSECEF': ubx_frame(1, 0x13, bytes(4) + time + point + struct.pack('<4xI', 5000)),
            'SOL': ubx_frame(1, 0x06, time + struct.pack('<4xhBB', 2288, 3, 13) + point + accuracy + velocity
                             + bytes(8))}


def nav_cov(fix, position, velocity, valid=True):
    matrices = [number for ee, en, nn in (position, velocity) for number in (nn, en, 0, ee, 0, 1)]
    return ubx_frame(1, 0x36, struct.pack('<IBBB9x12f', time_of_week(fix), 0, valid, valid, *matrices))


def nav_posllh(fix, h_acc=500):
    return ubx_frame(1, 0x02, struct.pack('<IiiiiII', time_of_week(fix), round(fix.lon * 1e7), round(fix.lat * 1e7),
                                          round(fix.alt * 1000), 0, h_acc, 900))


def nav_hpposllh(fix, invalid=False):
    """0.000000025° north-west of the fix, and 0.3 mm above it."""
    return ubx_frame(1, 0x14, struct.pack('<3xBIiiiibbbbII', invalid, time_of_week(fix), round(fix.lon * 1e7),
                                          round(fix.lat * 1e7), round(fix.alt * 1000), 0, -25, 25, 3, 0, 140, 200))


def nav_velned(fix):
    east, north = (round(part * 100) for part in fix.velocity)
    return ubx_frame(1, 0x12, struct.pack('<Iii16xI4x', time_of_week(fix), north, east, 20))


def nav_status(fix, fix_type=3, flags=1, carrier=0):
    return ubx_frame(1, 0x03, struct.pack('<IBBBB8x', time_of_week(fix), fix_type, flags, 2, carrier << 6))


def nav_timegps(fix):
    week = int((fix.time - 315_964_800 + 18) // 604_800)
    return ubx_frame(1, 0x20, struct.pack('<I4xhbB4x', time_of_week(fix), week, 18, 7))


def hnr_pvt(fix, fix_type=4):
    """At 10 m/s to the east."""
    moment = datetime.fromtimestamp(fix.time, timezone.utc)
    return ubx_frame(0x28, 0, struct.pack(
        '<IHBBBBBBiBB2xiiiiiiiiIII8x', time_of_week(fix), *moment.timetuple()[:6], 7, moment.microsecond * 1000,
        fix_type, 1, round(fix.lon * 1e7), round(fix.lat * 1e7), round(fix.alt * 1000), 0, 10_000, 10_000, 9_000_000, 0,
        500, 900, 200))


def eastward(titles, row, count=12, period=1.0, speed=15.0):
    """A table of a drive along 48.1° north. `row` is a format with the fields t (seconds from 0), lat and lon."""
    places = ((index * period, 11.6 + speed * index * period / 74_480) for index in range(count))
    spell = row if callable(row) else row.format
    return '\n'.join([titles, *(spell(t=t, lat=48.1, lon=round(lon, 8)) for t, lon in places), ''])


def sentence(body):
    return f'${body}*{functools.reduce(operator.xor, body.encode()):02X}\r\n'


def gga(clock, quality=1, position='3400.06000,N,11720.40000,W'):
    return sentence(f'GNGGA,{clock},{position},{quality},12,0.6,287.5,M,-32.5,M,,')


def rmc(clock, day='141123', motion='10.0,90.0', status='A', mode='A'):
    return sentence(f'GNRMC,{clock},{status},3400.06000,N,11720.40000,W,{motion},{day},,,{mode},V')
