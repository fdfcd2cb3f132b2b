// Gives a finding its lines of source code: those that keep, allocate and wait.
#pragma once

#include <map>
#include <span>
#include <string>

#include "analysis/source/holder_names.h"
#include "analysis/source/keeping_lines.h"

namespace gcdump {

class SiteFinder {
 public:
  explicit SiteFinder(const SourceLocator& locator);

  // Bytes, by tracemalloc's record of where they were allocated.
  using Allocations = std::map<uint32_t, double>;

  bool is_traced() const { return !heap_.allocations().empty(); }
  void count_allocation(ObjectIndex object, double bytes, Allocations& allocations) const {
    if (allocated_at_[object] != 0) allocations[allocated_at_[object] - 1] += bytes;
  }
  void add_allocating_sites(const Allocations& allocations, Finding& finding);

  // Cycles of plain containers have no names, so the lines that made them tell them apart.
  void add_makers(const std::map<uint32_t, std::vector<ObjectIndex>>& cycles, Finding& finding);

  // Adds the lines that keep, sorts all the lines and reads their text. Then it sets the finding's
  // place, modules, package and library. Returns whether a library has a line that stores.
  bool complete(Finding& finding, const Leads& leads = {});

  // Call this after complete().
  HolderUsage usage_of_holder(const Finding& finding) {
    return find_usage(finding, locator_, index(), files_);
  }

  // Empty unless the file can be read and the line has not changed.
  std::string text_of(const Place& place);
  // Where a frame stands that has called another. Some versions of Python give the first line of a
  // comprehension for the call that fetches its next item.
  Place place_of_call(const Place& place);
  const std::string& package_of(const std::string& file);
  SourceFiles& files() { return files_; }

 private:
  CodeIndex& index();
  bool add_keeping_sites(Finding& finding, const Leads& leads);
  bool still_matches(const Place& place, std::span<const std::string> lines);

  const SourceLocator& locator_;
  const Heap& heap_;
  std::optional<CodeIndex> index_;
  SourceFiles files_{heap_.notebook()};
  LibraryCalls library_calls_{files_};
  std::map<std::string, std::string> packages_;  // by file
  BigVector<uint32_t> allocated_at_;             // by object: the record, plus one
};

}  // namespace gcdump
