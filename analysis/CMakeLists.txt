add_library(gcdump_analysis STATIC
  accounts.cc advice.cc analyze.cc baseline.cc climbing.cc counting.cc cutter.cc cycle_groups.cc
  cycle_path.cc cycles.cc diff.cc dominator_tree.cc dominators.cc finding.cc flame.cc gate.cc
  growth.cc hops.cc links.cc made_at_run_time.cc origins.cc overview.cc protocol.cc reach.cc
  region.cc root_paths.cc routes.cc search_tree.cc stable_names.cc startup.cc survey.cc tangle.cc
  top.cc vocabulary.cc why.cc)
target_link_libraries(gcdump_analysis PUBLIC gcdump_collector)
