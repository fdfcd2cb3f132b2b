add_executable(gcdump
  analyze.cc capture.cc completion.cc diff.cc export.cc failure.cc heap_file.cc main.cc
  parser.cc reporting.cc run.cc run_dumps.cc settings.cc show_settings.cc syntax.cc terminal.cc
  threads.cc top.cc watch.cc watch_dumps.cc watch_report.cc watcher.cc why.cc)
target_link_libraries(gcdump PRIVATE
  gcdump_report gcdump_launch gcdump_postmortem CLI11::CLI11 gcdump::toml)
if(WIN32 AND ZIG)
  target_link_options(gcdump PRIVATE ${CMAKE_CURRENT_SOURCE_DIR}/gcdump.rc)
elseif(WIN32)
  enable_language(RC)
  target_sources(gcdump PRIVATE gcdump.rc)
endif()
if(APPLE AND ZIG)  # whose <cfloat> lacks it there
  set_source_files_properties(settings.cc PROPERTIES COMPILE_DEFINITIONS FLT_RADIX=__FLT_RADIX__)
endif()
# Nothing in these is hot, and optimising their templates is most of a build.
if(NOT MSVC)
  set_source_files_properties(parser.cc settings.cc syntax.cc PROPERTIES COMPILE_OPTIONS -O0)
endif()
