"""What a column's title means, the unit that it names, and the dialects of makers whose titles name none."""
import functools
import re
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from lane_hmm_ros.fix import Quality
from lane_hmm_ros.logs.table.units import ANGLE, AREA, LENGTH, NO_UNIT, SPEED, TIME, TURN_RATE, Units, plain

TIME_ROLES = ('date', 'time', 'sec', 'time_of_week', 'itow', 'gps_time', 'logger_time')

# Each role's units and titles, the best title first. Titles are compared in lower case, without punctuation.
_TIME_AND_PLACE = {
    'time': (TIME, 'headerstamp stamp time timestamp unixtime unix utctime timeutc utc datetime datetimeutc '
                   'utcdatetime timestamputc utctimestamp isotime epochtime unixtimestamp gnsstime gpstime '
                   'locationtime t epoch secondselapsed elapsedtime elapsed zeit timestampsince1970 utct'),
    'logger_time': (TIME, 'devicetime loggingtime systemtime localtime lcltime rostime sampletime logtime timeboot '
                          'uptime millis micros zeitstempel'),
    'sec': (NO_UNIT, 'headerstampsec headerstampsecs stampsec stampsecs sec secs second seconds'),
    'nanosec': (NO_UNIT, 'headerstampnanosec headerstampnsecs stampnanosec stampnsecs nanosec nsecs nsec nano'),
    'year': (NO_UNIT, 'year'),
    'month': (NO_UNIT, 'month'),
    'day': (NO_UNIT, 'day'),
    'hour': (NO_UNIT, 'hour hours'),
    'minute': (NO_UNIT, 'minute minutes min'),
    'date': (NO_UNIT, 'date utcdate dateutc gpsdate datum utcd localdate lcldate'),
    'week': (NO_UNIT, 'gpsweek week wn gwk'),
    'time_of_week': (TIME, 'tow gpstow timeofweek gpsseconds gpssow sow gms'),
    'itow': (TIME, 'itow'),
    'gps_time': (TIME, 'millissincegpsepoch'),
    'lat': (ANGLE, 'lat latitude breitengrad'),
    'lon': (ANGLE, 'lon longitude long lng longtitude längengrad'),
}
_RECEIVER = {
    'north_south': (NO_UNIT, 'latdir lathemisphere ns'),
    'east_west': (NO_UNIT, 'londir lonhemisphere ew'),
    'alt': (LENGTH, 'althae hae ellipsoidalheight ellipsoidheight heightellipsoid altellipsoid altitudeellipsoid '
                    'altitudewgs84 heightabovewgs84ellipsoid alt altitude height elev elevation ele'),
    'msl': (LENGTH, 'altmsl hmsl altitudemsl heightmsl mslaltitude msl'),
    'geoid': (LENGTH, 'geoidseparation geoidsep geoidheight undulation sep'),
    'vel_e': (SPEED, 'vele ve veleast velocityeast eastvelocity velocitye veast'),
    'vel_n': (SPEED, 'veln vn velnorth velocitynorth northvelocity velocityn vnorth'),
    'speed': (SPEED, 'groundspeed gspeed sog speedoverground speed spd velocity vel speedgps gndspd geschwindigkeit'),
    'course': (ANGLE, 'course cog courseoverground headmot bearing heading track gcrs groundcourse trk direction '
                      'richtung kurs'),
    'h_acc': (LENGTH, 'hacc horizontalaccuracy horizontalacc horacc horzaccuracy pacch accuracy eph hrms'),
    's_acc': (SPEED, 'sacc speedaccuracy speedacc velacc svariance'),
    'cov_ee': (AREA, 'covee poscovee positioncovariance0'),
    'cov_en': (AREA, 'coven covne poscoven poscovne positioncovariance1'),
    'cov_nn': (AREA, 'covnn poscovnn positioncovariance4'),
    'cov_type': (NO_UNIT, 'positioncovariancetype'),
    'vel_cov_ee': (NO_UNIT, 'velcovee'),
    'vel_cov_en': (NO_UNIT, 'velcoven velcovne'),
    'vel_cov_nn': (NO_UNIT, 'velcovnn'),
    'sigma_e': (LENGTH, 'sde sigmae stde stdeast sigmaeast lonstd stdlon lonsigma sigmalon lonstddev eastingrms'),
    'sigma_n': (LENGTH, 'sdn sigman stdn stdnorth sigmanorth latstd stdlat latsigma sigmalat latstddev northingrms'),
    'semi_major': (LENGTH, 'semimajor semimajoraxis smjr stdmajor errellipsemajor'),
    'semi_minor': (LENGTH, 'semiminor semiminoraxis smnr stdminor errellipseminor'),
    'orientation': (ANGLE, 'orient ellipseorientation errellipseorient semimajororientation orientation'),
    'valid': (NO_UNIT, 'valid validity isvalid fixok'),
    'invalid': (NO_UNIT, 'invalidllh'),
    'quality': (NO_UNIT, 'quality fixquality gpsquality gpsqual solutionstatus solution'),
    'rtklib_quality': (NO_UNIT, 'q'),
    'carrier': (NO_UNIT, 'carrsoln carriersolution carrierrangestatus'),
    'fix_type': (NO_UNIT, 'fixtype gpsfix fixmode fix'),
    'ros_status': (NO_UNIT, 'statusstatus'),
    'status': (NO_UNIT, 'fixstatus rtkstatus status'),
    'provider': (NO_UNIT, 'provider'),
}
_VEHICLE = {
    'speed': (SPEED, 'wheelspeed vehiclespeed speedobd obdspeed canspeed vehiclespeedsensor vego twisttwistlinearx '
                     'twistlinearx linearx linearvelocity forwardspeed forwardvelocity longitudinalvelocity '
                     'longitudinalspeed speed velocity spd vel vx velx velocityx v geschwindigkeit'),
    'yaw_rate': (TURN_RATE, 'yawrate yawvelocity yawspeed angularvelocityz twisttwistangularz twistangularz angularz '
                            'gyroz gyrz gyroscopez zgyro gyrorotationz rotationratez angularratez wz omegaz omega '
                            'angularvelocity turnrate gierrate headingrate rateofturn gyro'),
}
_DISTANCES = '{0} {0}distance distance{0} {0}dist dist{0} {0}linedistance {0}lanedistance distanceto{0}line ' \
             'distanceto{0} {0}offset {0}line {0}lane {0}marking d{0}'
