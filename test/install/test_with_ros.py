"""scripts/with-ros once it is set up. scripts/check-install tries it from nothing."""
import os
import platform
import shutil
import subprocess
import sys
import xml.etree.ElementTree as ET

import pytest
from support.reference import REPOSITORY

import lane_hmm_ros

WITH_ROS = REPOSITORY / 'scripts/with-ros'

set_up_already = pytest.mark.skipif(not os.environ.get('VIRTUAL_ENV', '').startswith(f'{REPOSITORY}/.env/'),
                                    reason='would install ROS 2: run scripts/test')


@set_up_already
def test_the_command_keeps_its_folder_arguments_streams_and_status(tmp_path):
    result = subprocess.run([WITH_ROS, 'sh', '-c', 'pwd -P; echo "$1"; cat; exit 7', 'sh', 'two  words'],
                            cwd=tmp_path, input='piped', capture_output=True, text=True)
    assert (result.returncode, result.stdout) == (7, f'{tmp_path.resolve()}\ntwo  words\npiped')


@set_up_already
def test_messages_and_kernel_are_found_from_the_root_of_the_checkout():
    subprocess.run([WITH_ROS, 'python3', '-c', 'import lane_hmm_ros.msg, lane_hmm_ros._kernel'],
                   cwd=REPOSITORY, check=True)


@set_up_already
def test_a_running_command_does_not_hold_up_another():
    subprocess.run([WITH_ROS, WITH_ROS, 'true'], check=True, timeout=600)


@pytest.mark.skipif(platform.machine() != 'x86_64', reason='the wheels of ROS 2 are for x86-64 only')
def test_missing_build_tools_are_named_with_their_install_command(tmp_path):
    for tool in ('bash', 'dirname', 'realpath', 'uname'):
        (tmp_path / tool).symlink_to(shutil.which(tool))
    (tmp_path / 'python3').symlink_to(sys.executable)
    result = subprocess.run([WITH_ROS, 'true'], env={'PATH': str(tmp_path)}, capture_output=True, text=True)
    assert result.returncode == 1
    assert 'missing: cmake make c++' in result.stderr
    assert 'apt install' in result.stderr


def test_the_ros_package_and_the_python_package_have_one_version():
    assert ET.parse(REPOSITORY / 'package.xml').findtext('version') == lane_hmm_ros.__version__
