#include "capture/walker/base/mappings.h"

#include "capture/walker/base/elf_images.h"
#include "capture/walker/base/guard.h"

namespace gcdump::walker {
namespace {

bool is_blank(Range page) {
  const auto* bytes = reinterpret_cast<const char*>(page.begin);
  return bytes[0] == 0 && std::memcmp(bytes, bytes + 1, page.size() - 1) == 0;
}

}  // namespace

void Mappings::read() {
  for (const Range& pages : map_.touched) {
    for (Address page = pages.begin; page < pages.end; page += kPage) pages_.set(page);
  }
  for (const MapEntry& entry : map_.entries) {
    if (entry.is_anonymous() || map_.estimated) attempt([&] { drop_unwritten_pages(entry); });
  }
  find_images();
  for (const MapEntry& entry : map_.entries) {
    if (!entry.is_anonymous() || !entry.writable) continue;
    for_each_gap(entry.range, Ranges(variables_.span()),
                 [&](Range part) { append_joined(anonymous_, part); });
  }
}

uint64_t Mappings::resident_in(Range range) const {
  if (range.begin >= range.end) return 0;
  uint64_t bytes = pages_.count(range) * kPage;
  if (pages_.test(range.begin)) bytes -= range.begin % kPage;
  if (pages_.test(range.end - 1)) bytes -= -range.end % kPage;
  return bytes;
}

void Mappings::assume_resident(Range range) {
  if (anonymous().extent(range.begin, range.size()) != range.size()) return;
  for (Address page = range.begin & -kPage; page < range.end; page += kPage) pages_.set(page);
}

void Mappings::drop_unwritten_pages(const MapEntry& entry) {
  uint64_t touched = resident_in(entry.range);
  if (touched <= entry.resident) return;
  for_each_resident_page(entry.range, [&](Range page) {
    if (touched <= entry.resident || !is_blank(page)) return;
    pages_.clear(page.begin);
    touched -= kPage;
  });
}

void Mappings::find_images() {
  for (const MapEntry& entry : map_.entries) {
    if (entry.is_anonymous() || !entry.writable) continue;
    const std::optional<Range> variables = variables_around(readable_, entry.range.begin);
    if (!variables || (!variables_.empty() && variables->begin < variables_.back().end)) continue;
    images_.push_back({entry.name(), entry.path(), *variables});
    variables_.push_back({variables->begin & -kPage, align_up(variables->end, kPage)});
  }
}

}  // namespace gcdump::walker
