// The modules of a heap, and which of them use which.
#pragma once

#include <unordered_map>
#include <vector>

#include "analysis/naming/vocabulary.h"

namespace gcdump {

class ModuleGraph {
 public:
  using Index = uint32_t;

  struct Module {
    ObjectIndex object;
    std::string_view name;
    std::string_view file;
    // An import leaves a module, a class or a function in the importer's globals, unless it was
    // inside a function.
    std::vector<Index> uses;
  };

  explicit ModuleGraph(const Vocabulary& vocabulary);

  // In the order of sys.modules, which is that in which their imports finished, and then the rest.
  const std::vector<Module>& all() const { return modules_; }

  // These give kNoIndex if there is no such module.
  Index named(std::string_view name) const;
  Index with_file(std::string_view file) const;
  // Of a module, a class or a function.
  Index definer_of(ObjectIndex object) const;

 private:
  void add(ObjectIndex object);

  const Vocabulary& vocabulary_;
  std::vector<Module> modules_;
  std::unordered_map<ObjectIndex, Index> by_object_;
  std::unordered_map<std::string_view, Index> by_name_;
  std::unordered_map<std::string_view, Index> by_file_;
};

}  // namespace gcdump
