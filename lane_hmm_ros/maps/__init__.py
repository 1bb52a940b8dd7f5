"""Lane maps: their geometry, and the files that hold them."""
from lane_hmm_ros.maps.lane import Lane
from lane_hmm_ros.maps.lane_map import LaneMap
from lane_hmm_ros.maps.loading import load_map, parse_origin
from lane_hmm_ros.maps.saving import save_map

__all__ = ['Lane', 'LaneMap', 'load_map', 'parse_origin', 'save_map']
