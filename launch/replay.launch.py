"""The lane node on a recorded drive: a bag or any other log, played on simulated time."""
from dataclasses import fields

from launch.actions import Shutdown

from lane_hmm_ros.drivers import DRIVERS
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
        *(argument(name, meaning) for name, meaning in LOG_OPTIONS.items()),
        *lane_arguments(),
        argument('rate', 'Seconds of the log for each second of real time.'),
        argument('loop', 'Start again at the end.'),
        argument('driver', f'Play it as this driver would, whichever recorded it: {", ".join(DRIVERS)}.', 'generic'),
        argument('clock_topic', 'In place of /clock, for replays side by side.', '/clock'),
        argument('exit_when_done', 'End the whole launch when the log does.', 'false'),
    ], actions)


def actions(values):
    # The parameter file describes the vehicle's driver, and the replay takes the place of that.
    driver = {'driver': text(values, 'driver'), 'velocity_frame': 'enu', 'velocity_type': 'driver'}
    playback = given(values, log_file=path, rate=number, loop=truth, driver=text, **dict.fromkeys(LOG_OPTIONS, text))
    options = {'remappings': [('/clock', values['clock_topic'])],
               'on_exit': Shutdown() if truth(values, 'exit_when_done') else None}
    return [*lane_nodes(values, {**driver, 'use_sim_time': True}, **options),
            node('replay_node', 'replay', values, playback, **options)]
