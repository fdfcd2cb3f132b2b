// Where CPython keeps things on 64-bit Linux: byte offsets of fields, and sizes of structs.
// tests/capture/walker/test_layout.py checks every number against each interpreter's own headers.
// Types that no header declares are in known_types.cc.
#pragma once

#include <array>
#include <cstdint>

#include "capture/walker/interpreter/field_offset.h"

namespace gcdump::walker {

inline constexpr int kOldestMinor = 9;
inline constexpr int kNewestMinor = 15;
inline constexpr int kNewestFreeThreadedMinor = 14;

// The same in every version.

inline constexpr int kGcHeadSize = 16;
inline constexpr int kGcPrev = 8;
inline constexpr int kGenerationSize = 24;
inline constexpr int kGenerationThreshold = 16;
inline constexpr int kGenerationCount = 20;
inline constexpr int kThreadNext = 8;
inline constexpr int kThreadInterpreter = 16;

inline constexpr FieldOffset kObjectType{8};
inline constexpr FieldOffset kObjectLength{16};
inline constexpr FieldOffset kObjectHeader{16};

inline constexpr FieldOffset kTypeName{24};
inline constexpr FieldOffset kTypeBasicSize{32};
inline constexpr FieldOffset kTypeItemSize{40};
inline constexpr FieldOffset kTypeCall{128};
inline constexpr FieldOffset kTypeFlags{168};
inline constexpr FieldOffset kTypeTraverse{184};
inline constexpr FieldOffset kTypeClear{192};
inline constexpr FieldOffset kTypeWeakListOffset{208};
inline constexpr FieldOffset kTypeIterNext{224};
inline constexpr FieldOffset kTypeMethods{232};
inline constexpr FieldOffset kTypeMembers{240};
inline constexpr FieldOffset kTypeDealloc{48};
inline constexpr FieldOffset kTypeGetSet{248};
inline constexpr int kGetSetSize = 40;
inline constexpr FieldOffset kTypeBase{256};
inline constexpr FieldOffset kTypeDict{264};
inline constexpr FieldOffset kTypeDictOffset{288};
inline constexpr FieldOffset kTypeIsGc{328};
inline constexpr FieldOffset kTypeBases{336};
inline constexpr FieldOffset kTypeMro{344};
inline constexpr FieldOffset kTypeSubclasses{360};
inline constexpr FieldOffset kTypeDel{376};
inline constexpr FieldOffset kTypeFinalize{392};
inline constexpr int kMemberSize = 40;
inline constexpr int kMemberType = 8;
inline constexpr int kMemberOffset = 16;
inline constexpr int kMemberFlags = 24;

inline constexpr FieldOffset kDictUsed{16};
inline constexpr FieldOffset kDictKeys{32};
inline constexpr FieldOffset kDictValues{40};
inline constexpr int kKeysLog2Size = 8;
inline constexpr int kKeysLog2IndexBytes = 9;
inline constexpr int kKeysKind = 10;
inline constexpr int kValuesEmbedded = 2;
inline constexpr int kValuesValid = 3;

inline constexpr FieldOffset kModuleDefStateSize{56};
inline constexpr FieldOffset kModuleDefTraverse{80};
inline constexpr FieldOffset kModuleDict{16};

inline constexpr FieldOffset kWeakrefObject{16};
inline constexpr FieldOffset kWeakrefCallback{24};
inline constexpr FieldOffset kWeakrefPrev{40};
inline constexpr FieldOffset kWeakrefNext{48};

inline constexpr int kPoolHeader = 48;
inline constexpr int kPoolFreeBlock = 8;
inline constexpr int kPoolNext = 16;
inline constexpr int kPoolPrevious = 24;
inline constexpr int kPoolArena = 32;
inline constexpr int kPoolSizeClass = 36;
inline constexpr int kPoolNextOffset = 40;
inline constexpr int kPoolLastOffset = 44;
inline constexpr int kArenaEntrySize = 48;
inline constexpr int kArenaNextPool = 8;
inline constexpr int kArenaPoolCount = 20;

inline constexpr FieldOffset kBuiltinDefinition{16};
inline constexpr FieldOffset kBuiltinSelf{24};
inline constexpr int kDefinitionSize = 32;
inline constexpr int kDefinitionFlags = 16;
inline constexpr int kStaticMethod = 32;

inline constexpr FieldOffset kListItems{24};
inline constexpr FieldOffset kListAllocated{32};
inline constexpr FieldOffset kBytesData{32};
inline constexpr FieldOffset kByteArrayAllocated{24};
inline constexpr FieldOffset kFloatValue{16};
inline constexpr FieldOffset kSetUsed{24};
inline constexpr FieldOffset kSetMask{32};
inline constexpr FieldOffset kSetTable{40};
inline constexpr FieldOffset kSetSmallTable{64};
inline constexpr FieldOffset kStrHash{24};
inline constexpr FieldOffset kStrState{32};
inline constexpr FieldOffset kExceptionArgs{24};
inline constexpr FieldOffset kIntDigits{24};

// The header of an object in a free-threaded build, and the bits of two of its fields.
inline constexpr int kObjectGcBits = 11;
inline constexpr int kObjectLocalCount = 12;
inline constexpr int kObjectSharedCount = 16;
inline constexpr int kSharedCountShift = 2;
inline constexpr int kTrackedBit = 1;
inline constexpr int kFinalizedBit = 2;
inline constexpr int kUnreachableBit = 4;
inline constexpr int kFrozenBit = 8;
inline constexpr int kDeferredBit = 64;

// The mimalloc of a free-threaded build. Each thread has four heaps.
inline constexpr int kHeapSize = 3064;
inline constexpr int kHeapCount = 4;
inline constexpr int kHeapQueues = 1040;
inline constexpr int kHeapQueueCount = 75;
inline constexpr int kHeapQueueSize = 24;
inline constexpr int kHeapDelayedFrees = 2840;
inline constexpr int kGcHeap = 2;
inline constexpr int kGcHeapWithPreheader = 3;
inline constexpr int kSliceRecordSize = 96;
inline constexpr int kPageHeap = 48;
inline constexpr int kPageNext = 56;
inline constexpr int kSegmentNextAbandoned = 176;
inline constexpr int kSegmentRecords = 264;
inline constexpr int kAbandonedUnvisited = 64;

// Bits of tp_flags.
inline constexpr uint64_t kStaticBuiltinFlag = 1U << 1;   // from 3.12
inline constexpr uint64_t kInlineValuesFlag = 1U << 2;    // from 3.13
inline constexpr uint64_t kManagedWeakrefFlag = 1U << 3;  // from 3.12
inline constexpr uint64_t kManagedDictFlag = 1U << 4;     // from 3.11
inline constexpr uint64_t kHeapTypeFlag = 1U << 9;
inline constexpr uint64_t kVectorcallFlag = 1U << 11;
inline constexpr uint64_t kHaveGcFlag = 1U << 14;
inline constexpr uint64_t kListFlag = 1U << 25;
inline constexpr uint64_t kTupleFlag = 1U << 26;
inline constexpr uint64_t kBytesFlag = 1U << 27;
inline constexpr uint64_t kStrFlag = 1U << 28;
inline constexpr uint64_t kDictFlag = 1U << 29;
inline constexpr uint64_t kMetatypeFlag = 1U << 31;

inline constexpr int kNone = -1;  // this version has no such field

// What differs, for 3.9 to 3.15. A `frame` is a frame object up to 3.10, and the interpreter's own
// struct from 3.11. The collector's fields count from the start of the interpreter's state.
//
// Each column is one build of its version. From 3.13 other builds move the fields of the
// interpreter and of its threads, so find_layout() corrects those.
struct Layout {
  int minor = kNewestMinor;
  int free_threaded = 0;

