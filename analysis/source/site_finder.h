// Gives a finding its lines of source: those that keep, allocate and wait.
#pragma once

#include <map>
#include "analysis/source/keeping_lines.h"

namespace gcdump {

class SiteFinder {
 public:
  explicit SiteFinder(const Vocabulary& vocabulary);

  // Bytes, by tracemalloc's record of where they were allocated.
  using Allocations = std::map<uint32_t, double>;

  bool is_traced() const { return !heap_.allocations().empty(); }
  void count_allocation(ObjectIndex object, double bytes, Allocations& allocations) const {
    if (allocated_at_[object] != 0) allocations[allocated_at_[object] - 1] += bytes;
  }
  void add_allocating_sites(const Allocations& allocations, Finding& finding);

  // Cycles of plain containers have no names, so the lines that made them tell them apart.
  void add_makers(std::span<const std::vector<ObjectIndex>> cycles, Finding& finding);

  // Adds the lines that keep, puts all in order, and reads their text.
  void complete(Finding& finding, const Leads& leads = {});

  // Comes after complete().
  std::optional<Place> find_removal(const Finding& finding) {
    return KeepingLines(locator_, index(), files_, library_calls_).find_removal(finding);
  }

  // Empty unless the file can be read and still matches.
  std::string text_of(const Place& place);

  const SourceLocator& locator() const { return locator_; }

 private:
  CodeIndex& index();
  const std::string& package_of(const std::string& file);
  bool still_matches(const Place& place, std::span<const std::string> lines);

  const Vocabulary& vocabulary_;
  const Heap& heap_;
  const SourceLocator locator_;
  std::optional<CodeIndex> index_;
  SourceFiles files_;
  LibraryCalls library_calls_{files_};
  std::map<std::string, std::string> packages_;  // by file
  BigVector<uint32_t> allocated_at_;             // by object, from 1
};

}  // namespace gcdump
