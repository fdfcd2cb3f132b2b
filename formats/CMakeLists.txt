add_library(gcdump_reader STATIC
  block_decoding.cc dump_reader.cc foreign.cc json_fields.cc record_parser.cc row_decoding.cc
  recorder_status.cc stack_samples.cc unpack.cc)
target_link_libraries(gcdump_reader PUBLIC gcdump_support
                      PRIVATE simdjson::simdjson)