  constexpr int pick(int v9, int v10, int v11, int v12, int v13, int v14, int v15) const {
    return std::array{v9, v10, v11, v12, v13, v14, v15}[minor - kOldestMinor];
  }
  // The offset of a field in an object, or an object's size.
  constexpr int in_object(int v9, int v10, int v11, int v12, int v13, int v14, int v15) const {
    const int usual = pick(v9, v10, v11, v12, v13, v14, v15);
    return usual == kNone ? kNone : usual + header_growth();
  }
  constexpr int without_gil(int v13, int v14, int with_gil = kNone) const {
    return free_threaded == 0 ? with_gil : minor == 13 ? v13 : v14;
  }
  constexpr int header_growth() const { return free_threaded == 0 ? 0 : kFreeThreadedGrowth; }
  constexpr bool is_incremental() const { return gc_visited_space != kNone; }

  int gc_enabled = pick(628, 628, 660, 124, 7412, 7420, 7400);
  int gc_generation0 = pick(640, 640, 672, 136, 7424, 7432, 7408);
  int gc_permanent = pick(720, 720, 752, 216, 7504, 7504, 7480);
  int gc_collecting = pick(816, 816, 848, 312, 7600, 7600, 7512);
  int gc_garbage = pick(824, 824, 856, 320, 7608, 7608, 7528);
  int gc_callbacks = pick(832, 832, 864, 328, 7616, 7616, 7536);
  int gc_visited_space = kNone;  // which old list the incremental collector has been over
  int interpreter_gc = pick(616, 616, 648, 112, 7400, 7408, 7400);
  int interpreter_size = pick(5656, 113528, 107752, 383552, 194968, 225864, 226232);
  int interpreter_id = pick(24, 24, 48, 8, 7272, 7280, 7272);
  int interpreter_sys = pick(872, 872, 904, 352, 7640, 7672, 7576);
  int interpreter_builtins = pick(880, 880, 912, 360, 7648, 7680, 7584);
  int interpreter_threads = pick(8, 8, 16, 72, 7344, 7344, 7336);
  int interpreter_atexit =
      pick(kNone, 3488, 3536, 3944, 10712, 10792, 10768) + without_gil(8, 24, 0);
  int interpreter_next = pick(0, 0, 0, 0, 7264, 7272, 7264);
  int interpreter_runtime = pick(16, 16, 40, 96, 7376, 7384, 7376);
  int runtime_interpreters = pick(32, 32, 40, 40, 632, 808, 936);
  int gc_head_size = without_gil(0, 0, kGcHeadSize);
  int pool_size = pick(4096, 16384, 16384, 16384, 16384, 16384, 16384);
  int arena_size = pick(262144, 1048576, 1048576, 1048576, 1048576, 1048576, 1048576);

