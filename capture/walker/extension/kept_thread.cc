#include "capture/walker/extension/kept_thread.h"

#include <link.h>

#include <span>

namespace gcdump::walker {
namespace {

// The ELF ABI's name for a thread-local variable, the same in every thread.
struct ThreadLocal {
  size_t module = 0;
  size_t offset = 0;
};

// NOLINTNEXTLINE(bugprone-reserved-identifier): the dynamic linker's
extern "C" void* __tls_get_addr(ThreadLocal* variable);

// No symbol says where it is. It is the word that has the thread state only while the GIL is held.
bool is_current_thread(PyThreadState* const volatile& word) {
  if (word != PyThreadState_Get()) return false;
  PyThreadState* thread = PyEval_SaveThread();
  const bool cleared = word == nullptr;
  PyEval_RestoreThread(thread);
  return cleared;
}

int search_module(dl_phdr_info* module, size_t /*size*/, void* found) {
  for (const ElfW(Phdr) & segment : std::span(module->dlpi_phdr, module->dlpi_phnum)) {
    if (segment.p_type != PT_TLS || module->dlpi_tls_data == nullptr) continue;
    const std::span words(static_cast<PyThreadState**>(module->dlpi_tls_data),
                          segment.p_memsz / sizeof(void*));
    for (size_t at = 0; at < words.size(); ++at) {
      if (!is_current_thread(words[at])) continue;
      *static_cast<ThreadLocal*>(found) = {module->dlpi_tls_modid, at * sizeof(void*)};
      return 1;
    }
  }
  return 0;
}

ThreadLocal current_thread;

}  // namespace

void KeptThread::remember(Version version) {
  state_ = PyThreadState_Get();
  // The oldest is the main thread's, which outlives the others.
  while (PyThreadState_Next != nullptr && PyThreadState_Next(state_) != nullptr)
    state_ = PyThreadState_Next(state_);
  is_global_ = version.minor <= 11;
  if (is_global_) return;
  // Once, at start-up: in a fork, a thread that is gone may have the dynamic linker's lock.
  [[maybe_unused]] static const int is_found = dl_iterate_phdr(search_module, &current_thread);
  move_to_this_thread();
}

void KeptThread::move_to_this_thread() {
  if (current_thread.module != 0)
    variable_ = static_cast<PyThreadState**>(__tls_get_addr(&current_thread));
}

void KeptThread::make_current() const {
  if (is_global_) PyThreadState_Swap(state_);  // later versions would wait for the GIL in it
  if (variable_ != nullptr) *variable_ = state_;
}

}  // namespace gcdump::walker
