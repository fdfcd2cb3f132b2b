// Where CPython keeps things on x86-64: byte offsets of fields, and sizes of structs.
// tests/capture/walker/test_layout.py checks every number against each interpreter's own headers.
// Types that no header declares are in known_types.cc.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>

namespace gcdump::walker {

inline constexpr int kOldestMinor = 9;
inline constexpr int kNewestMinor = 13;

// The same in every version. The collector's fields count from the sentinel of generation 0.

inline constexpr int kGcHeadSize = 16;
inline constexpr int kGcPrev = 8;
inline constexpr int kGenerationSize = 24;
inline constexpr int kGenerationThreshold = 16;
inline constexpr int kGenerationCount = 20;
inline constexpr int kGcEnabled = -12;
inline constexpr int kThreadNext = 8;
inline constexpr int kThreadInterpreter = 16;

inline constexpr int kObjectType = 8;
inline constexpr int kObjectLength = 16;
inline constexpr int kObjectHeader = 16;

inline constexpr int kTypeName = 24;
inline constexpr int kTypeBasicSize = 32;
inline constexpr int kTypeItemSize = 40;
inline constexpr int kTypeFlags = 168;
inline constexpr int kTypeTraverse = 184;
inline constexpr int kTypeClear = 192;
inline constexpr int kTypeWeakListOffset = 208;
inline constexpr int kTypeMembers = 240;
inline constexpr int kTypeBase = 256;
inline constexpr int kTypeDict = 264;
inline constexpr int kTypeDictOffset = 288;
inline constexpr int kTypeIsGc = 328;
inline constexpr int kTypeBases = 336;
inline constexpr int kTypeMro = 344;
inline constexpr int kTypeSubclasses = 360;
inline constexpr int kTypeDel = 376;
inline constexpr int kTypeFinalize = 392;
inline constexpr int kMemberSize = 40;
inline constexpr int kMemberType = 8;
inline constexpr int kMemberOffset = 16;
inline constexpr int kMemberFlags = 24;

inline constexpr int kDictUsed = 16;
inline constexpr int kDictKeys = 32;
inline constexpr int kDictValues = 40;
inline constexpr int kKeysLog2Size = 8;
inline constexpr int kKeysLog2IndexBytes = 9;
inline constexpr int kKeysKind = 10;
inline constexpr int kValuesEmbedded = 2;
inline constexpr int kValuesValid = 3;

inline constexpr int kModuleDefStateSize = 56;
inline constexpr int kModuleDefTraverse = 80;
inline constexpr int kModuleDict = 16;
inline constexpr int kModuleDef = 24;
inline constexpr int kModuleState = 32;
inline constexpr int kModuleName = 48;

inline constexpr int kWeakrefObject = 16;
inline constexpr int kWeakrefCallback = 24;
inline constexpr int kWeakrefPrev = 40;
inline constexpr int kWeakrefNext = 48;

inline constexpr int kPoolHeader = 48;
inline constexpr int kPoolFreeBlock = 8;
inline constexpr int kPoolArena = 32;
inline constexpr int kPoolSizeClass = 36;
inline constexpr int kPoolNextOffset = 40;
inline constexpr int kPoolLastOffset = 44;
inline constexpr int kArenaEntrySize = 48;
inline constexpr int kArenaNextPool = 8;

inline constexpr int kBuiltinDefinition = 16;
inline constexpr int kBuiltinSelf = 24;
inline constexpr int kDefinitionFlags = 16;
inline constexpr int kStaticMethod = 32;

inline constexpr int kListItems = 24;
inline constexpr int kListAllocated = 32;
inline constexpr int kBytesData = 32;
inline constexpr int kByteArrayAllocated = 24;
inline constexpr int kFloatValue = 16;
inline constexpr int kSetMask = 32;
inline constexpr int kSetTable = 40;
inline constexpr int kSetSmallTable = 64;
inline constexpr int kStrState = 32;
inline constexpr int kExceptionArgs = 24;
inline constexpr int kIntDigits = 24;

// Bits of tp_flags.
inline constexpr uint64_t kStaticBuiltinFlag = 1U << 1;   // from 3.12
inline constexpr uint64_t kInlineValuesFlag = 1U << 2;    // from 3.13
inline constexpr uint64_t kManagedWeakrefFlag = 1U << 3;  // from 3.12
inline constexpr uint64_t kManagedDictFlag = 1U << 4;     // from 3.11
inline constexpr uint64_t kHeapTypeFlag = 1U << 9;
inline constexpr uint64_t kHaveGcFlag = 1U << 14;
inline constexpr uint64_t kListFlag = 1U << 25;
inline constexpr uint64_t kTupleFlag = 1U << 26;
inline constexpr uint64_t kStrFlag = 1U << 28;
inline constexpr uint64_t kDictFlag = 1U << 29;
inline constexpr uint64_t kMetatypeFlag = 1U << 31;

inline constexpr int kNone = -1;  // this version has no such field

// What differs, for 3.9, 3.10, 3.11, 3.12 and 3.13. A `frame` is a frame object up to 3.10, and
// the interpreter's own struct from 3.11.
struct Layout {
  int minor;
  bool incremental = false;  // the collector of 3.14.0; see layout_3_14.h

