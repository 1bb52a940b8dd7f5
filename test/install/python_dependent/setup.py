from setuptools import setup

setup(name='python_dependent', version='0.0.0', py_modules=['python_dependent'],
      data_files=[('share/python_dependent', ['package.xml']),
                  ('share/ament_index/resource_index/packages', ['resource/python_dependent'])],
      entry_points={'console_scripts': ['python_dependent = python_dependent:main']})
