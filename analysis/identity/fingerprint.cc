#include "analysis/identity/fingerprint.h"

#include <fmt/format.h>

#include "analysis/identity/stable_names.h"
#include "formats/labels.h"
#include "support/stable_hash.h"

namespace gcdump {
namespace {

std::vector<Hop> without_inferred_names(std::span<const Hop> hops) {
  std::vector<Hop> proved;
  proved.reserve(hops.size());
  for (const Hop& hop : hops) proved.push_back(without_inferred_name(hop));
  return proved;
}

}  // namespace

std::string fingerprint_of(Kind kind, std::string_view identity) {
  return fmt::format("{:016x}", stable_hash(fmt::format("{} {}", name_of(kind), identity)));
}

void identify(Finding& finding, std::string identity) {
  finding.identity = std::move(identity);
  finding.fingerprint = fingerprint_of(finding.kind(), finding.identity);
}

std::string identity_of_growth(std::span<const Hop> holder, const Type& entries) {
  std::vector<Hop> hops = without_inferred_names(holder);
  // A frame's label is qualified only from Python 3.11 on.
  hops[0].label = last_part(hops[0].label);
  for (Hop& hop : hops) {
    hop.reference = without_offset(hop.reference);
    if (hop.label.starts_with(kLimitLabel)) hop.label.clear();
  }
  return fmt::format("{} {}", to_expression(hops), entries.name);
}

std::string identity_of_holder(std::span<const Hop> holder, const Type& entries) {
  const std::string expression = to_expression(without_keys(without_inferred_names(holder)));
  return fmt::format("{} {}", without_numbers(expression), entries.name);
}

std::string identity_of_refcount(std::span<const Hop> holder, const Type& object) {
  return fmt::format("refcount of {} {}", to_expression(without_inferred_names(holder)),
                     object.name);
}

std::string identity_of(const NativeMemory& memory) {
  switch (memory.source) {
    case NativeMemory::Source::kLost:
      return "lost";
    case NativeMemory::Source::kLibrary:
    case NativeMemory::Source::kThreads:
      return memory.name.substr(0, memory.name.find_first_of(".-"));
    case NativeMemory::Source::kStacks:
      return "stacks";
    case NativeMemory::Source::kFiles:
      return "files";
    case NativeMemory::Source::kShared:
      return "shared memory";
    default:
      return "unknown";
  }
}

std::string identity_of_breach(std::string_view culprit, ProtocolBreach::Rule rule) {
  return fmt::format("{} {}", culprit, name_of(rule));
}

std::string identity_of_held(std::string_view cycle) { return fmt::format("held by {}", cycle); }

std::string identity_of_maker(std::string_view cycle, std::string_view file,
                              std::string_view line) {
  const std::string prefix = fmt::format("{} made in ", cycle);
  return line.empty() ? prefix : fmt::format("{}{}: {}", prefix, base_name(file), line);
}

}  // namespace gcdump