_LINE_TYPES = '{0}type type{0} {0}linetype linetype{0} {0}markingtype {0}lanetype {0}style'
_CAMERA = {role: entry for side in ('left', 'right') for role, entry in (
    (side, (LENGTH, _DISTANCES.format(side))), (f'{side}_type', (NO_UNIT, _LINE_TYPES.format(side))))}
_READING = {'signal': (NO_UNIT, 'pid signal signalname parameter channel variable name field key'),
            'value': (NO_UNIT, 'value physicalvalue signalvalue val'), 'unit': (NO_UNIT, 'unit units')}

_SIDE = re.compile(r'(?i)(?<=[\W_])(?:(?:deg(?:rees)?|°)[ _]?)?(?:n[/_]?s|e[/_]?w|n|e|north|east|'
                   r'(?P<negative>s|w|south|west))(?=\W*$)')
_LONGEST_TITLE = 120


class Meaning(NamedTuple):
    rank: tuple[int, int]  # of two columns for one role, the lower is read
    role: str
    scale: float | None = None  # to SI units and degrees; None where the title names no unit
    has_strange_unit: bool = False
    is_south_or_west: bool = False


@dataclass(frozen=True, eq=False)
class Vocabulary:
    """The columns of one kind of table."""

    roles: dict[str, tuple[Units, str]]
    needs: tuple[tuple[str, ...], ...]  # besides a time, one role of each of these
    prefixes: tuple[str, ...]
    clue: str  # a pattern that every row of such titles holds
    unit_matters: tuple[str, ...]  # elsewhere a remark that is no unit does no harm, as in 'Lat (WGS84)'

    @functools.cached_property
    def titles(self) -> dict[str, tuple[str, int]]:
        return {title: (role, rank) for role, (_, titles) in self.roles.items()
                for rank, title in enumerate(titles.split())}

    def role_named(self, name: str) -> str | None:
        return name if name in self.roles else self.titles.get(plain(name), (None,))[0]

    def with_unit(self, role: str, unit: str, rank: tuple[int, int] = (-1, 0)) -> Meaning:
        units = self.roles[role][0]
        scale = units.get(unit) or units.get(unit.removeprefix('in'))
        return Meaning(rank, role, scale, bool(unit) and not scale and role in self.unit_matters)


FIXES = Vocabulary(_TIME_AND_PLACE | _RECEIVER, (('lat',), ('lon',)),
                   ('gps', 'gnss', 'pos', 'position', 'location', 'fix', 'raw', 'field'),
                   'lat|lon|lng|time|grad', ('speed', 'vel_e', 'vel_n', 's_acc'))
ODOMETRY = Vocabulary(_TIME_AND_PLACE | _VEHICLE, (tuple(_VEHICLE),),
                      ('odom', 'odometry', 'odo', 'vehicle', 'veh', 'wheel', 'ego', 'can', 'obd', 'imu', 'gyro',
                       'location', 'field'), '[a-z]', tuple(_VEHICLE))
MARKINGS = Vocabulary(_TIME_AND_PLACE | _CAMERA, (tuple(_CAMERA),),
                      ('lane', 'line', 'marking', 'markings', 'camera', 'cam', 'field'), '[a-z]', ('left', 'right'))
READINGS = Vocabulary(_TIME_AND_PLACE | _READING, (('value',), ('signal',)), (), 'val', ())  # one to a row
VOCABULARIES = (FIXES, ODOMETRY, MARKINGS, READINGS)


