#include "analysis/results/path.h"

#include <fmt/format.h>

#include <algorithm>

namespace gcdump {
namespace {

bool is_key_of_module(std::span<const Hop> hops, size_t at) {
  return at == 1 && hops[0].follows(Link::kModules);
}

}  // namespace

std::string spell_object(const Hop& hop) {
  return fmt::format("{}{}{}", hop.type.name, hop.label.empty() ? "" : " ", hop.label);
}

std::string spell_reference(const Hop& hop) {
  std::string text = spell(hop.reference);
  for (const Reference& step : hop.inner) text += (step.has_no_syntax() ? " " : "") + spell(step);
  return text;
}

std::string to_expression(std::span<const Hop> hops) {
  std::string text;
  std::string scope;
  bool in_container = false;  // the container is then the holder, whatever names come after it
  for (size_t at = 0; at < hops.size(); ++at) {
    const Hop& hop = hops[at];
    if (hop.has_own_name && !in_container) {
      text = hop.label;
      scope.clear();
    } else if (at == 0 && !hop.label.empty() && hop.is(Family::kFrame)) {
      scope = fmt::format(" in {}()", hop.label);
    } else if (at == 1 && hops[0].reference.has_no_syntax()) {
      text = fmt::format("({})", spell_object(hop));
      if (hops[0].follows(Link::kGarbage)) scope = " in garbage";
    }
    in_container |= hop.reference.is_item() && !is_key_of_module(hops, at);
    const bool is_postfix = hop.reference.is_attribute() || hop.reference.is_item();
    text += (is_postfix || text.empty() ? "" : " → ") + spell_reference(hop);
    if (hop.repeat > 1 || hop.skipped > 0) text += "…";
  }
  return text + scope;
}

std::span<const Hop> before_c_fields(std::span<const Hop> hops) {
  const auto is_field = [](const Hop& hop) {
    return hop.reference.kind == Reference::Kind::kField || hop.follows(Link::kNativeMemory);
  };
  return hops.first(std::ranges::find_if(hops, is_field) - hops.begin());
}

std::vector<Hop> without_keys(std::span<const Hop> hops, bool keep_names) {
  std::vector<Hop> general(hops.begin(), hops.end());
  for (size_t at = 0; at < general.size(); ++at) {
    Reference& reference = general[at].reference;
    const bool is_name = keep_names && reference.kind == Reference::Kind::kStringKey;
    if (!is_name && !is_key_of_module(hops, at)) reference = reference.without_key();
  }
  return general;
}

}  // namespace gcdump
