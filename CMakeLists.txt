cmake_minimum_required(VERSION 3.20)
project(gcdump VERSION 0.1.0 LANGUAGES C CXX)

option(GCDUMP_TESTS "Build the C++ tests and the test extensions" OFF)
option(GCDUMP_UNITY "Compile each library as one unit: quicker from clean, slower to edit" ON)
set(GCDUMP_SANDBOX "" CACHE FILEPATH "A gcdump-sandbox to install, if the compiler cannot link it")
set(GCDUMP_SANITIZE "" CACHE STRING "Sanitizers for the analyzer, such as address,undefined")

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
set(GCDUMP_PACKAGE_DIR ${PROJECT_BINARY_DIR}/python/gcdump)

if(CMAKE_SYSTEM_NAME STREQUAL "Linux" AND CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64|aarch64|arm64")
  set(native_capture ON)
else()
  set(native_capture OFF)
endif()
option(GCDUMP_NATIVE_CAPTURE "Build the native walker, and capture from cores and pids"
       ${native_capture})

include(GNUInstallDirs)
include(cmake/Dependencies.cmake)
# After the dependencies, which are not written for it.
set(CMAKE_UNITY_BUILD ${GCDUMP_UNITY})
set(CMAKE_UNITY_BUILD_BATCH_SIZE 0)

# Code that is loaded into an interpreter or a sandbox cannot carry a sanitizer's runtime, so it
# links gcdump_warnings alone. Everything else links gcdump_options.
add_library(gcdump_warnings INTERFACE)
target_include_directories(gcdump_warnings INTERFACE ${PROJECT_SOURCE_DIR})
if(NOT MSVC)
  target_compile_options(gcdump_warnings INTERFACE -Wall -Wextra -Wno-missing-field-initializers
                         -fsigned-char)
endif()
# GCC 12 raises both inside std::string, wrongly.
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 13)
  target_compile_options(gcdump_warnings INTERFACE -Wno-restrict -Wno-maybe-uninitialized)
endif()
add_library(gcdump_options INTERFACE)
target_link_libraries(gcdump_options INTERFACE gcdump_warnings)
if(GCDUMP_SANITIZE)
  set(sanitize -fsanitize=${GCDUMP_SANITIZE} -fno-sanitize-recover=all -fno-omit-frame-pointer)
  target_compile_options(gcdump_options INTERFACE ${sanitize})
  target_link_options(gcdump_options INTERFACE ${sanitize})
  target_compile_definitions(gcdump_options INTERFACE GCDUMP_SANITIZED)
endif()

add_subdirectory(support)
add_subdirectory(formats)
add_subdirectory(capture)
add_subdirectory(loader)
add_subdirectory(collector)
add_subdirectory(analysis)
add_subdirectory(report)
add_subdirectory(cli)
# Its own build files stay out of build/python, which goes on PYTHONPATH.
add_subdirectory(python python-rules)
include(cmake/Install.cmake)

if(GCDUMP_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
