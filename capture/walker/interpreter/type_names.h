// What a type is called, and whether a class statement made it.
#pragma once

#include "capture/walker/base/text.h"
#include "capture/walker/interpreter/objects.h"

namespace gcdump::walker {

bool is_python_class(const Layout& layout, Address type);

// `module.qualname`, without `builtins.`.
void add_type_name(Text& text, const Layout& layout, Address type);

}  // namespace gcdump::walker
