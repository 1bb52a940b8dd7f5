"""Logs of GNSS fixes, odometry and lane markings: recognised by content, and streamed."""
from lane_hmm_ros.logs.bag.writer import write_bag
from lane_hmm_ros.logs.log import Log, read_log, read_markings, read_measurements, read_odometry
from lane_hmm_ros.logs.options import LogOptions
from lane_hmm_ros.logs.table.writer import write_csv, write_markings_csv, write_odometry_csv

__all__ = ['Log', 'LogOptions', 'read_log', 'read_markings', 'read_measurements', 'read_odometry', 'write_bag',
           'write_csv', 'write_markings_csv', 'write_odometry_csv']
