#include "capture/walker/base/elf_images.h"

#include <elf.h>

#include "capture/walker/base/guard.h"

namespace gcdump::walker {
namespace {

bool is_in_pages_of(Address address, Range range) {
  return is_within(address, {range.begin & -kPage, align_up(range.end, kPage)});
}

// patchelf may put one more before the code, so this gives the run of them around `address`.
Range writable_segments(Address image, Address address) {
  const auto header = peek<Elf64_Ehdr>(image);
  require(std::memcmp(header.e_ident, ELFMAG, SELFMAG) == 0);
  std::optional<Address> bias;
  Range range;
  for (int index = 0; index < header.e_phnum; ++index) {
    const auto segment = peek<Elf64_Phdr>(image + header.e_phoff + index * sizeof(Elf64_Phdr));
    if (segment.p_type != PT_LOAD) continue;
    if (!bias) bias = image - (segment.p_vaddr - segment.p_offset);
    if (!(segment.p_flags & PF_W)) {
      if (is_in_pages_of(address, range)) break;
      range = {};
      continue;
    }
    if (range.begin == 0) range.begin = *bias + segment.p_vaddr;
    range.end = *bias + segment.p_vaddr + segment.p_memsz;
  }
  return range;
}

}  // namespace

std::optional<Range> variables_around(const Ranges& memory, Address address) {
  constexpr int kMostMappings = 32;  // of one image
  const Range* mapping = memory.find(address);
  if (mapping == nullptr) return std::nullopt;
  const auto count = std::min<ptrdiff_t>(mapping - memory.all().data() + 1, kMostMappings);
  for (ptrdiff_t back = 0; back < count; ++back) {
    Range range;
    if (succeeds([&] { range = writable_segments(mapping[-back].begin, address); })) {
      return is_in_pages_of(address, range) ? std::optional(range) : std::nullopt;
    }
  }
  return std::nullopt;
}

}  // namespace gcdump::walker
