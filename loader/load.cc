#include "loader/load.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <numeric>

#include "formats/dump_reader.h"
#include "loader/id_resolver.h"
#include "loader/id_set.h"
#include "support/containers/flat_map.h"

namespace gcdump {
namespace {

[[noreturn]] void past_limit(std::string_view what, uint64_t limit, size_t row = 0) {
  throw BadRecord(fmt::format("more {} than the limit of {}", what, limit), row);
}

uint32_t saturate(uint64_t value, uint32_t most = UINT32_MAX) {
  return static_cast<uint32_t>(std::min<uint64_t>(value, most));
}

}  // namespace

// Takes a dump's records in file order, and checks what no one record can show.
class HeapBuilder {
 public:
  explicit HeapBuilder(const std::string& name) {
    heap_.name_ = name;
    heap_.types_.push_back({.name = "<outside>", .gc = false});
  }

  void add(Record& record, uint64_t line) {
    line_ = line;
    std::visit([this](auto& typed) { add(typed); }, record);
  }

  Heap take() { return std::move(heap_); }

 private:
  struct Interned {
    StringIndex text;
    uint32_t as_name;
  };

  struct Charge {
    uint64_t object;
    uint64_t bytes;
  };

  bool indexed() const { return heap_.header_.indexed; }

  void add(Header& header) { heap_.header_ = std::move(header); }

  void add(TypeRecord& type) {
    if (heap_.types_.size() > kMaxTypes) past_limit("types", kMaxTypes);
    TypeIndex& index = type_indexes_[type.key];
    if (index != 0) throw BadRecord(fmt::format("type {} is defined twice", type.key));
    index = static_cast<TypeIndex>(heap_.types_.size());
    if (type.key < small_keys_.size()) small_keys_[type.key] = index;
    heap_.charge_.add(2 * sizeof type + type.name.size() + type.base.size() + type.family.size());
    heap_.types_.push_back(std::move(type));
  }

  void add(const StringsRecord& record) { intern_all(record.strings, strings_); }

  void add(const WeakrefRecord& weakref) {
    weakrefs_.push_back(weakref);
    note_position(std::max(weakref.weakref, weakref.referent));
  }

  void add(const InHandRecord& record) {
    in_hand_.push_back(record);
    note_position(record.object);
  }

  void add(RootRecord& root) {
    note_position(root.object);
    heap_.charge_.add(2 * sizeof(Root) + root.name.size() + root.kind.size() + root.label.size() +
                      root.file.size());
    heap_.roots_.push_back({kNoObject, std::move(root)});
  }

  void add(const InterpreterRecord& record) {
    note_position(record.first);
    heap_.charge_.add(2 * sizeof record);
    heap_.interpreters_.push_back(record);
  }

  void add(LedgerRecord& ledger) { heap_.memory_.ledger = std::move(ledger); }

  void add(AllocatorRecord& record) {
    constexpr size_t kMostAllocators = 1000;
    if (heap_.memory_.allocators.size() == kMostAllocators)
      past_limit("allocators", kMostAllocators);
    heap_.charge_.add(2 * sizeof record + record.name.size() + record.library.size());
    heap_.memory_.allocators.push_back(std::move(record));
  }

  void add(const ChargesRecord& record) {
    for (size_t at = 0; at < record.objects.size(); ++at) {
      note_position(record.objects[at]);
      if (record.bytes[at] != 0) charges_.push_back({record.objects[at], record.bytes[at]});
    }
  }

  void add(StructureRecord& record) {
    note_position(record.node);
    size_t bytes = 2 * sizeof record;
    for (const std::string& name : record.classes) bytes += sizeof(std::string) + name.size();
    heap_.charge_.add(bytes);
    heap_.memory_.structures.push_back(std::move(record));
  }

  void add(const ViewsRecord& record) {
    heap_.charge_.add(record.objects.size() * sizeof(View));
    for (size_t at = 0; at < record.objects.size(); ++at) {
      note_position(record.objects[at]);
      views_.push_back({record.objects[at], record.bytes[at]});
    }
  }

  void add(EqualRecord& record) {
    for (const uint64_t object : record.objects) note_position(object);
    heap_.charge_.add(2 * sizeof record +
                      (record.objects.size() + record.counts.size()) * sizeof(uint64_t));
    heap_.equal_values_.push_back(std::move(record));
  }

  void add(const UntouchedRecord& record) {
    note_position(record.object);
    heap_.charge_.add(2 * sizeof record);
    heap_.memory_.untouched.push_back(record);
  }

  void add(ImageRecord& record) {
    heap_.charge_.add(2 * sizeof record + record.path.size());
    heap_.memory_.images.push_back(std::move(record));
  }

