"""Data flows one way, and only `ros/` imports ROS."""
import ast
import math
import subprocess
import sys
from collections import Counter
from graphlib import TopologicalSorter

import pytest
from support.reference import REPOSITORY

from lane_hmm_ros.cli.main import COMMANDS
from lane_hmm_ros.errors import MissingPackageError
from lane_hmm_ros.support.optional import require

PACKAGE = REPOSITORY / 'lane_hmm_ros'
# Each part may import those before it.
ORDER = ['_kernel', 'errors', 'support', 'config', 'fix', 'sensors', 'geodesy', 'estimate', 'maps', 'drivers', 'logs',
         'intake', 'model', 'tracker', 'evaluation', 'messages', 'results', '__init__', 'msg', 'srv', 'ros', 'cli']
ANNOTATION = 'estimate.py', 'lane_hmm_ros.maps.ahead.horizon.Horizon'  # which only a type checker imports
ROS = {'rclpy', 'launch', 'launch_ros', 'ament_index_python', 'rosidl_runtime_py', 'rosbag2_py', 'tf2_ros'}
OPTIONAL = {'matplotlib', 'pycrate_asn1dir', 'pycrate_asn1rt', 'pyubx2', 'rosbags'}


def imports():
    """Each file, its part of the package, and the dotted name of something that it imports."""
    for file in PACKAGE.rglob('*.py'):
        path = file.relative_to(PACKAGE)
        part = path.parts[0].removesuffix('.py')
        for node in ast.walk(ast.parse(file.read_text(encoding='utf-8'))):
            if isinstance(node, ast.Import):
                yield from ((str(path), part, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0, f'{path} has a relative import'
                yield from ((str(path), part, f'{node.module}.{alias.name}') for alias in node.names)


def is_ros(name):
    top = name.partition('.')[0]
    return top in ROS or top.endswith(('_msgs', '_srvs', '_interfaces')) or name.startswith(
        ('lane_hmm_ros.msg.', 'lane_hmm_ros.srv.'))


def test_imports_point_one_way():
    def rank(name):
        part = name.split('.')[1]
        return ORDER.index(part if part in ORDER else '__init__')

    assert [(path, name) for path, part, name in imports()
            if name.startswith('lane_hmm_ros.') and name != 'lane_hmm_ros.__version__'
            and rank(name) > ORDER.index(part)] == [ANNOTATION]


def test_only_the_ros_folder_imports_ros():
    assert {part for _, part, name in imports() if is_ros(name)} == {'ros'}


def test_the_library_and_the_command_line_load_neither_ros_nor_an_optional_package():
    commands = ', '.join(f'lane_hmm_ros.cli.{name}' for name in ('main', *COMMANDS))
    script = f'import sys, lane_hmm_ros.tracker, lane_hmm_ros.logs, {commands}; print(*sys.modules)'
    loaded = subprocess.check_output([sys.executable, '-c', script], text=True, cwd=REPOSITORY).split()
    assert 'lane_hmm_ros.tracker' in loaded
    assert [name for name in loaded if is_ros(name) or name in OPTIONAL] == []


def test_a_missing_package_names_its_install_command():
    assert require('math', 'Counting') is math
    with pytest.raises(MissingPackageError, match=r'^Flying needs not_installed: pip install not_installed$'):
        require('not_installed.wings', 'Flying')
    with pytest.raises(MissingPackageError, match=r'pip install wings$'):
        require('not_installed', 'Flying', 'wings')


def test_a_package_that_is_installed_but_broken_shows_its_own_error(tmp_path, monkeypatch):
    (tmp_path / 'half_installed.py').write_text('raise ImportError("built for another numpy")')
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(MissingPackageError, match='built for another numpy'):
        require('half_installed', 'Flying')


def test_no_two_classes_share_a_name():
    names = Counter(node.name for file in PACKAGE.rglob('*.py')
                    for node in ast.parse(file.read_text(encoding='utf-8')).body if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1 and not name.startswith('_')] == []


def test_no_modules_import_each_other_in_a_circle():
    modules = {f'lane_hmm_ros.{".".join(file.relative_to(PACKAGE).with_suffix("").parts)}'.removesuffix('.__init__'):
               str(file.relative_to(PACKAGE)) for file in PACKAGE.rglob('*.py')}
    del modules['lane_hmm_ros']  # through which the kernel and the version are imported
    order = TopologicalSorter()
    for path, _, name in imports():
        if (path, name) != ANNOTATION and (needed := modules.get(name) or modules.get(name.rpartition('.')[0])):
            order.add(path, needed)
    assert len(list(order.static_order())) > 100  # a circle raises CycleError, which lists it


def test_only_the_public_types_and_the_tracker_lie_at_the_top():
    assert {file.stem for file in PACKAGE.glob('*.py')} == {
        '__init__', 'config', 'errors', 'estimate', 'fix', 'geodesy', 'sensors', 'tracker'}
