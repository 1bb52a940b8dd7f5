"""The lane node, with the rest of a vehicle around it."""
import itertools
import os
import time
from contextlib import ExitStack

import pytest
import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from rclpy.qos import QoSProfile, ReliabilityPolicy

from lane_hmm_ros.drivers import DRIVERS, MessageType, fill_message, messages_for, stamp_of, vehicle
from lane_hmm_ros.fix import Fix
from lane_hmm_ros.ros.interfaces import message_class
from lane_hmm_ros.ros.node import LaneHmmNode
from lane_hmm_ros.sensors import LaneMarkings
from support.processes import TIMEOUT, executable, started
from support.ros import LOOPBACK, stamp

PATIENT = {'fix_timeout': 600.0, 'max_wait': 2.0}  # so that a busy machine changes no answer
SENSORS = {'odometry_topic': 'wheels', 'imu_topic': 'imu', 'markings_topic': 'camera'}

_numbers = itertools.count()


class Rig:
    """A namespace with the lane node in it, and a probe that stands for the rest of the vehicle."""

    def __init__(self, map_file):
        os.environ.update(LOOPBACK)
        self.map_file = str(map_file)
        self.namespace = f'/rig_{os.getpid()}_{next(_numbers)}'
        self.context = rclpy.Context()
        rclpy.init(args=[], context=self.context)
        self.executor = SingleThreadedExecutor(context=self.context)
        self.probe = rclpy.create_node('probe', namespace=self.namespace, context=self.context)
        self.executor.add_node(self.probe)
        self.node = self.process = None
        self._processes = ExitStack()
        self.states = self.listen('lane_hmm_ros/msg/LaneState', 'lane_state')
        self.diagnostics = {}
        self.probe.create_subscription(DiagnosticArray, '/diagnostics', self._note_diagnostics, 10)

    def close(self):
        self._processes.close()
        self.executor.shutdown()
        for node in filter(None, (self.node, self.probe)):
            node.destroy_node()
        self.context.try_shutdown()

    def make_node(self, **parameters):
        values = {'map_file': self.map_file, **PATIENT, **parameters}
        return LaneHmmNode(namespace=self.namespace, context=self.context,
                           parameter_overrides=[Parameter(name, value=value) for name, value in values.items()])

    def add_node(self, **parameters):
        """The node on the probe's own executor."""
        self.node = self.make_node(**parameters)
        self.executor.add_node(self.node)

    def start(self, **parameters):
        """The node, and a generic receiver for it."""
        self.add_node(**parameters)
        return self.connect()

    def spawn(self, *command, **parameters):
        """The node as a process of its own, or a command that holds it."""
        values = {'map_file': self.map_file, **PATIENT, **parameters}
        options = [word for name, value in values.items() for word in ('-p', f'{name}:={value}')]
        self.process = self._processes.enter_context(started(
            *command or [executable('lane_hmm_node')], '--ros-args', '-r', f'__ns:={self.namespace}', *options))

    def open_receiver(self, driver='generic', only=MessageType):
        """A receiver that publishes `only` these of its types, once each has a subscriber."""
        receiver = Receiver(self, DRIVERS[driver] if isinstance(driver, str) else driver, only)
        self.until(lambda: all(publisher.get_subscription_count() for publisher in receiver.publishers.values()))
        return receiver

    def connect(self, driver='generic', only=MessageType):
        """The same, once the node hears it."""
        receiver = self.open_receiver(driver, only)
        if self.process:  # best effort loses what is sent before the node, too, knows the publishers
            self.until(lambda: 'input' in self.diagnostics and 'nobody' not in self.diagnostics['input'].message)
        return receiver

    def connect_sensors(self, odometry_type=vehicle.ODOMETRY, mounting='z', imu=True, camera=True):
        """The publishers of SENSORS, once the node has subscribed to each."""
        sensors = Sensors(self, odometry_type, mounting, imu, camera)
        self.until(lambda: all(publisher.get_subscription_count() for publisher in sensors.publishers.values()))
        return sensors

    def listen(self, type_name, topic, qos=10_000):
        heard = []
        self.probe.create_subscription(message_class(type_name), topic, heard.append, qos)
        return heard

    def request(self, type_name, service, **fields):
        """The future of a call to one of the node's services."""
        kind = message_class(type_name)
        client = self.probe.create_client(kind, f'lane_hmm/{service}')
        self.until(client.service_is_ready)
        return client.call_async(kind.Request(**fields))

    def call(self, type_name, service, **fields):
        future = self.request(type_name, service, **fields)
        self.until(future.done)
        return future.result()

    def set(self, **parameters):
        changes = [Parameter(name, value=value).to_parameter_msg() for name, value in parameters.items()]
        return self.call('rcl_interfaces/srv/SetParametersAtomically', 'set_parameters_atomically',
                         parameters=changes).result

    def until(self, condition):
        deadline = time.monotonic() + TIMEOUT
        while not (result := condition()):
            said = [status.message for status in self.diagnostics.values()]
            assert time.monotonic() < deadline, f'gave up waiting after {len(self.states)} states; diagnostics: {said}'
            if self.process and self.process.poll():
                pytest.fail(f'the node died: {self.process.output}')
            self.executor.spin_once(timeout_sec=0.02)
        return result

    def until_status(self, status):
        self.until(lambda: self.states and self.states[-1].status == status)
        return self.states[-1]

    def until_said(self, text):
        """The diagnostic status that holds these words."""
        return self.until(lambda: next((each for each in self.diagnostics.values() if text in each.message), None))

    def count(self, key):
        return next(int(entry.value) for entry in self.diagnostics['input'].values if entry.key == key)

    def _note_diagnostics(self, report):
        for status in report.status:
            node, _, part = status.name.partition(': ')
            if node == f'{self.namespace[1:]}/lane_hmm':
                self.diagnostics[part] = status


