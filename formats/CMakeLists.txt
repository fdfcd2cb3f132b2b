add_library(gcdump_formats STATIC
  input.cc input_layers.cc output_file.cc pages.cc quantity.cc system_files.cc text.cc)
target_link_libraries(gcdump_formats PUBLIC gcdump_options gcdump::fmt Threads::Threads
                      PRIVATE gcdump::zstd ZLIB::ZLIB)

add_library(gcdump_reader STATIC
  block_decoding.cc dump_reader.cc foreign.cc json_fields.cc record_parser.cc row_decoding.cc)
target_link_libraries(gcdump_reader PUBLIC gcdump_formats
                      PRIVATE simdjson::simdjson)
