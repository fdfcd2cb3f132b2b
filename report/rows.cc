#include "report/rows.h"

#include "report/json_writer.h"

namespace gcdump {
namespace {

void write_header(JsonWriter& json, const Header& header) {
  json.field("format", "gcdump");
  json.field("version", kFormatVersion);
  json.field_if("python", header.python);
  json.field_if("source", header.source);
  json.field_if("pid", header.pid);
  json.field_if("rss", header.rss);
  json.field_if("previews", header.previews);
  json.field_if("unseen", header.unseen);
  json.field_if("signal", header.signal);
  json.field_if("signal_thread", header.signal_thread);
  json.field_if("exiting", header.exiting);
  json.field_if("free_threaded", header.free_threaded);
  json.field_if("interrupted", header.interrupted);
  json.field_if("time_ms", header.readings.time_ms);
  json.field_if("cpu_us", header.readings.cpu_us);
  json.field_if("memory_limit", header.readings.limit.bytes);
  json.field_if("memory_left", header.readings.limit.left);
  json.field_if("limit_of_group", header.readings.limit.of_group);
  json.field_if("descriptor_limit", header.readings.descriptor_limit);
  if (const ContainerMemory& container = header.readings.limit.container; container.is_known()) {
    json.key("container").object([&] {
      for (const auto& [name, figure] : kContainerFigures) json.field(name, container.*figure);
    });
  }
  if (!header.gc) return;
  json.key("gc").object([&] {
    json.field("enabled", header.gc->enabled);
    json.key("thresholds").values(header.gc->thresholds);
    json.key("counts").values(header.gc->counts);
    json.field_if("incremental", header.gc->incremental);
  });
}

void write_type_record(JsonWriter& json, const TypeRecord& type) {
  json.field("type", type.key);
  json.field("name", type.name);
  json.field_if("tp_finalize", type.tp_finalize);
  json.field_if("tp_del", type.tp_del);
  if (!type.tp_clear) json.field("tp_clear", false);
  if (!type.gc) json.field("gc", false);
  json.field_if("heap_type", type.heap_type);
  json.field_if("base", type.base);
  json.field_if("family", type.family);
}

class RowWriter {
 public:
  RowWriter(const Heap& heap, JsonWriter& json)
      : heap_(heap), json_(json), note_(heap.notes().begin()) {}

  void write(ObjectIndex index) {
    const Object& object = heap_.object(index);
    json_.field("id", heap_.id(index));
    json_.field("type", heap_.type_of(index).key);
    json_.field("refcount", object.refcount);
    json_.field("size", heap_.size(index) - heap_.native_size(index));
    if (object.in(Generation::kPermanent)) {
      json_.field("gen", "permanent");
    } else if (heap_.is_tracked(index)) {
      json_.field("gen", static_cast<int>(object.generation));
    }
    write_edges(index, "refs", "names", [&](EdgeIndex edge) { return !heap_.is_unseen(edge); });
    write_borrowed();
    write_edges(index, "unseen", "unseen_names",
                [&](EdgeIndex edge) { return heap_.is_unseen(edge) && !heap_.is_guessed(edge); });
    write_edges(index, "guessed", "guessed_names",
                [&](EdgeIndex edge) { return heap_.is_guessed(edge); });
    for (const auto& [flag, key] : kFlagKeys) json_.field_if(key, object.has(flag));
    if (note_ == heap_.notes().end() || note_->object != index) return;
    json_.field_if("label", heap_.strings()[note_->label]);
    json_.field_if("file", heap_.strings()[note_->file]);
    json_.field_if("line", note_->line);
    json_.field_if("preview", heap_.strings()[note_->preview]);
    ++note_;
  }

