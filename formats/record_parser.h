// Lines of a dump to records. One parser serves one thread.
#pragma once

#include <memory>
#include <string_view>
#include <vector>

#include "formats/records.h"

namespace gcdump {

class JsonParser;

// How many readable bytes must follow the text that is parsed.
inline constexpr size_t kParserPadding = 64;

struct ParsedLines {
  std::vector<std::pair<uint64_t, Record>> records;  // each with its line, counted from 0
  uint64_t lines = 0;                                // up to the fault, if there is one
  uint64_t unknown_records = 0;
  std::string fault;
  bool fault_in_unfinished_line = false;
};

class RecordParser {
 public:
  explicit RecordParser(char newline);
  ~RecordParser();
  ParsedLines parse(std::string_view text);

 private:
  void parse_line(std::string_view line, ParsedLines& parsed);

  char newline_;
  std::unique_ptr<JsonParser> json_;
};

}  // namespace gcdump
