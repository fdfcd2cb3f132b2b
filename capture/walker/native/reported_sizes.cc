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

std::optional<uint64_t> ReportedSizes::ask(Address object, Address TypeInfo::*question) {
  constexpr int kGetter = kWord;
  constexpr int kGetterArgument = 4 * kWord;
  std::optional<uint64_t> answer;
  if (stopped_) return answer;
  const Trouble trouble = attempt([&] {
    TypeInfo& type = types_.of(type_of(object));
    const Address entry = type.*question;
    const bool is_attribute = question == &TypeInfo::c_nbytes;
    const Address function = is_attribute && entry != 0 ? word(entry + kGetter) : entry;
    if (function == 0 || !types_.may_run(function)) return;
    require(prepared_ || forbid_python_code());
    // A type that fails once is not asked again.
    type.*question = 0;
    checkpoint();
    const Address argument = is_attribute ? word(entry + kGetterArgument) : 0;
    const auto size = call_foreign<Address>(function, object, argument, Address{0}, Address{0});
    require(size != 0 && c_name_of(type_of(size)) == "int");
    type.*question = entry;
    answer = small_natural(runtime_.layout, size);
  });
  // It waits for a lock that a thread of the original has.
  stopped_ = trouble == Trouble::kLoop;
  return answer;
}

uint64_t ReportedSizes::extra_of(Address object) {
  const uint64_t bytes = ask(object, &TypeInfo::c_sizeof).value_or(0);
  return bytes - std::min<uint64_t>(bytes, types_.of(type_of(object)).basic_size);
}

std::optional<uint64_t> ReportedSizes::bytes_of_items(Address object) {
  return ask(object, &TypeInfo::c_nbytes);
}

}  // namespace gcdump::walker