  void add(UnownedBlocks& blocks) {
    if (blocks.bytes > kMaxHeapBytes - unowned_bytes_) past_limit("bytes", kMaxHeapBytes);
    unowned_bytes_ += blocks.bytes;
    heap_.charge_.add(2 * sizeof blocks + blocks.library.size() + blocks.cpp_class.size() +
                      blocks.file.size());
    heap_.memory_.unowned.push_back(std::move(blocks));
  }

  void add(const SparseArena& arena) {
    heap_.charge_.add(2 * sizeof arena);
    heap_.memory_.sparse_arenas.push_back(arena);
  }

  void add(UsesRecord& record) {
    note_position(record.code);
    heap_.charge_.add(2 * sizeof record + record.uses.size());
    heap_.uses_.push_back(std::move(record));
  }

  void add(AllocatedRecord& record) {
    for (const uint64_t object : record.objects) note_position(object);
    heap_.charge_.add(2 * sizeof record + record.objects.size() * sizeof(uint64_t) +
                      record.file.size() + record.called_file.size());
    heap_.allocations_.push_back(std::move(record));
  }

  void add(StackSample& sample) {
    size_t bytes = 2 * sizeof sample + sample.variable.size();
    const auto add_frames = [&](const auto& frames) {
      for (const auto& frame : frames)
        bytes += sizeof frame + frame.file.size() + frame.function.size();
    };
    add_frames(sample.frames);
    add_frames(sample.native_frames);
    heap_.charge_.add(bytes);
    heap_.stack_samples_.push_back(std::move(sample));
  }

  void add(SamplingObstacle& obstacle) { heap_.sampling_obstacle_ = std::move(obstacle); }

  void add(BlockOwner& owner) {
    if (owner.has_object) note_position(owner.object);
    heap_.charge_.add(2 * sizeof owner + owner.library.size());
    heap_.block_owners_.push_back(std::move(owner));
  }

  void add(NotebookRecord& notebook) {
    for (const NotebookRecord::Cell& cell : notebook.cells)
      heap_.charge_.add(2 * sizeof cell + cell.file.size() + cell.name.size() + cell.text.size());
    heap_.notebook_ = std::move(notebook);
  }

  void add(Caveat& caveat) {
    heap_.charge_.add(2 * sizeof caveat + caveat.text.size());
    heap_.caveats_.push_back(std::move(caveat));
  }

  void add(ObjectsRecord& objects) {
    const bool has_edges = !objects.targets.empty();
    if (indexed() && (objects.from_rows || (has_edges && !objects.by_position))) {
      throw BadRecord("an indexed dump holds its objects in blocks, with \"links\"");
    }
    if (!indexed() && has_edges && objects.by_position) {
      throw BadRecord("a block needs \"refs\", unless the header says \"indexed\"");
    }
    if (heap_.count() + objects.ids.size() > kMaxObjects) past_limit("objects", kMaxObjects);
    if (heap_.edge_count() + objects.targets.size() > kMaxEdges) past_limit("edges", kMaxEdges);
    BigVector<Interned> own_strings(1);
    intern_all(objects.own_strings, own_strings);
    const BigVector<Interned>& strings = objects.from_rows ? own_strings : strings_;

    check_ids(objects);
    add_notes(objects, strings);
    add_objects(objects);
    add_edges(objects, strings);
    heap_.ids_.append(objects.ids);
  }

  void add(const EndRecord& end) {
    if (end.objects != heap_.count()) {
      throw BadRecord(fmt::format("the end record counts {} objects, but the file holds {}",
                                  end.objects, heap_.count()));
    }
    heap_.defined_count_ = heap_.count();
    if (indexed() && positions_needed_ > heap_.count()) {
      throw BadRecord(fmt::format("line {} refers to position {}, but the dump has {} objects",
                                  furthest_line_, positions_needed_ - 1, heap_.count()));
    }
    if (!indexed()) resolver_.resolve();
    for (Root& root : heap_.roots_) root.object = index_of(root.record.object);
    for (const WeakrefRecord& record : weakrefs_) {
      heap_.weakrefs_.push_back(
          {index_of(record.weakref), index_of(record.referent), record.callback});
    }
    for (const InHandRecord& record : in_hand_) {
      heap_.in_hand_.push_back({index_of(record.object), record.references, record.interrupted});
    }
    for (UsesRecord& record : heap_.uses_) record.code = index_of(record.code);
    for (AllocatedRecord& record : heap_.allocations_) {
      for (uint64_t& object : record.objects) object = index_of(object);
    }
    for (EqualRecord& record : heap_.equal_values_) {
      for (uint64_t& object : record.objects) object = index_of(object);
    }
    for (BlockOwner& owner : heap_.block_owners_) {
      if (owner.has_object) owner.object = index_of(owner.object);
    }
    resolve_interpreters();
    resolve_memory_records();
    add_native_sizes();
    heap_.use_names_of_notebook();
    heap_.untracked_.push_back({.first_edge = heap_.edge_count()});
  }

