#include "analysis/growth/entry_reader.h"

#include "formats/labels.h"
#include "support/text.h"

namespace gcdump {
namespace {

constexpr size_t kMostFieldsOfEntry = 5;

// The attribute by which event loops and schedulers mark a call that will not be made.
bool is_cancel_flag(std::string_view name) {
  return name == "_cancelled" || name == "cancelled" || name == "_canceled" || name == "canceled";
}

}  // namespace

EntryReader::EntryReader(const SourceLocator& locator)
    : locator_(locator),
      vocabulary_(locator.vocabulary()),
      heap_(vocabulary_.heap()),
      live_references_(heap_.count()) {
  // A dump that has no record of any weak reference cannot tell.
  for (TypeIndex type = 0; type < heap_.types().size(); ++type)
    is_weak_.push_back(!heap_.weakrefs().empty() &&
                       vocabulary_.type(type).family == Family::kWeakref);
  for (const Weakref& weakref : heap_.weakrefs()) live_references_.insert(weakref.weakref);
  for (const Note& note : heap_.notes()) {
    if (vocabulary_.role(note.object) == Role::kModule && heap_.strings()[note.label] == "builtins")
      true_ = vocabulary_.attribute(note.object, "True");
  }
}

void EntryReader::add(ObjectIndex object, EntryCounts& counts) const {
  const bool may_have_limit = heap_.is_tracked(object) && vocabulary_.role(object) != Role::kTuple;
  if (const std::string_view label = may_have_limit ? heap_.label(object) : "";
      label.starts_with(kLimitLabel)) {
    if (const auto limit = parse_number(label.substr(kLimitLabel.size()))) {
      ++counts.limited;
      counts.limits += std::min<uint64_t>(*limit, UINT32_MAX);
    }
  } else if (is_or_wraps(object, &EntryReader::is_dead_reference)) {
    ++counts.dead_references;
  } else if (is_or_wraps(object, &EntryReader::is_cancelled)) {
    ++counts.cancelled;
  }
}

ObjectSet EntryReader::find_candidates() const {
  ObjectSet found(heap_.count());
  for (const ObjectIndex object : heap_.defined())
    found.insert_if(object, is_dead_reference(object));
  const auto for_each_holder = [this](auto is_wanted, auto visit) {
    ObjectIndex holder = 0;
    for (EdgeIndex edge = 0; edge < heap_.edge_count(); ++edge) {
      if (!is_wanted(edge)) continue;
      while (heap_.edges(holder).to <= edge) ++holder;
      visit(holder);
      edge = heap_.edges(holder).to - 1;
    }
  };
  for_each_holder([this](EdgeIndex edge) { return heap_.target(edge) == true_; },
                  [&](ObjectIndex holder) { found.insert_if(holder, says_cancelled(holder)); });
  // From a dict to its instance, and from that to its wrapper.
  for (int step = 0; step < 2 && found.count() > 0; ++step) {
    const ObjectSet held = found.copy();
    for_each_holder([&](EdgeIndex edge) { return held.contains(heap_.target(edge)); },
                    [&](ObjectIndex holder) { found.insert(holder); });
  }
  return found;
}

// Queues and registries pair an entry with a time or a key.
bool EntryReader::is_or_wraps(ObjectIndex object,
                              bool (EntryReader::*test)(ObjectIndex) const) const {
  if (!is_container(vocabulary_.role(object))) return (this->*test)(object);
  if (heap_.edges(object).size() > kMostFieldsOfEntry) return false;
  bool found = false;
  for (const EdgeIndex edge : heap_.edges(object)) {
    const ObjectIndex field = heap_.target(edge);
    if ((this->*test)(field)) {
      found = true;
    } else if (live_references_.contains(field) || vocabulary_.role(field) == Role::kInstance) {
      return false;
    }
  }
  return found;
}

bool EntryReader::is_dead_reference(ObjectIndex object) const {
  return is_weak_[heap_.object(object).type] && !live_references_.contains(object);
}

bool EntryReader::is_cancelled(ObjectIndex object) const {
  if (vocabulary_.role(object) != Role::kInstance) return false;
  const ObjectIndex dict = vocabulary_.follow(object, ".__dict__");
  // In a class of the user's own, the word could mean anything, and nothing is known to prune it.
  return (says_cancelled(object) || (dict != kNoObject && says_cancelled(dict))) &&
         is_library(locator_.module_file_of({.type = vocabulary_.type_of(object)}));
}

bool EntryReader::says_cancelled(ObjectIndex holder) const {
  for (const EdgeIndex edge : heap_.edges(holder)) {
    if (heap_.target(edge) != true_) continue;
    const std::string_view name = heap_.strings()[heap_.edge_name(edge).shown()];
    if (is_cancel_flag(Reference::parse(name).name)) return true;
  }
  return false;
}

}  // namespace gcdump
