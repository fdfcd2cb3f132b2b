#include "capture/walker/interpreter/type_names.h"

#include "capture/walker/interpreter/dicts.h"

namespace gcdump::walker {

// A class statement points tp_name into the class's __name__; a C type has a string of its own.
bool is_python_class(const Layout& layout, Address type) {
  if (!(flags_of(type) & kHeapTypeFlag)) return false;
  const Address name = word(type + layout.heap_type_name);
  return is_str(name) && Str(layout, name).utf8() == word(type + kTypeName);
}

void add_type_name(Text& text, const Layout& layout, Address type) {
  const Address qualname =
      flags_of(type) & kHeapTypeFlag ? word(type + layout.heap_type_qualname) : 0;
  const Address module =
      is_str(qualname) ? dict_get(layout, word(type + kTypeDict), "__module__") : 0;
  if (is_str(module)) {
    const Str name(layout, module);
    if (!name.equals("builtins")) text.add(name).add(".");
    text.add(Str(layout, qualname));
  } else if (is_python_class(layout, type) && is_str(qualname)) {
    text.add(Str(layout, qualname));
  } else {
    text.add(c_name_of(type));
  }
}

}  // namespace gcdump::walker
