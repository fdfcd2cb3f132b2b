// Tells the user's own source files from those of libraries and of gcdump, by their paths.
#pragma once

#include <algorithm>
#include <array>
#include <string_view>

namespace gcdump {
namespace path_detail {

constexpr size_t kNone = std::string_view::npos;

// A dump may come from another platform, so both separators count everywhere.
constexpr std::string_view kSeparators = "/\\";

// One folder in a path.
struct Folder {
  std::string_view parent;  // the name of the folder above it, or empty
  std::string_view name;
  std::string_view rest;  // what follows the name, starting with the separator
};

// The position of the separator after the innermost folder that `matches`, or npos.
template <typename Predicate>
constexpr size_t end_of_last_folder(std::string_view file, Predicate matches) {
  size_t found = kNone;
  std::string_view parent;
  size_t start = 0;
  for (size_t end = file.find_first_of(kSeparators); end != kNone;
       end = file.find_first_of(kSeparators, start)) {
    const std::string_view name(file.data() + start, end - start);
    if (matches(Folder{parent, name, {file.data() + end, file.size() - end}})) found = end;
    parent = name;
    start = end + 1;
  }
  return found;
}

// Whether `name` is `prefix`, a minor version, an optional "t" for free threading, and `suffix`.
constexpr bool is_versioned(std::string_view name, std::string_view prefix,
                            std::string_view suffix = "") {
  if (!name.starts_with(prefix)) return false;
  name.remove_prefix(prefix.size());
  if (!name.ends_with(suffix)) return false;
  name.remove_suffix(suffix.size());
  if (name.ends_with('t')) name.remove_suffix(1);
  return !name.empty() && name.find_first_not_of("0123456789") == kNone;
}

constexpr bool holds_installed_packages(const Folder& folder) {
  return folder.name == "site-packages" || folder.name == "dist-packages";
}

constexpr bool holds_standard_library(const Folder& folder) {
  if (is_versioned(folder.name, "python3", ".zip")) return true;
  if (folder.parent == "lib" || folder.parent == "lib64") {
    if (is_versioned(folder.name, "python3.")) return true;
  }
  // On Windows, Python 3.9 and 3.10 report the folder as "lib", which many projects have too.
  return folder.rest.starts_with('\\') &&
         (folder.name == "Lib" || (folder.name == "lib" && is_versioned(folder.parent, "Python3")));
}

// The folders of python/gcdump/.
constexpr std::array<std::string_view, 7> kSubpackages = {
    "_boot", "_capture", "_checks", "_notebook", "_command", "_run", "pytest_plugin"};

constexpr bool is_gcdump_package(const Folder& folder) {
  const std::string_view below(folder.rest.data() + 1, folder.rest.size() - 1);
  if (below.find_first_of(kSeparators) != kNone) return false;
  if (folder.name == "gcdump" && (below.starts_with('_') || below == "portable.py")) return true;
  return folder.parent == "gcdump" &&
         std::find(kSubpackages.begin(), kSubpackages.end(), folder.name) != kSubpackages.end();
}

}  // namespace path_detail

// The position of the separator after the folder in which a library's file is installed, or npos
// if the file is not in such a folder.
constexpr size_t library_part(std::string_view file) {
  using namespace path_detail;
  const size_t end = end_of_last_folder(file, holds_installed_packages);
  return end != kNone ? end : end_of_last_folder(file, holds_standard_library);
}

// Whether the file is part of the standard library or of an installed package.
constexpr bool is_library(std::string_view file) {
  return library_part(file) != std::string_view::npos;
}

// Whether the file is in site-packages or dist-packages.
constexpr bool is_installed_package(std::string_view file) {
  using namespace path_detail;
  return end_of_last_folder(file, holds_installed_packages) != kNone;
}

// Whether the file is a module of gcdump's Python package, wherever that is installed.
constexpr bool is_gcdump_code(std::string_view file) {
  using namespace path_detail;
  return end_of_last_folder(file, is_gcdump_package) != kNone;
}

// Code without a file is the user's only if it comes from `python -c`, standard input or IPython.
constexpr bool is_own_code(std::string_view file) {
  if (file.starts_with('<'))
    return file == "<string>" || file == "<stdin>" || file.starts_with("<ipython-input");
  return !file.empty() && !is_library(file) && !is_gcdump_code(file);
}

}  // namespace gcdump
