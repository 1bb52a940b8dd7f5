"""Stand-ins for interface packages that are not installed, with the real ones' names and field layouts."""
import ctypes
import hashlib
import importlib
import importlib.util
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from lane_hmm_ros.logs.bag.definitions import DEFINITIONS
from lane_hmm_ros.ros.interfaces import message_class
from support.reference import REPOSITORY

_MESSAGES = {**DEFINITIONS, 'tf2_msgs/msg/TFMessage': 'geometry_msgs/TransformStamped[] transforms\n'}

_CMAKE = """cmake_minimum_required(VERSION 3.20)
project({name})
set(Python3_FIND_UNVERSIONED_NAMES FIRST)
find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(geometry_msgs REQUIRED)
file(GLOB messages RELATIVE "${{PROJECT_SOURCE_DIR}}" msg/*.msg)
rosidl_generate_interfaces({name} ${{messages}} DEPENDENCIES geometry_msgs std_msgs)
ament_package()
"""
_MANIFEST = """<package format="3">
  <name>{name}</name><version>0.0.0</version><description>For tests.</description><license>BSD-3-Clause</license>
  <maintainer email="nobody@example.com">nobody</maintainer>
  <member_of_group>rosidl_interface_packages</member_of_group>
  <export><build_type>ament_cmake</build_type></export>
</package>
"""


def provide(package):
    """Make this package importable in this process, though not in its children. It is built once, below .env/."""
    if importlib.util.find_spec(package):
        return
    files = {'CMakeLists.txt': _CMAKE.format(name=package), 'package.xml': _MANIFEST.format(name=package)}
    files |= {f'{name.partition("/")[2]}.msg': text for name, text in _MESSAGES.items()
              if name.startswith(f'{package}/')}
    inputs = repr((files, sys.version, importlib.util.find_spec('rclpy').origin))
    prefix = REPOSITORY / '.env' / 'test-interfaces' / f'{package}-{hashlib.sha256(inputs.encode()).hexdigest()[:12]}'
    if not prefix.exists():
        _build(files, prefix)
    _load(prefix)


def _build(files, prefix):
    prefix.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=prefix.parent) as scratch:
        Path(scratch, 'src/msg').mkdir(parents=True)
        for name, text in files.items():
            Path(scratch, 'src', name).write_text(text)
        subprocess.run([sys.executable, '-m', 'colcon', 'build', '--paths', 'src', '--merge-install',
                        '--event-handlers', 'desktop_notification-'], cwd=scratch, check=True)
        if not prefix.exists():  # another run may have been quicker
            Path(scratch, 'install').rename(prefix)


def _load(prefix):
    """A running process no longer reads LD_LIBRARY_PATH, but finds a library by name once it is loaded."""
    for kind in ('generator_c', 'typesupport_*_c', 'typesupport_c', 'generator_py'):
        for library in prefix.glob(f'lib/lib*__rosidl_{kind}.so'):
            ctypes.CDLL(os.fspath(library))
    sys.path += map(str, prefix.glob('**/python3*/*-packages'))
    importlib.invalidate_caches()
    message_class.cache_clear()
