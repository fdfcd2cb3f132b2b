add_executable(gcdump
  analyze.cc capture.cc completion.cc diff.cc explore.cc export.cc internal_commands.cc main.cc parser.cc
  query.cc run.cc run_dumps.cc show.cc show_settings.cc size.cc syntax.cc threads.cc top.cc watch.cc why.cc
  analyze/folder.cc analyze/service.cc
  common/dump_folder.cc common/failure.cc common/heap_file.cc common/reporting.cc common/settings.cc common/terminal.cc
  watch/observation.cc watch/watch_dumps.cc watch/watch_report.cc watch/watcher.cc)
target_link_libraries(gcdump PRIVATE
  gcdump_report gcdump_query gcdump_launch gcdump_observe gcdump_postmortem CLI11::CLI11 gcdump::toml)
if(TARGET gcdump::curses)
  target_sources(gcdump PRIVATE explore/explorer.cc explore/pages.cc explore/screen.cc)
  target_link_libraries(gcdump PRIVATE gcdump::curses)
  # curses.h defines many short names.
  set_source_files_properties(explore/screen.cc PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
endif()
if(WIN32 AND ZIG)
  target_link_options(gcdump PRIVATE ${CMAKE_CURRENT_SOURCE_DIR}/gcdump.rc)
elseif(WIN32)
  enable_language(RC)
  target_sources(gcdump PRIVATE gcdump.rc)
endif()
if(APPLE AND ZIG)  # whose <cfloat> lacks it there
  set_source_files_properties(common/settings.cc PROPERTIES COMPILE_DEFINITIONS FLT_RADIX=__FLT_RADIX__)
endif()
# Nothing in these is hot, and optimising their templates is most of a build.
if(NOT MSVC)
  set_source_files_properties(parser.cc common/settings.cc syntax.cc PROPERTIES COMPILE_OPTIONS -O0)
endif()