class Receiver:
    """Publishes as a driver does: its topics, its order, its reliability and a queue of one."""

    def __init__(self, rig, driver, only):
        self._rig, self._driver = rig, driver
        self.publishers = {
            topic.type: rig.probe.create_publisher(message_class(topic.type.value), topic.name, QoSProfile(
                depth=1, reliability=ReliabilityPolicy.RELIABLE if topic.reliable else ReliabilityPolicy.BEST_EFFORT))
            for topic in driver.topics if topic.type in only}

    def messages(self, fix):
        return {topic.type: fill_message(message_class(topic.type.value)(), fields)
                for topic, fields in messages_for(fix, self._driver) if topic.type in self.publishers}

    def publish(self, messages):
        for kind, message in messages.items():
            self.publishers[kind].publish(message)

    def send(self, *fixes):
        for fix in fixes:
            self.publish(self.messages(fix))

    def answer(self, messages, fix_stamp):
        """Publish one epoch, and wait for the LaneState with this stamp."""
        states, before = self._rig.states, len(self._rig.states)
        self.publish(messages)
        return self._rig.until(lambda: next((state for state in states[before:] if stamp(state) == fix_stamp), None))

    def drive(self, fixes):
        """The answer to each fix, which is awaited before the next goes out."""
        return [self.answer(self.messages(fix), stamp_of(fix)) for fix in fixes]

    def close(self):
        for publisher in self.publishers.values():
            self._rig.probe.destroy_publisher(publisher)


class Sensors:
    """Publishes odometry, an IMU and a camera, best effort."""

    def __init__(self, rig, odometry_type, mounting, imu, camera):
        self._rig, self._odometry_type, self._mounting = rig, odometry_type, mounting
        types = {'wheels': odometry_type, 'imu': imu and vehicle.IMU, 'camera': camera and vehicle.LANE_MARKINGS}
        qos = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
        self.publishers = {topic: rig.probe.create_publisher(message_class(kind), topic, qos)
                           for topic, kind in types.items() if kind}

    def messages(self, sample):
        if isinstance(sample, LaneMarkings):
            fields = {'camera': vehicle.markings_fields(sample)}
        else:
            fields = {}
            if sample.speed is not None or 'imu' not in self.publishers:
                fields['wheels'] = vehicle.odometry_fields(sample, self._odometry_type)
            if sample.yaw_rate is not None and 'imu' in self.publishers:
                fields['imu'] = vehicle.imu_fields(sample, self._mounting)
        return {topic: fill_message(self.publishers[topic].msg_type(), each) for topic, each in fields.items()}

    def publish(self, messages):
        for topic, message in messages.items():
            self.publishers[topic].publish(message)

    def send(self, measurements, receiver=None):
        """In this order, with the fixes among them going to the receiver."""
        for each in measurements:
            sender = receiver if isinstance(each, Fix) else self
            sender.publish(sender.messages(each))

    def close(self):
        for publisher in self.publishers.values():
            self._rig.probe.destroy_publisher(publisher)
