#include "analysis/results/reference.h"

#include <unordered_map>

#include "formats/labels.h"

namespace gcdump {
namespace {

struct Notation {
  Reference::Kind kind;
  std::string_view prefix;
  std::string_view suffix;
  bool has_name = true;
};

// The first that fits applies.
constexpr Notation kNotations[] = {
    {Reference::Kind::kAttribute, ".", ""},
    {Reference::Kind::kStringKey, "['", "']"},
    {Reference::Kind::kAnyItem, "[*]", "", false},
    {Reference::Kind::kItem, "[", "]"},
    {Reference::Kind::kLocal, "local ", ""},
    {Reference::Kind::kCell, "closure ", ""},
    {Reference::Kind::kGlobal, "global ", ""},
    {Reference::Kind::kKey, "<key>", "", false},
    {Reference::Kind::kField, "<C field at +", ">"},
    {Reference::Kind::kInternal, "<", ">"},
    {Reference::Kind::kRoot, "", ""},
};

Link link_named(const std::unordered_map<std::string_view, Link>& links, std::string_view name) {
  const auto found = links.find(name);
  return found == links.end() ? Link::kNone : found->second;
}

}  // namespace

Reference Reference::attribute(std::string_view name) {
  static const std::unordered_map<std::string_view, Link> kLinks = {
      {"__class__", Link::kClass},
      {"__dict__", Link::kNamespace},
      {"__globals__", Link::kGlobals},
      {"f_globals", Link::kGlobals},
      {"__builtins__", Link::kBuiltins},
      {"__closure__", Link::kClosure},
      {"gi_frame", Link::kOwnFrame},
      {"cr_frame", Link::kOwnFrame},
      {"ag_frame", Link::kOwnFrame},
      {"__self__", Link::kSelf},
      {"__defaults__", Link::kDefaults},
      {"__kwdefaults__", Link::kDefaults},
      {"__traceback__", Link::kTraceback},
      {"__context__", Link::kEarlierException},
      {"__cause__", Link::kEarlierException},
      {"__mro__", Link::kBaseClasses},
  };
  const Link link = link_named(kLinks, name);
  const bool is_special = link == Link::kNone && name.starts_with("__") && name.ends_with("__");
  return {Kind::kAttribute, is_special ? Link::kOtherSpecial : link, name};
}

Reference Reference::parse(std::string_view text) {
  static const std::unordered_map<std::string_view, Link> kLinks = {
      {kOperandName, Link::kOperand},           {kUnfinishedResultName, Link::kUnfinishedResult},
      {"<iterable>", Link::kIterable},          {"<cache>", Link::kCacheTable},
      {"<threads>", Link::kThreadLocals},       {"<module state>", Link::kModuleState},
      {"<ABC cache>", Link::kAbcCache},         {"<ABC negative cache>", Link::kAbcCache},
      {"sys.modules", Link::kModules},          {"atexit callback", Link::kAtExit},
      {kNativeMemoryName, Link::kNativeMemory}, {kAwaitsThreadName, Link::kAwaitsThread},
  };
  for (const auto& [kind, prefix, suffix, has_name] : kNotations) {
    const size_t punctuation = prefix.size() + suffix.size();
    if (!text.starts_with(prefix) || !text.ends_with(suffix) ||
        (has_name ? text.size() <= punctuation : text.size() != punctuation))
      continue;
    const std::string_view name = text.substr(prefix.size(), text.size() - punctuation);
    if (kind == Kind::kAttribute) return attribute(name);
    if (text.starts_with("<buffer of C field")) return {kind, Link::kNativeMemory, name};
    const bool may_be_link = kind == Kind::kInternal || kind == Kind::kRoot;
    return {kind, may_be_link ? link_named(kLinks, text) : Link::kNone, name};
  }
  return {};
}

std::string spell(const Reference& reference) {
  for (const Notation& notation : kNotations) {
    if (notation.kind == reference.kind)
      return std::string(notation.prefix).append(reference.name).append(notation.suffix);
  }
  return "<unnamed>";
}

}  // namespace gcdump
