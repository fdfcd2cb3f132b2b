add_executable(gcdump
  analyze.cc capture.cc completion.cc diff.cc export.cc failure.cc heap_file.cc main.cc
  parser.cc reporting.cc run.cc run_dumps.cc settings.cc syntax.cc terminal.cc threads.cc top.cc why.cc)
target_link_libraries(gcdump PRIVATE
  gcdump_report gcdump_launch gcdump_postmortem CLI11::CLI11 gcdump::toml)
# Nothing in these is hot, and optimising their templates is most of a build.
if(NOT MSVC)
  set_source_files_properties(parser.cc settings.cc syntax.cc PROPERTIES COMPILE_OPTIONS -O0)
endif()
