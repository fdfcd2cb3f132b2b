// The registers of a stopped thread, by their part in the calling convention.
#pragma once

#include <elf.h>
#include <sys/ptrace.h>
#include <sys/uio.h>

#include <optional>

#include "capture/postmortem/snapshot/registers.h"

namespace gcdump::postmortem {

class Registers {
 public:
  // Nothing if the thread is not stopped, as when it has been killed.
  static std::optional<Registers> of(int thread) {
    Registers registers;
    const auto read_set = [thread](uintptr_t set, auto& value) {
      iovec room{&value, sizeof value};
      return ptrace(PTRACE_GETREGSET, thread, set, &room) == 0;
    };
    if (!read_set(NT_PRSTATUS, registers.raw_)) return std::nullopt;
    registers.thread_ = from_kernel(registers.raw_);
    if (walker::kIsArm) read_set(NT_ARM_TLS, registers.thread_.thread_pointer);
    return registers;
  }

  const walker::ThreadRegisters& thread() const { return thread_; }
  uint64_t stack_pointer() const { return thread_.stack_pointer; }

#ifdef __aarch64__
  uint64_t program_counter() const { return raw_.pc; }
  // Whether the kernel is about to step over an instruction that has hit a breakpoint.
  bool is_stepping() const { return (raw_.pstate >> 21 & 1) != 0; }
  uint64_t argument(size_t index) const { return raw_.regs[index]; }
  uint64_t result() const { return raw_.regs[0]; }
  // At the first instruction of a function. On x86-64 it is on the stack instead.
  std::optional<uint64_t> return_address() const { return raw_.regs[30]; }
  std::array<uint64_t, 32> in_dwarf_order() const {
    std::array<uint64_t, 32> values{};
    std::ranges::copy(raw_.regs, values.begin());
    values.back() = raw_.sp;
    return values;
  }
#else
  uint64_t program_counter() const { return raw_.rip; }
  static bool is_stepping() { return false; }
  uint64_t argument(size_t index) const {
    return std::array{raw_.rdi, raw_.rsi, raw_.rdx, raw_.rcx}.at(index);
  }
  uint64_t result() const { return raw_.rax; }
  static std::optional<uint64_t> return_address() { return std::nullopt; }
  std::array<uint64_t, 17> in_dwarf_order() const {
    const user_regs_struct& r = raw_;
    return {r.rax, r.rdx, r.rcx, r.rbx, r.rsi, r.rdi, r.rbp, r.rsp, r.r8,
            r.r9,  r.r10, r.r11, r.r12, r.r13, r.r14, r.r15, r.rip};
  }
#endif

 private:
  user_regs_struct raw_{};
  walker::ThreadRegisters thread_;
};

}  // namespace gcdump::postmortem