  constexpr int pick(int v9, int v10, int v11, int v12, int v13) const {
    return std::array{v9, v10, v11, v12, v13}[std::min(minor, kNewestMinor) - kOldestMinor];
  }

  int gc_generation0 = pick(72, 72, 72, 72, 72);
  int gc_permanent = pick(80, 80, 80, 80, 80);
  int gc_collecting = pick(176, 176, 176, 176, 176);
  int gc_garbage = pick(184, 184, 184, 184, 184);
  int gc_callbacks = pick(192, 192, 192, 192, 192);
  int interpreter_size = pick(5656, 113528, 107752, 383552, 194968);
  int interpreter_sentinel = pick(640, 640, 672, 136, 7424);
  int interpreter_id = pick(24, 24, 48, 8, 7272);
  int interpreter_sys = pick(872, 872, 904, 352, 7640);
  int interpreter_builtins = pick(880, 880, 912, 360, 7648);
  int interpreter_threads = pick(8, 8, 16, 72, 7344);
  int interpreter_atexit = pick(kNone, 3488, 3536, 3944, 10712);
  int interpreter_next = pick(0, 0, 0, 0, 7264);
  int interpreter_runtime = pick(16, 16, 40, 96, 7376);
  int runtime_interpreters = pick(32, 32, 40, 40, 632);
  int pool_size = pick(4096, 16384, 16384, 16384, 16384);
  int arena_size = pick(262144, 1048576, 1048576, 1048576, 1048576);

  int thread_id = pick(176, 176, 152, 136, 152);
  int thread_dict = pick(152, 152, 128, 112, 128);
  int thread_context = pick(240, 240, 224, 208, 208);
  int thread_profiler = pick(72, 72, 80, 80, 96);
  int thread_tracer = pick(80, 80, 88, 88, 104);
  int thread_exception = pick(120, 120, 320, 256, 256);
  int thread_frame = pick(24, 24, 56, 56, 72);
  int cframe_frame = pick(kNone, kNone, 8, 0, kNone);
  int thread_local_key = pick(kNone, kNone, kNone, kNone, 288);
  int thread_local_sentinel = pick(kNone, kNone, kNone, kNone, 296);

  int static_type_size = pick(408, 408, 408, 416, 416);
  int heap_type_size = pick(880, 888, 904, 920, 928);
  int heap_type_name = pick(840, 848, 848, 856, 856);
  int heap_type_slots = pick(848, 856, 856, 864, 864);
  int heap_type_qualname = pick(856, 864, 864, 872, 872);
  int heap_type_keys = pick(864, 872, 872, 880, 880);
  int heap_type_module = pick(872, 880, 880, 888, 888);
  int builtin_state_size = pick(kNone, kNone, kNone, 40, 48);
  int builtin_state_dict = pick(kNone, kNone, kNone, 16, 24);

