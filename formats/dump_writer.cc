#include "formats/dump_writer.h"

#include <charconv>
#include <cstdlib>

namespace gcdump::dump_writer {
namespace {

void put(Lines& out, std::string_view text) { out.append(text.data(), text.size()); }

template <typename Integer>
void put_number(Lines& out, Integer number) {
  constexpr int kLongest = 20;
  char* start = out.room(kLongest);
  out.set_end(std::to_chars(start, start + kLongest, number).ptr);
}

void put_string(Lines& out, std::string_view text) {
  out.push_back('"');
  for (const char byte : text) {
    if (static_cast<uint8_t>(byte) < ' ') {
      put(out, byte < 16 ? "\\u000" : "\\u001");
      out.push_back("0123456789abcdef"[byte & 15]);
    } else {
      if (byte == '"' || byte == '\\') out.push_back('\\');
      out.push_back(byte);
    }
  }
  out.push_back('"');
}

// One JSON object. Optional keys are left out when they are empty or zero.
class Record {
 public:
  explicit Record(Lines& out) : out_(out) {}

  Lines& key(std::string_view name) {
    put(out_, started_ ? ",\"" : "{\"");
    started_ = true;
    put(out_, name);
    put(out_, "\":");
    return out_;
  }
  Record& text(std::string_view name, std::string_view value) {
    put_string(key(name), value);
    return *this;
  }
  Record& number(std::string_view name, uint64_t value) {
    put_number(key(name), value);
    return *this;
  }
  Record& flag(std::string_view name, bool value) {
    put(key(name), value ? "true" : "false");
    return *this;
  }
  Record& optional(std::string_view name, std::string_view value) {
    return value.empty() ? *this : text(name, value);
  }
  Record& optional(std::string_view name, uint64_t value) {
    return value == 0 ? *this : number(name, value);
  }
  template <typename Items, typename Put>
  Record& list(std::string_view name, const Items& items, Put put_item) {
    key(name).push_back('[');
    for (const auto& item : items) {
      if (&item != items.data()) out_.push_back(',');
      put_item(out_, item);
    }
    out_.push_back(']');
    return *this;
  }
  void end() { put(out_, "}\n"); }

  // A packed column with an entry for each item, unless all are zero.
  template <typename Item, typename Entry>
  void column(std::string_view name, std::span<const Item> items, Entry entry) {
    column(
        name,
        [&](auto&& add) {
          for (const Item& item : items) add(entry(item));
        },
        items.size());
  }

  template <typename Fill>
  void column(std::string_view name, Fill fill, size_t count) {
    const size_t before = out_.size();
    key(name).push_back('"');
    char* end = out_.room(count * kMaxPackedLength);
    uint64_t any = 0;
    fill([&](uint64_t value) {
      any |= value;
      end = pack(end, value);
    });
    out_.set_end(end);
    out_.push_back('"');
    if (any == 0) out_.truncate(before);
  }

 private:
  Lines& out_;
  bool started_ = false;
};

// Picks the base that makes a link short and likely to repeat. Neighbours count from the object.
// Untracked objects are numbered as they are met, so they count from the last such; what is left is
// shared or far, and stands as it is.
class LinkCoder {
 public:
  uint64_t code(int64_t source, int64_t target) {
    if (std::abs(target - source) < kNear) return zigzag(target - source) << 2 | kFromSelf;
    if (target <= cursor_) return static_cast<uint64_t>(target) << 2 | kFromZero;
    const int64_t step = target - cursor_;
    cursor_ = target;
    return zigzag(step) << 2 | kFromCursor;
  }

