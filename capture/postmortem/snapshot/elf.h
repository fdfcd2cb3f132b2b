// The parts of ELF that cores and libraries share. Nothing here trusts its input.
#pragma once

#include <elf.h>

#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "capture/postmortem/snapshot/snapshot.h"

namespace gcdump::postmortem {

inline constexpr std::string_view kProcessorName = walker::kIsArm ? "arm64" : "x86-64";
// Empty for one that has no walker.
std::string_view processor_of(const Elf64_Ehdr& header);
inline bool is_for_this_processor(const Elf64_Ehdr& header) {
  return processor_of(header) == kProcessorName;
}

// The protection, as for mmap, that a program header asks for.
int protection_of(const Elf64_Phdr& header);

// As many of `count` program headers as are there.
std::vector<Elf64_Phdr> read_program_headers(const ReadAt& read, uint64_t offset, size_t count);

struct Note {
  std::string_view owner;
  uint32_t type = 0;
  std::string_view contents;
};

// Visits the whole notes at the start of `bytes`, and gives the number of bytes that they take.
size_t for_each_note(std::string_view bytes, size_t alignment,
                     const std::function<void(const Note&)>& visit);

// An executable or a shared library.
struct Binary {
  std::vector<Elf64_Phdr> loads;
  std::string build_id;     // in hexadecimal; empty if there is none, or it is out of reach
  std::string fixed_start;  // what a loader leaves alone of the first page
};

// Nothing, unless `read` gives the start of an executable or library for this processor.
std::optional<Binary> read_binary(const ReadAt& read);

}  // namespace gcdump::postmortem
