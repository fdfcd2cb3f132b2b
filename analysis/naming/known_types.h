// The classes of the interpreter and of libraries that the analysis knows something about.
#pragma once

#include <span>

#include "analysis/results/type.h"
#include "formats/records.h"

namespace gcdump {

Role role_of(const TypeRecord& record);

// `ancestors` are the qualified names in the type's __mro__, if the dump has them.
Family family_of(const TypeRecord& record, std::span<const std::string_view> ancestors);

// Whether the C++ class is that of an operation in PyTorch's autograd graph.
bool is_autograd_node(std::string_view cpp_class);

}  // namespace gcdump
