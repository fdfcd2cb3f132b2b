#include "capture/observe/reading/symbols.h"

#include <elf.h>
#include <fmt/format.h>
#include <sys/stat.h>

#include <filesystem>

#include "support/error.h"

namespace gcdump::observe {

using postmortem::File;
using postmortem::read_value;
using postmortem::Region;

std::vector<Region> mapped_files(const postmortem::Process& process) {
  try {
    std::vector<Region> regions = process.regions("maps");
    std::erase_if(regions, [](const Region& region) { return !region.path.starts_with('/'); });
    return regions;
  } catch (const Error&) {
    return {};
  }
}

File open_mapped_file(const postmortem::Process& process, const Region& region) {
  if (!region.path.ends_with(" (deleted)")) {
    if (File file = File::open_regular(process.path("root"), region.path)) return file;
  }
  return File::open_regular(
      "", process.path(fmt::format("map_files/{:x}-{:x}", region.begin, region.end)));
}

CLibrary::CLibrary(const postmortem::Process& process) {
  File file;
  std::string path;
  for (const Region& region : mapped_files(process)) {
    const std::string name = std::filesystem::path(region.path).filename();
    if (path.empty() && region.offset == 0 &&
        (name.starts_with("libc.so.6") || name.starts_with("libc-2."))) {
      path = region.path;
      memory_.begin = region.begin;
      file = open_mapped_file(process, region);
    }
    if (region.path == path) memory_.end = region.end;
  }
  if (file) read_symbols(file.reader());
}

void CLibrary::read_symbols(const postmortem::ReadAt& read) {
  constexpr uint64_t kLargestTable = 1 << 20;
  const auto header = read_value<Elf64_Ehdr>(read, 0);
  if (!header) return;
  const auto section = [&](size_t index) {
    return read_value<Elf64_Shdr>(read, header->e_shoff + index * sizeof(Elf64_Shdr))
        .value_or(Elf64_Shdr{});
  };
  const auto contents = [&](const Elf64_Shdr& table) {
    return read(table.sh_offset, std::min(table.sh_size, kLargestTable));
  };
  for (size_t index = 0; index < header->e_shnum; ++index) {
    const Elf64_Shdr table = section(index);
    if (table.sh_type != SHT_DYNSYM) continue;
    const std::string symbols = contents(table);
    const std::string names = contents(section(table.sh_link));
    for (size_t at = 0; at + sizeof(Elf64_Sym) <= symbols.size(); at += sizeof(Elf64_Sym)) {
      Elf64_Sym symbol;
      std::memcpy(&symbol, &symbols[at], sizeof symbol);
      const Address begin = memory_.begin + symbol.st_value;
      if (ELF64_ST_TYPE(symbol.st_info) == STT_FUNC && symbol.st_shndx != SHN_UNDEF &&
          symbol.st_name < names.size())
        functions_[&names[symbol.st_name]] = {begin, begin + symbol.st_size};
    }
  }
}

}  // namespace gcdump::observe
