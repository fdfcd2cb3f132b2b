// A setjmp and a longjmp that touch registers alone, for guard.cc. Those of libc read the thread's
// record, which in the sandbox is the target's, and run the clean-up handlers that they find there.
#pragma once

#ifdef __aarch64__
// Clang has no builtins for them here.
using JumpPlace = void* [22];
extern "C" [[gnu::returns_twice]] int gcdump_mark_place(JumpPlace place);
extern "C" [[noreturn]] void gcdump_jump_to(JumpPlace place);
// A signal's handler would return through the vDSO, which the sandbox has unmapped.
extern "C" void gcdump_return_from_signal();
asm(R"(
  .macro gcdump_each_pair transfer
  \transfer x19, x20, [x0, #0]
  \transfer x21, x22, [x0, #16]
  \transfer x23, x24, [x0, #32]
  \transfer x25, x26, [x0, #48]
  \transfer x27, x28, [x0, #64]
  \transfer x29, x30, [x0, #80]
  \transfer d8, d9, [x0, #96]
  \transfer d10, d11, [x0, #112]
  \transfer d12, d13, [x0, #128]
  \transfer d14, d15, [x0, #144]
  \transfer x1, x2, [x0, #160]
  .endm
  .pushsection .text
  .balign 4
  .irp name, gcdump_mark_place, gcdump_jump_to, gcdump_return_from_signal
  .globl \name
  .hidden \name
  .type \name, %function
  .endr
gcdump_mark_place:
  mov x1, sp
  gcdump_each_pair stp
  mov w0, #0
  ret
gcdump_jump_to:
  gcdump_each_pair ldp
  mov sp, x1
  mov w0, #1
  ret
gcdump_return_from_signal:
  mov x8, #139
  svc #0
  .popsection
)");
#define GCDUMP_MARK_PLACE(place) gcdump_mark_place(place)
#define GCDUMP_JUMP_TO(place) gcdump_jump_to(place)
#else
using JumpPlace = void* [5];
#define GCDUMP_MARK_PLACE(place) __builtin_setjmp(place)
#define GCDUMP_JUMP_TO(place) __builtin_longjmp(place, 1)
#endif
