#include "analysis/source/packages.h"

#include <algorithm>
#include <filesystem>
#include "support/library_paths.h"
#include "support/system_files.h"
#include "support/text.h"

namespace gcdump {
namespace {

constexpr std::string_view kMetadata = ".dist-info";

template <class Matches>
std::string find_distribution(const std::string& folder, Matches matches) {
  std::error_code error;
  for (std::filesystem::directory_iterator entry(folder, error), end; !error && entry != end;
       entry.increment(error)) {
    std::string name = entry->path().filename().string();
    if (!name.ends_with(kMetadata) || !matches(entry->path())) continue;
    name.resize(name.size() - kMetadata.size());
    std::ranges::replace(name, '-', ' ');
    return name;
  }
  return "";
}

// Most distributions are named after their package. The others list their files.
std::string distribution_in(const std::string& folder, std::string_view package,
                            std::string_view file) {
  std::string name = distribution_named(folder, package);
  if (!name.empty()) return name;
  name = find_distribution(folder, [&](const std::filesystem::path& metadata) {
    const auto record = metadata / "RECORD";
    std::error_code ignored;
    return std::filesystem::is_regular_file(record, ignored) &&
           read_system_file(record.string()).find(file) != std::string::npos;
  });
  return name.empty() ? std::string(package) : name;
}

}  // namespace

std::string distribution_named(const std::string& folder, std::string_view package) {
  const std::string prefix = lowered(package) + "-";
  return find_distribution(folder, [&](const std::filesystem::path& metadata) {
    return lowered(metadata.filename().string()).starts_with(prefix);
  });
}

std::string package_of_file(std::string_view file) {
  if (file.empty() || is_own_code(file)) return "";
  // Such as "<template>": code that some library compiled from text.
  if (file.starts_with('<') && !file.starts_with("<frozen ")) return "generated code";
  if (!is_installed_package(file)) return is_gcdump_code(file) ? "gcdump" : "the standard library";
  const size_t start = library_part(file);
  const std::string_view inside = file.substr(start + 1);
  return distribution_in(std::string(file.substr(0, start)),
                         inside.substr(0, inside.find_first_of("/\\.")), inside);
}

}  // namespace gcdump
