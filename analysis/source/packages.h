// Names the package that a library's file belongs to.
#pragma once

#include <string>
#include <string_view>

namespace gcdump {

// Such as "lxml 5.2.2" or "the standard library". The version is that of the distribution which is
// installed at this path now. Empty for the user's own code.
std::string package_of_file(std::string_view file);

// Such as "lxml 5.2.2", if a distribution with this package's name is installed in the folder, as
// by `pip install --target`. Otherwise empty.
std::string distribution_named(const std::string& folder, std::string_view package);

}  // namespace gcdump
