#include "report/html.h"

#include "report/text.h"
#include "support/text.h"

namespace gcdump {
namespace {

// Without a `<`, no text can end the element that it stands in, or start another.
std::string escaped(std::string_view text, std::string_view less_than, std::string_view ampersand) {
  std::string out;
  for (const char& letter : text) {
    out += letter == '<' ? less_than : letter == '&' ? ampersand : std::string_view(&letter, 1);
  }
  return out;
}

// For viewers that run no script, as those of some CI servers do not.
std::string plain_report(const Report& report) {
  constexpr size_t kMostFindings = 20;
  constexpr size_t kLongest = 100'000;
  return shorten(to_text(report, Style{}, kMostFindings), kLongest);
}

}  // namespace

void write_html(const Report& report, const HeapCharts& charts, size_t limit,
                const TextSink& sink) {
  std::string_view rest = page_template();
  const auto write_up_to = [&](std::string_view slot) {
    const size_t at = rest.find(slot);
    sink(rest.substr(0, at));
    rest.remove_prefix(at + slot.size());
  };
  write_up_to("@TEXT@");
  sink(escaped(plain_report(report), "&lt;", "&amp;"));
  write_up_to("\"@DATA@\"");
  write_page_data(report, charts, limit,
                  [&](std::string_view json) { sink(escaped(json, "\\u003c", "\\u0026")); });
  sink(rest);
}

}  // namespace gcdump
