add_library(gcdump_formats STATIC input.cc input_layers.cc output_file.cc text.cc)
target_link_libraries(gcdump_formats PUBLIC gcdump_options gcdump::fmt
                      PRIVATE gcdump::zstd ZLIB::ZLIB)
