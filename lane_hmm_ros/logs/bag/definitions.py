"""The field layouts of the GNSS drivers' own messages, which bags from Humble and before do not carry."""
import functools
from importlib import resources
from typing import Any

from lane_hmm_ros.drivers.vehicle import VELOCITY_REPORTS
from lane_hmm_ros.errors import MissingPackageError
from lane_hmm_ros.support import optional

_DATE = 'uint16 year; uint8 month day hour min sec'
_SOLUTION = 'uint8 num_sv; int32 lon lat height {msl}; uint32 h_acc v_acc; int32 vel_n vel_e vel_d g_speed {course}; ' \
            'uint32 s_acc head_acc; uint16 p_dop'
_ATTITUDE = 'int32 head_veh; int16 mag_dec; uint16 mag_acc'
_MATRICES = 'float32 ' + ' '.join(f'{kind}_cov_{axes}' for kind in ('pos', 'vel')
                                  for axes in ('nn', 'ne', 'nd', 'ee', 'ed', 'dd'))
_STAMPED = 'std_msgs/Header header; uint32 itow'
_GPS_LAYOUTS = {
    'GPSStatus':
        'std_msgs/Header header; uint16 satellites_used; int32[] satellite_used_prn; uint16 satellites_visible; '
        'int32[] satellite_visible_prn satellite_visible_z satellite_visible_azimuth satellite_visible_snr; '
        'int16 status; uint16 motion_source orientation_source position_source',
    'GPSFix':
        'std_msgs/Header header; GPSStatus status; float64 latitude longitude altitude track speed climb pitch roll '
        'dip time gdop pdop hdop vdop tdop err err_horz err_vert err_track err_speed err_climb err_time err_pitch '
        'err_roll err_dip; float64[9] position_covariance; uint8 position_covariance_type',
}
ROS1_GPS_FIX = 'gps_common/msg/GPSFix'

_LAYOUTS = {
    'ublox_msgs/msg/NavPVT':
        f'uint32 i_tow; {_DATE} valid; uint32 t_acc; int32 nano; uint8 fix_type flags flags2; '
        f'{_SOLUTION.format(msl="h_msl", course="heading")}; uint8[6] reserved1; {_ATTITUDE}',
    'ublox_msgs/msg/NavCOV':
        f'uint32 i_tow; uint8 version pos_cov_valid vel_cov_valid; uint8[9] reserved_0; {_MATRICES}',
    'ublox_ubx_msgs/msg/GpsFix': 'uint8 fix_type',
    'ublox_ubx_msgs/msg/PSMPVT': 'uint8 state',
    'ublox_ubx_msgs/msg/CarrSoln': 'uint8 status',
    'ublox_ubx_msgs/msg/UBXNavPVT':
        f'{_STAMPED}; {_DATE}; bool valid_date valid_time fully_resolved valid_mag; uint32 t_acc; int32 nano; '
        'GpsFix gps_fix; bool gnss_fix_ok diff_soln; PSMPVT psm; bool head_veh_valid; CarrSoln carr_soln; '
        f'bool confirmed_avail confirmed_date confirmed_time; {_SOLUTION.format(msl="hmsl", course="head_mot")}; '
        f'bool invalid_llh; {_ATTITUDE}',
    'ublox_ubx_msgs/msg/UBXNavVelNED':
        f'{_STAMPED}; int32 vel_n vel_e vel_d; uint32 speed g_speed; int32 heading; uint32 s_acc c_acc',
    'ublox_ubx_msgs/msg/UBXNavCov': f'{_STAMPED}; uint8 version; bool pos_cor_valid vel_cor_valid; {_MATRICES}',
    **dict.fromkeys(VELOCITY_REPORTS,
                    'std_msgs/Header header; float32 longitudinal_velocity lateral_velocity heading_rate'),
    **{f'{package}/msg/{name}': layout for package in ('gps_msgs', 'gps_common')
       for name, layout in _GPS_LAYOUTS.items()},
}

DEFINITIONS = {name: ''.join(f'{kind} {field}\n' for kind, *fields in map(str.split, layout.split(';'))
                             for field in fields) for name, layout in _LAYOUTS.items()}  # as .msg text


@functools.cache
def typestore(ros_version: int) -> Any:
    """rosbags' store of the types read. ROS 1's NavPVT spells its fields otherwise, but lays them out alike."""
    return store_with(ros_version, {**DEFINITIONS, **own_definitions('LaneMarkings')})


def own_definitions(*names: str) -> dict[str, str]:
    """The .msg text of this package's messages, by type."""
    folder = resources.files('lane_hmm_ros') / 'messages/definitions'
    try:
        return {f'lane_hmm_ros/msg/{name}': (folder / f'{name}.msg').read_text('utf-8') for name in names}
    except OSError as error:  # which would pass for a fault of the user's file
        raise MissingPackageError(f'lane_hmm_ros is installed incompletely, so install it again: {error}') from error


def store_with(ros_version: int, definitions: dict[str, str]) -> Any:
    """A store of these types and the standard ones, which in ROS 2 are the same from Humble on."""
    typesys = optional.require('rosbags.typesys', 'Reading or writing a bag')
    store = typesys.get_typestore(typesys.Stores.ROS1_NOETIC if ros_version == 1 else typesys.Stores.ROS2_HUMBLE)
    store.register({name: fields for type_name, text in definitions.items()
                    for name, fields in typesys.get_types_from_msg(text, type_name).items()})
    return store
