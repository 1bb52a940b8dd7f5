"""`lane-hmm map`: convert a map, or describe it."""
from __future__ import annotations

import argparse
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from lane_hmm_ros.cli.map_options import add_map_options, map_from, map_paths
from lane_hmm_ros.cli.outputs import check_outputs
from lane_hmm_ros.geodesy import GridProjection, TangentPlane
from lane_hmm_ros.maps import Lane, LaneMap, save_map
from lane_hmm_ros.maps.doubts import find_doubts
from lane_hmm_ros.maps.drawing import draw_map

LISTED = 50


def add_to(commands: Any) -> None:
    parser = commands.add_parser('map', help='convert or describe a lane map')
    actions = parser.add_subparsers(title='actions', required=True, metavar='ACTION')

    convert = actions.add_parser('convert', help='write any map as lane YAML, which needs no optional package')
    add_map_options(convert, several=True)
    convert.add_argument('-o', '--output', metavar='OUT.yaml', type=Path, required=True)
    convert.set_defaults(run=_convert)

    info = actions.add_parser('info', help="list a map's lanes, extent and doubtful geometry")
    add_map_options(info, several=True)
    info.add_argument('--all', action='store_true', help=f'list every lane and doubt, not only the first {LISTED}')
    info.add_argument('--draw', metavar='OUT.png', type=Path, help='draw the map, as .png, .svg or .pdf')
    info.set_defaults(run=_info)


def _convert(options: argparse.Namespace) -> int:
    check_outputs([options.output], map_paths(options))
    save_map(map_from(options), options.output)
    return 0


def _info(options: argparse.Namespace) -> int:
    lane_map = map_from(options)
    doubts = find_doubts(lane_map)
    if options.draw:
        draw_map(lane_map, options.draw, {doubt.lane_id for doubt in doubts})
    limit = None if options.all else LISTED
    for line in (*_summary(lane_map), '', *_lane_table(lane_map, lane_map.lanes[:limit]),
                 *_more(len(lane_map.lanes), limit), '', f'doubtful geometry: {len(doubts) or "none"}',
                 *(f'  lane {doubt.lane_id!r}: {doubt.text}' for doubt in doubts[:limit]), *_more(len(doubts), limit)):
        print(line)
    return 0


def _summary(lane_map: LaneMap) -> Iterator[str]:
    lanes, frame = lane_map.lanes, lane_map.projection
    min_x, min_y, max_x, max_y = lane_map.bounds
    (south, west, _), (north, east, _) = frame.points_to_wgs84([(min_x, min_y), (max_x, max_y)])
    yield f'name:    {lane_map.name}'
    yield (f'lanes:   {len(lanes)} ({sum(lane.two_way for lane in lanes)} two-way), '
           f'{sum(lane_map.length(lane.id) for lane in lanes) / 1000:.2f} km in all, '
           f'{"with" if lane_map.has_height else "without"} heights')
    yield (f'extent:  {max_x - min_x:.0f} m by {max_y - min_y:.0f} m: '
           f'x {min_x:.1f} to {max_x:.1f}, y {min_y:.1f} to {max_y:.1f}')
    yield f'corners: {south:.6f}, {west:.6f} and {north:.6f}, {east:.6f} (latitude, longitude)'
    if isinstance(frame, TangentPlane):
        yield f'frame:   east and north of {frame.lat:.8f}, {frame.lon:.8f} at altitude {frame.alt:.1f} m'
    elif isinstance(frame, GridProjection):
        yield f'frame:   {frame.crs}, from easting {frame.offset[0]:.3f} and northing {frame.offset[1]:.3f}'


def _lane_table(lane_map: LaneMap, lanes: Sequence[Lane]) -> Iterator[str]:
    rows = [('lane', 'length (m)', 'width (m)', 'left', 'right', 'successors')]
    for lane in lanes:
        least, most = (f'{width:.1f}' for width in lane_map.width_range(lane.id))
        left, right = (', '.join(side) or '-' for side in lane_map.neighbours(lane.id))
        rows.append((lane.id + ' (two-way)' * lane.two_way, f'{lane_map.length(lane.id):.1f}',
                     least if least == most else f'{least} to {most}', left, right,
                     ', '.join(link.lane_id for link in lane_map.successors(lane.id)) or '-'))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        yield '  '.join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip()


def _more(count: int, limit: int | None) -> Iterator[str]:
    if limit is not None and count > limit:
        yield f'... and {count - limit} more; --all lists them'
