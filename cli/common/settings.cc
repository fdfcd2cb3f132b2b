#include "cli/common/settings.h"

#include <fmt/format.h>
#include <toml++/toml.h>

#include <algorithm>
#include <filesystem>
#include <functional>
#include <map>

#include "analysis/gate/gate.h"
#include "support/error.h"
#include "support/input.h"
#include "support/parse_bytes.h"
#include "support/quantity.h"
#include "support/text.h"

namespace gcdump {
namespace {

namespace fs = std::filesystem;

constexpr size_t kLargestFile = size_t{16} << 20;

std::vector<std::string> as_list(const toml::node& node) {
  std::vector<std::string> list;
  if (const auto text = node.value_exact<std::string>()) {
    for (size_t from = 0; (from = text->find_first_not_of(", ", from)) != std::string::npos;) {
      from += list.emplace_back(text->substr(from, text->find_first_of(", ", from) - from)).size();
    }
    return list;
  }
  const toml::array* array = node.as_array();
  if (array == nullptr || !(array->empty() || array->is_homogeneous<std::string>())) {
    throw UsageError("must be a list of strings");
  }
  for (const toml::node& item : *array) list.push_back(item.value_or(std::string()));
  return list;
}

uint64_t as_count(const toml::node& node) {
  const auto number = node.value_exact<int64_t>();
  if (!number || *number < 0) throw UsageError("must be a whole number, 0 or more");
  return *number;
}

uint64_t as_size(const toml::node& node) {
  const auto size = node.is_integer() ? as_count(node) : parse_bytes(node.value_or(std::string()));
  if (!size) throw UsageError("must be a size, such as \"10MiB\"");
  return *size;
}

double as_factor(const toml::node& node) {
  const auto factor = node.is_number() ? node.value<double>() : std::nullopt;
  if (!factor || !is_factor(*factor)) throw UsageError("must be a number, 1 or more");
  return *factor;
}

template <class Value>
Value as_exactly(const toml::node& node, const char* complaint) {
  const auto value = node.value_exact<Value>();
  if (!value) throw UsageError(complaint);
  return *value;
}

GateSettings read_table(const toml::table& table, const fs::path& file) {
  GateSettings settings;
  using Node = const toml::node&;
  const auto as_flag = [](Node node) { return as_exactly<bool>(node, "must be true or false"); };
  const std::map<std::string, std::function<void(Node)>> readers = {
      {"fail-on", [&](Node node) { parse_kinds(settings.fail_on = as_list(node)); }},
      {"max-objects", [&](Node node) { settings.max_objects = as_count(node); }},
      {"max-bytes", [&](Node node) { settings.max_bytes = as_size(node); }},
      {"baseline",
       [&](Node node) {
         settings.baseline =
             (file.parent_path() / as_exactly<std::string>(node, "must be a path")).string();
       }},
      {"ignore-type", [&](Node node) { settings.ignore_types = as_list(node); }},
      {"ignore-module", [&](Node node) { settings.ignore_modules = as_list(node); }},
      {"ignore-fingerprint", [&](Node node) { settings.ignore_fingerprints = as_list(node); }},
      {"include-startup", [&](Node node) { settings.include_startup = as_flag(node); }},
      {"allow-partial", [&](Node node) { settings.allow_partial = as_flag(node); }},
      {"own-only", [&](Node node) { settings.own_only = as_flag(node); }},
      {"leak-growth", [&](Node node) { settings.leak_growth = as_size(node); }},
      {"swell-factor", [&](Node node) { settings.swell_factor = as_factor(node); }},
      {"swell-bytes", [&](Node node) { settings.swell_bytes = as_size(node); }},
  };
  std::vector<std::string> keys;
  keys.reserve(readers.size());
  for (const auto& [key, reader] : readers) keys.push_back(key);

  for (const auto& [key, node] : table) {
    const std::string place = fmt::format("{}: line {}", file.string(), node.source().begin.line);
    std::string name(key.str());
    std::replace(name.begin(), name.end(), '_', '-');
    if (!readers.contains(name)) {
      throw UsageError(
          fmt::format("{}: \"{}\" is not a setting; {}", place, key.str(), suggest(name, keys)));
    }
    try {
      readers.at(name)(node);
    } catch (const UsageError& error) {
      throw UsageError(fmt::format("{}: {}: {}", place, key.str(), error.what()));
    }
  }
  return settings;
}

// Nothing for a pyproject.toml that has no table of ours.
std::optional<GateSettings> read_file(const fs::path& file) {
  const std::string text = read_text(Input::open(file.string()), kLargestFile);
  const bool shared = file.filename() == "pyproject.toml";
  // Another tool's mistake in that file is not ours to report.
  if (shared && text.find("gcdump") == std::string::npos) return std::nullopt;
  try {
    const toml::table document = toml::parse(text);
    const toml::table* ours = document["tool"]["gcdump"].as_table();
    if (ours == nullptr && shared) return std::nullopt;
    return read_table(ours != nullptr ? *ours : document, file);
  } catch (const toml::parse_error& error) {
    throw Error(fmt::format("{}: line {}: not valid TOML: {}", file.string(),
                            error.source().begin.line, error.description()));
  }
}

}  // namespace

GateSettings read_settings(const Options& options) {
  if (options.no_config) return {};
  if (!options.config.empty()) {
    if (const auto settings = read_file(options.config)) return *settings;
    throw UsageError(fmt::format("{}: there is no [tool.gcdump] table", options.config));
  }
  std::error_code ignored;
  for (fs::path folder = fs::current_path(ignored);; folder = folder.parent_path()) {
    for (const char* name : {"gcdump.toml", "pyproject.toml"}) {
      if (!fs::is_regular_file(folder / name, ignored)) continue;
      if (const auto settings = read_file(folder / name)) return *settings;
    }
    if (folder == folder.parent_path()) return {};
  }
}

}  // namespace gcdump
