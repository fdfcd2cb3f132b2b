// Finds the source files and modules that the objects on a path come from.
#pragma once

#include <string_view>
#include <unordered_map>

#include "analysis/naming/vocabulary.h"
#include "analysis/results/finding.h"

namespace gcdump {

class SourceLocator {
 public:
  explicit SourceLocator(const Vocabulary& vocabulary);

  const Vocabulary& vocabulary() const { return vocabulary_; }

  // Sets the place and the modules of a finding, from its cut and its path.
  void locate(Finding& finding) const;

  // The source file of the module that defines a hop's class, or that the hop is. It is empty if
  // there is none, as for a class in an extension.
  std::string_view file_of(const Hop& hop) const;
  // The same, but an extension's shared library counts too.
  std::string_view module_file_of(const Hop& hop) const;
  // Whether the hop is `__main__`, or its class is defined there. That module may have no file.
  bool is_in_script(const Hop& hop) const { return module_of(hop) == "__main__"; }
  // Whether the user's own code defines the hop or its class.
  bool is_own(const Hop& hop) const { return is_in_script(hop) || is_own_code(file_of(hop)); }
  // For a hop that is a class: the file of the nearest base that has one.
  std::string_view file_of_base(const Hop& hop) const;

 private:
  void find_script(ObjectIndex module);
  std::string_view module_of(std::string_view qualified_name) const;
  std::string_view module_of(const Hop& hop) const;
  ObjectIndex class_of(const Hop& hop) const;
  Place place_of(const Hop& hop) const;

  const Vocabulary& vocabulary_;
  std::unordered_map<std::string_view, std::string_view> files_by_module_;
  std::unordered_map<std::string_view, std::string_view> modules_by_file_;
};

}  // namespace gcdump
