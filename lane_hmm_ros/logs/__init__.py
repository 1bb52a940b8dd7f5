"""GNSS logs: recognised by content, and streamed as fixes."""
from lane_hmm_ros.logs.csv_writer import write_csv
from lane_hmm_ros.logs.log import Log, read_log
from lane_hmm_ros.logs.options import LogOptions

__all__ = ['Log', 'LogOptions', 'read_log', 'write_csv']
