"""The lane node on a vehicle, beside a GNSS driver that is started elsewhere."""
from dataclasses import fields

from lane_hmm_ros.drivers import DRIVERS
from lane_hmm_ros.drivers.presets import Role
from lane_hmm_ros.ros.launch_actions import argument, description, given, lane_arguments, lane_nodes, text, truth
from lane_hmm_ros.ros.outputs import TYPES as OUTPUTS
from lane_hmm_ros.ros.settings import NodeSettings

TOPIC_ROLES = {
    'fix_topic': Role.POSITION,
    'velocity_topic': Role.VELOCITY,
    'navpvt_topic': Role.SOLUTION,
    'navcov_topic': Role.COVARIANCE,
}
SENSORS = {entry.name: entry.metadata['description'] for entry in fields(NodeSettings)
           if entry.name in ('odometry_topic', 'imu_topic', 'imu_mounting', 'markings_topic')}


def generate_launch_description():
    return description([
        *lane_arguments(),
        argument('driver', f'The GNSS driver, one of {", ".join(DRIVERS)}.'),
        *(argument(name, f'In place of the driver\'s {" or ".join(topics_of(role))}.')
          for name, role in TOPIC_ROLES.items()),
        *(argument(name, meaning) for name, meaning in SENSORS.items()),
        *(argument(f'{topic}_topic', f'In place of {topic}.') for topic in OUTPUTS),
        argument('use_sim_time', 'Take the time from /clock.'),
    ], actions)


def actions(values):
    overrides = given(values, driver=text, use_sim_time=truth, **dict.fromkeys(SENSORS, text))
    return lane_nodes(values, overrides, remappings=remappings(values))


def remappings(values):
    """For the topics of every driver, since the parameter file may be what picks one."""
    moves = [(topic, values[name]) for name, role in TOPIC_ROLES.items() for topic in topics_of(role)]
    moves += [(topic, values[f'{topic}_topic']) for topic in OUTPUTS]
    return [(topic, target) for topic, target in moves if target]


def topics_of(role):
    return sorted({topic.name for driver in DRIVERS.values() for topic in driver.topics if topic.type.role is role})
