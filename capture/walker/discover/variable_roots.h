// Roots in C variables: the interpreter's own, and those of extension modules.
//
// Few of them have a name that can be known. Any such word that points at an object with a count to
// spare is a root, which at worst errs towards alive.
#pragma once

#include <optional>
#include <span>
#include <string_view>

#include "capture/walker/base/hash_map.h"
#include "capture/walker/base/mappings.h"
#include "capture/walker/interpreter/runtime.h"
#include "capture/walker/tables/census.h"
#include "capture/walker/tables/notes.h"

namespace gcdump::walker {

class VariableRoots {
 public:
  VariableRoots(const Runtime& runtime, const Mappings& mappings, Census& census, Notes& notes)
      : runtime_(runtime), mappings_(mappings), census_(census), notes_(notes) {}

  // sys.modules and the like. Comes first, as it adds them to the census.
  void find_named();
  std::optional<Range> interpreter_variables() const { return interpreter_variables_; }

  // These need every object's references to have been counted.
  void add_named();
  void add_those_of_modules(std::span<const Position> modules);
  // The interpreter's caches point at much that they hold no count of, so guesses go before this.
  void add_those_of_interpreter();

 private:
  struct Named {
    Position position;
    std::string_view name;
    std::string_view kind;
    uint64_t interpreter;
  };

  void find_named_in(const Interpreter& interpreter);
  void add_at_exit_callbacks(const Interpreter& interpreter);
  void add_if_spare(Address object, std::string_view name, uint64_t interpreter = 0);

  const Runtime& runtime_;
  const Mappings& mappings_;
  Census& census_;
  Notes& notes_;
  std::optional<Range> interpreter_variables_;
  PageVector<Named> named_;
  HashMap<bool> scanned_;
};

}  // namespace gcdump::walker
