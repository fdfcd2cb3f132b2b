add_library(gcdump_support STATIC
  console.cc input.cc input_layers.cc memory_limit.cc output_file.cc quantity.cc room.cc
  service_account.cc system_files.cc text.cc containers/pages.cc)
if(WIN32)
  # windows.h defines many short names.
  set_source_files_properties(console.cc PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
endif()
target_link_libraries(gcdump_support PUBLIC gcdump_options gcdump::fmt Threads::Threads
                      PRIVATE gcdump::zstd ZLIB::ZLIB)
