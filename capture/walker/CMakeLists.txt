# The walker runs inside an interpreter or a sandbox, and unwinds with longjmp.
add_library(
  gcdump_walker STATIC
  garbage_only.cc stacks_only.cc walk.cc
  allocators/glibc_arenas.cc allocators/glibc_malloc.cc allocators/jemalloc.cc
  allocators/mallocs.cc allocators/mimalloc_2.cc allocators/mimalloc_3.cc allocators/page_table.cc
  allocators/pymalloc.cc allocators/slab_allocator.cc allocators/tcmalloc.cc
  base/compressor.cc base/elf_images.cc base/guard.cc base/helper_thread.cc
  base/mappings.cc base/stacks.cc base/text.cc
  bytecode/bytecode.cc bytecode/stack_depths.cc describe/previews.cc
  describe/c_fields.cc describe/classes.cc describe/code.cc describe/containers.cc
  describe/describer.cc describe/labels.cc describe/sizes.cc describe/stores.cc describe/weakrefs.cc
  describe/equal_values.cc describe/untouched.cc
  discover/generations.cc discover/guesser.cc discover/in_hand.cc discover/strays.cc
  discover/thread_roots.cc discover/traced_objects.cc discover/traversal.cc
  discover/heap_pages.cc discover/pending_counts.cc
  discover/operand_roots.cc discover/variable_roots.cc
  interpreter/builtin_types.cc interpreter/find_layout.cc
  interpreter/frames.cc interpreter/greenlets.cc interpreter/line_tables.cc
  interpreter/self_check.cc interpreter/strings.cc interpreter/type_names.cc
  native/accounting.cc native/block_owners.cc native/charges.cc native/cpp_classes.cc
  native/held_objects.cc native/inventory.cc native/map_buffers.cc native/native_nodes.cc
  native/ownership.cc native/reported_sizes.cc native/structures.cc native/unowned_groups.cc
  tables/block_frames.cc tables/census.cc
  tables/known_types.cc tables/names.cc tables/references.cc tables/types.cc
  ${PROJECT_SOURCE_DIR}/formats/dump_writer.cc)
target_link_libraries(gcdump_walker PUBLIC gcdump_warnings PRIVATE gcdump::zstd)

add_library(gcdump_extension MODULE
  extension/child.cc extension/errand.cc extension/job.cc extension/keeper.cc
  extension/kept_thread.cc extension/lifeline.cc extension/module.cc extension/own_memory.cc
  extension/room_for_walk.cc extension/snapshot.cc extension/subreaper_watch.cc
  extension/unforked_pages.cc extension/fork_warning.cc extension/recorder.cc
  extension/recorder_copy.cc extension/recorder_folder.cc extension/this_interpreter.cc
  ${PROJECT_SOURCE_DIR}/support/memory_limit.cc ${PROJECT_SOURCE_DIR}/support/room.cc)
target_link_libraries(gcdump_extension PRIVATE gcdump_walker Threads::Threads)
# Bound at load: in a raw clone, another thread may hold the dynamic linker's lock.
target_link_options(gcdump_extension PRIVATE -static-libstdc++ -static-libgcc
                    LINKER:-z,now,--gc-sections
                    LINKER:--version-script,${CMAKE_CURRENT_SOURCE_DIR}/extension/exports.map)
set_target_properties(gcdump_extension PROPERTIES PREFIX "" OUTPUT_NAME _walker SUFFIX .abi3.so
                      LIBRARY_OUTPUT_DIRECTORY ${GCDUMP_PACKAGE_DIR})

foreach(target gcdump_walker gcdump_extension)
  target_compile_options(${target} PRIVATE -fno-exceptions)
  set_target_properties(${target} PROPERTIES POSITION_INDEPENDENT_CODE ON
                        CXX_VISIBILITY_PRESET hidden VISIBILITY_INLINES_HIDDEN ON)
endforeach()
