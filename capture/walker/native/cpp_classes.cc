#include "capture/walker/native/cpp_classes.h"

#include <charconv>
#include <functional>

#include "capture/walker/base/guard.h"
#include "capture/walker/base/text.h"
#include "capture/walker/interpreter/objects.h"

namespace gcdump::walker {
namespace {

bool take_prefix(std::string_view& text, std::string_view prefix) {
  if (!text.starts_with(prefix)) return false;
  text.remove_prefix(prefix.size());
  return true;
}

// A length, and then that many letters. Empty if the text does not start with one.
std::string_view take_identifier(std::string_view& text) {
  size_t length = 0;
  const char* start = std::from_chars(text.data(), text.data() + text.size(), length).ptr;
  const std::string_view rest = text.substr(start - text.data());
  const auto is_letter = [](char letter) {
    return letter == '_' || letter == '$' || (letter >= '0' && letter <= '9') ||
           ((letter | ' ') >= 'a' && (letter | ' ') <= 'z');
  };
  if (length > rest.size() || !std::ranges::all_of(rest.substr(0, length), is_letter)) return {};
  text = rest.substr(length);
  return rest.substr(0, length);
}

// Reads the start of a name in the mangling of the Itanium C++ ABI, up to its template arguments.
// The C++ library's demangler is of no use here, because it calls malloc.
bool add_class_name(Text& text, std::string_view mangled) {
  // A std::shared_ptr's control block is named after what it manages.
  constexpr std::string_view kControlBlocks[] = {
      "St23_Sp_counted_ptr_inplaceI", "St15_Sp_counted_ptrIP", "St19_Sp_counted_deleterIP",
      "NSt3__120__shared_ptr_emplaceI", "NSt3__120__shared_ptr_pointerIP"};
  take_prefix(mangled, "*");
  for (const std::string_view prefix : kControlBlocks) take_prefix(mangled, prefix);
  take_prefix(mangled, "K");
  const bool is_nested = take_prefix(mangled, "N");
  std::string_view separator;
  if (take_prefix(mangled, "St")) {
    text.add("std");
    separator = "::";
  }
  bool has_name = false;
  for (std::string_view part; !(part = take_identifier(mangled)).empty();) {
    // Anonymous and inline namespaces say nothing to a reader.
    if (part.starts_with("_GLOBAL__N") || part == "__cxx11" || part == "__1") continue;
    text.add(std::exchange(separator, "::")).add(part);
    has_name = true;
    if (!is_nested) break;
  }
  return has_name && (!is_nested || mangled.starts_with('E') || mangled.starts_with('I') ||
                      mangled.starts_with('B'));
}

// For a file under site-packages, the start of its first component: "numpy" for numpy.libs/x.so,
// and "duckdb" for _duckdb.abi3.so. For any other file, its folder.
std::string_view package_name(std::string_view path) {
  constexpr std::string_view kFolderOfPackages = "-packages/";
  const size_t folder = path.rfind(kFolderOfPackages);
  if (folder == std::string_view::npos) return path.substr(0, path.rfind('/'));
  path.remove_prefix(folder + kFolderOfPackages.size());
  take_prefix(path, "_");
  return path.substr(0, path.find_first_of("/._"));
}

}  // namespace

CppClass CppClasses::of(const NativeBlock& block) {
  CppClass found{};
  if (block.is_mapped() || block.words == 0 ||
      mappings_.resident_in(Range{block.begin, block.begin + kWord}) == 0)
    return found;
  attempt([&] {
    const Address vtable = word(block.begin);
    if (!is_pointer(vtable) || mappings_.anonymous().find(vtable) != nullptr) return;
    if (!by_vtable_.get(vtable).is_set && mappings_.readable().find(vtable) != nullptr) {
      by_vtable_[vtable].is_set = true;
      checkpoint();
      const CppClass read_class = read(vtable);
      by_vtable_[vtable].found = read_class;
    }
    found = by_vtable_.get(vtable).found;
  });
  return found;
}

// Before a vtable's functions come the offset of this part within its whole object, and a pointer
// to the type's record. That record has a vtable of its own, and then the mangled name.
CppClass CppClasses::read(Address vtable) {
  const auto is_in_library = [&](Address address, size_t size) {
    return mappings_.readable().contains(address, size) && library_at(address) != 0;
  };
  if (!is_in_library(vtable - 2 * kWord, 2 * kWord) || word(vtable - 2 * kWord) != 0) return {};
  const Address type = word(vtable - kWord);
  if (!is_in_library(type, 2 * kWord) || !is_in_library(word(type), kWord) ||
      !is_in_library(word(type + kWord), 1))
    return {};
  Text name;
  if (!add_class_name(name, c_string(word(type + kWord)))) return {};
  const uint32_t library = library_at(vtable);
  return {names_.intern(name.view()), library,
          name.view().starts_with("std::") ? Package{0} : package_of(library)};
}

uint32_t CppClasses::library_at(Address address) {
  const MapEntry* entry = mappings_.map().find(address);
  if (entry == nullptr || entry->is_anonymous() || entry->is_shared_memory()) return 0;
  return names_.intern(Text(entry->path()).view());
}

uint32_t CppClasses::library_of_type(Address type) {
  constexpr int kMostBases = 64;
  if (const uint32_t known = by_type_.get(type)) return known - 1;
  uint32_t library = 0;
  attempt([&] {
    // The type of every metaclass is `type`.
    const uint32_t interpreter = library_at(word(type_of(type_of(type)) + kTypeDealloc));
    Address base = type;
    for (int depth = 0; base != 0 && depth < kMostBases && library == 0; ++depth) {
      const uint32_t found = library_at(word(base + kTypeDealloc));
      if (found != interpreter) library = found;
      base = word(base + kTypeBase);
    }
  });
  by_type_[type] = library + 1;
  return library;
}

Package CppClasses::package_of(uint32_t library) {
  if (library == 0) return 0;
  if (const Package known = by_library_.get(library)) return known;
  Package& package =
      packages_[std::hash<std::string_view>{}(package_name(names_.text(library))) | 1];
  if (package == 0) package = ++package_count_;
  return by_library_[library] = package;
}

}  // namespace gcdump::walker
