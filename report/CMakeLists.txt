set(page ${CMAKE_CURRENT_SOURCE_DIR}/page)
set(styles theme.css layout.css tables.css evidence.css drawings.css charts.css)
set(scripts dom.js format.js glossary.js address.js fitting.js table.js shapes.js diagram.js
            verdict.js summary.js ledger.js evidence.js finding.js findings.js timeline.js flame.js
            types.js size.js service.js theme.js navigation.js main.js)
list(TRANSFORM styles PREPEND ${page}/)
list(TRANSFORM scripts PREPEND ${page}/)
set(bundler ${PROJECT_SOURCE_DIR}/cmake/BundlePage.cmake)
add_custom_command(
  OUTPUT page.cc
  COMMAND ${CMAKE_COMMAND} -DPAGE=${page}/index.html "-DSTYLES=${styles}" "-DSCRIPTS=${scripts}"
          -DOUTPUT=page.cc -P ${bundler}
  DEPENDS ${bundler} ${page}/index.html ${styles} ${scripts}
  VERBATIM)

add_library(gcdump_report STATIC
  diagram.cc dot.cc finding_json.cc finding_text.cc findings_screen.cc gate_text.cc heapsnapshot.cc
  help.cc html.cc html_data.cc html_size.cc json.cc junit.cc memory_text.cc native_text.cc notes.cc
  remedy_text.cc rows.cc sarif.cc sarif_line_hashes.cc saving_wording.cc series_paragraphs.cc
  series_text.cc size_json.cc size_text.cc size_wording.cc stack_lines.cc style.cc text.cc
  recording_wording.cc service_json.cc service_text.cc service_wording.cc html_service.cc
  object_json.cc object_text.cc object_wording.cc pprof.cc query_rows.cc
  threads_text.cc titles.cc wording.cc
  ${CMAKE_CURRENT_BINARY_DIR}/page.cc)
target_link_libraries(gcdump_report PUBLIC gcdump_analysis PRIVATE ZLIB::ZLIB)
target_compile_definitions(gcdump_report PUBLIC GCDUMP_VERSION="${PROJECT_VERSION}")
# Apart from the rest, which can then be linted before anything is built.
set_source_files_properties(${CMAKE_CURRENT_BINARY_DIR}/page.cc
                            PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