  void resolve_interpreters() {
    for (InterpreterRecord& record : heap_.interpreters_) record.first = index_of(record.first);
    std::ranges::stable_sort(heap_.interpreters_, {}, &InterpreterRecord::first);
    uint64_t end = 0;
    for (const InterpreterRecord& record : heap_.interpreters_) {
      if (record.first < std::exchange(end, record.first + record.tracked) ||
          end > heap_.tracked_count()) {
        throw BadRecord(fmt::format(
            "the objects of interpreter {} are not all tracked, or belong to another too",
            record.id));
      }
    }
  }

  void resolve_memory_records() {
    ProcessMemory& memory = heap_.memory_;
    for (StructureRecord& record : memory.structures) record.node = index_of(record.node);
    std::ranges::stable_sort(memory.structures, {}, &StructureRecord::node);
    for (const auto [object, bytes] : views_) memory.views.push_back({index_of(object), bytes});
    std::ranges::stable_sort(memory.views, {}, &View::object);
    for (UntouchedRecord& record : memory.untouched) record.object = index_of(record.object);
    std::ranges::stable_sort(memory.untouched, {}, &UntouchedRecord::object);
  }

  void add_native_sizes() {
    for (Charge& charge : charges_) charge.object = index_of(charge.object);
    for (const auto [position, bytes] : charges_) {
      const auto index = static_cast<ObjectIndex>(position);
      if (index >= heap_.defined_count_) {
        throw BadRecord(
            fmt::format("object {} owns native memory, but is not defined", heap_.id(index)));
      }
      if (bytes > kMaxHeapBytes - heap_.total_size_) past_limit("bytes", kMaxHeapBytes);
      const uint64_t size = heap_.size(index) + bytes;
      if (size >= Object::kLarge) heap_.large_sizes_[heap_.id(index)] = size;
      Object& object = heap_.is_tracked(index) ? heap_.tracked_[index].object
                                               : heap_.untracked_[index - heap_.tracked_count()];
      object.size = saturate(size, Object::kLarge);
      object.owns_native_memory = 1;
      heap_.total_size_ += bytes;
      heap_.total_native_size_ += bytes;
      heap_.native_sizes_[index] += bytes;
    }
  }

  ObjectIndex index_of(uint64_t reference) {
    return indexed() ? static_cast<ObjectIndex>(reference) : resolver_.index_of(reference);
  }

  void note_position(uint64_t position) {
    if (position < positions_needed_) return;
    positions_needed_ = std::min(position, UINT64_MAX - 1) + 1;
    furthest_line_ = line_;
  }

  void intern_all(const std::vector<std::string>& texts, BigVector<Interned>& indexes) {
    if (heap_.strings_.size() + 2 * texts.size() > kMaxStrings) past_limit("strings", kMaxStrings);
    for (const std::string& text : texts) {
      const StringIndex index = heap_.strings_.intern(text);
      indexes.push_back({index, text.starts_with('?')
                                    ? heap_.strings_.intern(std::string_view(text).substr(1)) |
                                          EdgeName::kInferredBit
                                    : index});
    }
  }

  static Interned string_at(const BigVector<Interned>& strings, uint32_t number) {
    if (number >= strings.size()) {
      throw BadRecord(fmt::format("string {} is not defined earlier in the file", number));
    }
    return strings[number];
  }

  void check_ids(const ObjectsRecord& objects) {
    const std::vector<uint64_t>& ids = objects.ids;
    const size_t at = indexed() ? seen_ids_.add_all(ids) : resolver_.define_all(ids);
    if (at == ids.size()) return;
    throw BadRecord(fmt::format("duplicate id: {0} ({0:#x}) is defined twice", ids[at]),
                    objects.from_rows ? at : 0);
  }

  void add_notes(const ObjectsRecord& objects, const BigVector<Interned>& strings) {
    const size_t noted = std::max({objects.labels.size(), objects.files.size(),
                                   objects.lines.size(), objects.previews.size()});
    for (size_t at = 0; at < std::min(noted, objects.ids.size()); ++at) {
      const auto entry = [&](const auto& column) { return column.empty() ? 0 : column[at]; };
      const Note note{.object = static_cast<ObjectIndex>(heap_.count() + at),
                      .label = string_at(strings, entry(objects.labels)).text,
                      .file = string_at(strings, entry(objects.files)).text,
                      .preview = string_at(strings, entry(objects.previews)).text,
                      .line = entry(objects.lines)};
      if ((note.label | note.file | note.preview | note.line) != 0) heap_.notes_.push_back(note);
    }
  }

