"""Where a command's results go."""
import logging
import os
from collections.abc import Iterable, Sequence
from pathlib import Path

from lane_hmm_ros.errors import OutputError
from lane_hmm_ros.logs.bag.recording import METADATA
from lane_hmm_ros.maps.formats.lanelet2.autoware import PROJECTOR_FILE
from lane_hmm_ros.support.output_file import STANDARD_OUTPUT, status_of, wrong_ending

_logger = logging.getLogger(__name__)

_SUFFIXES = {'csv': ('.csv',), 'geojson': ('.geojson', '.json'), 'bag': ('.mcap', '.db3', '.bag'),
             'report': ('.html', '.htm'), 'yaml': ('.yaml', '.yml'),
             'json': ('.json', '.yaml', '.yml')}  # JSON is YAML too
_ONLY_RESULTS = ('.csv', '.html', '.png', '.svg', '.pdf')  # no map or bag has such a part


def format_of(output: Path | None, kinds: Iterable[str]) -> str:
    """The one of `kinds` that the name's ending asks for, and otherwise csv."""
    return next((kind for kind in kinds if output and output.suffix.lower() in _SUFFIXES[kind]), 'csv')


def paths_for(logs: Sequence[Path], output: Path | None, kind: str) -> list[Path | None]:
    """One path for each log. Several logs go into `output` as a folder, or beside it if named as a file."""
    if output is None or len(logs) == 1:
        return [output] * len(logs)
    if output == STANDARD_OUTPUT:
        raise OutputError(f'standard output cannot hold a {kind} for each log; name a folder')
    if output.suffix.lower() in _SUFFIXES[kind]:
        return [output.with_name(f'{output.stem}-{name}{output.suffix}') for name in short_names(logs)]
    try:
        output.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise OutputError(f'{output}: cannot make this folder for the results: {error.strerror}') from error
    return [output / f'{name}{_SUFFIXES[kind][0]}' for name in short_names(logs)]


def short_names(logs: Sequence[Path]) -> list[str]:
    """A different name for each log: its stem, or as much of its path as tells them apart."""
    paths = [Path(os.path.normpath(log.absolute())) for log in logs]
    shared = os.path.commonpath([path.parent for path in paths])
    below = [path.relative_to(shared) for path in paths]
    for names in ([path.stem for path in paths],
                  ['-'.join([*path.parts[:-1], path.stem]) for path in below],
                  ['-'.join(path.parts) for path in below]):
        if len(set(names)) == len(names):
            return names
    return [f'{number}-{path.stem}' for number, path in enumerate(paths, 1)]


def check_format(outputs: Iterable[Path | None], kinds: Sequence[str]) -> None:
    """Warn if a name's ending fits none of `kinds`. It is still written as the first, as scripts may rely on that."""
    for output in filter(None, outputs):
        if complaint := wrong_ending(output, [suffix for kind in kinds for suffix in _SUFFIXES[kind]]):
            _logger.warning('%s, so it will hold %s', complaint, _SUFFIXES[kinds[0]][0])


def check_outputs(outputs: Iterable[Path | None], inputs: Iterable[str | Path]) -> None:
    """Before any work, refuse to write over an input or a part of one, over another output, or into no folder."""
    paths = [Path(each).expanduser() if str(each).startswith('~/') else Path(each) for each in inputs]
    sources = [source for source in paths if os.access(source, os.F_OK)]  # their readers report the others
    named = {_identity(source.absolute()): source for source in sources}
    parts = {_identity(part): source for source in sources for part in _parts(source)}
    written = set()
    for output in filter(None, outputs):
        identity = _identity(output)
        holders = [named.get(identity)]
        if status_of(output) and output != STANDARD_OUTPUT and output.suffix.lower() not in _ONLY_RESULTS:
            holders += [parts.get(identity), *(named.get(_identity(up)) for up in output.resolve().parents)]
        if source := next(filter(None, holders), None):
            raise OutputError(f'{output}: writing here would destroy the input {source}; choose another name')
        if identity in written:
            place = 'standard output' if output == STANDARD_OUTPUT else output
            raise OutputError(f'{place}: two results would be written here; give each its own name')
        if not os.access(output.parent, os.F_OK):
            raise OutputError(f'{output}: there is no folder {output.parent}')
        written.add(identity)


def _parts(source: Path) -> list[Path]:
    """What is read together with an input. A folder's files may be links to elsewhere."""
    folder = source.absolute().parent
    whole = folder if source.name == METADATA else source
    return [folder / METADATA, folder / PROJECTOR_FILE, folder.parent / PROJECTOR_FILE,
            *whole.glob('*'), *whole.glob('*/*')]


def _identity(path: Path) -> object:
    """The same for every name of one file, links included."""
    if path == STANDARD_OUTPUT:
        return path
    try:
        status = path.stat()
    except OSError:
        return os.path.realpath(path)
    return status.st_dev, status.st_ino
