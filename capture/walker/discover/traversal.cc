#include "capture/walker/discover/traversal.h"

namespace gcdump::walker {
namespace {

// Small enough for a block's rows and edges to stay in the cache until they are encoded.
constexpr Position kBlockObjects = 16 << 10;
constexpr size_t kBlockEdges = 64 << 10;
constexpr uint64_t kLargeObject = 64 << 10;

bool may_hold_native_memory(const Layout& layout, const TypeInfo& type, Address object) {
  switch (type.kind) {
    case Kind::kInt: {
      // ctypes and cffi hand out addresses as numbers.
      constexpr uint64_t kAlignment = 16;
      const uint64_t value = small_natural(layout, object);
      return value >> kDigitBits != 0 && value % kAlignment == 0;
    }
    case Kind::kType:
      return flags_of(object) & kHeapTypeFlag;
    case Kind::kModule:
    case Kind::kCode:
    case Kind::kDeque:
    case Kind::kBufferedIo:
    case Kind::kLock:
    case Kind::kCData:
    case Kind::kNumpyArray:
      return true;
    case Kind::kTime:
      return false;
    default:
      return type.has_unknown_words;
  }
}

}  // namespace

void Traversal::find_owned() {
  const auto own = [&](Position position) {
    census_.set(position, kOwnedMark);
    owned_.push_back(position);
  };
  for (Position position = 0; position < census_.tracked_count(); ++position) own(position);
  for (size_t done = 0; done < owned_.size(); ++done) {
    describer_.describe(owned_[done], owned_[done] + 1);
    resolve_edges();
    for (const Edge& edge : describer_.references().edges()) {
      const auto target = static_cast<Position>(edge.target);
      if (census_.has(target, kOwnedMark)) continue;
      census_.account(target);
      attempt([&] {
        if (!census_.has_spare_count(target)) own(target);
      });
    }
  }
  census_.forget_descriptions();
}

bool Traversal::catch_up() {
  const bool any = next_ != census_.size();
  while (next_ != census_.size()) {
    GenerationEnd run{Generation::kUntracked, census_.size()};
    if (census_.is_tracked(next_)) {
      run = *std::ranges::upper_bound(generations_, next_, {}, &GenerationEnd::end);
    }
    Block block{run.generation, next_};
    block.end = next_ =
        describer_.describe(next_, std::min(run.end, next_ + kBlockObjects), kBlockEdges);
    resolve_edges();
    count_references();
    note_objects(block.begin);
    values_.add(block.begin, describer_.rows().span());
    frames_.add(block.generation, block.begin, describer_.rows(), describer_.references().edges());
    blocks_.push_back(block);
  }
  frames_.finish();
  return any;
}

void Traversal::count_references() {
  constexpr size_t kCountsAhead = 48;
  const PageVector<Edge>& edges = describer_.references().edges();
  for (size_t at = 0; at < edges.size(); ++at) {
    census_.expect_account(edges[std::min(at + kCountsAhead, edges.size() - 1)].target);
    if (edges[at].kind != EdgeKind::kBorrowed) census_.account(edges[at].target);
  }
}

// From addresses to positions.
void Traversal::resolve_edges() {
  constexpr int kLookAhead = 64;
  PageVector<Edge>& edges = describer_.references().edges();
  const Edge* edge = edges.begin();
  const Edge* const last = edges.end();
  Edge* kept = edges.begin();
  for (dump_writer::Object& row : describer_.rows()) {
    for (const Edge* end = edge + row.degree; edge != end; ++edge) {
      if (last - edge > kLookAhead) census_.expect(edge[kLookAhead].target);
      const Position target = census_.add(edge->target);
      if (target != kNowhere) {
        *kept++ = {target, edge->name, edge->kind};
      } else {
        --row.degree;
        met_wild_pointer_ = true;
      }
    }
  }
  edges.set_end(kept);
}

void Traversal::note_objects(Position position) {
  for (const dump_writer::Object& row : describer_.rows()) {
    const TypeInfo& type = types_[row.type];
    if (!(row.flags & kOpaque) && census_.is_expanded(position)) {
      if (type.kind == Kind::kWeakref) weakrefs_.push_back(position);
      if (type.kind == Kind::kModule) modules_.push_back(position);
      if (type.kind == Kind::kCode) code_.push_back(position);
      if (row.size >= kLargeObject) large_.push_back(position);
      if (type.kind == Kind::kGreenlet) greenlets_.push_back(position);
      if (!type.fields_failed && may_hold_native_memory(layout_, type, row.id))
        native_holders_.push_back(position);
      if (type.has_unknown_words || (type.unknown_begin < type.unknown_end && type.item_size > 0) ||
          type.kind == Kind::kModule || type.kind == Kind::kNumpyArray) {
        guessers_.push_back(position);
      }
    }
    ++position;
  }
}

std::string_view Traversal::block_frame(size_t index) {
  const Block& block = blocks_[index];
  if (!census_.any_has(block.begin, block.end, kRevisedMark)) return frames_[index];
  describer_.describe(block.begin, block.end);
  resolve_edges();
  return frames_.encode_anew({block.generation, block.begin, describer_.rows().span(),
                              describer_.references().edges().span()});
}

void Traversal::report_troubles(Notes& notes) const {
  describer_.report_troubles(notes);
  if (met_wild_pointer_) {
    notes.add_caveat("some references lead to no object, and are left out", true);
  }
}

}  // namespace gcdump::walker
