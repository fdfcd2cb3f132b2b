// What the walker needs of a thread's registers, as ptrace and cores give them.
#pragma once

#include <sys/syscall.h>
#include <sys/user.h>

#include <algorithm>

#include "capture/walker/base/stacks.h"

namespace gcdump::postmortem {

// A thread in a system call is between two changes of the heap, unless an allocator made the call.
constexpr bool is_allocators(int64_t call) {
  return call == SYS_mmap || call == SYS_munmap || call == SYS_mremap || call == SYS_mprotect ||
         call == SYS_madvise || call == SYS_brk;
}

#ifdef __aarch64__
// The thread pointer is in a set of its own, NT_ARM_TLS.
inline walker::ThreadRegisters from_kernel(const user_regs_struct& r) {
  walker::ThreadRegisters registers{
      .stack_pointer = r.sp,
      .interrupted = true,
      .program_counter = is_allocators(static_cast<int64_t>(r.regs[8])) ? 0 : r.pc};
  std::ranges::copy(r.regs, registers.general.begin());
  return registers;
}
#else
inline walker::ThreadRegisters from_kernel(const user_regs_struct& r) {
  const auto call = static_cast<int64_t>(r.orig_rax);
  return {.thread_pointer = r.fs_base,
          .stack_pointer = r.rsp,
          .interrupted = call < 0 || is_allocators(call),
          .general = {r.rax, r.rbx, r.rcx, r.rdx, r.rsi, r.rdi, r.rbp, r.r8, r.r9, r.r10, r.r11,
                      r.r12, r.r13, r.r14, r.r15}};
}
#endif

}  // namespace gcdump::postmortem
