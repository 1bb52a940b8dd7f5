"""The table of lanes that `map info` and `map build` print."""
from collections.abc import Iterator, Sequence

from lane_hmm_ros.maps import Lane, LaneMap

LISTED = 50
OUTPUT_HELP = 'lane YAML; Lanelet2 if it ends in .osm, and GeoJSON if in .geojson. - is standard output'

Row = tuple[str, ...]


def lane_rows(lane_map: LaneMap, lanes: Sequence[Lane]) -> list[Row]:
    return [('lane', 'length (m)', 'width (m)', 'left', 'right', 'successors')] + [
        (lane.id + ' (two-way)' * lane.two_way, f'{lane_map.length(lane.id):.1f}',
         span(*lane_map.width_range(lane.id), 1), *(', '.join(side) or '-' for side in lane_map.neighbours(lane.id)),
         ', '.join(link.lane_id for link in lane_map.successors(lane.id)) or '-') for lane in lanes]


def span(least: float, most: float, decimals: int) -> str:
    return ' to '.join(dict.fromkeys(f'{value:.{decimals}f}' for value in (least, most)))


def aligned(rows: Sequence[Row], *further_columns: Sequence[Row]) -> Iterator[str]:
    rows = [sum(parts, ()) for parts in zip(rows, *further_columns, strict=True)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        yield '  '.join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip()


def more(count: int, limit: int | None) -> Iterator[str]:
    if limit is not None and count > limit:
        yield f'... and {count - limit} more; --all lists them'
