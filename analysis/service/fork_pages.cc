#include "analysis/service/fork_pages.h"

namespace gcdump {

void ForkPages::add_fork(const Heap& fork, const Inheritance& inheritance,
                         const PageSharing& sharing) {
  enum Contents : uint8_t { kInherited = 1, kOwn = 2, kExamined = 4, kOld = 8 };
  if (sharing.page_size == 0) return;
  page_size_ = sharing.page_size;
  ++forks_;
  FlatMap<uint8_t> contents;
  BigVector<uint64_t> numbers;
  const auto mark = [&](uint64_t address, int marks) {
    uint8_t& page = contents[address / page_size_];
    if (page == 0) numbers.push_back(address / page_size_);
    page |= marks;
  };
  for (const ObjectIndex index : fork.defined()) {
    if (fork.structure(index) != nullptr) continue;
    const Object& object = fork.object(index);
    const auto ancestor = inheritance.ancestor_of(fork, index);
    mark(fork.id(index), ancestor ? kInherited : kOwn);
    // A collection may have untracked it since, as it does with tuples.
    if (!ancestor || !ancestor->is_tracked || object.in(Generation::kPermanent)) continue;
    mark(fork.id(index) - (fork.header().free_threaded ? 0 : sizeof(PyGC_Head)),
         kInherited | kExamined | (object.in(Generation::kOld) ? kOld : 0));
  }

  // A full collection writes to every object of the oldest generation. A program that only reads
  // its data always leaves some of them alone, if only those of modules that it does not use.
  const auto is_copied = [&](uint64_t number) {
    return sharing.unshared.contains(number * page_size_);
  };
  constexpr ptrdiff_t kMostStrayPages = 4;
  const bool is_incremental = fork.header().gc && fork.header().gc->incremental;
  const bool has_collected =
      is_incremental || std::ranges::count_if(numbers, [&](uint64_t number) {
                          return (contents.find(number) & kOld) != 0 && !is_copied(number);
                        }) <= kMostStrayPages;
  for (const uint64_t number : numbers) {
    const uint8_t marks = contents.find(number);
    if ((marks & kInherited) == 0) continue;
    const uint32_t copies = is_copied(number) ? 1 : 0;
    copied_pages_ += copies;
    if ((marks & kOwn) != 0) continue;
    uint32_t& place = page_numbers_[number];
    if (place == 0) {
      place = pages_.size();
      pages_.push_back({});
    }
    Page& page = pages_[place];
    page.copied += copies;
    if (has_collected && (marks & kExamined) != 0) {
      page.collected += copies;
    } else {
      ++page.inherited_apart;
      page.copied_apart += copies;
    }
  }
}

}  // namespace gcdump
