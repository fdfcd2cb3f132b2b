#include "capture/postmortem/snapshot/elf.h"

#include <fmt/format.h>
#include <sys/mman.h>

#include "formats/foreign.h"

namespace gcdump::postmortem {
namespace {

// Linkers write about a dozen headers and a hundred bytes of notes.
constexpr size_t kMostBinaryHeaders = 64;
constexpr size_t kMostBinaryNoteBytes = 4096;
constexpr size_t kLongestBuildId = 64;

std::string read_build_id(const ReadAt& read, const Elf64_Phdr& notes) {
  std::string id;
  const std::string bytes = read(notes.p_offset, std::min(notes.p_filesz, kMostBinaryNoteBytes));
  for_each_note(bytes, notes.p_align == 8 ? 8 : 4, [&](const Note& note) {
    if (note.owner != "GNU" || note.type != NT_GNU_BUILD_ID || !id.empty()) return;
    for (const char byte : note.contents.substr(0, kLongestBuildId)) {
      id += fmt::format("{:02x}", static_cast<uint8_t>(byte));
    }
  });
  return id;
}

void blank(std::string& page, const Elf64_Phdr& part) {
  if (part.p_offset >= page.size()) return;
  std::fill_n(&page[part.p_offset], std::min<uint64_t>(part.p_filesz, page.size() - part.p_offset),
              0);
}

// In bytes. A core has no more of a file than its first page.
size_t headers_in_page(const Elf64_Ehdr& header, size_t count) {
  return std::min(count * sizeof(Elf64_Phdr),
                  walker::kPage - std::min(walker::kPage, header.e_phoff));
}

}  // namespace

std::string_view processor_of(const Elf64_Ehdr& header) {
  const bool is_usual =
      header.e_ident[EI_CLASS] == ELFCLASS64 && header.e_ident[EI_DATA] == ELFDATA2LSB;
  if (is_usual && header.e_machine == EM_X86_64) return "x86-64";
  return is_usual && header.e_machine == EM_AARCH64 ? "arm64" : "";
}

int protection_of(const Elf64_Phdr& header) {
  return ((header.p_flags & PF_R) != 0 ? PROT_READ : 0) |
         ((header.p_flags & PF_W) != 0 ? PROT_WRITE : 0) |
         ((header.p_flags & PF_X) != 0 ? PROT_EXEC : 0);
}

std::vector<Elf64_Phdr> read_program_headers(const ReadAt& read, uint64_t offset, size_t count) {
  const std::string bytes = read(offset, count * sizeof(Elf64_Phdr));
  std::vector<Elf64_Phdr> headers(bytes.size() / sizeof(Elf64_Phdr));
  std::copy_n(bytes.data(), headers.size() * sizeof(Elf64_Phdr),
              reinterpret_cast<char*>(headers.data()));
  return headers;
}

size_t for_each_note(std::string_view bytes, size_t alignment,
                     const std::function<void(const Note&)>& visit) {
  const auto aligned = [alignment](size_t at) { return (at + alignment - 1) & ~(alignment - 1); };
  size_t at = 0;
  while (bytes.size() - at >= sizeof(Elf64_Nhdr)) {
    Elf64_Nhdr header;
    std::memcpy(&header, bytes.data() + at, sizeof header);
    const size_t owner_at = at + sizeof header;
    const size_t contents_at = aligned(owner_at + header.n_namesz);
    if (contents_at + header.n_descsz > bytes.size()) break;
    const std::string_view owner = bytes.substr(owner_at, header.n_namesz);
    visit({owner.substr(0, owner.find('\0')), header.n_type,
           bytes.substr(contents_at, header.n_descsz)});
    at = std::min(aligned(contents_at + header.n_descsz), bytes.size());
  }
  return at;
}

std::optional<Binary> read_binary(const ReadAt& read) {
  Binary binary{.fixed_start = read(0, walker::kPage)};
  const auto header = read_value<Elf64_Ehdr>(read, 0);
  if (!header || !is_elf(binary.fixed_start) || !is_for_this_processor(*header) ||
      (header->e_type != ET_DYN && header->e_type != ET_EXEC)) {
    return std::nullopt;
  }
  binary.fixed_start.resize(walker::kPage);  // as it reads when a shorter file is mapped
  const size_t count = std::min<size_t>(header->e_phnum, kMostBinaryHeaders);
  for (const Elf64_Phdr& part : read_program_headers(read, header->e_phoff, count)) {
    if (part.p_type == PT_LOAD) binary.loads.push_back(part);
    if (part.p_type == PT_DYNAMIC || (part.p_type == PT_LOAD && (part.p_flags & PF_W) != 0)) {
      blank(binary.fixed_start, part);
    }
    if (part.p_type == PT_NOTE && binary.build_id.empty()) {
      binary.build_id = read_build_id(read, part);
    }
  }
  // A writable segment may take in the headers, which stay as they are all the same.
  binary.fixed_start +=
      read(0, sizeof *header) + read(header->e_phoff, headers_in_page(*header, count));
  return binary;
}

}  // namespace gcdump::postmortem
