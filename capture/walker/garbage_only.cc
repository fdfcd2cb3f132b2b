#include "capture/walker/garbage_only.h"

#include "capture/walker/describe/describer.h"
#include "capture/walker/discover/pending_counts.h"
#include "capture/walker/discover/tracked_objects.h"
#include "capture/walker/interpreter/self_check.h"
#include "capture/walker/interpreter/threads.h"

namespace gcdump::walker {
namespace {

class GarbageSearch {
 public:
  GarbageSearch(const Layout& layout, Address generation0) : runtime_(layout, generation0) {
    runtime_.ignore_other_interpreters();
  }

  void run(PageVector<Address>& garbage) {
    tracked_.find(false);
    pending_.correct_counts();
    count_ = tracked_.generations().front().end;  // the frozen ones follow
    read_references();
    is_alive_.assign_zeros(count_);
    for (Position position = 0; position < count_; ++position) {
      if (census_.has_spare_count(position)) keep(position);
    }
    keep_what_frames_have();
    while (!waiting_.empty()) {
      const Position position = waiting_.back();
      waiting_.truncate(waiting_.size() - 1);
      for (size_t at = starts_[position]; at < starts_[position + 1]; ++at) keep(targets_[at]);
    }
    for (Position position = 0; position < count_; ++position) {
      if (is_alive_[position] == 0) garbage.push_back(census_.address(position));
    }
  }

 private:
  void read_references() {
    for (Position position = 0; position < count_; ++position) {
      starts_.push_back(targets_.size());
      for (const Edge& edge : edges_of(position)) {
        const Position target = census_.find(edge.target);
        if (target >= count_ || edge.kind == EdgeKind::kUnseen) continue;
        targets_.push_back(target);
        if (edge.kind != EdgeKind::kBorrowed) census_.account(target);
      }
    }
    starts_.push_back(targets_.size());
  }

  // Only frames have references without a count, and only their description tells which those are.
  std::span<const Edge> edges_of(Position position) {
    const Address object = census_.address(position);
    const TypeInfo& type = types_.of(type_of(object));
    References& references = describer_.references();
    if (type.kind >= Kind::kFrame && type.kind <= Kind::kAsyncGenerator) {
      describer_.describe(position, position + 1);
    } else {
      references.edges().clear();
      references.start_object();
      if (type.traverse != 0) references.traverse(type.traverse, object);
    }
    return references.edges().span();
  }

  void keep_what_frames_have() {
    const Layout& layout = runtime_.layout;
    for_each_thread(runtime_, [&](Address thread) {
      for_each_frame(layout, thread, [&](Address address) {
        const Frame frame(layout, address);
        keep(census_.find(frame.code()));
        keep(census_.find(slot_at(layout, address + layout.frame_function).object));
        for (int slot = 0; slot < frame.slots_in_use(); ++slot)
          keep(census_.find(frame.slot(slot).object));
      });
    });
  }

  void keep(Position position) {
    if (position < count_ && std::exchange(is_alive_[position], 1) == 0)
      waiting_.push_back(position);
  }

  Runtime runtime_;
  Census census_{runtime_.memory, 0, false};
  Notes notes_;
  Names names_{runtime_.layout};
  Types types_{runtime_.layout, Ranges({}), names_};
  PythonBlocks blocks_{runtime_.memory};
  TrackedObjects tracked_{runtime_, census_, notes_};
  PendingCounts pending_{runtime_, census_};
  Describer describer_{runtime_, census_, names_, types_, blocks_, false};
  Position count_ = 0;
  PageVector<size_t> starts_;
  PageVector<Position> targets_;
  PageVector<uint8_t> is_alive_;
  PageVector<Position> waiting_;
};

}  // namespace

Outcome find_garbage(const Target& target, PageVector<Address>& garbage) {
  Layout layout;
  const Outcome checked = self_check(target.version, target.generation0, layout);
  if (checked.status != Status::kDone) return checked;
  GarbageSearch search(layout, target.generation0);
  return Guard({.patience_ms = 3000}).run([&] { search.run(garbage); });
}

}  // namespace gcdump::walker
