"""The node's memory over a million fixes through DDS, with every sensor. Prints a Markdown table.

    scripts/with-ros python3 benchmarks/node_memory.py [--fixes 1000000]

The drive is one trip round a ring road, with markers subscribed, with a sample of odometry, IMU and camera for each
fix, and with invalid, repeated and unpaired messages.
"""
import argparse
import cmath
import math
import random
import time
from dataclasses import replace

from node_rig import resident_megabytes, rig_on, watch_markers, watch_states
from support.ros import stamp
from support.ros_rig import SENSORS
from support.ros_road import PLANE, START, fix_at

from lane_hmm_ros.drivers import MessageType
from lane_hmm_ros.drivers.gps_time import SECOND
from lane_hmm_ros.fix import Quality
from lane_hmm_ros.maps import Lane, LaneMap
from lane_hmm_ros.sensors import LaneMarkings, Odometry

RADIUS = 300.0
LAP = 1000  # fixes, at 10 Hz
BATCH = 100  # fixes sent before waiting for their answers
ROWS = 10


def ring_road():
    def quarter(radius, number):
        points = (cmath.rect(radius, math.tau * (number + step / 30) / 4) for step in range(31))
        return [(point.real, point.imag) for point in points]

    radii = {'inner': RADIUS - 1.8, 'outer': RADIUS + 1.8}
    return LaneMap([Lane.from_center(f'{name}_{number}', quarter(radius, number), 3.6)
                    for name, radius in radii.items() for number in range(4)], PLANE)


def place_at(index):
    """x + iy of a vehicle that weaves from lane to lane."""
    angle = math.tau * index / LAP
    return cmath.rect(RADIUS + 1.8 * math.tanh(5 * math.sin(3 * angle)), angle)


def lap():
    """Each epoch's samples and its fix."""
    noise = random.Random(0)
    for index in range(LAP):
        before, here, after = map(place_at, (index - 1, index, index + 1))
        velocity, yaw_rate = (after - before) * 5, cmath.phase((after - here) / (here - before)) * 10
        left = (abs(here) - RADIUS) % 3.6
        samples = (Odometry(START, abs(velocity) + noise.gauss(0, 0.03), yaw_rate + noise.gauss(0, 0.001)),
                   LaneMarkings(START, left + noise.gauss(0, 0.05), 3.6 - left + noise.gauss(0, 0.05)))
        fix = fix_at(START, here.real + noise.gauss(0, 0.1), here.imag + noise.gauss(0, 0.1),
                     velocity=(velocity.real, velocity.imag))
        yield samples, replace(fix, quality=Quality.NO_FIX) if index % 250 == 120 else fix


def stamp_of_number(number):
    return int(START) * SECOND + number * SECOND // 10


def send(sensors, samples, receiver, messages, number):
    for message in (*samples.values(), *messages.values()):
        message.header.stamp.sec, message.header.stamp.nanosec = divmod(stamp_of_number(number), SECOND)
    sensors.publish(samples)
    receiver.publish(messages)
    if number % 200 == 50:
        receiver.publish(messages)
        orphan = messages[MessageType.TWIST_WITH_COVARIANCE]
        orphan.header.stamp.sec -= 86400
        receiver.publish({MessageType.TWIST_WITH_COVARIANCE: orphan})


def await_answer(rig, stamps, number):
    while stamp_of_number(number) not in stamps:
        stamps.clear()
        time.sleep(0.01)  # decoding every answer would take longer than the node does to make it
        rig.until(lambda: stamps)


def measure(rig, fixes):
    rig.spawn(**SENSORS)
    stamps = []
    watch_states(rig, lambda state: stamps.append(stamp(state)), depth=1)
    sensors, receiver = rig.connect_sensors(), rig.connect()
    watch_markers(rig)
    epochs = [(sensors.messages(odometry) | sensors.messages(lines), receiver.messages(fix))
              for (odometry, lines), fix in lap()]
    for number in range(fixes):
        samples, messages = epochs[number % LAP]
        send(sensors, samples, receiver, messages, number)
        if (number + 1) % BATCH == 0:
            await_answer(rig, stamps, number)
        if (number + 1) % (fixes // ROWS) == 0:
            rig.until(lambda sent=number + 1: rig.count('answered fixes') + rig.count('invalid fixes') == sent)
            print(f'| {number + 1:,} | {rig.count("answered fixes"):,} | {rig.count("invalid fixes"):,} '
                  f'| {resident_megabytes(rig.process.pid):.1f} |', flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition('\n')[0])
    parser.add_argument('--fixes', type=int, default=1_000_000)
    fixes = parser.parse_args().fixes
    print('| fixes sent | answered | invalid | resident memory (MB) |\n|---|---|---|---|')
    with rig_on(ring_road()) as rig:
        measure(rig, fixes)


if __name__ == '__main__':
    main()