@functools.lru_cache(maxsize=4096)
def meaning_of(title: str, vocabulary: Vocabulary, own_prefix: str = '') -> Meaning | None:
    """Understands 'Lat', 'speed (km/h)', 'gps_speed_kmh', 'Longitude (°W)' and '/fix/header/stamp'."""
    if len(title) > _LONGEST_TITLE:
        return None
    if side := _SIDE.search(title):
        angle = meaning_of(title[:side.start()].rstrip('([ _'), vocabulary, own_prefix)
        if angle and angle.role in ('lat', 'lon'):
            return angle._replace(rank=(angle.rank[0], angle.rank[1] + 10), is_south_or_west=bool(side['negative']))
    name, remark = split_remark(title)
    parts = re.split(r'[./]', name)
    for start in range(len(parts)):
        tail = plain(''.join(parts[start:]))
        for prefix in filter(tail.startswith, ('', *vocabulary.prefixes, own_prefix)):
            for known, unit in _readings(tail.removeprefix(prefix), remark, vocabulary):
                role, rank = vocabulary.titles[known]
                return vocabulary.with_unit(role, unit, (bool(prefix), rank))
    return None


def chosen_meaning(title: str, role: str, vocabulary: Vocabulary) -> Meaning:
    """For a column whose role the user gave. Its title can still name a unit."""
    own = meaning_of(title, vocabulary)
    if own and own.role == role:
        return own._replace(rank=(-1, 0))
    name, remark = split_remark(title)
    words = re.split(r'[\s_]+', name)
    endings = (plain(''.join(words[start:])) for start in range(1, len(words)))
    return vocabulary.with_unit(role, remark or next(filter(vocabulary.roles[role][0].get, endings), ''))


def split_remark(title: str) -> tuple[str, str]:
    """'Speed (km/h)' is 'Speed ' and 'kmh'. An index, as in 'covariance[0]', belongs to the name."""
    title = unicodedata.normalize('NFKC', title)
    bracketed = re.fullmatch(r'(.*)[(\[](?!\d+[)\]])([^()\[\]]+)[)\]]\s*', title)
    return (bracketed[1], plain(bracketed[2])) if bracketed else (title, '')


def _readings(name: str, remark: str, vocabulary: Vocabulary) -> Iterator[tuple[str, str]]:
    """The ways to take this as a known title and a unit, the likeliest first."""
    titles = vocabulary.titles
    if name + remark in titles:
        yield name + remark, ''
    if name in titles:
        yield name, remark
    for end in range(len(name) - 1, 0, -1):
        title, unit = name[:end], name[end:]
        if title in titles and vocabulary.with_unit(titles[title][0], unit).scale:
            yield title, unit


class Dialect(NamedTuple):
    """A maker's units and codes. A title that only this maker uses identifies it."""

    scales: dict[str, float]  # what a whole number counts, by role
    fix_types: dict[int, Quality]
    roles: dict[str, str | None]  # titles that mean something else here, or nothing of use


_AUTOPILOT_FIX_TYPES = {0: Quality.NO_FIX, 1: Quality.NO_FIX, 2: Quality.STANDALONE, 3: Quality.STANDALONE,
                        4: Quality.DIFFERENTIAL, 5: Quality.RTK_FLOAT, 6: Quality.RTK_FIXED}
_PLACE = {'lat': 1e-7, 'lon': 1e-7, 'alt': 1e-3}

_PLAIN = Dialect({}, {0: Quality.NO_FIX}, {})
_U_BLOX = Dialect(
    {**_PLACE, 'course': 1e-5, **dict.fromkeys(('itow', 'msl', 'vel_e', 'vel_n', 'speed', 'h_acc', 's_acc'), 1e-3)},
    dict.fromkeys((0, 1, 5), Quality.NO_FIX), {})  # 1 is dead reckoning alone, and 5 a time without a position
_PX4 = Dialect({**_PLACE, 'time': 1e-6}, _AUTOPILOT_FIX_TYPES | {8: Quality.NO_FIX}, {'heading': None})
_MAVLINK = Dialect({**_PLACE, 'speed': 0.01, 'course': 0.01, 'h_acc': 1e-3, 's_acc': 1e-3}, _AUTOPILOT_FIX_TYPES,
                   {'eph': None})  # its eph is a dilution of precision
_ARDUPILOT = Dialect({'lat': 1e-7, 'lon': 1e-7, 'time_of_week': 1e-3}, _AUTOPILOT_FIX_TYPES,
                     {'status': 'fix_type', 'i': 'provider'})
_RESULT = _PLAIN._replace(roles={'heading': None, 'speed': None})  # our own heading is no compass course
_SIGNATURES = (({'itow'}, _U_BLOX), ({'svariancems'}, _PX4), ({'satellitesvisible', 'epv', 'cog'}, _MAVLINK),
               ({'gcrs'}, _ARDUPILOT), ({'gms'}, _ARDUPILOT), ({'offroadprobability'}, _RESULT))


def short_name(title: str) -> str:
    return plain(title.replace('/', '.').rpartition('.')[2])


def dialect_of(titles: Iterable[str], roles: Iterable[str]) -> Dialect:
    names = {*map(short_name, titles), *roles}
    return next((dialect for signature, dialect in _SIGNATURES if signature <= names), _PLAIN)
