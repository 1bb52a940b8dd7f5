"""GNSS drivers' messages to fixes and back, with no ROS: the node and the bag reader share this."""
from lane_hmm_ros.drivers.assembler import AssembledFix, Drops, Epoch, EpochAssembler
from lane_hmm_ros.drivers.outgoing import fill_message, messages_for, stamp_of
from lane_hmm_ros.drivers.presets import DRIVERS, VELOCITY_FRAMES, Driver, MessageType, Topic, driver_named

__all__ = ['DRIVERS', 'VELOCITY_FRAMES', 'AssembledFix', 'Driver', 'Drops', 'Epoch', 'EpochAssembler', 'MessageType',
           'Topic', 'driver_named', 'fill_message', 'messages_for', 'stamp_of']
