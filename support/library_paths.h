// Tells the files of libraries from the user's own, by their paths.
#pragma once

#include <string_view>

namespace gcdump {

// Where the name of an installed library's file starts, or npos if the file is the user's own.
constexpr size_t library_part(std::string_view file) {
  for (const std::string_view folder : {"-packages/", "-packages\\", "/lib/python3.", "\\Lib\\"}) {
    const size_t found = file.rfind(folder);
    if (found != std::string_view::npos)
      return file.find_first_of("/\\", found + folder.size() - 1);
  }
  return std::string_view::npos;
}

constexpr bool is_library(std::string_view file) {
  return library_part(file) != std::string_view::npos;
}

// Of code without a file, only that of `python -c` and of standard input is the user's.
constexpr bool is_own_code(std::string_view file) {
  if (file.starts_with('<'))
    return file == "<string>" || file == "<stdin>" || file.starts_with("<ipython-input");
  return !file.empty() && !is_library(file) && file.find("/gcdump/_") == std::string_view::npos &&
         file.find("\\gcdump\\_") == std::string_view::npos;
}

}  // namespace gcdump