  int thread_id = pick(176, 176, 152, 136, 152, 152, 176);
  int thread_dict = pick(152, 152, 128, 112, 128, 128, 152);
  int thread_context = pick(240, 240, 224, 208, 208, 208, 232);
  int thread_profiler = pick(72, 72, 80, 80, 96, 96, 120);
  int thread_tracer = pick(80, 80, 88, 88, 104, 104, 128);
  int thread_exception = pick(120, 120, 320, 256, 256, 256, 288);
  int thread_frame = pick(24, 24, 56, 56, 72, 72, 72);
  int cframe_frame = pick(kNone, kNone, 8, 0, kNone, kNone, kNone);
  int thread_local_key = pick(kNone, kNone, kNone, kNone, 288, 288, 328);
  int thread_local_sentinel = pick(kNone, kNone, kNone, kNone, 296, 296, 336);

  // What only a free-threaded build has. The interpreter's fields count from `interpreter_atexit`,
  // and a thread's from `thread_heaps`.
  int atexit_to_abandoned = without_gil(88, 104);
  int atexit_to_counted_objects = without_gil(kNone, 6600);  // those with a count in each thread
  int atexit_to_delayed_frees = without_gil(75040, 75208);
  int thread_heaps = without_gil(360, 944);
  int heaps_to_delayed_frees = without_gil(-32, -40);
  int heaps_to_c_stack_refs = without_gil(kNone, -24);
  int heaps_to_abandoned = without_gil(13200, 13200);
  int heaps_to_owner = without_gil(17440, 14528);  // the id that the thread's objects have
  int heaps_to_unmerged = without_gil(17448, 14536);
  int heaps_to_counts = without_gil(kNone, 14552);
  int code_copies = without_gil(kNone, 224);  // of the bytecode, one for each thread
  int frame_code_copy = without_gil(kNone, 72);

