#include "analysis/commands/show.h"

#include "analysis/browse/browser.h"
#include "analysis/browse/object_names.h"
#include "analysis/browse/selection.h"

namespace gcdump {
namespace {

void add_entries(const Browser& browser, ObjectIndex object, size_t limit, ObjectReport& report) {
  HeapSession& session = browser.session();
  Listing listing = browser.entries_of(object);
  report.plain_keys = listing.plain_keys;
  report.lacks_keys = listing.lacks_keys;
  for (size_t at = 0; at < std::min(listing.size(), limit); ++at)
    report.entries.push_back(browser.describe(listing, listing[at]));
  // The next step is worth suggesting only if the memory is there, and not in the object itself.
  const uint64_t inside = report.facts.retained + report.facts.shared - report.facts.bytes;
  if (listing.size() > 0 && listing[0].rank > 0 && inside >= report.facts.bytes / 10 &&
      !has_label(session.vocabulary().role(listing[0].object)) &&
      !session.collected().external.leaves.contains(listing[0].object))
    report.largest_entry = unique_expression_of(session, listing[0].object);

  // An object may be in a container many times.
  ObjectSet counted(session.heap().count());
  const RetainedSizes& retained = session.retained();
  for (size_t at = 0; at < report.entries.size(); ++at) counted.insert(listing[at].object);
  report.other_entries.count = listing.size() - report.entries.size();
  for (const Listing::Row& row : listing.rows()) {
    if (row.rank > 0 && counted.insert(row.object))
      report.other_entries.retained += retained.bytes(row.object);
  }
}

void add_referrers(const Browser& browser, ObjectIndex object, size_t limit, ObjectReport& report) {
  constexpr uint64_t kMostListedAlike = 3;
  Listing listing = browser.referrers_of(object);
  report.references = listing.size();
  for (size_t at = 0; at < listing.size() && report.referrers.size() < limit;) {
    const Listing::Row row = listing[at];
    RelatedObject& referrer = report.referrers.emplace_back(browser.describe(listing, row));
    const uint64_t alike = Browser::count_alike(row);
    if (listing.size() > limit && alike > kMostListedAlike) referrer.count = alike;
    at += referrer.count;
  }
  report.unexplained_references = browser.unexplained_references_to(object);
  report.weak_references =
      std::ranges::count(browser.session().heap().weakrefs(), object, &Weakref::referent);
}

}  // namespace

ObjectReport show(HeapSession& session, const std::string& expression, size_t most_entries,
                  size_t most_referrers) {
  const SelectedObject selected = select_object(session, expression);
  const ObjectIndex object = selected.object;
  const Browser browser(session);
  const PathTree& tree = session.path_tree();
  ObjectReport report{.heap = session.facts(),
                      .expression = expression,
                      .matches = selected.matches,
                      .inexact = selected.inexact,
                      .facts = browser.describe(object),
                      .name = unique_expression_of(session, object),
                      .path = tree.patterns().paths().path_to(tree.position_of(object)),
                      .verdict = name_of(session.collected().collection.verdict(object))};
  if (std::vector<Hop> hops = exact_hops_to(session, object);
      hops.size() == report.path.hops.size())
    report.path.hops = std::move(hops);
  add_entries(browser, object, most_entries, report);
  add_referrers(browser, object, most_referrers, report);
  return report;
}

}  // namespace gcdump
