#include "report/junit.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "report/finding_text.h"
#include "report/gate_text.h"
#include "report/titles.h"
#include "report/wording.h"
#include "support/text.h"

namespace gcdump {
namespace {

// For text that is already printable.
std::string escape(std::string_view text) {
  std::string out;
  for (const char letter : text) {
    const bool markup = letter == '<' || letter == '>' || letter == '&' || letter == '"';
    out += markup ? fmt::format("&#{};", static_cast<int>(letter)) : std::string(1, letter);
  }
  return out;
}

std::string attribute(std::string_view name, std::string_view value) {
  return fmt::format(" {}=\"{}\"", name, escape(printable(value)));
}

std::string site_properties(const Finding& finding) {
  std::string text;
  for (const Site& site : finding.sites) {
    text += fmt::format(
        "<property{}{}/>", attribute("name", name_of(site.role)),
        attribute("value", fmt::format("{}:{}", relative_file(site.place.file), site.place.line)));
  }
  return text.empty() ? "" : fmt::format("<properties>{}</properties>", text);
}

struct Suite {
  std::string cases;
  int tests = 0;
  int failures = 0;
  int skipped = 0;

  void add(std::string_view group, std::string_view name, const Place& place,
           const std::string& outcome) {
    ++tests;
    cases += "    <testcase" + attribute("classname", fmt::format("gcdump.{}", group)) +
             attribute("name", name);
    if (!place.file.empty()) cases += attribute("file", relative_file(place.file));
    if (place.line != 0) cases += attribute("line", std::to_string(place.line));
    cases += outcome.empty() ? "/>\n" : fmt::format(">\n      {}\n    </testcase>\n", outcome);
  }

  std::string failure(std::string_view type, std::string_view message, std::string_view body) {
    ++failures;
    return fmt::format("<failure{}{}>{}</failure>", attribute("type", type),
                       attribute("message", message), escape(body));
  }

  std::string skip(std::string_view reason) {
    ++skipped;
    return fmt::format("<skipped{}/>", attribute("message", reason));
  }
};

}  // namespace

std::string to_junit(const Report& report) {
  Suite suite;
  for (const Finding* finding : in_reading_order(report)) {
    const std::string_view kind = name_of(finding->kind());
    const std::string text = finding_text(*finding, {}, true);
    const std::string outcome =
        is_failure(report, *finding) ? suite.failure(kind, title_of(*finding), text)
        : finding->status != Status::kNew
            ? suite.skip(fmt::format("{}: {}", name_of(finding->status), title_of(*finding)))
            : fmt::format("<system-out>{}</system-out>", escape(text));
    suite.add(kind, finding->identity, finding->place, site_properties(*finding) + outcome);
  }
  if (report.gate && !report.gate->passed() && suite.failures == 0) {
    const std::string reasons = fmt::format("{}", fmt::join(gate_failures(report), "; "));
    suite.add("gate", "gate", {}, suite.failure("gate", reasons, printable(reasons)));
  }
  // A suite with no test counts as broken in most CI systems.
  if (suite.tests == 0) suite.add("gate", "no findings", {}, "");
  const std::string counts =
      fmt::format(R"( name="gcdump" tests="{}" failures="{}" errors="0" skipped="{}")", suite.tests,
                  suite.failures, suite.skipped);
  return fmt::format(
      "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites{0}>\n  <testsuite{0}>\n{1}  "
      "</testsuite>\n</testsuites>\n",
      counts, suite.cases);
}

}  // namespace gcdump
