add_library(gcdump_loader STATIC heap.cc id_resolver.cc load.cc string_table.cc)
target_link_libraries(gcdump_loader PUBLIC gcdump_reader)
