#include "cli/explore/pages.h"

#include <fmt/format.h>

#include <memory>

#include "analysis/browse/expression.h"
#include "analysis/browse/object_names.h"
#include "analysis/browse/selection.h"
#include "analysis/commands/top.h"
#include "analysis/stages/pipeline.h"
#include "report/finding_text.h"
#include "report/object_wording.h"
#include "report/text.h"
#include "report/titles.h"
#include "report/wording.h"
#include "support/error.h"
#include "support/quantity.h"
#include "support/text.h"

namespace gcdump {
namespace {

constexpr std::string_view kHelpText = R"(Enter, →, l      Go into the selected row.
←, Backspace, h  Go back. Escape does the same.
↑, ↓, k, j       Select a row. Page Up, Page Down, Home and End move further.
r                List what refers to the selected object.
R                List what refers to the object of this page.
i                Read all about the selected cause or object.
/                Search for a name, a key, a value or a type, or go to an
                 expression such as app.CACHE['key'] or an address.
c                Return to the causes.
?                Show this help.
q                Quit.

An object retains the memory that would be freed with it. It shares the memory
that it leads to, but that something else keeps alive too. Rows are sorted by
the sum of the two, which is what their bars show.
)";

std::string bar_of(uint64_t part, uint64_t whole) {
  constexpr uint64_t kCells = 10;
  const uint64_t filled = whole == 0 ? 0 : std::min(kCells, (part * kCells + whole / 2) / whole);
  return fmt::format("[{:<{}}]", std::string(filled, '#'), kCells);
}

std::string sizes_row(std::string_view first, std::string_view second, std::string_view bar,
                      std::string_view text) {
  return fmt::format("{:>10} {:>10} {:<12} {}", first, second, bar, text);
}

uint64_t weight_in(const ObjectFacts& facts) { return facts.retained + facts.shared; }

std::vector<std::string> lines_in(std::string_view text) {
  std::vector<std::string> lines;
  while (!text.empty()) {
    const std::string& line = lines.emplace_back(text.substr(0, text.find('\n')));
    text.remove_prefix(std::min(line.size() + 1, text.size()));
  }
  return lines;
}

}  // namespace

PageMaker::PageMaker(HeapSession& session)
    : session_(session),
      browser_(session),
      report_(make_report(session, {})),
      types_(total_by_type(session.collected(), session.dominators())) {
  session.objects_by_type();
  for (const Finding* finding : in_screen_order(report_)) {
    if (!finding->part_of && finding->held_by.empty())
      first_rows_.push_back(row_of_cause(*finding));
  }
  const auto add = [&](std::string_view text, const std::string& details,
                       std::function<Page()> open) {
    first_rows_.push_back(
        {fmt::format("{:>10}  {}", "", text), kNoObject, std::move(open), {details}});
  };
  add("All objects, by path",
      "The modules, the variables of running functions, garbage, and "
      "objects that only C code holds. Every object can be reached from these.",
      [this] { return list({.title = "Where paths start"}, browser_.roots()); });
  add("All objects, by type", "Each type, and then its largest instances.",
      [this] { return types(); });
}

// The holder itself if the cause has one, or else an example of its objects.
ObjectIndex PageMaker::object_of(const Finding& cause) const {
  ObjectIndex object = cause.example_id == 0 ? kNoObject : session_.heap().find(cause.example_id);
  if (object == kNoObject || cause.retention() == nullptr) return object;
  const PathTree& tree = session_.path_tree();
  for (size_t hops = cause.path.hops.size();
       hops > cause.holder_hops && tree.parent_of(object) != kNoObject; --hops)
    object = browser_.owner_of(tree.parent_of(object));
  return object;
}

Page::Row PageMaker::row_of_cause(const Finding& cause) const {
  Page::Row row{.text = fmt::format("{:>10}  {}: {}", format_bytes(cause.bytes),
                                    kind_with_marks(cause), title_of(cause)),
                .object = object_of(cause),
                .details = lines_in(finding_text(cause, {}))};
  row.open = [this, holder = row.object, details = row.details] {
    return holder == kNoObject ? text("Cause", details) : object(holder);
  };
  return row;
}

Page PageMaker::causes() const {
  Page page{.title = "Causes",
            .summary = lines_in(heap_text(report_.heap, {})),
            .size = first_rows_.size(),
            .row = [this](size_t index) { return first_rows_[index]; }};
  if (report_.causes.empty() && report_.findings.empty())
    page.summary.emplace_back(
        "There is no garbage, and nothing keeps an unusual share of the memory.");
  return page;
}

