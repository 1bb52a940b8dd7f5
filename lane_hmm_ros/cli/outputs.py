"""Where a command's results go."""
import os
from collections.abc import Iterable, Sequence
from pathlib import Path

from lane_hmm_ros.errors import OutputError

STANDARD_OUTPUT = Path('-')

_SUFFIXES = {'csv': ('.csv',), 'geojson': ('.geojson', '.json'), 'bag': ('.mcap', '.db3', '.bag'), 'report': ('.html',)}


def format_of(output: Path | None, kinds: Iterable[str]) -> str:
    """The one of `kinds` that the name's ending asks for, and otherwise csv."""
    return next((kind for kind in kinds if output and output.suffix.lower() in _SUFFIXES[kind]), 'csv')


def paths_for(logs: Sequence[Path], output: Path | None, kind: str) -> list[Path | None]:
    """One path for each log. Several logs go into `output` as a folder, or beside it if named as a file."""
    if output is None or len(logs) == 1:
        return [output] * len(logs)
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


def check_outputs(outputs: Iterable[Path | None], inputs: Iterable[str | Path]) -> None:
    """Before any work, refuse to write over an input or a file within one, over another output, or into no folder."""
    taken = {_identity(file): source for source in inputs for file in _files(Path(source))}
    written = set()
    for output in filter(None, outputs):
        identity = _identity(output)
        if identity in taken:
            raise OutputError(f'{output}: writing here would destroy the input {taken[identity]}; choose another name')
        if identity in written:
            raise OutputError(f'{output}: two results would be written here; give each its own name')
        if not os.access(output.parent, os.F_OK):
            raise OutputError(f'{output}: there is no folder {output.parent}')
        written.add(identity)


def _files(source: Path) -> list[Path]:
    return [source, *source.glob('*')] if os.access(source, os.R_OK) else []


def _identity(path: Path) -> object:
    """The same for every name of one file, links included."""
    try:
        status = path.stat()
    except OSError:
        return os.path.realpath(path)
    return status.st_dev, status.st_ino
