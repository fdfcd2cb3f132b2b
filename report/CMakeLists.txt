add_library(gcdump_report STATIC finding_text.cc json.cc junit.cc rows.cc sarif.cc style.cc text.cc)
target_link_libraries(gcdump_report PUBLIC gcdump_analysis)
target_compile_definitions(gcdump_report PUBLIC GCDUMP_VERSION="${PROJECT_VERSION}")