 private:
  template <class Wanted>
  void write_edges(ObjectIndex index, std::string_view key, std::string_view names_key,
                   Wanted wanted) {
    edges_.clear();
    bool named = false;
    for (const EdgeIndex edge : heap_.edges(index)) {
      if (!wanted(edge)) continue;
      edges_.push_back(edge);
      named |= heap_.edge_name(edge).is_item() || heap_.edge_name(edge).shown() != 0;
    }
    if (edges_.empty()) return;
    json_.key(key).array([&] {
      for (const EdgeIndex edge : edges_) json_.value(heap_.id(heap_.target(edge)));
    });
    if (!named) return;
    json_.key(names_key).array([&] {
      for (const EdgeIndex edge : edges_) {
        const std::string name =
            (heap_.edge_name(edge).is_inferred() ? "?" : "") + heap_.edge_text(edge);
        name.empty() ? json_.value(nullptr) : json_.value(name);
      }
    });
  }

  // Of the edges that were written last.
  void write_borrowed() {
    if (heap_.borrowed().empty()) return;
    std::vector<size_t> places;
    for (size_t place = 0; place < edges_.size(); ++place) {
      if (heap_.is_borrowed(edges_[place])) places.push_back(place);
    }
    if (!places.empty()) json_.key("borrowed").values(places);
  }

