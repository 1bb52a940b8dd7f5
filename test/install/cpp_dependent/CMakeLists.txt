cmake_minimum_required(VERSION 3.20)
project(cpp_dependent)

find_package(ament_cmake REQUIRED)
find_package(lane_hmm_ros REQUIRED)

add_executable(cpp_dependent main.cpp)
target_compile_features(cpp_dependent PRIVATE cxx_std_17)
target_link_libraries(cpp_dependent ${lane_hmm_ros_TARGETS})
install(TARGETS cpp_dependent DESTINATION bin)

ament_package()
