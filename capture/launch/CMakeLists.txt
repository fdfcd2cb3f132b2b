if(UNIX)
  set(process process_posix.cc)
else()
  set(process process_windows.cc)
endif()
add_library(gcdump_launch STATIC descendants.cc folder_care.cc launch.cc private_folder.cc
            process_record.cc python_command.cc run_folder.cc ${process})
target_link_libraries(gcdump_launch PUBLIC gcdump_support)

if(UNIX)
  # gcdump looks for this program beside itself. Its name must not hold "gcdump"; see witness.h.
  add_executable(signal-witness witness.cc)
  target_link_libraries(signal-witness PRIVATE gcdump_warnings)
  target_compile_definitions(gcdump_launch PRIVATE
                             GCDUMP_WITNESS="$<TARGET_FILE_NAME:signal-witness>")
  add_dependencies(gcdump_launch signal-witness)
endif()
