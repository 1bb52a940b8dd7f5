"""A word on each column that is passed over, though it looks like one that is missing."""
from __future__ import annotations

import re

from lane_hmm_ros.logs.table.table import Table

_LOOKS = {
    'speed': 'speed|spd|veloc|geschw|km/?h|kph|mph',
    'course': 'course|heading|hdg|bearing|direction|azimuth|track|^dir$|^yaw',
    'vel_e': r'(?:vel|speed|^v).*(?:east|[\W_]e\b)|^v(?:el)?(?:ocity)?[\W_]?x',
    'h_acc': 'accura|precision|uncert|sigma|std|covar|genau|^epe$',
    'yaw_rate': '(?:yaw|heading|turn).*(?:rate|vel)|gyr|angular|omega|rate.*z',
    'left': 'left|links',
    'right': 'right|rechts',
    'left_type': 'left|links',
    'right_type': 'right|rechts',
}
_NOT_OURS = re.compile(r'vert|dilution|engine|wind|average|limit|magnetic|time|name|id$|confidence|quality'
                       r'|(?:bearing|heading|course|speed|alt).*acc|(?:gyr|angular).*[xy]\b', re.IGNORECASE)


def mention_unused(table: Table, *wanted: str) -> bool:
    """Whether there was a column to mention for one of these roles."""
    known = {index for index, _ in table.header.meanings}
    unused = [title.strip() for index, title in enumerate(table.header.titles)
              if index not in known and not _NOT_OURS.search(title)]
    chosen = {table.header.vocabulary.role_named(role) for role, _ in table.source.options.columns}
    for role in wanted:
        if not table.has(role) and role not in chosen:
            for title in filter(re.compile(_LOOKS[role], re.IGNORECASE).search, unused):
                table.source.warn(f"the column {title!r} is not used; if it holds the {role}, "
                                  f"say --column '{role}={title}'")
                return True
    return False
