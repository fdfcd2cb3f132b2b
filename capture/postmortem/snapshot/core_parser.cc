#include "capture/postmortem/snapshot/core_parser.h"

#include <fmt/format.h>
#include <sys/procfs.h>

#include <bit>

#include <csignal>
#include "capture/postmortem/snapshot/elf.h"
#include "capture/postmortem/snapshot/registers.h"
#include "formats/foreign.h"
#include "support/error.h"

namespace gcdump::postmortem {
namespace {

constexpr uint64_t kMostSegments = uint64_t{1} << 22;
// A thread takes up to 12 KiB of notes.
constexpr uint64_t kMostNoteBytes = uint64_t{1} << 30;

constexpr std::string_view kWhyShort =
    "check `ulimit -c`, the free disk space, and ProcessSizeMax in coredump.conf";

[[noreturn]] void fail_at(std::string_view name, uint64_t offset, std::string_view cause) {
  throw Error(fmt::format("{}: byte {}: {}", name, offset, cause));
}

Elf64_Ehdr read_header(std::string_view name, std::string_view start) {
  Elf64_Ehdr header;
  if (!is_elf(start)) fail_at(name, 0, "this is not a core file");
  if (start.size() < sizeof header) {
    fail_at(name, start.size(), "the file is cut short in its ELF header");
  }
  std::memcpy(&header, start.data(), sizeof header);
  if (header.e_ident[EI_DATA] == ELFDATA2LSB && header.e_type != ET_CORE) {
    fail_at(name, offsetof(Elf64_Ehdr, e_type),
            "this is a program or a library, not a core file; give the core alone");
  }
  if (!is_for_this_processor(header)) {
    const std::string_view advice =
        processor_of(header).empty()
            ? "; on the machine it came from, call gcdump.dump(path) in the program"
            : "; on the machine it came from, `gcdump capture --core CORE -o FILE` makes a dump "
              "that any machine can read";
    fail_at(name, offsetof(Elf64_Ehdr, e_machine),
            fmt::format("this core is not from {}{}{}{}", kProcessorName,
                        processor_of(header).empty() ? "" : " but from ", processor_of(header),
                        advice));
  }
  if (header.e_phentsize != sizeof(Elf64_Phdr)) {
    fail_at(name, offsetof(Elf64_Ehdr, e_phentsize), "the program headers have the wrong size");
  }
  return header;
}

bool are_pages(uint64_t begin, uint64_t end) {
  return begin < end && (begin | end) % kPageSize == 0;
}

// A debugger's core has the signal with which it stopped the process.
bool dumps_core(int signal) {
  constexpr int kFatal[] = {SIGQUIT, SIGILL,  SIGABRT, SIGBUS, SIGFPE,
                            SIGSEGV, SIGXCPU, SIGXFSZ, SIGSYS};
  return std::ranges::count(kFatal, signal) > 0;
}

class Parser {
 public:
  Parser(std::string_view name, const ReadAt& read, uint64_t size)
      : name_(name), read_(read), size_(size) {}

  Snapshot parse() && {
    const Elf64_Ehdr header = read_header(name_, read_(0, sizeof header));
    const uint64_t count = count_segments(header);
    if (count > kMostSegments) {
      fail(header.e_phoff, fmt::format("{} segments pass the limit of {}", count, kMostSegments));
    }
    require(header.e_phoff, count * sizeof(Elf64_Phdr), "its table of segments");
    uint64_t at = header.e_phoff;
    for (const Elf64_Phdr& part : read_program_headers(read_, at, count)) {
      if (part.p_type == PT_LOAD) add_segment(part, at);
      if (part.p_type == PT_NOTE) read_notes(part);
      at += sizeof part;
    }
    if (snapshot_.segments.empty()) fail(header.e_phoff, "the core holds no memory");
    if (snapshot_.files.empty()) {
      fail(header.e_phoff, "no note lists the process's files, so its code cannot be found");
    }
    put_in_order(snapshot_.segments, header.e_phoff, "segments");
    put_in_order(snapshot_.files, files_at_, "mapped files");
    return std::move(snapshot_);
  }

 private:
  [[noreturn]] void fail(uint64_t offset, std::string_view cause) const {
    fail_at(name_, offset, cause);
  }

  void require(uint64_t offset, uint64_t count, std::string_view what) const {
    if (offset > size_ || count > size_ - offset) {
      fail(size_, fmt::format("the core is cut short before the end of {}; {}", what, kWhyShort));
    }
  }

  // From 65535 segments on, the count stands in a section header at the very end of the file.
  // Where that is lost, the kernel's notes, which it lists first, begin where the table ends.
  uint64_t count_segments(const Elf64_Ehdr& header) const {
    if (header.e_phnum != PN_XNUM) return header.e_phnum;
    if (const auto section = read_value<Elf64_Shdr>(read_, header.e_shoff)) return section->sh_info;
    const auto first = read_value<Elf64_Phdr>(read_, header.e_phoff);
    if (!first || first->p_offset < header.e_phoff) return PN_XNUM;
    return (first->p_offset - header.e_phoff) / sizeof(Elf64_Phdr);
  }

