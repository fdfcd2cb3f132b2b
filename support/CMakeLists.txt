add_library(gcdump_support STATIC
  input.cc input_layers.cc output_file.cc pages.cc quantity.cc room.cc system_files.cc text.cc)
target_link_libraries(gcdump_support PUBLIC gcdump_options gcdump::fmt Threads::Threads
                      PRIVATE gcdump::zstd ZLIB::ZLIB)
