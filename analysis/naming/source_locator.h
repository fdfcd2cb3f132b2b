// Where in the user's code a finding comes from.
#pragma once

#include <string_view>
#include <unordered_map>

#include "analysis/naming/vocabulary.h"
#include "analysis/results/finding.h"

namespace gcdump {

class SourceLocator {
 public:
  explicit SourceLocator(const Vocabulary& vocabulary);

  // Sets the place and the modules, from the cut and the path.
  void locate(Finding& finding) const;

  // The file of the module that defines a hop's class, or that the hop is; empty if there is none.
  std::string_view file_of(const Hop& hop) const;
  // For a hop that is a class: the file of the nearest base that has one.
  std::string_view file_of_base(const Hop& hop) const;
  // Or kNoObject.
  ObjectIndex class_named(std::string_view name) const {
    const auto found = classes_.find(name);
    return found == classes_.end() ? kNoObject : found->second;
  }

 private:
  void find_script(ObjectIndex module);
  std::string_view module_of(std::string_view qualified_name) const;
  std::string_view module_of(const Hop& hop) const;
  Place place_of(const Hop& hop) const;

  const Vocabulary& vocabulary_;
  std::unordered_map<std::string_view, ObjectIndex> classes_;
  std::unordered_map<std::string_view, std::string_view> files_by_module_;
  std::unordered_map<std::string_view, std::string_view> modules_by_file_;
};

}  // namespace gcdump