  void add_segment(const Elf64_Phdr& part, uint64_t at) {
    // Above the address space lies the kernel's own vsyscall page.
    if (part.p_memsz == 0 || part.p_vaddr >= kAddressSpaceEnd) return;
    if (part.p_memsz > kAddressSpaceEnd - part.p_vaddr || part.p_filesz > part.p_memsz ||
        !are_pages(part.p_vaddr, part.p_vaddr + part.p_memsz)) {
      fail(at, fmt::format("invalid segment of {} bytes at {:#x}, with {} bytes stored in the file",
                           part.p_memsz, part.p_vaddr, part.p_filesz));
    }
    const uint64_t offset = std::min(part.p_offset, size_);
    const uint64_t present = page_floor(std::min(part.p_filesz, size_ - offset));
    snapshot_.segments.push_back({.begin = part.p_vaddr,
                                  .end = part.p_vaddr + part.p_memsz,
                                  .protection = protection_of(part),
                                  .offset = offset,
                                  .stored = page_ceiling(part.p_filesz),
                                  .present = present});
    snapshot_.lost += part.p_filesz - present;
    // The same bytes at many addresses would let a small file ask for any amount of work.
    present_ += present;
    if (present_ > size_) fail(at, "the segments hold more bytes than the file has");
  }

  void read_notes(const Elf64_Phdr& part) {
    require(part.p_offset, part.p_filesz, "its notes");
    note_bytes_ += part.p_filesz;
    if (note_bytes_ > std::min(kMostNoteBytes, size_)) {
      fail(part.p_offset, "the notes are larger than those of any process");
    }
    const std::string bytes = read_(part.p_offset, part.p_filesz);
    const size_t whole = for_each_note(bytes, 4, [&](const Note& note) {
      const uint64_t at = part.p_offset + (note.contents.data() - bytes.data());
      if (note.owner == "LINUX" && note.type == NT_ARM_TLS && !snapshot_.threads.empty())
        snapshot_.threads.back().thread_pointer = contents<uint64_t>(note, at);
      if (note.owner != "CORE") return;
      if (note.type == NT_PRPSINFO) snapshot_.pid = contents<elf_prpsinfo>(note, at).pr_pid;
      if (note.type == NT_FILE) read_files(note.contents, at);
      if (note.type == NT_PRSTATUS) {
        const auto status = contents<elf_prstatus>(note, at);
        if (snapshot_.threads.empty() && dumps_core(status.pr_cursig))
          snapshot_.signal = status.pr_cursig;
        snapshot_.threads.push_back(from_kernel(std::bit_cast<user_regs_struct>(status.pr_reg)));
      }
    });
    if (whole != bytes.size()) fail(part.p_offset + whole, "a note runs past its segment");
  }

  template <class Value>
  Value contents(const Note& note, uint64_t at) const {
    Value value;
    if (note.contents.size() < sizeof value) fail(at, "a note is too short for its kind");
    std::memcpy(&value, note.contents.data(), sizeof value);
    return value;
  }

  // A count and a unit of offsets, then a range and an offset for each file, then their paths.
  void read_files(std::string_view note, uint64_t at) {
    struct Heading {
      uint64_t count, unit;
    };
    struct Entry {
      uint64_t begin, end, offset;
    };
    files_at_ = at;
    const auto heading = contents<Heading>({.contents = note}, at);
    note.remove_prefix(sizeof heading);
    if (heading.count > std::min(note.size() / sizeof(Entry), kMostSegments)) {
      fail(at, fmt::format("the note of mapped files has no room for {} of them", heading.count));
    }
    std::string_view paths = note.substr(heading.count * sizeof(Entry));
    for (uint64_t index = 0; index < heading.count; ++index) {
      const auto entry = contents<Entry>({.contents = note.substr(index * sizeof(Entry))}, at);
      const size_t length = paths.find('\0');
      uint64_t offset = 0;
      if (length == std::string_view::npos || !are_pages(entry.begin, entry.end) ||
          entry.end > kAddressSpaceEnd ||
          __builtin_mul_overflow(entry.offset, heading.unit, &offset) || offset % kPageSize != 0) {
        fail(at + sizeof heading + index * sizeof entry, "the entry of a mapped file is corrupt");
      }
      snapshot_.files.push_back(
          {entry.begin, entry.end, offset, std::string(paths.substr(0, length))});
      paths.remove_prefix(length + 1);
    }
  }

  template <class Part>
  void put_in_order(std::vector<Part>& parts, uint64_t at, std::string_view what) const {
    std::ranges::sort(parts, {}, &Part::begin);
    const auto overlap = std::ranges::adjacent_find(
        parts, [](const Part& low, const Part& high) { return low.end > high.begin; });
    if (overlap != parts.end()) {
      fail(at, fmt::format("two {} overlap at address {:#x}", what, overlap[1].begin));
    }
  }

  std::string_view name_;
  const ReadAt& read_;
  uint64_t size_;
  uint64_t present_ = 0;
  uint64_t note_bytes_ = 0;
  uint64_t files_at_ = 0;
  Snapshot snapshot_;
};

}  // namespace

void check_core_header(std::string_view name, std::string_view start) { read_header(name, start); }

Snapshot parse_core(std::string_view name, const ReadAt& read, uint64_t size) {
  return Parser(name, read, size).parse();
}

}  // namespace gcdump::postmortem
