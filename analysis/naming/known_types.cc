#include "analysis/naming/known_types.h"

#include <optional>
#include <unordered_map>

#include "formats/memory_ledger.h"

namespace gcdump {
namespace {

struct KnownClass {
  Family family;
  // Roles decide which reference of a cycle is cut, so fingerprints depend on this column.
  std::optional<Role> role;
};

const KnownClass* find_class(std::string_view qualified_name) {
  using enum Family;
  static const std::unordered_map<std::string_view, KnownClass> kClasses = {
      {"NoneType", {kNone}},
      {"int", {kNumber}},
      {"float", {kNumber}},
      {"str", {kString}},
      {"bytes", {kBytes}},
      {"dict", {kDict, Role::kDict}},
      {"frozendict", {kDict, Role::kDict}},
      {"collections.OrderedDict", {kDict, Role::kDict}},
      {"collections.defaultdict", {kDefaultDict, Role::kDict}},
      {"list", {kList, Role::kCollection}},
      {"set", {kSet, Role::kCollection}},
      {"frozenset", {kSet, Role::kCollection}},
      {"collections.deque", {kDeque, Role::kCollection}},
      {"tuple", {kTuple, Role::kTuple}},
      {"memoryview", {kMemoryView}},
      {"cell", {kCell, Role::kCell}},
      {"code", {kCode}},
      {"function", {kFunction, Role::kFunction}},
      {"method", {kMethod, Role::kMethod}},
      {"builtin_function_or_method", {kBuiltinFunction, Role::kMethod}},
      {"builtin_method", {kBuiltinFunction, Role::kMethod}},
      {"method-wrapper", {kBuiltinFunction, Role::kMethod}},
      {"functools.partial", {kPartial, Role::kMethod}},
      {"functools._lru_cache_wrapper", {kLruCache, Role::kMethod}},
      {"frame", {kFrame, Role::kFrame}},
      {"generator", {kGenerator, Role::kGenerator}},
      {"async_generator", {kGenerator, Role::kGenerator}},
      {"coroutine", {kCoroutine, Role::kGenerator}},
      {"traceback", {kTraceback, Role::kTraceback}},
      {"exception", {kException, Role::kException}},
      {"type", {kClass, Role::kClass}},
      {"module", {kModule, Role::kModule}},
      {"weakref", {kWeakref}},
      {"weakproxy", {kWeakref}},
      {"weakcallableproxy", {kWeakref}},
      {"weakref.ReferenceType", {kWeakref}},
      {"weakref.ProxyType", {kWeakref}},
      {"weakref.CallableProxyType", {kWeakref}},
      {"weakref.WeakKeyDictionary", {kWeakKeyDict}},
      {"Context", {kContext}},
      {"_contextvars.Context", {kContext}},
      {"ContextVar", {kContextVariable}},
      {"_contextvars.ContextVar", {kContextVariable}},
      {"hamt", {kContextNode}},
      {"hamt_array_node", {kContextNode}},
      {"hamt_bitmap_node", {kContextNode}},
      {"hamt_collision_node", {kContextNode}},
      {"_asyncio.Task", {kTask, Role::kTask}},
      {"asyncio.tasks.Task", {kTask, Role::kTask}},
      {"_asyncio.Future", {kFuture}},
      {"asyncio.futures.Future", {kFuture}},
      {"concurrent.futures._base.Future", {kFuture}},
      {"queue.Queue", {kQueue}},
      {"_queue.SimpleQueue", {kQueue}},
      {"asyncio.queues.Queue", {kQueue}},
      {"multiprocessing.queues.Queue", {kQueue}},
      {"threading.Timer", {kTimerThread}},
      {"asyncio.events.TimerHandle", {kTimerHandle}},
      {"uvloop.loop.TimerHandle", {kTimerHandle}},
      {"logging.Logger", {kLogger}},
      {"logging.Manager", {kLogManager}},
      {"unittest.mock._Call", {kMockCall}},
      {"mock.mock._Call", {kMockCall}},
      {"itertools._tee_dataobject", {kTeeBuffer}},
      {"numpy.ndarray", {kNumpyArray}},
      {"pyarrow.lib.Array", {kArrowData}},
      {"pyarrow.lib.ChunkedArray", {kArrowData}},
      {"pyarrow.lib.RecordBatch", {kArrowData}},
      {"pyarrow.lib.Table", {kArrowData}},
      {"pandas.core.generic.NDFrame", {kPandasData}},
      {"torch.Tensor", {kTensor}},
      {"torch.nn.modules.module.Module", {kTorchModule}},
      {kNativeStructureType, {kNativeStructure}},
      {kSharedMemoryType, {kSharedNativeMemory}},
  };
  const auto found = kClasses.find(qualified_name);
  return found == kClasses.end() ? nullptr : &found->second;
}

}  // namespace

Role role_of(const TypeRecord& record) {
  if (const KnownClass* exact = find_class(record.name); exact != nullptr && exact->role)
    return *exact->role;
  for (const KnownClass* base : {find_class(record.base), find_class(record.family)}) {
    if (base != nullptr && base->role && !is_container(*base->role)) return *base->role;
  }
  if (!record.base.empty()) return Role::kInstance;
  // The dump format lets a type that is written in C leave its family out, to be read from its
  // name.
  if (record.family.empty() && record.name.ends_with("Error")) return Role::kException;
  return record.name.find('.') == std::string::npos ? Role::kBuiltin : Role::kInstance;
}

Family family_of(const TypeRecord& record, std::span<const std::string_view> ancestors) {
  if (const KnownClass* exact = find_class(record.name)) return exact->family;
  for (const std::string_view ancestor : ancestors) {
    if (const KnownClass* known = find_class(ancestor)) return known->family;
  }
  for (const KnownClass* base : {find_class(record.base), find_class(record.family)}) {
    if (base != nullptr) return base->family;
  }
  return Family::kOther;
}

bool is_autograd_node(std::string_view cpp_class) {
  return cpp_class.starts_with("torch::autograd::") &&
         (cpp_class.find("Backward") != std::string_view::npos || cpp_class.ends_with("::PyNode") ||
          cpp_class.ends_with("::CopySlices"));
}

}  // namespace gcdump
