#include "capture/walker/extension/subreaper_watch.h"

#include <fcntl.h>
#include <sys/prctl.h>

#include <algorithm>

#include "capture/walker/base/bare_calls.h"
#include "capture/walker/extension/python_abi.h"
#include "support/fixed_path.h"

namespace gcdump::walker {
namespace {

FixedPath subreaper_mark;

// multiprocessing spawns a process without an event of its own, but opens a pipe to it at once.
bool may_start_process(std::string_view event) {
  constexpr std::array<std::string_view, 5> kPrefixes{"os.", "subprocess.", "_posixsubprocess.",
                                                      "open", "import"};
  return std::ranges::any_of(kPrefixes, [&](auto prefix) { return event.starts_with(prefix); });
}

int on_audit_event(const char* event, PyObject* /*arguments*/, void* /*unused*/) {
  if (subreaper_mark[0] != '\0' && may_start_process(event) && is_subreaper()) {
    bare_call(SYS_mkdirat, AT_FDCWD, subreaper_mark.data(), 0700);
    subreaper_mark[0] = '\0';
  }
  return 0;
}

}  // namespace

void watch_for_subreaper(const char* mark) {
  subreaper_mark = join_path({mark});
  if (PySys_AddAuditHook != nullptr && PySys_AddAuditHook(on_audit_event, nullptr) != 0)
    PyErr_Clear();
}

bool is_subreaper() {
  int flag = 0;
  bare_call(SYS_prctl, PR_GET_CHILD_SUBREAPER, &flag);
  return flag != 0;
}

}  // namespace gcdump::walker
