#include "capture/postmortem/syscall_filter.h"

#include <seccomp.h>
#include <sys/mman.h>

#include <cerrno>
#include <memory>

#include "capture/postmortem/snapshot/file.h"

namespace gcdump::postmortem {
namespace {

void check(int result) {
  if (result >= 0) return;
  errno = -result;
  fail_with_errno("cannot build the sandbox's seccomp filter, so the walk was not started");
}

}  // namespace

void add_syscall_filter(Plan& plan) {
  // Any other call raises SIGSYS, which costs the walker the object whose tp_traverse made it.
  const std::unique_ptr<void, void (*)(void*)> owner(seccomp_init(SCMP_ACT_TRAP), seccomp_release);
  void* filter = owner.get();
  check(filter != nullptr ? 0 : -ENOSYS);
  check(seccomp_attr_set(filter, SCMP_FLTATR_ACT_BADARCH, SCMP_ACT_TRAP));
  const auto allow_if = [filter](int call, scmp_arg_cmp condition) {
    check(seccomp_rule_add_array(filter, SCMP_ACT_ALLOW, call, 1, &condition));
  };

  for (const int call :
       {SCMP_SYS(mremap), SCMP_SYS(munmap), SCMP_SYS(rt_sigaction), SCMP_SYS(rt_sigprocmask),
        SCMP_SYS(rt_sigreturn), SCMP_SYS(sigaltstack), SCMP_SYS(gettid), SCMP_SYS(timer_create),
        SCMP_SYS(timer_settime), SCMP_SYS(timer_delete), SCMP_SYS(getrandom)}) {
    check(seccomp_rule_add(filter, SCMP_ACT_ALLOW, call, 0));
  }
  allow_if(SCMP_SYS(exit_group), {0, SCMP_CMP_EQ, kAnswered, 0});
  allow_if(SCMP_SYS(write), {0, SCMP_CMP_EQ, kAnswerDescriptor, 0});
  allow_if(SCMP_SYS(mmap), {3, SCMP_CMP_MASKED_EQ,
                            MAP_TYPE | MAP_ANONYMOUS | MAP_HUGETLB | MAP_LOCKED | MAP_GROWSDOWN,
                            MAP_PRIVATE | MAP_ANONYMOUS});
  for (const scmp_datum_t advice : {MADV_DONTNEED, MADV_REMOVE, MADV_HUGEPAGE, MADV_NOHUGEPAGE}) {
    allow_if(SCMP_SYS(madvise), {2, SCMP_CMP_EQ, advice, 0});
  }
  // The target's malloc, which thread-local storage may call on, then turns to mmap.
  check(seccomp_rule_add(filter, SCMP_ACT_ERRNO(0), SCMP_SYS(brk), 0));

  const File program = File::in_memory();
  check(program ? seccomp_export_bpf(filter, program.descriptor()) : -errno);
  const std::string bytes = program.reader()(0, program.size());
  check(bytes.size() <= sizeof plan.filter ? 0 : -E2BIG);
  std::memcpy(plan.filter.data(), bytes.data(), bytes.size());
  plan.filter_length = bytes.size() / sizeof(sock_filter);
}

}  // namespace gcdump::postmortem
