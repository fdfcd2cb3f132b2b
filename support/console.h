// Text for a terminal, which on Windows has a code page and a mode of its own.
#pragma once

#include <cstdio>
#include <string_view>

namespace gcdump {

bool is_terminal(std::FILE* stream);
// Whether it is a terminal that obeys escape sequences. Windows has to be asked to.
bool takes_escapes(std::FILE* stream);
// Writes the bytes unchanged, or to a Windows console as the letters that they are in UTF-8.
bool write_bytes(std::FILE* stream, std::string_view bytes);

}  // namespace gcdump
