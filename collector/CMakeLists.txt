add_library(gcdump_collector STATIC collector.cc rules.cc untracking.cc)
target_link_libraries(gcdump_collector PUBLIC gcdump_loader)
