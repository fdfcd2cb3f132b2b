// Which of a library's functions call which, by their names in its source text.
#pragma once

#include <map>
#include <set>
#include "analysis/source/source_files.h"

namespace gcdump {

using Names = std::set<std::string, std::less<>>;

class LibraryCalls {
 public:
  explicit LibraryCalls(SourceFiles& files) : files_(files) {}

  // The functions in the package of `file` that call one of `names`. A class stands for its
  // constructor. `known` are all the files that the process had loaded.
  Names callers_of(const Names& names, std::string_view file,
                   std::span<const std::string_view> known);

 private:
  using Callers = std::map<std::string, Names, std::less<>>;

  SourceFiles& files_;
  std::map<std::string, Callers> packages_;  // by folder
};

// Up to the first folder inside site-packages or the standard library; empty for the user's own.
std::string_view package_folder(std::string_view file);

}  // namespace gcdump
