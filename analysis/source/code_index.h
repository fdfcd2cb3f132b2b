// What a dump knows of each source file: its functions, and what their lines do with names.
#pragma once

#include <unordered_map>
#include "analysis/naming/vocabulary.h"
#include "analysis/results/finding.h"
#include "formats/uses.h"

namespace gcdump {

struct Use {
  char verb;
  std::string_view name;  // `x` is a global, `.x` an attribute and `$x` a variable
  uint32_t line;
  ObjectIndex code;

  std::string_view identifier() const {
    return name.substr(name.starts_with('.') || name.starts_with('$') ? 1 : 0);
  }
};

class CodeIndex {
 public:
  explicit CodeIndex(const Vocabulary& vocabulary);

  const std::vector<std::string_view>& files() const { return names_; }
  std::span<const Use> uses_in(std::string_view file);

  // Qualified, where the dump allows.
  std::string function_name(ObjectIndex code) const;
  // The code that a line is in, as far as that can be told; or kNoObject.
  ObjectIndex code_at(const Place& place);

 private:
  struct File {
    std::vector<const UsesRecord*> unread;
    std::vector<Use> uses;
    std::vector<Note> code;
  };

  const Vocabulary& vocabulary_;
  std::unordered_map<std::string_view, File> files_;
  std::vector<std::string_view> names_;
};

}  // namespace gcdump
