"""GNSS logs: recognised by content, and streamed as fixes."""
from lane_hmm_ros.logs.bag.writer import write_bag
from lane_hmm_ros.logs.log import Log, read_log
from lane_hmm_ros.logs.options import LogOptions
from lane_hmm_ros.logs.table.writer import write_csv

__all__ = ['Log', 'LogOptions', 'read_log', 'write_bag', 'write_csv']
