#include "capture/walker/native/reported_sizes.h"

#include "capture/walker/base/guard.h"
#include "capture/walker/interpreter/objects.h"

namespace gcdump::walker {
namespace {

[[noreturn]] void refuse_call() { give_up(); }

}  // namespace

bool ReportedSizes::forbid_python_code() {
  for (const TypeInfo& type : types_.all()) {
    if (type.kind != Kind::kFunction) continue;
    *reinterpret_cast<uint64_t*>(type.address + kTypeFlags) &= ~kVectorcallFlag;
    *reinterpret_cast<void (**)()>(type.address + kTypeCall) = refuse_call;
    prepared_ = true;
  }
  return prepared_;
}

uint64_t ReportedSizes::extra_of(Address object) {
  uint64_t extra = 0;
  if (stopped_) return extra;
  const Trouble trouble = attempt([&] {
    TypeInfo& type = types_.of(type_of(object));
    if (type.c_sizeof == 0 || !types_.may_run(type.c_sizeof)) return;
    require(prepared_ || forbid_python_code());
    // A type that fails once is not asked again.
    const Address function = std::exchange(type.c_sizeof, 0);
    checkpoint();
    const auto size = call_foreign<Address>(function, object, Address{0}, Address{0}, Address{0});
    require(size != 0 && c_name_of(type_of(size)) == "int");
    type.c_sizeof = function;
    const uint64_t bytes = small_natural(interpreter_.layout, size);
    extra = bytes - std::min<uint64_t>(bytes, type.basic_size);
  });
  // It waits for a lock that a thread of the original has.
  stopped_ = trouble == Trouble::kLoop;
  return extra;
}

}  // namespace gcdump::walker
