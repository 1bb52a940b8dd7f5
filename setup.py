"""Builds the library and `lane-hmm` without ROS. The ROS package is built by CMakeLists.txt."""
from pathlib import Path

from setuptools import Extension, setup


def kernel_files(pattern: str) -> list[str]:
    return sorted(str(path) for path in Path('kernel').glob(pattern))


setup(ext_modules=[Extension(
    'lane_hmm_ros._kernel',
    sources=kernel_files('*.cpp'),
    depends=kernel_files('*.hpp'),
    extra_compile_args=['-std=c++17', '-O3', '-g0', '-fvisibility=hidden'],
    py_limited_api=True,
)])
