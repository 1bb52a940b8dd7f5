"""Which lane a vehicle is in, from GNSS fixes and a lane map."""
import pkgutil
import sys

# In a checkout this folder shadows the installed package, which holds the kernel and the generated messages.
__path__ = pkgutil.extend_path(__path__, __name__)
__version__ = '0.3.0'

from lane_hmm_ros.config import TrackerConfig
from lane_hmm_ros.errors import (
    ConfigError,
    EstimatorError,
    FixError,
    InvalidFixError,
    InvalidSampleError,
    LaneHmmError,
    LateFixError,
    LogError,
    MapError,
    MissingPackageError,
    OutputError,
    PredictionError,
)
from lane_hmm_ros.estimate import Candidate, Context, LaneEstimate, Motion, Placement, Pose, Status
from lane_hmm_ros.fix import Covariance, Fix, Quality
from lane_hmm_ros.logs import LogOptions, read_log, read_markings, read_odometry
from lane_hmm_ros.maps import BuildSettings, BuiltMap, Lane, LaneMap, build_map, load_map, save_lanelet2, save_map
from lane_hmm_ros.maps.ahead.horizon import Horizon, LaneAhead, SignalAhead, StopAhead
from lane_hmm_ros.maps.marking import Marking, Markings
from lane_hmm_ros.maps.rules import Manoeuvre, Movement, Rules, SpeedLimit, StopKind, StopLine
from lane_hmm_ros.model.bias import Priors
from lane_hmm_ros.sensors import Fault, LaneMarkings, LineType, Odometry, Sensor, SensorHealth, SensorState
from lane_hmm_ros.support.moved import MovedModules
from lane_hmm_ros.tracker import Tracker, match

sys.meta_path.append(MovedModules())

__all__ = [
    'BuildSettings', 'BuiltMap', 'Candidate', 'ConfigError', 'Context', 'Covariance', 'EstimatorError', 'Fault', 'Fix',
    'FixError', 'Horizon', 'InvalidFixError', 'InvalidSampleError', 'Lane', 'LaneAhead', 'LaneEstimate', 'LaneHmmError',
    'LaneMap', 'LaneMarkings', 'LateFixError', 'LineType', 'LogError', 'LogOptions', 'Manoeuvre', 'MapError', 'Marking',
    'Markings', 'MissingPackageError', 'Motion', 'Movement', 'Odometry', 'OutputError', 'Placement', 'Pose',
    'PredictionError', 'Priors', 'Quality', 'Rules', 'Sensor', 'SensorHealth', 'SensorState', 'SignalAhead',
    'SpeedLimit', 'Status', 'StopAhead', 'StopKind', 'StopLine', 'Tracker', 'TrackerConfig', 'build_map', 'load_map',
    'match', 'read_log', 'read_markings', 'read_odometry', 'save_lanelet2', 'save_map',
]