 private:
  static constexpr int64_t kNear = 128;
  int64_t cursor_ = 0;
};

void write_edges(Record& record, const Block& block) {
  const auto links = [&](auto&& add) {
    LinkCoder coder;
    const Edge* edge = block.edges.data();
    int64_t source = block.first;
    for (const Object& object : block.objects) {
      for (const Edge* end = edge + object.degree; edge != end; ++edge) {
        add(coder.code(source, static_cast<int64_t>(edge->target)));
      }
      ++source;
    }
  };
  const auto names = [&](auto&& add) {
    const Edge* edge = block.edges.data();
    for (const Object& object : block.objects) {
      int64_t last = 0;
      for (const Edge* end = edge + object.degree; edge != end; ++edge) {
        const int64_t index = edge->name >> 1;
        const bool is_item = edge->name & 1;
        add(is_item ? zigzag(index - last) << 1 | 1 : edge->name);
        if (is_item) last = index;
      }
    }
  };
  record.column("links", links, block.edges.size());
  record.column("names", names, block.edges.size());
  record.column("kinds", block.edges,
                [](const Edge& edge) { return static_cast<uint64_t>(edge.kind); });
}

}  // namespace

void write_header(Lines& out, const Header& header) {
  Record record(out);
  record.text("format", "gcdump").number("version", kFormatVersion);
  record.text("python", header.python).text("source", header.source);
  record.optional("pid", header.pid).optional("rss", header.rss);
  record.optional("signal", header.signal).optional("signal_thread", header.signal_thread);
  if (header.exiting) record.flag("exiting", true);
  if (header.free_threaded) record.flag("free_threaded", true);
  if (header.interrupted) record.flag("interrupted", true);
  const auto& [time_ms, cpu_us, limit, descriptor_limit] = header.readings;
  record.optional("time_ms", time_ms).optional("cpu_us", cpu_us);
  record.optional("memory_limit", limit.bytes).optional("memory_left", limit.left);
  if (limit.of_group) record.flag("limit_of_group", true);
  record.optional("descriptor_limit", descriptor_limit);
  if (limit.container.is_known()) {
    Record container(record.key("container"));
    for (const auto& [name, figure] : kContainerFigures)
      container.optional(name, limit.container.*figure);
    out.push_back('}');
  }
  Record gc(record.key("gc"));
  gc.flag("enabled", header.gc_enabled);
  if (header.gc_incremental) gc.flag("incremental", true);
  gc.list("thresholds", header.thresholds, put_number<int>);
  gc.list("counts", header.counts, put_number<int>);
  out.push_back('}');
  record.flag("previews", header.previews).flag("unseen", true).flag("indexed", true).end();
}

void write_type(Lines& out, const Type& type) {
  Record record(out);
  record.number("type", type.number).text("name", type.name);
  if (type.tp_finalize) record.flag("tp_finalize", true);
  if (type.tp_del) record.flag("tp_del", true);
  if (!type.tp_clear) record.flag("tp_clear", false);
  if (!type.gc) record.flag("gc", false);
  if (type.heap_type) record.flag("heap_type", true);
  record.optional("base", type.base).optional("family", type.family).end();
}

void write_strings(Lines& out, std::span<const std::string_view> strings) {
  Record(out).list("strings", strings, put_string).end();
}

void write_block(Lines& out, const Block& block) {
  Record record(out);
  record.number("block", block.objects.size()).number("edges", block.edges.size());
  if (block.generation == Generation::kPermanent) {
    record.text("gen", "permanent");
  } else if (block.generation != Generation::kUntracked) {
    record.number("gen", static_cast<uint64_t>(block.generation));
  }
  record.column("ids", block.objects, [last = uint64_t{0}](const Object& object) mutable {
    const auto step = static_cast<int64_t>(object.id - last);
    last = object.id;
    return zigzag(step);
  });
  const auto field = [&](std::string_view name, auto member) {
    const auto entry = [member](const Object& object) { return object.*member; };
    if (std::ranges::any_of(block.objects, entry)) record.column(name, block.objects, entry);
  };
  field("types", &Object::type);
  field("refcounts", &Object::refcount);
  field("sizes", &Object::size);
  field("flags", &Object::flags);
  field("labels", &Object::label);
  field("files", &Object::file);
  field("lines", &Object::line);
  field("previews", &Object::preview);
  field("degrees", &Object::degree);
  write_edges(record, block);
  record.end();
}

size_t longest_line(const Block& block) {
  constexpr size_t kObjectColumns = 10;
  constexpr size_t kEdgeColumns = 3;
  constexpr size_t kKeys = 1024;
  return kKeys + kMaxPackedLength *
                     (kObjectColumns * block.objects.size() + kEdgeColumns * block.edges.size());
}

void write_root(Lines& out, const Root& root) {
  Record record(out);
  record.text("root", root.name).number("object", root.object).text("kind", root.kind);
  if (!root.counted) record.flag("counted", false);
  record.optional("thread", root.thread).optional("label", root.label);
  if (root.greenlet) record.flag("greenlet", true);
  record.optional("file", root.file)
      .optional("line", root.line)
      .optional("depth", root.depth)
      .optional("interpreter", root.interpreter)
      .end();
}

void write_interpreter(Lines& out, uint64_t id, uint32_t first, uint32_t count) {
  Record(out).number("interpreter", id).number("first", first).number("tracked", count).end();
}

void write_weakref(Lines& out, uint32_t weakref, uint32_t referent, bool callback) {
  Record(out).number("weakref", weakref).number("to", referent).flag("callback", callback).end();
}

void write_in_hand(Lines& out, uint32_t object, uint32_t references, bool interrupted) {
  Record record(out);
  record.number("in_hand", object).optional("references", references);
  if (interrupted) record.flag("interrupted", true);
  record.end();
}

void write_ledger(Lines& out, const MemoryLedger& ledger, std::string_view allocator) {
  Record record(out);
  record.number("ledger", ledger.rss);
  for (const LedgerKey& key : kLedgerParts) record.optional(key.name, ledger.*key.figure);
  for (const LedgerKey& key : kAllocatorFigures) record.optional(key.name, ledger.*key.figure);
  for (const LedgerKey& key : kSharedMemoryFigures) record.optional(key.name, ledger.*key.figure);
  if (ledger.estimated) record.flag("estimated", true);
  record.optional("allocator", allocator).end();
}

void write_allocator(Lines& out, const AllocatorUsage& usage) {
  Record record(out);
  record.text("malloc", usage.name).optional("library", usage.library);
  record.number("in_use", usage.in_use).number("free", usage.free);
  record.optional("delayed", usage.delayed).end();
}

void write_charges(Lines& out, std::span<const Charge> charges) {
  Record(out)
      .list("owners", charges,
            [](Lines& to, const Charge& charge) { put_number(to, charge.object); })
      .list("native", charges,
            [](Lines& to, const Charge& charge) { put_number(to, charge.bytes); })
      .end();
}

void write_unowned(Lines& out, const Unowned& blocks) {
  Record record(out);
  record.number("unowned", blocks.count)
      .number("bytes", blocks.bytes)
      .optional("size", blocks.size);
  if (blocks.mapped) record.flag("mapped", true);
  record.optional("library", blocks.library).optional("class", blocks.cpp_class);
  record.optional("file", blocks.file).end();
}

void write_structure(Lines& out, const Structure& structure) {
  Record record(out);
  record.number("structure", structure.node).list("classes", structure.classes, put_string);
  record.optional("skipped", structure.skipped);
  record.number("blocks", structure.blocks).number("bytes", structure.bytes);
  record.number("largest", structure.largest);
  if (structure.is_buffers) record.flag("buffers", true);
  if (structure.is_heaviest) record.flag("heaviest", true);
  if (structure.is_shared_memory) record.flag("shared_memory", true);
  record.end();
}

void write_views(Lines& out, std::span<const Charge> views) {
  constexpr size_t kInLine = 4096;
  for (; !views.empty(); views = views.subspan(std::min(kInLine, views.size()))) {
    const std::span<const Charge> line = views.first(std::min(kInLine, views.size()));
    Record(out)
        .list("views", line, [](Lines& to, const Charge& view) { put_number(to, view.object); })
        .list("used", line, [](Lines& to, const Charge& view) { put_number(to, view.bytes); })
        .end();
  }
}

void write_equal(Lines& out, std::span<const uint32_t> objects, std::span<const uint32_t> counts,
                 uint64_t interval) {
  Record(out)
      .list("equal", objects, put_number<uint32_t>)
      .list("counts", counts, put_number<uint32_t>)
      .number("interval", interval)
      .end();
}

void write_untouched(Lines& out, uint32_t object, uint64_t bytes) {
  Record(out).number("untouched", object).number("bytes", bytes).end();
}

void write_image(Lines& out, std::string_view path, uint64_t resident) {
  Record(out).text("image", path).number("resident", resident).end();
}

void write_sparse_arena(Lines& out, uint64_t address, uint64_t size, uint64_t free) {
  Record(out).number("arena", address).number("size", size).number("free", free).end();
}

void write_block_owner(Lines& out, uint64_t block, uint32_t object) {
  Record(out).number("sampled_block", block).number("owner", object).end();
}

void write_block_library(Lines& out, uint64_t block, std::string_view library) {
  Record(out).number("sampled_block", block).optional("library", library).end();
}

void write_uses(Lines& out, uint32_t code, std::string_view uses) {
  Record(out).text("uses", uses).number("code", code).end();
}

void write_allocated(Lines& out, const Allocated& allocated) {
  Record record(out);
  record.list("allocated", allocated.objects, put_number<uint32_t>);
  record.text("file", allocated.file).number("line", allocated.line);
  record.optional("called_file", allocated.called_file)
      .optional("called_line", allocated.called_line)
      .end();
}

void write_caveat(Lines& out, std::string_view text, bool partial) {
  Record(out).text("caveat", text).flag("partial", partial).end();
}

void write_end(Lines& out, uint64_t objects) {
  Record(out).flag("end", true).number("objects", objects).end();
}

}  // namespace gcdump::dump_writer
