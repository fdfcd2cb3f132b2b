if(NOT GCDUMP_NATIVE_CAPTURE)
  add_library(gcdump_postmortem STATIC unsupported.cc)
  target_link_libraries(gcdump_postmortem PUBLIC gcdump_support)
  return()
endif()

# gcdump looks for this program beside itself. sandbox/address_space.h says why it is linked so.
if(NOT GCDUMP_SANDBOX)
  add_executable(gcdump-sandbox sandbox/address_space.cc sandbox/answer.cc sandbox/confine.cc
                 sandbox/current_thread.cc sandbox/find_interpreter.cc sandbox/main.cc)
  target_link_libraries(gcdump-sandbox PRIVATE gcdump_warnings gcdump_walker)
  # Nothing may be inlined across the change of the thread pointer.
  set_target_properties(gcdump-sandbox PROPERTIES UNITY_BUILD OFF)
  # The stack guard lies behind the thread pointer, which changes under running functions.
  target_compile_options(gcdump-sandbox PRIVATE -fno-stack-protector -fno-exceptions)
  target_link_options(gcdump-sandbox PRIVATE -static LINKER:-Ttext-segment=0x20000
                      LINKER:--gc-sections)
  if(NOT CMAKE_SYSTEM_PROCESSOR MATCHES "aarch64|arm64")
    target_link_options(gcdump-sandbox PRIVATE LINKER:-z,max-page-size=4096)
  endif()
endif()

add_library(gcdump_postmortem STATIC
  address_map.cc room_for_capture.cc sandbox_process.cc syscall_filter.cc walk_core.cc walk_image.cc
  walk_pid.cc
  live/copy_plan.cc live/mapped_code.cc live/memory_copy.cc live/pause.cc live/process.cc
  live/relatives.cc
  snapshot/core_parser.cc snapshot/core_residency.cc snapshot/elf.cc snapshot/file.cc
  snapshot/libraries.cc snapshot/shortcomings.cc)
target_compile_definitions(gcdump_postmortem PRIVATE GCDUMP_SANDBOX="gcdump-sandbox")
target_link_libraries(gcdump_postmortem PUBLIC gcdump_support
                      PRIVATE gcdump::seccomp gcdump::zstd Threads::Threads)
if(NOT GCDUMP_SANDBOX)
  add_dependencies(gcdump_postmortem gcdump-sandbox)
endif()
