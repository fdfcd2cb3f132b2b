add_library(gcdump_analysis STATIC
  browse/browser.cc browse/expression.cc browse/expression_starts.cc browse/object_names.cc
  browse/selection.cc browse/step_follower.cc
  commands/heap_charts.cc commands/observation_plan.cc commands/series.cc commands/threads.cc
  commands/top.cc commands/why.cc commands/collection_cost.cc commands/package_costs.cc
  commands/path_profile.cc commands/running_calls.cc commands/show.cc
  cycles/cutter.cc cycles/cycle_findings.cc cycles/cycle_forms.cc cycles/cycle_groups.cc
  cycles/cycle_paths.cc cycles/made_at_run_time.cc cycles/protocol_breaches.cc
  cycles/reference_kinds.cc cycles/startup_filter.cc cycles/unreachable_graph.cc
  explain/entries.cc explain/explain.cc explain/healthy_growth.cc explain/known_names.cc
  explain/largest_entries.cc
  explain/native_details.cc explain/remedies.cc explain/samples.cc explain/waiters.cc
  gate/baseline.cc gate/gate.cc gate/known_findings.cc
  graph/acyclicity.cc graph/dominators.cc graph/giant_component.cc
  growth/entry_reader.cc growth/growth_findings.cc growth/heap_summary.cc growth/mismatches.cc
  growth/moved_threads.cc growth/rising_refcounts.cc
  identity/fingerprint.cc identity/stable_names.cc
  index/edge_table.cc index/path_tree.cc index/retained_sizes.cc
  liveness/collected_heap.cc liveness/external_refcounts.cc liveness/garbage_summary.cc
  liveness/interruption.cc liveness/reachability.cc
  memory/fragmentation.cc memory/holders.cc memory/native_causes.cc memory/open_files.cc
  naming/known_types.cc naming/readable_paths.cc naming/source_locator.cc naming/stacks.cc
  naming/module_graph.cc naming/vocabulary.cc
  observation/entrances.cc observation/observed_stacks.cc observation/stack_tally.cc
  results/finding.cc results/path.cc results/reference.cc
  retention/depth_first_search.cc retention/dominator_tree.cc retention/flame_graph.cc
  retention/path_patterns.cc retention/shortest_paths.cc
  savings/copies.cc savings/field_groups.cc savings/field_names.cc savings/field_tree.cc
  savings/number_lists.cc savings/object_sizes.cc savings/savings.cc savings/slots.cc
  series/conclusion.cc series/judge.cc series/outline.cc series/steps.cc
  service/account_series.cc service/container_change.cc service/copied_pages.cc
  service/fork_pages.cc service/inheritance.cc service/preload.cc
  session/heap_session.cc
  source/code_index.cc source/holder_names.cc source/keeping_lines.cc source/library_calls.cc
  source/line_candidates.cc source/packages.cc source/responsibility.cc source/site_finder.cc
  source/key_names.cc source/source_files.cc source/source_scan.cc
  stages/detect.cc stages/merge.cc stages/overview.cc stages/pipeline.cc stages/rank.cc
  stages/service_sums.cc stages/sums.cc)
target_link_libraries(gcdump_analysis PUBLIC gcdump_collector)

add_library(gcdump_query STATIC query/heap_tables.cc query/query.cc query/virtual_table.cc)
target_link_libraries(gcdump_query PUBLIC gcdump_analysis PRIVATE gcdump::sqlite)

# On macOS iconv is a library of its own, which Zig does not have.
if(APPLE AND ZIG)
  target_compile_definitions(gcdump_analysis PRIVATE GCDUMP_WITHOUT_ICONV)
elseif(APPLE)
  target_link_libraries(gcdump_analysis PRIVATE iconv)
endif()
