cmake_minimum_required(VERSION 3.18)
project(closing_vwap CXX)

# Python is only asked where the headers are. The program does not link to it.
find_package(Python REQUIRED COMPONENTS Interpreter)
execute_process(
  COMMAND "${Python_EXECUTABLE}" -c "import pyocp; print(pyocp.get_include(), end='')"
  WORKING_DIRECTORY "${CMAKE_BINARY_DIR}"
  OUTPUT_VARIABLE PYOCP_INCLUDE)

add_executable(closing_vwap main.cpp)
target_compile_features(closing_vwap PRIVATE cxx_std_20)
target_include_directories(closing_vwap PRIVATE "${PYOCP_INCLUDE}")
