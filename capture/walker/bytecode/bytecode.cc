#include "capture/walker/bytecode/bytecode.h"

#include <bit>

#include "capture/walker/bytecode/opcode_tables.h"

namespace gcdump::walker {
namespace {

static_assert(std::size(kOpcodeTables) == kNewestMinor - kOldestMinor + 1);

// The letters that a table has for each opcode. Signed numbers count from 'm'.
struct OpcodeEntry {
  Action action;
  char caches;  // how many follow the instruction, from '0'
  // The stack effect is `constant` plus `factor` times the part of the argument that `term` names.
  char constant;
  char factor;
  char term;
  char jump;         // '>' forwards, '<' backwards, '=' from the start of the code, '-' never
  char jump_effect;  // what a jump adds to the stack effect
  char goes_on;      // '+' if the next instruction may follow
};

int64_t signed_letter(char letter) { return letter - 'm'; }

OpcodeEntry opcode_entry(const Layout& layout, uint8_t opcode) {
  const std::string_view table = kOpcodeTables[layout.minor - kOldestMinor];
  return peek<OpcodeEntry>(reinterpret_cast<Address>(&table[opcode * sizeof(OpcodeEntry)]));
}

int64_t part_of_argument(char term, uint32_t argument) {
  switch (term) {
    case '1':
      return argument & 1;
    case '4':
      return argument >> 2 & 1;
    case 'f':
      return std::popcount(argument & 15);
    case 'b':
      return (argument & 255) + (argument >> 8);
    default:
      return argument;
  }
}

// sys.monitoring keeps an entry for each code unit, which starts with the opcode that a line event
// replaced. Entries had two bytes at first. A patch release made their size vary, and put it in a
// byte before them. In the older form that byte is 0, because no line event is at the first unit.
uint8_t opcode_under_line_event(const Layout& layout, Address code, size_t unit) {
  const Address lines = word(word(code + layout.code_monitoring) + layout.monitoring_lines);
  const size_t entry_size = peek<uint8_t>(lines);
  return peek<uint8_t>(entry_size == 0 ? lines + 2 * unit : lines + 1 + entry_size * unit);
}

uint8_t opcode_under_instruction_event(const Layout& layout, Address code, size_t unit) {
  return peek<uint8_t>(word(word(code + layout.code_monitoring) + layout.monitoring_opcodes) +
                       unit);
}

struct CodeUnit {
  OpcodeEntry entry;
  uint8_t argument;
};

// One replacement may cover another, in the order in which they are undone here.
CodeUnit original_unit(const Layout& layout, Address code, Address start, size_t offset) {
  CodeUnit unit{opcode_entry(layout, peek<uint8_t>(start + offset)),
                peek<uint8_t>(start + offset + 1)};
  if (unit.entry.action == Action::kEnterExecutor) {
    const Address executors = word(code + layout.code_executors) + layout.executor_array_items;
    const Address executor = word(executors + unit.argument * kWord);
    unit = {opcode_entry(layout, peek<uint8_t>(executor + layout.executor_opcode)),
            peek<uint8_t>(executor + layout.executor_argument)};
  }
  if (unit.entry.action == Action::kLineEvent)
    unit.entry = opcode_entry(layout, opcode_under_line_event(layout, code, offset / kCodeUnit));
  if (unit.entry.action == Action::kInstructionEvent) {
    unit.entry =
        opcode_entry(layout, opcode_under_instruction_event(layout, code, offset / kCodeUnit));
  }
  return unit;
}

size_t jump_target(const Layout& layout, char jump, uint32_t argument, size_t end) {
  const size_t distance = layout.minor == 9 ? argument : argument * kCodeUnit;
  return jump == '>' ? end + distance : jump == '<' ? end - distance : distance;
}

}  // namespace

size_t bytecode_size(const Layout& layout, Address code) {
  return layout.minor <= 10 ? length_of(word(code + layout.code_bytes))
                            : length_of(code) * kCodeUnit;
}

void for_each_instruction(const Layout& layout, Address code,
                          FunctionRef<void(const Instruction&)> take) {
  const Address start =
      layout.minor <= 10 ? word(code + layout.code_bytes) + kBytesData : code + layout.code_size;
  const size_t size = bytecode_size(layout, code);
  uint32_t argument = 0;
  for (size_t offset = 0, end = 0; end < size;) {
    const auto [entry, low_byte] = original_unit(layout, code, start, end);
    if (entry.action == Action::kUnknown) return;
    argument = argument << 8 | low_byte;
    end += (1 + entry.caches - '0') * kCodeUnit;
    if (entry.action == Action::kExtendArgument) continue;
    const int64_t effect = signed_letter(entry.constant) +
                           signed_letter(entry.factor) * part_of_argument(entry.term, argument);
    take({.action = entry.action,
          .argument = argument,
          .stack_effect = effect,
          .offset = offset,
          .end = end,
          .goes_on = entry.goes_on == '+',
          .may_jump = entry.jump != '-',
          .jump_target = jump_target(layout, entry.jump, argument, end),
          .jump_stack_effect = effect + signed_letter(entry.jump_effect)});
    argument = 0;
    offset = end;
  }
}

}  // namespace gcdump::walker
