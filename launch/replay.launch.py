"""The lane node on a recorded drive: a bag or any other log, played on simulated time."""
from dataclasses import fields

from launch.actions import Shutdown

from lane_hmm_ros.drivers import DRIVERS
from lane_hmm_ros.drivers.vehicle import LANE_MARKINGS, ODOMETRY, SAMPLE_TOPICS
from lane_hmm_ros.errors import LaneHmmError
from lane_hmm_ros.logs import LogOptions
from lane_hmm_ros.ros.launch_actions import (
    argument,
    description,
    given,
    lane_arguments,
    lane_nodes,
    node,
    number,
    path,
    text,
    truth,
)

LOG_OPTIONS = {f'log.{option.name}': option.metadata['description'] for option in fields(LogOptions)}


def generate_launch_description():
    return description([
        argument('log_file', 'The bag or log to play.', default=None),
        argument('odometry_file', 'A CSV file or bag with speed and yaw rate to play too; it may be log_file.'),
        argument('markings_file', "A CSV file or bag with a camera's lane markings to play too; it may be log_file."),
        *(argument(name, meaning) for name, meaning in LOG_OPTIONS.items()),
        *lane_arguments(),
        argument('rate', 'Seconds of the log for each second of real time.'),
        argument('loop', 'Start again at the end.'),
        argument('driver', f'Play it as this driver would, whichever recorded it: {", ".join(DRIVERS)}.', 'generic'),
        argument('clock_topic', 'In place of /clock, for replays side by side.', '/clock'),
        argument('exit_when_done', 'End the whole launch when the log does.', 'false'),
    ], actions)


def actions(values):
    # The parameter file describes the vehicle's driver and sensors, and the replay takes the place of those.
    inputs = {'driver': text(values, 'driver'), 'velocity_frame': 'enu', 'velocity_type': 'driver', 'imu_topic': '',
              'odometry_topic': SAMPLE_TOPICS[ODOMETRY] if values['odometry_file'] else '',
              'markings_topic': SAMPLE_TOPICS[LANE_MARKINGS] if values['markings_file'] else ''}
    playback = given(values, log_file=path, odometry_file=path, markings_file=path, rate=number, loop=truth,
                     driver=text, **dict.fromkeys(LOG_OPTIONS, text))
    options = {'remappings': [('/clock', values['clock_topic'])], 'on_exit': ending(truth(values, 'exit_when_done'))}
    return [*lane_nodes(values, {**inputs, 'use_sim_time': True}, **options),
            node('replay_node', 'replay', values, playback, **options)]


def ending(exit_when_done):
    """A node that fails ends the launch, as the other would wait for it for ever."""
    def on_exit(event, context):
        if event.returncode and not context.is_shutdown:
            raise LaneHmmError(f'{event.process_name} failed; its message is above')
        return Shutdown() if exit_when_done else None

    return on_exit
