// Roots in C variables: the interpreter's own, and those of extension modules.
//
// Few of them have a name that can be known. Any such word that points at an object with a count to
// spare is a root, which at worst errs towards alive.
#pragma once

#include <optional>
#include <span>
#include <string_view>

#include "capture/walker/describe/subject.h"

namespace gcdump::walker {

class VariableRoots {
 public:
  explicit VariableRoots(Heap& heap) : heap_(heap) {}

  // sys.modules and the like. Comes first, as it adds them to the census.
  void find_named();
  std::optional<Range> interpreter_variables() const { return interpreter_variables_; }

  // These need the accounts.
  void add_named();
  void add_those_of_modules(std::span<const Position> modules);
  // The interpreter's caches point at much that they hold no count of, so guesses go before this.
  void add_those_of_interpreter();

 private:
  struct Named {
    Position position;
    std::string_view name;
    std::string_view kind;
  };

  void add_at_exit_callbacks();
  void add_if_spare(Address object, std::string_view name);

  Heap& heap_;
  std::optional<Range> interpreter_variables_;
  PageVector<Named> named_;
  HashMap<bool> scanned_;
};

}  // namespace gcdump::walker
