#include "formats/foreign.h"

#include <fmt/format.h>

#include <algorithm>

namespace gcdump {
namespace {

using namespace std::string_view_literals;

constexpr std::string_view kHowToDump =
    "get a dump with `gcdump run -o app.gcdump -- python app.py`, `gcdump capture --pid PID -o "
    "app.gcdump`, or `gcdump.dump(path)` in the program";
constexpr std::string_view kUnpack = "unpack it first (zstd and gzip need no unpacking)";

struct Signature {
  std::string_view start;
  std::string_view what;
  std::string_view advice;
};

constexpr Signature kSignatures[] = {
    {"\0\0\0\0\x07\x54\xd6\x01"sv, "a pyheap dump", kHowToDump},
    {"memray\0"sv, "a memray capture, which records allocations and no references", kHowToDump},
    {"\x04\x22\x4d\x18", "LZ4 data, as memray writes its captures",
     "if it is a compressed core, unpack it with `lz4 -d`; otherwise get a dump with `gcdump run "
     "-o app.gcdump -- python app.py`"},
    {"JAVA PROFILE", "a Java heap dump", kHowToDump},
    {"\x80\x04\x95", "a pickle, such as a tracemalloc snapshot", kHowToDump},
    {"\x80\x05\x95", "a pickle, such as a tracemalloc snapshot", kHowToDump},
    {"MDMP", "a Windows minidump", kHowToDump},
    {"\xcf\xfa\xed\xfe", "a macOS core or program", kHowToDump},
    {"PK\x03\x04", "a zip archive", kUnpack},
    {"\3757zXZ", "xz data", kUnpack},
    {"BZh", "bzip2 data", kUnpack},
};

std::string describe(std::string_view what, std::string_view advice) {
  return fmt::format("this is {}, not a gcdump dump; {}", what, advice);
}

}  // namespace

std::optional<std::string> explain_foreign(std::string_view start) {
  for (const Signature& signature : kSignatures) {
    if (start.starts_with(signature.start)) return describe(signature.what, signature.advice);
  }
  std::string text(start);
  std::erase_if(text, [](char letter) { return " \t\r\n"sv.find(letter) != std::string::npos; });
  const auto has = [&](std::string_view part) { return text.find(part) != std::string::npos; };
  if (text.empty() || (text.starts_with('{') && has(R"("format":"gcdump")"))) return std::nullopt;
  if (text.starts_with(R"({"snapshot":)")) return describe("a V8 heap snapshot", kHowToDump);
  if (text.starts_with(R"({"address":)") || text.starts_with(R"([{"address":)")) {
    return describe("a meliae dump", kHowToDump);
  }
  if (text.starts_with(R"({"schema":)")) {
    return describe("a gcdump report", "pass the dump that it was made from");
  }
  if (text.starts_with('{')) return std::nullopt;
  return fmt::format("not a gcdump dump or a core file; {}", kHowToDump);
}

}  // namespace gcdump
