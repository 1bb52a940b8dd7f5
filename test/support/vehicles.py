"""Simulated drives of a vehicle that differs from the defaults in known ways."""
from dataclasses import replace

import numpy as np

from lane_hmm_ros import TrackerConfig
from lane_hmm_ros.evaluation.avenue import avenue
from lane_hmm_ros.evaluation.calibration.pieces import Streams
from lane_hmm_ros.evaluation.reference import Reference, TruthSettings
from lane_hmm_ros.evaluation.simulation import DriveSettings, simulate

AVENUE = avenue()
DEFAULTS = TrackerConfig()


def driven(vehicle=DEFAULTS, lane_map=AVENUE, **settings):
    """The vehicle's sensors, and a reference at its reference point. `vehicle` is the config that would suit it."""
    drive = simulate(lane_map, DriveSettings(**{'speed_scale': 1.0, **settings}))
    times, delay = np.array([fix.time for fix in drive.fixes]), vehicle.fix_delay
    now, then, earlier = (drive.path.at(times - lag) for lag in (0, delay, delay + vehicle.velocity_delay))
    arm = complex(vehicle.antenna_forward, vehicle.antenna_left)
    moves = then.position + arm * then.direction - now.position
    changes = earlier.speed * earlier.direction * (1 + 1j * earlier.curvature * arm) - now.speed * now.direction
    fixes = []
    for fix, move, change in zip(drive.fixes, moves, changes, strict=True):
        x, y, _ = lane_map.projection.to_map(fix.lat, fix.lon)
        lat, lon, _ = lane_map.projection.points_to_wgs84(np.array([[x + move.real, y + move.imag]]))[0].tolist()
        velocity = fix.velocity and (fix.velocity[0] + change.real, fix.velocity[1] + change.imag)
        fixes.append(replace(fix, lat=lat, lon=lon, velocity=velocity))
    wheels = [each._replace(time=each.time + delay + vehicle.speed_delay, speed=each.speed / vehicle.speed_factor,
                            yaw_rate=None) for each in drive.odometry]
    gyro = [each._replace(time=each.time + delay + vehicle.yaw_rate_delay, speed=None,
                          yaw_rate=each.yaw_rate / vehicle.yaw_rate_factor) for each in drive.odometry]
    views = [each._replace(time=each.time + delay + vehicle.camera_delay,
                           left=each.left and (each.left - vehicle.camera_left) / vehicle.camera_factor,
                           right=each.right and (each.right + vehicle.camera_left) / vehicle.camera_factor)
             for each in drive.markings]
    return Streams(fixes, wheels, views, gyro), drive.true_fixes


def reference_of(true_fixes, lane_map=AVENUE):
    return Reference(lane_map, true_fixes, DEFAULTS, TruthSettings(truth_antenna='0,0'))
