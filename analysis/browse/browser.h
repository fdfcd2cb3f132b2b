// Answers the questions of `show` and `explore` about single objects.
#pragma once

#include "analysis/browse/listing.h"
#include "analysis/session/heap_session.h"

namespace gcdump {

class Browser {
 public:
  // Builds the session's indexes, after which an answer takes no longer than its rows do.
  explicit Browser(HeapSession& session);

  HeapSession& session() const { return session_; }

  ObjectFacts describe(ObjectIndex object) const;
  RelatedObject describe(const Listing& listing, const Listing::Row& row) const;

  // The object that Python code thinks of as having this dict, cell or frame; or the part itself.
  ObjectIndex owner_of(ObjectIndex part) const;
  // How much of its refcount comes from nothing that the dump has.
  uint64_t unexplained_references_to(ObjectIndex object) const;

  // Largest first, and then the references to its class, its module and whatever holds it.
  Listing entries_of(ObjectIndex object) const;
  // The unusual ones first, so that thousands which are alike do not hide them. Rows that are alike
  // have one rank.
  Listing referrers_of(ObjectIndex object) const;
  // How many rows of referrers_of() have this row's rank.
  static uint64_t count_alike(const Listing::Row& referrer);

  // The rest are largest first.
  Listing instances_of(TypeIndex type) const;
  // The variables of running functions, and the other roots.
  Listing roots() const;
  // The objects that have `text` in the name of a reference to them, in their label or preview, or
  // in the name of their type. Case is ignored.
  Listing search(std::string_view text) const;

 private:
  uint64_t weight_of(ObjectIndex object) const;

  HeapSession& session_;
  const Vocabulary& vocabulary_;
  const Heap& heap_;
};

}  // namespace gcdump
