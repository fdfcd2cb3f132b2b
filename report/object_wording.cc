#include "report/object_wording.h"

#include <fmt/format.h>

#include "report/wording.h"
#include "support/quantity.h"
#include "support/text.h"

namespace gcdump {
namespace {

constexpr size_t kWidestObjectName = 200;
// Small numbers, names and the like are shared by the whole program.
constexpr uint64_t kLeastShared = 1024;

std::string with_remarks(const RelatedObject& related, std::string text) {
  if (related.basis == Basis::kGuessed) text += " (a guess)";
  return text;
}

}  // namespace

std::string describe_briefly(const ObjectFacts& facts) {
  std::string text = shorten(spell_object(facts.object), kWidestObjectName);
  if (!facts.length) return text;
  if (*facts.length == 0) return "empty " + text;
  // The label of a bounded container, "of at most 128", would run into its length.
  const char* const lead = facts.object.label.empty() ? " of " : ", with ";
  if (!is_dict(facts.object.type.family)) return text + lead + format_count(*facts.length, "item");
  return text + lead + format_count(*facts.length) + (*facts.length == 1 ? " entry" : " entries");
}

std::vector<std::string> size_sentences(const ObjectFacts& facts) {
  const std::string own = size_with_native(facts.bytes, facts.native_bytes);
  std::vector<std::string> sentences = {
      facts.retained_objects == 1
          ? fmt::format("It takes {}, and retains no other object.", own)
          : fmt::format("It takes {} itself. It retains {} in {}, which would be freed with it.",
                        own, format_bytes(facts.retained),
                        format_count(facts.retained_objects, "object"))};
  if (const std::string shared = shared_size(facts); !shared.empty())
    sentences.push_back(fmt::format("It shares another {} with other holders.", shared));
  return sentences;
}

std::string entry_line(const RelatedObject& entry) {
  std::string text = shorten(entry.name, kWidestObjectName);
  if (!entry.facts) return with_remarks(entry, text);
  if (!entry.start_of_key.empty()) text += " " + entry.start_of_key;
  text += " → " + describe_briefly(*entry.facts);
  const Role role = entry.facts->object.type.role;
  if (entry.is_held_elsewhere && entry.facts->retained >= kLeastShared && !has_label(role))
    text += " (also held elsewhere)";
  return with_remarks(entry, text);
}

std::string referrer_line(const RelatedObject& referrer) {
  std::string text = shorten(referrer.name, kWidestObjectName);
  if (referrer.facts) text += ", from " + describe_briefly(*referrer.facts);
  if (referrer.count > 1)
    text += fmt::format(" (and {} more like it)", format_count(referrer.count - 1));
  return with_remarks(referrer, text);
}

std::string shared_size(const ObjectFacts& facts) {
  return facts.shared >= std::max(kLeastShared, facts.retained / 100) ? format_bytes(facts.shared)
                                                                      : "";
}

std::string plain_keys_sentence(const Remainder& keys) {
  if (keys.retained < kLeastShared) return "";
  return fmt::format("Its {} another {}, and {} not listed.",
                     keys.count == 1 ? "key takes" : format_count(keys.count) + " keys take",
                     format_bytes(keys.retained), keys.count == 1 ? "is" : "are");
}

std::string unexplained_sentence(uint64_t references) {
  return fmt::format(
      "Its reference count also has {} that the dump does not show, such as from C code.",
      format_count(references, "reference"));
}

std::string command_to_show(const HeapAccess& access, const std::string& expression) {
  if (access.is_in_notebook) return fmt::format("%gcdump show {}", expression);
  return access.argument.empty()
             ? ""
             : fmt::format("gcdump show {} {}", access.argument, quoted_for_shell(expression));
}

}  // namespace gcdump
