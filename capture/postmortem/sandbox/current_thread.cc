// No symbol or table says where the variable is: from 3.12 on it is thread-local, and the linker
// places it. It is found by trial, as the one empty word that, when filled, stops sys.gettrace from
// faulting. That function reads one field of the current thread state and allocates nothing.
#include "capture/postmortem/sandbox/current_thread.h"

#include "capture/walker/base/guard.h"
#include "capture/walker/interpreter/dicts.h"

namespace gcdump::postmortem {
namespace {

using namespace walker;

Address find_gettrace(const Layout& layout, Address state) {
  const Address function = dict_get(layout, word(state + layout.interpreter_sys), "gettrace");
  const Address definition = word(function + kObjectHeader);  // a name, then a C function
  require(c_name_of(type_of(function)) == "builtin_function_or_method" &&
          c_string(word(definition)) == "gettrace");
  return word(definition + kWord);
}

class Trial {
 public:
  Trial(const AddressSpace& space, const Layout& layout, Address state)
      : data_(space.data()),
        gettrace_(find_gettrace(layout, state)),
        thread_(word(state + layout.interpreter_threads)) {
    require(thread_ != 0);
  }

  bool has_current_thread() const {
    return succeeds([this] {
      const Address result =
          reinterpret_cast<Address (*)(void*, void*)>(gettrace_)(nullptr, nullptr);
      auto* const count =
          reinterpret_cast<int32_t*>(result + (SplitHeader::is_in_use() ? kObjectLocalCount : 0));
      if (*count > 0) --*count;  // gives back the new reference, unless the result is immortal
    });
  }

  bool fill_one_of(Address begin, size_t size) const {
    if (!is_pointer(begin)) return false;
    for (Address& slot :
         std::span(reinterpret_cast<Address*>(begin), data_.extent(begin, size) / kWord)) {
      if (slot != 0) continue;
      slot = thread_;
      if (has_current_thread()) return true;
      slot = 0;
    }
    return false;
  }

 private:
  Ranges data_;
  Address gettrace_;
  Address thread_;
};

}  // namespace

void make_a_thread_current(const AddressSpace& space, const FoundInterpreter& interpreter) {
  constexpr size_t kReach = size_t{16} << 10;
  constexpr size_t kMostLibraries = 256;
  const Layout& layout = interpreter.layout;
  const Address state = interpreter.state();
  // If this fails, the walk does too for the few objects that care, and says so.
  Guard().run([&] {
    const Trial trial(space, layout, state);
    if (trial.has_current_thread()) return;
    if (layout.minor <= 11) {
      trial.fill_one_of(word(state + layout.interpreter_runtime), kReach);
      return;
    }
    // A word at the thread pointer leads to a vector with each library's thread-local variables.
    const Address vector = word(space.thread_pointer() + (walker::kIsArm ? 0 : kWord));
    for (size_t index = 0; index < kMostLibraries; ++index) {
      if (trial.fill_one_of(word(vector + index * kWord), kReach)) return;
    }
  });
}

}  // namespace gcdump::postmortem
