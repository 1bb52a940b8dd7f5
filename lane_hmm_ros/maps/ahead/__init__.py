"""From an answer to its horizon."""
from lane_hmm_ros.maps.ahead.lookout import Lookout

__all__ = ['Lookout']
