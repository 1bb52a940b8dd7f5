"""Lane maps: their geometry, the files that hold them, and building one from drives."""
from lane_hmm_ros.maps.build import BuildSettings, BuiltMap, build_map
from lane_hmm_ros.maps.lane import Lane
from lane_hmm_ros.maps.lane_map import LaneMap
from lane_hmm_ros.maps.loading import load_map, parse_origin
from lane_hmm_ros.maps.saving import save_lanelet2, save_map

__all__ = ['BuildSettings', 'BuiltMap', 'Lane', 'LaneMap', 'build_map', 'load_map', 'parse_origin', 'save_lanelet2',
           'save_map']
