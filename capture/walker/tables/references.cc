#include "capture/walker/tables/references.h"

#include "capture/walker/base/guard.h"

namespace gcdump::walker {

int References::visit(Address target, References* self) {
  vitals.beat();
  if (target != 0) self->edges_.push_back({target, 0, EdgeKind::kVisited});
  if (self->degree() > self->most_visits_) give_up(Trouble::kLoop);
  return 0;
}

void References::traverse(Address function, Address object) {
  call_foreign(function, object, &visit, this);
  end_visits();
}

void References::end_visits() {
  visited_end_ = edges_.size();
  cursor_ = lowest_ = start_;
  unnamed_ = degree();
  indexed_ = false;
}

size_t References::search(Address target) {
  constexpr size_t kWindow = 48;
  if (first_unnamed() == target) return lowest_;
  const size_t end = std::min(visited_end_, lowest_ + kWindow);
  for (size_t index = lowest_; index != end; ++index) {
    if (is_open(index, target)) return index;
  }
  return end == visited_end_ ? end : search_index(target);
}

// Links count from 1 at the object's first edge, so that 0 ends a chain.
size_t References::search_index(Address target) {
  if (!indexed_) {
    const size_t count = visited_end_ - start_;
    first_.reset(count);
    next_.assign_zeros(count + 1);
    for (size_t link = count; link > 0; --link) {
      uint32_t& first = first_[edges_[start_ + link - 1].target];
      next_[link] = first;
      first = link;
    }
    indexed_ = true;
  }
  uint32_t link = first_.get(target);
  if (link == 0) return visited_end_;
  while (link != 0 && edges_[start_ + link - 1].name != 0) link = next_[link];
  first_[target] = link;
  return link == 0 ? visited_end_ : start_ + link - 1;
}

void References::drop_all() {
  edges_.truncate(start_);
  start_object();
}

void References::drop_claims() {
  edges_.truncate(visited_end_);
  reopen();
}

void References::reopen() {
  for (size_t index = start_; index != edges_.size(); ++index) edges_[index].name = 0;
  end_visits();
}

}  // namespace gcdump::walker
