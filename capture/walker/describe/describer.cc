#include "capture/walker/describe/describer.h"

#include <tuple>
#include "capture/walker/describe/classes.h"
#include "capture/walker/describe/containers.h"
#include "capture/walker/describe/labels.h"
#include "capture/walker/describe/sizes.h"
#include "capture/walker/interpreter/dicts.h"
#include "capture/walker/interpreter/modules.h"
#include "capture/walker/interpreter/weakrefs.h"

namespace gcdump::walker {
namespace {

using dump_writer::Object;

// Each loop costs the watch's patience, so a type that keeps looping is given up on.
constexpr uint32_t kMostLoops = 3;

// A larger size comes from a damaged length.
constexpr uint64_t kLargestObject = uint64_t{1} << 40;

// An honest tp_traverse cannot visit more words than there are.
size_t most_visits(const Ranges& memory) {
  constexpr size_t kMost = size_t{1} << 30;
  size_t words = 0;
  for (const Range& range : memory.all()) words += (range.end - range.begin) / kWord;
  return words == 0 ? kMost : std::min(words, kMost);
}

// A module's tp_traverse goes on to a function of its own library.
bool may_traverse(const Layout& layout, const Types& types, const TypeInfo& type, Address object) {
  if (type.kind != Kind::kModule || !type.runnable) return type.runnable;
  return types.may_run(Module(layout, object).traverse());
}

}  // namespace

Describer::Describer(const Runtime& runtime, Census& census, Names& names, Types& types,
                     PythonBlocks& blocks, bool previews)
    : runtime_(runtime),
      census_(census),
      names_(names),
      types_(types),
      blocks_(blocks),
      previews_(previews),
      builtin_types_(runtime),
      references_(most_visits(runtime.memory)) {}

Position Describer::describe(Position begin, Position end, size_t most_edges) {
  rows_.clear();
  references_.edges().clear();
  next_ = begin;
  const auto describe_rest = [&] {
    while (next_ != end && references_.edges().size() < most_edges) {
      describe_next();
    }
  };
  for (Trouble trouble; (trouble = attempt(describe_rest)) != Trouble::kNone;) recover(trouble);
  blocks_.flush();
  return next_;
}

void Describer::add_guess(Position holder, Edge edge) {
  census_.set(holder, kRevisedMark);
  guesses_.push_back({holder, edge});
}

void Describer::sort_guesses() {
  std::ranges::sort(guesses_, {}, [](const Guess& guess) {
    return std::tuple(guess.holder, guess.edge.name, guess.edge.target);
  });
}

void Describer::claim_references(const Subject& subject) {
  claim_instance(subject);
  switch (subject.type.kind) {
    case Kind::kTuple:
      if (census_.has(next_, kClosureMark)) claim_closure(subject, closures_);
      return claim_tuple(subject);
    case Kind::kList:
      return claim_list(subject);
    case Kind::kDict:
    case Kind::kOrderedDict:
      return claim_dict(subject);
    case Kind::kSet:
    case Kind::kBag:
      return claim_bag(subject);
    case Kind::kDeque:
      return claim_deque(subject);
    case Kind::kType:
      return claim_class(subject, builtin_types_);
    case Kind::kModule:
      return claim_module(subject);
    case Kind::kFunction:
      return claim_function(subject, closures_);
    case Kind::kBuiltin:
      return claim_builtin(subject);
    case Kind::kCode:
      return claim_code(subject);
    case Kind::kFrame:
      return claim_frame(subject);
    case Kind::kGenerator:
    case Kind::kCoroutine:
    case Kind::kAsyncGenerator:
      return claim_generator(subject);
    case Kind::kWeakref:
      census_.add(referent_of(subject.object));
      return;
    case Kind::kLruCache:
      return claim_lru_cache(subject);
    case Kind::kThreadLocal:
      return claim_thread_local(subject);
    case Kind::kNumpyArray:
      return claim_numpy_array(subject);
    default:
      return;
  }
}

// First the objects to come, and then the arrays of those that have arrived. Only an object on a
// list is known to be readable.
void Describer::look_ahead() const {
  constexpr Position kObjectsAhead = 32;
  constexpr Position kArraysAhead = 16;
  if (next_ + kObjectsAhead >= census_.size()) return;
  prefetch(census_.address(next_ + kObjectsAhead) - kGcHeadSize);
  prefetch(census_.address(next_ + kObjectsAhead) + kDictValues);
  if (!census_.is_tracked(next_ + kArraysAhead)) return;
  const Address object = census_.address(next_ + kArraysAhead);
  const uint64_t flags = flags_of(type_of(object));
  if (flags & kListFlag) prefetch(word(object + kListItems));
  if (flags & kDictFlag) prefetch(word(object + (is_split(object) ? kDictValues : kDictKeys)));
}

void Describer::describe_next() {
  const Address object = census_.address(next_);
  rows_.push_back({});
  Object& row = rows_.back();
  row.id = object;
  references_.start_object();
  census_.set_described(next_);

  enter(Stage::kHeader);
  require(refcount_of(object) >= 0);
  TypeInfo& type = types_.of(type_of(object));
  row.type = type.number;
  // From 3.14 the upper half of the word holds flags.
  row.refcount = census_.refcount(object) & (runtime_.layout.minor >= 14 ? UINT32_MAX : UINT64_MAX);
  row.size = type.preheader + type.basic_size;
  if (runtime_.is_immortal(object)) row.flags |= kImmortal;

  enter(Stage::kTraversal);
  const bool expanded = traverse(type, row);

  enter(Stage::kFields);
  const Subject subject{runtime_.layout, object,      next_,  type,    types_.fields(type),
                        previews_,       references_, names_, census_, blocks_};
  if (expanded) claim_references(subject);
  if (!expanded && census_.is_young() && type.kind == Kind::kType) claim_base(subject);
  if (references_.unnamed() != 0 && type.has_unknown_words) c_fields_.claim(subject);
  const uint64_t size = size_of(subject);
  require(size < kLargestObject);
  row.size = size;
  blocks_.add(object);
  read_labels(subject, row);
  look_ahead();
  finish(row);
}

// Whether the collector could track the object, and so call its tp_traverse.
bool Describer::read_gc_head(const TypeInfo& type, Object& row) {
  if (!(type.flags & kHaveGcFlag)) return false;
  if (!census_.is_tracked(next_)) {
    const bool has_head = type.kind == Kind::kType ? flags_of(row.id) & kHeapTypeFlag
                          : type.is_gc == 0        ? true
                                            : type.runnable && call_foreign(type.is_gc, row.id);
    if (!has_head) return false;
    // It is on a list that was not walked. Its references would read as hidden ones.
    if (is_tracked(row.id)) {
      census_.set(next_, kSealedMark);
      if (!census_.is_young()) row.flags |= kOpaque;
    }
  }
  if (is_finalized(row.id)) row.flags |= kFinalized;
  return true;
}

// Whether the object's references are to be written.
bool Describer::traverse(TypeInfo& type, Object& row) {
  if (census_.has(next_, kBrokenMark)) {
    row.flags |= kOpaque;
    return false;
  }
  const bool has_head = read_gc_head(type, row);
  // An object on a free list holds no counts. Nor do the constants of 3.11's frozen modules.
  const bool dead = row.refcount == 0 && !census_.is_tracked(next_);
  if (dead || (type.kind == Kind::kTuple && runtime_.is_compiled_in(row.id))) {
    census_.set(next_, kSealedMark);
  }
  if (!census_.is_expanded(next_)) return false;
  if (!has_head || type.traverse == 0) return true;
  if (type.loops >= kMostLoops || !may_traverse(runtime_.layout, types_, type, row.id)) {
    make_opaque(type, type.loops >= kMostLoops ? type.loops : type.not_run, row);
    return false;
  }
  references_.traverse(type.traverse, row.id);
  return true;
}

void Describer::finish(Object& row) {
  if (census_.has(next_, kRevisedMark)) {
    if (census_.has(next_, kStrayMark) && census_.accounted(next_) == 0) row.flags |= kStray;
    for (const Guess* guess = std::ranges::lower_bound(guesses_, next_, {}, &Guess::holder);
         guess != guesses_.end() && guess->holder == next_; ++guess) {
      references_.edges().push_back(guess->edge);
    }
  }
  row.degree = references_.degree();
  ++next_;
}

void Describer::make_opaque(TypeInfo& type, uint32_t& counter, Object& row) {
  references_.drop_all();
  row.flags |= kOpaque;
  if (!census_.has(next_, kBrokenMark)) ++counter;
  census_.set(next_, kBrokenMark);
  type.verdicts_affected |= census_.is_tracked(next_) || tolerant_;
}

// Any other was found by its looks, in memory that may once have held an object of that type.
bool Describer::is_certainly_object(Position position) const {
  if (census_.is_tracked(position)) return true;
  return census_.accounted(position) > 0 && !census_.has(position, kStrayMark) &&
         !census_.has(position, kSealedMark);
}

void Describer::recover(Trouble trouble) {
  Object& row = rows_.back();
  TypeInfo& type = stage_ == Stage::kHeader ? types_.unreadable() : types_[row.type];
  if (stage_ == Stage::kFields) {
    if (is_certainly_object(next_)) {
      references_.drop_claims();
      type.fields_failed = true;
    } else {
      // The guess was wrong, which says nothing about the real instances of that type.
      references_.drop_all();
      census_.set(next_, kSealedMark);
    }
    return finish(row);
  }
  // The collector never traverses an untracked object, so one may well be half built.
  if (census_.is_tracked(next_) && !tolerant_) {
    Text message(stage_ == Stage::kHeader ? "the heap is damaged: the object"
                                          : "the tp_traverse of ");
    if (stage_ == Stage::kTraversal) {
      message.add(names_.text(type.name));
      message.add(trouble == Trouble::kLoop ? " does not end" : " crashed").add(" on the object");
    }
    message.add(" at 0x").add_number(static_cast<int64_t>(row.id), 16);
    if (stage_ == Stage::kHeader) message.add(" cannot be read");
    if (trouble == Trouble::kLoop)
      message.add("; if it waits for a lock that another thread had, try again");
    abandon(Status::kDamaged, message.view());
  }
  if (stage_ == Stage::kHeader) {
    // One more than the references to it, so that it counts as alive.
    census_.set(next_, kRevisedMark);
    row = {.id = row.id, .refcount = census_.accounted(next_) + uint64_t{1}, .type = type.number};
  }
  make_opaque(type, trouble == Trouble::kLoop ? type.loops : type.faults, row);
  finish(row);
}

// One line for each trouble, since a missing folder of libraries may bring hundreds of types.
void Describer::report_troubles(Notes& notes) const {
  const auto report = [&](std::string_view opening, FunctionRef<uint32_t(const TypeInfo&)> count_of,
                          std::string_view closing, bool loses_references) {
    constexpr int kMostNamed = 3;
    Text text(opening);
    int types = 0;
    bool partial = false;
    for (const TypeInfo& type : types_.all()) {
      if (count_of(type) == 0) continue;
      partial |= loses_references && type.verdicts_affected;
      if (++types > kMostNamed) continue;
      if (types > 1) text.add(", ");
      if (loses_references) text.add_number(count_of(type)).add(" × ");
      text.add(names_.text(type.name));
    }
    if (types > kMostNamed) text.add(" and ").add_number(types - kMostNamed).add(" more types");
    text.add(closing).add(loses_references ? "; what they hold counts as alive" : "");
    if (types > 0) notes.add_caveat(text.view(), partial);
  };
  const auto report_loss = [&](FunctionRef<uint32_t(const TypeInfo&)> count_of,
                               std::string_view cause) {
    report("the references of ", count_of, Text(" are unknown, because ").add(cause).view(), true);
  };
  report_loss([](const TypeInfo& type) { return type.address == 0 ? type.faults : 0; },
              "their memory is damaged or missing");
  report_loss([](const TypeInfo& type) { return type.address != 0 ? type.faults : 0; },
              "its tp_traverse crashed");
  report_loss([](const TypeInfo& type) { return type.loops; }, "its tp_traverse does not end");
  report_loss([](const TypeInfo& type) { return type.not_run; }, "its code is missing");
  report(
      "some fields of ", [](const TypeInfo& type) { return uint32_t{type.fields_failed}; },
      " cannot be read, so its names, sizes and unseen references may be missing", false);
}

}  // namespace gcdump::walker