Page PageMaker::list(Page page, Listing listing) const {
  const auto rows = std::make_shared<Listing>(std::move(listing));
  const bool has_referrers = rows->sort == Listing::Sort::kReferrers;
  const uint64_t largest =
      rows->size() == 0 || has_referrers ? 0 : weight_in(browser_.describe((*rows)[0].object));
  page.heading = sizes_row("retained", "shared", "", "");
  page.size = rows->size();
  page.row = [this, rows, largest, has_referrers](size_t index) {
    const Listing::Row listed = (*rows)[index];
    const RelatedObject related = browser_.describe(*rows, listed);
    const std::string words = has_referrers ? referrer_line(related) : entry_line(related);
    if (!related.facts) return Page::Row{sizes_row("", "", "", words)};
    const ObjectFacts& facts = *related.facts;
    const std::string bar =
        has_referrers || listed.rank == 0 ? "" : bar_of(weight_in(facts), largest);
    return Page::Row{sizes_row(format_bytes(facts.retained), shared_size(facts), bar, words),
                     listed.object, [this, listed] { return object(listed.object); }};
  };
  return page;
}

Page PageMaker::object(ObjectIndex object) const {
  const ObjectFacts facts = browser_.describe(object);
  Listing entries = browser_.entries_of(object);
  Page page{.title = expression_of(session_, object),
            .summary = size_sentences(facts),
            .subject = object};
  const std::string place = format_place(facts.object.place);
  page.summary.insert(page.summary.begin(),
                      fmt::format("{} at {:#x}{}{}", describe_briefly(facts), facts.id,
                                  place.empty() ? "" : ", from ", place));
  if (const std::string keys = plain_keys_sentence(entries.plain_keys); !keys.empty())
    page.summary.push_back(keys);
  if (entries.lacks_keys && !session_.heap().header().previews)
    page.summary.emplace_back(kHowToGetKeys);
  if (entries.size() == 0)
    page.summary.emplace_back("It has no entries or fields. Press r to see what refers to it.");
  return list(std::move(page), std::move(entries));
}

Page PageMaker::referrers(ObjectIndex object) const {
  Listing listing = browser_.referrers_of(object);
  Page page{.title = "Referrers of " + expression_of(session_, object),
            .summary = {fmt::format("The dump has {} to this {}.",
                                    format_count(listing.size(), "reference"),
                                    session_.vocabulary().type_of(object).name)},
            .subject = object};
  if (const uint64_t unexplained = browser_.unexplained_references_to(object))
    page.summary.push_back(unexplained_sentence(unexplained));
  return list(std::move(page), std::move(listing));
}

Page PageMaker::types() const {
  const auto row = [this](size_t index) {
    const TypeTotals& type = types_[index];
    const auto open = [this, &type] {
      const std::vector<TypeRecord>& records = session_.heap().types();
      const auto record = std::ranges::find(records, type.name, &TypeRecord::name);
      return list({.title = "Instances of " + type.name},
                  browser_.instances_of(static_cast<TypeIndex>(record - records.begin())));
    };
    return Page::Row{sizes_row(format_bytes(type.retained), format_bytes(type.bytes),
                               bar_of(type.retained, types_[0].retained),
                               fmt::format("{} × {}", format_count(type.count), type.name)),
                     kNoObject, open};
  };
  return {.title = "Types",
          .heading = sizes_row("retained", "own size", "", ""),
          .size = types_.size(),
          .row = row};
}

Page PageMaker::search(const std::string& text) const {
  // A single word is more likely a part of a name than the whole name of a variable.
  const bool is_word = length_of_identifier(text) == text.size() && !parse_address(text);
  std::string failure;
  try {
    if (!is_word) return object(select_object(session_, text).object);
  } catch (const UsageError& error) {
    failure = std::string(error.what()).substr(session_.heap().name().size() + 2);
  }
  Listing found = browser_.search(text);
  Page page{.title = "Search for " + text};
  if (found.size() > 0) {
    page.summary = {fmt::format(
        "{} that text in a name, a key, a value or a type.",
        found.size() == 1 ? "1 object has" : format_count(found.size()) + " objects have")};
  } else {
    page.summary = {"No name, key, value or type has that text."};
    if (!failure.empty()) page.summary.push_back("As an expression: " + failure);
    if (!session_.heap().header().previews)
      page.summary.emplace_back(
          "The dump has no keys or values. To search those, take it with --previews.");
  }
  return list(std::move(page), std::move(found));
}

Page PageMaker::details(ObjectIndex object) const {
  const PathTree& tree = session_.path_tree();
  const ObjectFacts facts = browser_.describe(object);
  std::vector<std::string> lines =
      lines_in(draw_path(tree.patterns().paths().path_to(tree.position_of(object)), {}));
  lines.insert(lines.begin(), {expression_of(session_, object),
                               fmt::format("{} at {:#x}", describe_briefly(facts), facts.id)});
  std::ranges::move(size_sentences(facts), std::back_inserter(lines));
  return text("Details", std::move(lines));
}

Page PageMaker::help() { return text("Help", lines_in(kHelpText)); }

Page PageMaker::text(std::string title, std::vector<std::string> lines) {
  return {.title = std::move(title), .summary = std::move(lines), .is_text = true};
}

}  // namespace gcdump
