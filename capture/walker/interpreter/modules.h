// A view of a module that is written in C. From 3.15 it need have no definition, so it keeps what
// the walker asks for itself.
#pragma once

#include "capture/walker/interpreter/objects.h"

namespace gcdump::walker {

class Module {
 public:
  Module(const Layout& layout, Address module) : layout_(layout), module_(module) {}

  // An address among the variables of its library, or 0.
  Address definition() const { return word(module_ + layout_.module_definition); }
  Address state() const { return word(module_ + layout_.module_state); }
  size_t state_size() const {
    return own_or_defined(layout_.module_state_size, kModuleDefStateSize);
  }
  Address traverse() const { return own_or_defined(layout_.module_traverse, kModuleDefTraverse); }

 private:
  Address own_or_defined(int own, int defined) const {
    if (own != kNone) return word(module_ + own);
    return definition() == 0 ? 0 : word(definition() + defined);
  }

  const Layout& layout_;
  Address module_;
};

}  // namespace gcdump::walker
