// What the walker needs of a thread's registers, as ptrace and cores give them.
#pragma once

#include <sys/syscall.h>
#include <sys/user.h>

#include "capture/walker/interpreter/stacks.h"

namespace gcdump::postmortem {

inline walker::ThreadRegisters from_kernel(const user_regs_struct& r) {
  // A thread in a system call is between two changes of the heap, unless an allocator made the
  // call.
  const auto call = static_cast<int64_t>(r.orig_rax);
  const bool interrupted = call < 0 || call == SYS_mmap || call == SYS_munmap ||
                           call == SYS_mremap || call == SYS_mprotect || call == SYS_madvise ||
                           call == SYS_brk;
  return {r.fs_base,
          r.rsp,
          interrupted,
          {r.rax, r.rbx, r.rcx, r.rdx, r.rsi, r.rdi, r.rbp, r.r8, r.r9, r.r10, r.r11, r.r12, r.r13,
           r.r14, r.r15}};
}

}  // namespace gcdump::postmortem
