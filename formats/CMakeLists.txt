add_library(gcdump_formats STATIC
  big_vector.cc input.cc input_layers.cc output_file.cc quantity.cc system_files.cc text.cc)
target_link_libraries(gcdump_formats PUBLIC gcdump_options gcdump::fmt
                      PRIVATE gcdump::zstd ZLIB::ZLIB)

add_library(gcdump_reader STATIC
  block_decoding.cc dump_reader.cc foreign.cc json_fields.cc record_parser.cc row_decoding.cc)
target_link_libraries(gcdump_reader PUBLIC gcdump_formats Threads::Threads
                      PRIVATE simdjson::simdjson)