  int static_type_size = in_object(408, 408, 408, 416, 416, 416, 424);
  int heap_type_size = in_object(880, 888, 904, 920, 928, 936, 944) + without_gil(0, 8, 0);
  int heap_type_name = in_object(840, 848, 848, 856, 856, 856, 864);
  int heap_type_slots = in_object(848, 856, 856, 864, 864, 864, 872);
  int heap_type_qualname = in_object(856, 864, 864, 872, 872, 872, 880);
  int heap_type_keys = in_object(864, 872, 872, 880, 880, 880, 888);
  int heap_type_module = in_object(872, 880, 880, 888, 888, 888, 896);
  int builtin_state_size = pick(kNone, kNone, kNone, 40, 48, 48, 48);
  int builtin_state_dict = pick(kNone, kNone, kNone, 16, 24, 24, 24);

  int module_definition = in_object(24, 24, 24, 24, 24, 24, 88);
  int module_state = in_object(32, 32, 32, 32, 32, 32, 24);
  int module_name = in_object(48, 48, 48, 48, 48, 48, 40);
  int module_state_size = in_object(kNone, kNone, kNone, kNone, kNone, kNone, 56);
  int module_traverse = in_object(kNone, kNone, kNone, kNone, kNone, kNone, 64);

  int function_size = in_object(120, 128, 136, 144, 144, 152, 152);
  int function_code = in_object(16, 48, 48, 48, 48, 48, 48);
  int function_globals = in_object(24, 16, 16, 16, 16, 16, 16);
  int function_name = in_object(64, 32, 32, 32, 32, 32, 32);
  int function_qualname = in_object(104, 40, 40, 40, 40, 40, 40);
  int function_defaults = in_object(32, 56, 56, 56, 56, 56, 56);
  int function_kwdefaults = in_object(40, 64, 64, 64, 64, 64, 64);
  int function_closure = in_object(48, 72, 72, 72, 72, 72, 72);
  int function_annotations = in_object(96, 112, 112, 112, 112, 112, 112);
  int function_annotate = in_object(kNone, kNone, kNone, kNone, kNone, 120, 120);
  int function_type_params = in_object(kNone, kNone, kNone, 120, 120, 128, 128);

  int code_first_line = in_object(40, 40, 72, 68, 68, 68, 68);
  int code_stack_size = in_object(32, 32, 68, 64, 64, 64, 64);
  int code_consts = in_object(56, 56, 24, 24, 24, 24, 24);
  int code_names = in_object(64, 64, 32, 32, 32, 32, 32);
  int code_filename = in_object(104, 104, 112, 112, 112, 112, 112);
  int code_name = in_object(112, 112, 120, 120, 120, 120, 120);
  int code_lines = in_object(120, 120, 136, 136, 136, 136, 136);
  int code_size = in_object(176, 176, 184, 192, 200, 208, 208) + without_gil(0, 8, 0);
  int code_variables = in_object(72, 72, 96, 96, 96, 96, 96);
  int code_cell_variables = in_object(88, 88, kNone, kNone, kNone, kNone, kNone);
  int code_free_variables = in_object(80, 80, kNone, kNone, kNone, kNone, kNone);
  int code_bytes = in_object(48, 48, 152, kNone, kNone, kNone, kNone);
  int code_variable_kinds = in_object(kNone, kNone, 104, 104, 104, 104, 104);
  int code_qualname = in_object(kNone, kNone, 128, 128, 128, 128, 128);
  int code_exceptions = in_object(kNone, kNone, 40, 40, 40, 40, 40);
  int code_cache = in_object(kNone, kNone, kNone, 152, 160, 160, 160);
  int code_monitoring = in_object(kNone, kNone, kNone, 168, 176, 176, 176);
  int code_executors = in_object(kNone, kNone, kNone, kNone, 152, 152, 152);
  int monitoring_lines = pick(kNone, kNone, kNone, 40, 32, 96, 104);
  int monitoring_opcodes = pick(kNone, kNone, kNone, 56, 48, 112, 120);
  int executor_array_items = pick(kNone, kNone, kNone, kNone, 8, 8, 8);
  int executor_opcode = in_object(kNone, kNone, kNone, kNone, 32, 32, 32);
  int executor_argument = in_object(kNone, kNone, kNone, kNone, 33, 33, 33);