  int function_size = pick(120, 128, 136, 144, 144);
  int function_code = pick(16, 48, 48, 48, 48);
  int function_globals = pick(24, 16, 16, 16, 16);
  int function_name = pick(64, 32, 32, 32, 32);
  int function_qualname = pick(104, 40, 40, 40, 40);
  int function_defaults = pick(32, 56, 56, 56, 56);
  int function_kwdefaults = pick(40, 64, 64, 64, 64);
  int function_closure = pick(48, 72, 72, 72, 72);
  int function_annotations = pick(96, 112, 112, 112, 112);
  int function_type_params = pick(kNone, kNone, kNone, 120, 120);

  int code_first_line = pick(40, 40, 72, 68, 68);
  int code_stack_size = pick(32, 32, 68, 64, 64);
  int code_consts = pick(56, 56, 24, 24, 24);
  int code_names = pick(64, 64, 32, 32, 32);
  int code_filename = pick(104, 104, 112, 112, 112);
  int code_name = pick(112, 112, 120, 120, 120);
  int code_lines = pick(120, 120, 136, 136, 136);
  int code_size = pick(176, 176, 184, 192, 200);
  int code_variables = pick(72, 72, 96, 96, 96);
  int code_cell_variables = pick(88, 88, kNone, kNone, kNone);
  int code_free_variables = pick(80, 80, kNone, kNone, kNone);
  int code_bytes = pick(48, 48, 152, kNone, kNone);
  int code_variable_kinds = pick(kNone, kNone, 104, 104, 104);
  int code_qualname = pick(kNone, kNone, 128, 128, 128);
  int code_exceptions = pick(kNone, kNone, 40, 40, 40);
  int code_cache = pick(kNone, kNone, kNone, 152, 160);

  int frame_object_back = pick(24, 24, 16, 16, 16);
  int frame_object_trace = pick(80, 72, 32, 32, 32);
  int frame_code = pick(32, 32, 32, 0, 0);
  int frame_previous = pick(24, 24, 48, 8, 8);
  int frame_globals = pick(48, 48, kNone, kNone, kNone);
  int frame_builtins = pick(40, 40, kNone, kNone, kNone);
  int frame_locals = pick(56, 56, 24, 40, 40);
  int frame_instruction = pick(104, 96, 56, 56, 56);
  int frame_variables = pick(360, 352, 72, 72, 72);
  int frame_generator = pick(96, 88, kNone, kNone, kNone);
  int frame_object_frame = pick(kNone, kNone, 24, 24, 24);
  int frame_object = pick(kNone, kNone, 40, 48, 48);
  int frame_stack_top = pick(kNone, kNone, 64, 64, 64);
  int frame_owner = pick(kNone, kNone, 69, 70, 70);
  int frame_function = pick(kNone, kNone, 0, 16, 16);

  int generator_name = pick(48, 40, 32, 24, 24);
  int generator_qualname = pick(56, 48, 40, 32, 32);
  int generator_frame = pick(16, 16, 80, 72, 72);
  int generator_code = pick(32, 24, 16, kNone, kNone);
  int generator_state = pick(kNone, kNone, 75, 67, 67);
  int generator_exception = pick(72, 64, 48, 40, 40);

  int tuple_items = pick(24, 24, 24, 24, 24);
  int str_ascii_size = pick(48, 48, 48, 40, 40);
  int str_compact_size = pick(72, 72, 72, 56, 56);
  int exception_traceback = pick(32, 32, 40, 40, 40);
  int exception_context = pick(40, 40, 48, 48, 48);
  int exception_cause = pick(48, 48, 56, 56, 56);
  int keys_usable = pick(24, 24, 16, 16, 16);
  int keys_count = pick(32, 32, 24, 24, 24);
  int keys_indices = pick(40, 40, 32, 32, 32);
  int values_items = pick(0, 0, 0, 0, 8);
};

}  // namespace gcdump::walker
