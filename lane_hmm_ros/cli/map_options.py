"""The map argument that commands share."""
import argparse

from lane_hmm_ros.maps import LaneMap, load_map, parse_origin


def add_map_options(parser: argparse.ArgumentParser, several: bool = False) -> None:
    """Add MAP and its flags. `several` is for a command in which no other positional argument follows."""
    parser.add_argument('map', metavar='MAP', nargs='+' if several else 1,
                        help='a map file (lane YAML, Lanelet2, SAE J2735 MAP, OpenDRIVE, GeoJSON), or a folder of them')
    parser.add_argument('--add-map', metavar='MAP', action='append', default=[],
                        help='a further file or folder of the same map; may be repeated')
    parser.add_argument('--origin', metavar='LAT,LON[,ALT]',
                        help='where the point (0, 0) of a map without a georeference lies; '
                             'south of the equator write --origin=-33.9,151.2')
    parser.add_argument('--force-origin', metavar='LAT,LON[,ALT]',
                        help="where the map's point (0, 0) lies, whatever georeference it claims")


def map_paths(options: argparse.Namespace) -> list[str]:
    return [*options.map, *options.add_map]


def map_from(options: argparse.Namespace) -> LaneMap:
    origin, forced = (parse_origin(text) if text else None for text in (options.origin, options.force_origin))
    return load_map(map_paths(options), origin, forced)
