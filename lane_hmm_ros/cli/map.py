"""`lane-hmm map`: build a map, convert it or describe it."""
import argparse
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from lane_hmm_ros.cli import map_build
from lane_hmm_ros.cli.map_options import add_map_options, map_from, map_paths
from lane_hmm_ros.cli.map_tables import LISTED, OUTPUT_HELP, aligned, lane_rows, more
from lane_hmm_ros.cli.outputs import check_outputs
from lane_hmm_ros.geodesy import GridProjection, TangentPlane
from lane_hmm_ros.maps import Lane, LaneMap, save_map
from lane_hmm_ros.maps.doubts import find_doubts
from lane_hmm_ros.maps.drawing import check_drawing, draw_map
from lane_hmm_ros.maps.formats.common.speeds import speed_text
from lane_hmm_ros.maps.marking import Marking
from lane_hmm_ros.maps.rules import NO_RULES, Rules, StopKind, united
from lane_hmm_ros.maps.saving import check_map_name


def add_to(commands: Any) -> None:
    parser = commands.add_parser('map', help='build, convert or describe a lane map')
    actions = parser.add_subparsers(title='actions', required=True, metavar='ACTION')

    map_build.add_to(actions)

    convert = actions.add_parser('convert', help='write any map as lane YAML, Lanelet2 or GeoJSON')
    add_map_options(convert, several=True)
    convert.add_argument('-o', '--output', metavar='OUT.yaml', type=Path, required=True, help=OUTPUT_HELP)
    convert.set_defaults(run=_convert)

    info = actions.add_parser('info', help="list a map's lanes, extent and doubtful geometry")
    add_map_options(info, several=True)
    info.add_argument('--all', action='store_true', help=f'list every lane and doubt, not only the first {LISTED}')
    info.add_argument('--draw', metavar='OUT.png', type=Path, help='draw the map, as .png, .svg or .pdf')
    info.set_defaults(run=_info)


def _convert(options: argparse.Namespace) -> int:
    check_outputs([options.output], map_paths(options))
    check_map_name(options.output)
    save_map(map_from(options), options.output)
    return 0


def _info(options: argparse.Namespace) -> int:
    if options.draw:
        check_outputs([options.draw], map_paths(options))
        check_drawing(options.draw)
    lane_map = map_from(options)
    doubts = find_doubts(lane_map)
    if options.draw:
        draw_map(lane_map, options.draw, {doubt.lane_id for doubt in doubts})
    limit = None if options.all else LISTED
    for line in (*_summary(lane_map), '', *_lane_table(lane_map, lane_map.lanes[:limit]),
                 *more(len(lane_map.lanes), limit), '', f'doubtful geometry: {len(doubts) or "none"}',
                 *(f'  lane {doubt.lane_id!r}: {doubt.text}' for doubt in doubts[:limit]), *more(len(doubts), limit)):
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
    parts = [lane_rows(lane_map, lanes)]
    if any(any(lane.markings) for lane in lane_map.lanes):
        parts.append([('left line', 'right line'), *(tuple(map(_line, lane.markings)) for lane in lanes)])
    if any(lane.rules != NO_RULES for lane in lane_map.lanes):
        parts.append([('limit', 'stop line'), *(_rules(lane.rules) for lane in lanes)])
    return aligned(*parts)


def _rules(rules: Rules) -> tuple[str, str]:
    limits = [(speed_text(speed) if speed else 'unknown') + f' from {start:.0f} m' * (start > 0)
              for speed, start in rules.speed_limits]
    lines = []
    for line in rules.stop_lines:
        groups = united(line.signal_groups, *(way.signal_groups for way in rules.movements))
        name = ' '.join(['signal', *groups]) if line.kind is StopKind.SIGNAL else line.kind.value
        lines.append(name if line.along is None else f'{name} at {round(line.along)} m')
    return ', '.join(limits) or '-', ', '.join(lines) or '-'


def _line(stretches: Sequence[Marking]) -> str:
    """The rule for crossing is named only where the line does not imply it."""
    rules = {True: ' (may cross)', False: ' (no crossing)', None: ' (rule unknown)'}
    return ', '.join((stretch.type.value if stretch.type else 'unknown')
                     + rules[stretch.may_cross] * (stretch.may_cross != Marking.of(stretch.type).may_cross)
                     + f' from {stretch.start:.0f} m' * (stretch.start > 0) for stretch in stretches) or '-'
