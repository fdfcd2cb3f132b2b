add_custom_target(fuzzers)

function(add_fuzzer name library)
  add_executable(${name} ${name}.cc)
  target_link_libraries(${name} PRIVATE ${library})
  target_link_options(${name} PRIVATE -fsanitize=fuzzer)
  add_dependencies(fuzzers ${name})
endfunction()

add_fuzzer(dump_fuzzer gcdump_report)
add_fuzzer(baseline_fuzzer gcdump_analysis)
if(GCDUMP_NATIVE_CAPTURE)
  add_fuzzer(core_fuzzer gcdump_postmortem)
endif()
