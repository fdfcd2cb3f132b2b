#include "capture/walker/bytecode/bytecode.h"

#include "capture/walker/bytecode/opcode_tables.h"

namespace gcdump::walker {
namespace {

// An entry has four letters: the action, the number of caches that follow, and the stack effect as
// a constant and a multiple of the argument, which both count from 'm'.
constexpr size_t kEntrySize = 4;
constexpr char kNoEffect = 'm';
static_assert(std::size(kOpcodeTables) == kNewestMinor - kOldestMinor + 1);

}  // namespace

void for_each_instruction(const Layout& layout, Address code,
                          FunctionRef<void(const Instruction&)> take) {
  constexpr size_t kUnit = 2;
  const Address bytes = layout.minor <= 10 ? word(code + layout.code_bytes) : 0;
  const Address start = bytes != 0 ? bytes + kBytesData : code + layout.code_size;
  const size_t size = bytes != 0 ? length_of(bytes) : length_of(code) * kUnit;
  const std::string_view table = kOpcodeTables[layout.minor - kOldestMinor];
  uint32_t argument = 0;
  for (size_t offset = 0; offset < size;) {
    const char* entry = &table[peek<uint8_t>(start + offset) * kEntrySize];
    const auto action = static_cast<Action>(entry[0]);
    if (action == Action::kUnknown) return;
    argument = argument << 8 | peek<uint8_t>(start + offset + 1);
    if (action != Action::kExtendArgument) {
      take({action, argument, entry[2] - kNoEffect + int64_t{entry[3] - kNoEffect} * argument,
            offset});
      argument = 0;
    }
    offset += (1 + entry[1] - '0') * kUnit;
  }
}

}  // namespace gcdump::walker
