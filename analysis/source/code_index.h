// What a dump knows of each source file: its functions, and what their lines do with names.
#pragma once

#include <unordered_map>
#include "analysis/naming/vocabulary.h"
#include "analysis/results/path.h"
#include "formats/uses.h"

namespace gcdump {

struct Use {
  // A function that is called has the scope kGlobal, whatever it is looked up in.
  enum class Scope : uint8_t { kGlobal, kAttribute, kVariable };

  char verb;
  Scope scope;
  std::string_view identifier;
  uint32_t line;
  ObjectIndex code;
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
