#include "support/console.h"

#ifdef _WIN32
#include <fcntl.h>
#include <io.h>
#include <windows.h>

#include <string>
#else
#include <unistd.h>
#endif

namespace gcdump {

#ifdef _WIN32
namespace {

HANDLE handle_of(std::FILE* stream) {
  return reinterpret_cast<HANDLE>(_get_osfhandle(_fileno(stream)));
}

}  // namespace

// isatty() is true of NUL as well.
bool is_terminal(std::FILE* stream) {
  DWORD mode = 0;
  return GetConsoleMode(handle_of(stream), &mode) != 0;
}

bool takes_escapes(std::FILE* stream) {
  DWORD mode = 0;
  return GetConsoleMode(handle_of(stream), &mode) != 0 &&
         SetConsoleMode(handle_of(stream), mode | ENABLE_VIRTUAL_TERMINAL_PROCESSING) != 0;
}

bool write_bytes(std::FILE* stream, std::string_view bytes) {
  if (!is_terminal(stream)) {
    _setmode(_fileno(stream), _O_BINARY);
    return std::fwrite(bytes.data(), 1, bytes.size(), stream) == bytes.size();
  }
  std::wstring text(bytes.size(), L'\0');
  const auto size = static_cast<int>(bytes.size());
  const int length = MultiByteToWideChar(CP_UTF8, 0, bytes.data(), size, text.data(), size);
  DWORD written = 0;
  return WriteConsoleW(handle_of(stream), text.data(), length, &written, nullptr) != 0;
}
#else
bool is_terminal(std::FILE* stream) { return isatty(fileno(stream)) != 0; }

bool takes_escapes(std::FILE* stream) { return is_terminal(stream); }

bool write_bytes(std::FILE* stream, std::string_view bytes) {
  return std::fwrite(bytes.data(), 1, bytes.size(), stream) == bytes.size();
}
#endif

}  // namespace gcdump