  void add_objects(const ObjectsRecord& objects) {
    const size_t count = objects.ids.size();
    if (count == 0) return;
    const bool tracked = indexed() && objects.generations[0] != Generation::kUntracked;
    if (tracked && !heap_.untracked_.empty()) {
      throw BadRecord("in an indexed dump, tracked objects come before untracked ones");
    }
    TrackedObject* arena = heap_.tracked_.extend(tracked ? count : 0);
    Object* plain = heap_.untracked_.extend(tracked ? 0 : count);
    EdgeIndex first_edge = heap_.edge_count();
    for (size_t at = 0; at < count; ++at) {
      const size_t row = objects.from_rows ? at : 0;
      const uint64_t key = objects.types[at];
      const TypeIndex type = key < small_keys_.size() ? small_keys_[key] : type_indexes_.find(key);
      if (type == 0) {
        throw BadRecord(fmt::format("unknown type: object {} has type {}, which no earlier record "
                                    "defines",
                                    objects.ids[at], objects.types[at]),
                        row);
      }
      const uint64_t size = objects.sizes[at];
      if (size > kMaxHeapBytes - heap_.total_size_) past_limit("bytes", kMaxHeapBytes, row);
      heap_.total_size_ += size;
      if (size >= Object::kLarge) heap_.large_sizes_[objects.ids[at]] = size;
      (tracked ? arena[at].object : plain[at]) =
          Object{.refcount = saturate(objects.refcounts[at]),
                 .type = type,
                 .flags = static_cast<uint32_t>(objects.flags[at] & kKnownFlags),
                 .generation = static_cast<uint32_t>(objects.generations[at]),
                 .first_edge = first_edge,
                 .size = saturate(size, Object::kLarge)};
      first_edge += objects.degrees[at];
    }
  }

  void add_edges(ObjectsRecord& objects, const BigVector<Interned>& strings) {
    const size_t count = objects.targets.size();
    const EdgeIndex first_edge = heap_.edge_count();
    uint32_t* targets = heap_.targets_.extend(count);
    if (indexed()) {
      const uint64_t shift = heap_.count() - kBlockStart;
      uint64_t furthest = 0;
      for (size_t at = 0; at < count; ++at) {
        const uint64_t link = objects.targets[at];
        const uint64_t position = link + ((link & kRelativeBit) != 0 ? shift : 0);
        furthest = std::max(furthest, position);
        targets[at] = static_cast<uint32_t>(position);
      }
      if (count > 0) note_position(furthest);
    } else {
      resolver_.add_targets(objects.targets);
    }
    for (uint32_t& name : objects.names) {
      // Without a branch: string 0 is none.
      const uint32_t item = name & (0 - name / kItemBit);
      name = item | string_at(strings, name ^ item).as_name;
    }
    if (std::reduce(objects.kinds.begin(), objects.kinds.end(), uint8_t{0},
                    std::bit_or<uint8_t>()) != 0)
      mark_kinds(objects, first_edge);
    heap_.names_.append(objects.names);
  }

  void mark_kinds(ObjectsRecord& objects, EdgeIndex first_edge) {
    EdgeIndex edge = first_edge;
    ObjectIndex source = heap_.count();
    for (const uint32_t degree : objects.degrees) {
      for (const EdgeIndex end = edge + degree; edge < end; ++edge) {
        const auto kind = static_cast<EdgeKind>(objects.kinds[edge - first_edge]);
        if (kind == EdgeKind::kBorrowed) {
          heap_.borrowed_.push_back({source, edge});
        } else if (kind != EdgeKind::kVisited) {
          heap_.targets_[edge] |= Heap::kUnseenBit;
          if (kind == EdgeKind::kGuessed) objects.names[edge - first_edge] |= EdgeName::kGuessedBit;
        }
      }
      ++source;
    }
  }

  Heap heap_;
  IdResolver resolver_{heap_};
  IdSet seen_ids_;
  FlatMap<TypeIndex> type_indexes_;
  std::array<TypeIndex, 4096> small_keys_{};  // the same, without hashing
  BigVector<Interned> strings_{1};
  BigVector<WeakrefRecord> weakrefs_;
  BigVector<InHandRecord> in_hand_;
  BigVector<Charge> charges_;
  BigVector<Charge> views_;
  uint64_t unowned_bytes_ = 0;
  uint64_t line_ = 0;
  // A position may be named before its object comes, so only the end can tell that it is wrong.
  uint64_t positions_needed_ = 0;
  uint64_t furthest_line_ = 0;
};

Heap load_heap(Input input, const ProgressListener& on_progress) {
  HeapBuilder builder(input.name());
  read_dump(input,
            {[&](Record& record, uint64_t line) { builder.add(record, line); }, on_progress});
  return builder.take();
}

}  // namespace gcdump
