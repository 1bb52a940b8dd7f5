cmake_minimum_required(VERSION 3.20)
project(lane_hmm_ros)

# For --symlink-install, whose script ament adds next: it would warn about each link among the sources.
install(CODE "cmake_policy(SET CMP0009 NEW)")

# The first python3 on the PATH, as for the rest of ROS, not the newest that is installed.
set(Python3_FIND_UNVERSIONED_NAMES FIRST)
find_package(Python3 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)

# Messages and services
set(interface_dependencies builtin_interfaces geometry_msgs std_msgs)
foreach(dependency IN LISTS interface_dependencies)
  find_package(${dependency} REQUIRED)
endforeach()
file(GLOB interfaces CONFIGURE_DEPENDS RELATIVE "${PROJECT_SOURCE_DIR}" msg/*.msg srv/*.srv)
rosidl_generate_interfaces(${PROJECT_NAME} ${interfaces} DEPENDENCIES ${interface_dependencies})
ament_export_dependencies(rosidl_default_runtime)

# The Python package joins the generated one of the same name, which rules out ament_python_install_package.
# Both install an __init__.py, so make the two the same.
configure_file(${PROJECT_NAME}/__init__.py rosidl_generator_py/${PROJECT_NAME}/__init__.py COPYONLY)
install(DIRECTORY ${PROJECT_NAME} DESTINATION "${PYTHON_INSTALL_DIR}"
  PATTERN "*.so" EXCLUDE PATTERN "*.pyc" EXCLUDE PATTERN "__pycache__" EXCLUDE PATTERN "messages/definitions" EXCLUDE)
# In the sources this is a link to msg/, which would dangle once installed.
install(DIRECTORY msg/ DESTINATION "${PYTHON_INSTALL_DIR}/${PROJECT_NAME}/messages/definitions")

# The compiled kernel. pybind11 and Eigen are headers only, from rosdep or else from Python's packages.
execute_process(COMMAND "${Python3_EXECUTABLE}" -c "import sys; print(*filter(None, sys.path), sep=';', end='')"
  OUTPUT_VARIABLE python_path)
find_path(PYBIND11_HEADERS pybind11/pybind11.h HINTS ${python_path} PATH_SUFFIXES pybind11/include REQUIRED)
find_path(EIGEN_HEADERS Eigen/Core PATHS ${python_path} PATH_SUFFIXES eigen3 cmeel.prefix/include/eigen3 REQUIRED)
file(GLOB loops CONFIGURE_DEPENDS kernel/geometry/*.cpp kernel/filter/*.cpp kernel/measurements/*.cpp)
file(GLOB bindings CONFIGURE_DEPENDS kernel/bindings/*.cpp)
Python3_add_library(_kernel MODULE WITH_SOABI ${loops} ${bindings})
# Eigen costs seconds in each file, so each group is compiled as one.
set_source_files_properties(${loops} PROPERTIES UNITY_GROUP loops)
set_source_files_properties(${bindings} PROPERTIES UNITY_GROUP bindings)
set_target_properties(_kernel PROPERTIES CXX_VISIBILITY_PRESET hidden UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
target_include_directories(_kernel PRIVATE kernel)
target_include_directories(_kernel SYSTEM PRIVATE "${PYBIND11_HEADERS}" "${EIGEN_HEADERS}")
target_compile_features(_kernel PRIVATE cxx_std_17)
# A plain `colcon build` has no build type.
target_compile_options(_kernel PRIVATE -Wall -Wextra -fno-math-errno "$<$<CONFIG:>:-O3;-DNDEBUG>")
install(TARGETS _kernel DESTINATION "${PYTHON_INSTALL_DIR}/${PROJECT_NAME}")

# Executables, each of which calls a module's main()
function(install_executable name module destination)
  configure_file(resource/executable.py.in executables/${name} @ONLY FILE_PERMISSIONS
    OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
  install(PROGRAMS "${PROJECT_BINARY_DIR}/executables/${name}" DESTINATION ${destination})
endfunction()
install_executable(lane-hmm lane_hmm_ros.cli.main bin)
install_executable(lane-hmm-demo lane_hmm_ros.cli.demo bin)
install_executable(lane_hmm_node lane_hmm_ros.ros.node lib/${PROJECT_NAME})
install_executable(replay_node lane_hmm_ros.ros.replay lib/${PROJECT_NAME})

install(DIRECTORY config launch maps DESTINATION share/${PROJECT_NAME}
  PATTERN "*.pyc" EXCLUDE PATTERN "__pycache__" EXCLUDE)

if(BUILD_TESTING)
  set(results "${AMENT_TEST_RESULTS_DIR}/${PROJECT_NAME}/pytest.xunit.xml")
  ament_add_test(pytest
    COMMAND "${Python3_EXECUTABLE}" -m pytest -p no:cacheprovider "--junit-xml=${results}"
      "${PROJECT_SOURCE_DIR}/test"
    APPEND_ENV "PYTHONPATH=${PROJECT_SOURCE_DIR}/test"  # Humble has pytest 6, which ignores `pythonpath`
    RESULT_FILE "${results}"
    WORKING_DIRECTORY "${PROJECT_BINARY_DIR}"
    TIMEOUT 3600)
endif()

ament_package()