  int frame_object_back = in_object(24, 24, 16, 16, 16, 16, 16);
  int frame_object_trace = in_object(80, 72, 32, 32, 32, 32, 32);
  int frame_code = pick(32, 32, 32, 0, 0, 0, 0);
  int frame_previous = pick(24, 24, 48, 8, 8, 8, 8);
  int frame_globals = pick(48, 48, kNone, kNone, kNone, kNone, kNone);
  int frame_builtins = pick(40, 40, kNone, kNone, kNone, kNone, kNone);
  int frame_locals = pick(56, 56, 24, 40, 40, 40, 40);
  int frame_instruction = pick(104, 96, 56, 56, 56, 56, 56);
  int frame_variables = pick(360, 352, 72, 72, 72, 80, 80);
  int frame_generator = pick(96, 88, kNone, kNone, kNone, kNone, kNone);
  int frame_object_frame = in_object(kNone, kNone, 24, 24, 24, 24, 24);
  int frame_object = pick(kNone, kNone, 40, 48, 48, 48, 48);
  int frame_stack_top = pick(kNone, kNone, 64, 64, 64, 64, 64);
  int frame_owner = pick(kNone, kNone, 69, 70, 70, 74, 74) + without_gil(0, 4, 0);
  int frame_function = pick(kNone, kNone, 0, 16, 16, 16, 16);

  int generator_name = in_object(48, 40, 32, 24, 24, 24, 24);
  int generator_qualname = in_object(56, 48, 40, 32, 32, 32, 32);
  int generator_frame = in_object(16, 16, 80, 72, 72, 72, 72);
  int generator_code = in_object(32, 24, 16, kNone, kNone, kNone, kNone);
  int generator_state = in_object(kNone, kNone, 75, 67, 67, 67, 67);
  int generator_cleared = pick(kNone, kNone, 4, 4, 4, 4, 5);  // a value of its state
  int generator_exception = in_object(72, 64, 48, 40, 40, 40, 40);

  int tuple_items = in_object(24, 24, 24, 24, 24, 32, 32);
  int bytearray_bytes = in_object(kNone, kNone, kNone, kNone, kNone, kNone, 56);
  int str_ascii_size = in_object(48, 48, 48, 40, 40, 40, 40);
  int str_compact_size = in_object(72, 72, 72, 56, 56, 56, 56);
  int str_interned_bits = without_gil(2, 8, 2);
  int exception_traceback = in_object(32, 32, 40, 40, 40, 40, 40);
  int exception_context = in_object(40, 40, 48, 48, 48, 48, 48);
  int exception_cause = in_object(48, 48, 56, 56, 56, 56, 56);
  int keys_usable = pick(24, 24, 16, 16, 16, 16, 16);
  int keys_count = pick(32, 32, 24, 24, 24, 24, 24);
  int keys_indices = pick(40, 40, 32, 32, 32, 32, 32);
  int values_items = pick(0, 0, 0, 0, 8, 8, 8);
};

}  // namespace gcdump::walker