  const Heap& heap_;
  JsonWriter& json_;
  const Note* note_;
  std::vector<EdgeIndex> edges_;
};

void write_root(JsonWriter& json, const Heap& heap, const Root& root) {
  const RootRecord& record = root.record;
  json.field("root", record.name);
  json.field("object", heap.id(root.object));
  json.field_if("kind", record.kind);
  if (!record.counted) json.field("counted", false);
  json.field_if("thread", record.thread);
  json.field_if("label", record.label);
  json.field_if("file", record.file);
  json.field_if("line", record.line);
  json.field_if("depth", record.depth);
  json.field_if("greenlet", record.greenlet);
  json.field_if("interpreter", record.interpreter);
}

void write_memory_records(JsonWriter& json, const Heap& heap) {
  if (const std::optional<LedgerRecord>& ledger = heap.memory().ledger) {
    json.object([&] {
      json.field("ledger", ledger->figures.rss);
      for (const LedgerKey& key : kLedgerParts) json.field(key.name, ledger->figures.*key.figure);
      for (const LedgerKey& key : kAllocatorFigures)
        json.field(key.name, ledger->figures.*key.figure);
      for (const LedgerKey& key : kSharedMemoryFigures)
        json.field_if(key.name, ledger->figures.*key.figure);
      json.field_if("estimated", ledger->figures.estimated);
      json.field_if("allocator", ledger->allocator);
    });
  }
  for (const AllocatorRecord& allocator : heap.memory().allocators) {
    json.object([&] {
      json.field("malloc", allocator.name);
      json.field_if("library", allocator.library);
      json.field("in_use", allocator.in_use);
      json.field("free", allocator.free);
      json.field_if("delayed", allocator.delayed);
    });
  }
  for (const ObjectIndex object : heap.defined()) {
    if (heap.native_size(object) == 0) continue;
    json.object([&] {
      json.key("owners").values(std::array{heap.id(object)});
      json.key("native").values(std::array{heap.native_size(object)});
    });
  }
  for (const UnownedBlocks& blocks : heap.memory().unowned) {
    json.object([&] {
      json.field("unowned", blocks.count);
      json.field("bytes", blocks.bytes);
      json.field_if("size", blocks.size);
      json.field_if("mapped", blocks.mapped);
      json.field_if("library", blocks.library);
      json.field_if("class", blocks.cpp_class);
      json.field_if("file", blocks.file);
    });
  }
  for (const StructureRecord& structure : heap.memory().structures) {
    json.object([&] {
      json.field("structure", heap.id(structure.node));
      json.key("classes").values(structure.classes);
      json.field_if("skipped", structure.skipped);
      json.field("blocks", structure.blocks);
      json.field("bytes", structure.bytes);
      json.field("largest", structure.largest);
      json.field_if("buffers", structure.is_buffers);
      json.field_if("heaviest", structure.is_heaviest);
      json.field_if("shared_memory", structure.is_shared_memory);
    });
  }
  for (const View& view : heap.memory().views) {
    json.object([&] {
      json.key("views").values(std::array{heap.id(view.object)});
      json.key("used").values(std::array{view.used});
    });
  }
  for (const EqualRecord& record : heap.equal_values()) {
    json.object([&] {
      json.key("equal").array([&] {
        for (const uint64_t object : record.objects) json.value(heap.id(object));
      });
      json.key("counts").values(record.counts);
      json.field("interval", record.interval);
    });
  }
  for (const UntouchedRecord& record : heap.memory().untouched) {
    json.object([&] {
      json.field("untouched", heap.id(record.object));
      json.field("bytes", record.bytes);
    });
  }
  for (const ImageRecord& image : heap.memory().images) {
    json.object([&] {
      json.field("image", image.path);
      json.field("resident", image.resident);
    });
  }
  for (const SparseArena& arena : heap.memory().sparse_arenas) {
    json.object([&] {
      json.field("arena", arena.address);
      json.field("size", arena.size);
      json.field("free", arena.free);
    });
  }
}

void write_source_records(JsonWriter& json, const Heap& heap) {
  if (const NotebookRecord& notebook = heap.notebook(); !notebook.title.empty()) {
    json.object([&] {
      json.field("notebook", notebook.title);
      json.key("cells").objects(notebook.cells, [&](const NotebookRecord::Cell& cell) {
        json.field("file", cell.file);
        json.field("name", cell.name);
        json.field("text", cell.text);
      });
    });
  }
  for (const UsesRecord& record : heap.uses()) {
    json.object([&] {
      json.field("uses", record.uses);
      json.field("code", heap.id(record.code));
    });
  }
  for (const AllocatedRecord& record : heap.allocations()) {
    json.object([&] {
      json.key("allocated").array([&] {
        for (const uint64_t object : record.objects) json.value(heap.id(object));
      });
      json.field("file", record.file);
      json.field("line", record.line);
      json.field_if("called_file", record.called_file);
      json.field_if("called_line", record.called_line);
    });
  }
  for (const BlockOwner& owner : heap.block_owners()) {
    json.object([&] {
      json.field("sampled_block", owner.address);
      if (owner.has_object) json.field("owner", heap.id(owner.object));
      json.field_if("library", owner.library);
    });
  }
}

}  // namespace

void write_rows(const Heap& heap, const TextSink& sink) {
  JsonWriter json(sink, 0);
  json.object([&] { write_header(json, heap.header()); });
  for (const TypeRecord& type : std::span(heap.types()).subspan(Heap::kOutsideType + 1)) {
    json.object([&] { write_type_record(json, type); });
  }
  RowWriter rows(heap, json);
  for (const ObjectIndex index : heap.defined()) json.object([&] { rows.write(index); });
  for (const Weakref& weakref : heap.weakrefs()) {
    json.object([&] {
      json.field("weakref", heap.id(weakref.weakref));
      json.field("to", heap.id(weakref.referent));
      json.field_if("callback", weakref.callback);
    });
  }
  for (const Root& root : heap.roots()) json.object([&] { write_root(json, heap, root); });
  for (const InterpreterRecord& record : heap.interpreters()) {
    json.object([&] {
      json.field("interpreter", record.id);
      json.field("first", heap.id(record.first));
      json.field("tracked", record.tracked);
    });
  }
  for (const InHand& hand : heap.in_hand()) {
    json.object([&] {
      json.field("in_hand", heap.id(hand.object));
      json.field_if("references", hand.references);
      json.field_if("interrupted", hand.interrupted);
    });
  }
  write_memory_records(json, heap);
  write_source_records(json, heap);
  sink(format_samples(heap.stack_samples()) + format_obstacle(heap.sampling_obstacle()));
  for (const Caveat& caveat : heap.caveats()) {
    json.object([&] {
      json.field("caveat", caveat.text);
      json.field_if("partial", caveat.partial);
    });
  }
  json.object([&] {
    json.field("end", true);
    json.field("objects", heap.defined_count());
  });
}

}  // namespace gcdump
