"""Builds the library and `lane-hmm` without ROS. The ROS package is built by CMakeLists.txt."""
import os
import sys
from pathlib import Path

from pybind11.setup_helpers import ParallelCompile, Pybind11Extension, build_ext
from setuptools import setup

KERNEL = Path('kernel')


def eigen() -> str:
    """From PyPI's cmeel-eigen, or else from the system."""
    places = [*(Path(folder, 'cmeel.prefix', 'include', 'eigen3') for folder in sys.path), Path('/usr/include/eigen3')]
    for place in places:
        if (place / 'Eigen').is_dir():
            return str(place)
    sys.exit('Eigen is missing: pip install cmeel-eigen, or apt install libeigen3-dev')


class UnityBuild(build_ext):
    """Eigen costs seconds in each file, so the loops are compiled as one and the bindings as another."""

    def build_extension(self, extension: Pybind11Extension) -> None:
        units = {name: Path(self.build_temp, f'{name}.cpp') for name in ('loops', 'bindings')}
        Path(self.build_temp).mkdir(parents=True, exist_ok=True)
        sources = [Path(source).relative_to(KERNEL) for source in extension.sources]
        for name, unit in units.items():
            unit.write_text(''.join(f'#include "{source.as_posix()}"\n' for source in sources
                                    if (source.parts[0] == 'bindings') == (name == 'bindings')))
        listed, extension.sources = extension.sources, [str(unit) for unit in units.values()]
        with ParallelCompile():
            super().build_extension(extension)
        extension.sources = listed


setup(cmdclass={'build_ext': UnityBuild}, ext_modules=[Pybind11Extension(
    'lane_hmm_ros._kernel',
    sources=sorted(map(str, KERNEL.glob('*/*.cpp'))),
    include_dirs=[str(KERNEL), eigen()],
    cxx_std=17,
    extra_compile_args=[os.environ.get('LANE_HMM_OPTIMISE', '-O3'), '-fno-math-errno'],
)])
