if(NOT GCDUMP_NATIVE_CAPTURE)
  add_library(gcdump_observe STATIC unsupported.cc)
  target_link_libraries(gcdump_observe PUBLIC gcdump_support)
  return()
endif()

# The walker's views of frames and strings are compiled a second time, to read another process.
set(views ${PROJECT_SOURCE_DIR}/capture/walker/interpreter)
add_library(gcdump_observe STATIC
  observer.cc turn.cc
  reading/containers.cc reading/native_stacks.cc reading/python_stacks.cc reading/remote_memory.cc
  reading/free_blocks.cc reading/symbols.cc reading/variables.cc
  samplers/block_sampler.cc samplers/object_sampler.cc samplers/sampler.cc
  samplers/store_sampler.cc samplers/thread_sampler.cc
  tracing/availability.cc tracing/breakpoints.cc tracing/thread_choice.cc tracing/tracer.cc
  ${views}/frames.cc ${views}/line_tables.cc ${views}/strings.cc)
target_compile_definitions(gcdump_observe PRIVATE GCDUMP_REMOTE_TARGET)
target_link_libraries(gcdump_observe PUBLIC gcdump_postmortem gcdump_reader PRIVATE ${CMAKE_DL_LIBS})
