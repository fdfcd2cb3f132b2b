#include "report/heapsnapshot.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <utility>

#include "analysis/retention/shortest_paths.h"
#include "report/wording.h"
#include "support/containers/flat_map.h"
#include "support/error.h"
#include "support/text.h"

namespace gcdump {
namespace {

// Readers expect V8's own lists, in V8's order.
constexpr std::string_view kMeta =
    R"({"node_fields":["type","name","id","self_size","edge_count","trace_node_id","detachedness"],)"
    R"("node_types":[["hidden","array","string","object","code","closure","regexp","number",)"
    R"("native","synthetic","concatenated string","sliced string","symbol","bigint",)"
    R"("object shape"],"string","number","number","number","number","number"],)"
    R"("edge_fields":["type","name_or_index","to_node"],)"
    R"("edge_types":[["context","element","property","internal","hidden","shortcut","weak"],)"
    R"("string_or_number","node"],)"
    R"("trace_function_info_fields":["function_id","name","script_name","script_id","line",)"
    R"("column"],"trace_node_fields":["id","function_info_index","count","size","children"],)"
    R"("sample_fields":["timestamp_us","last_assigned_id"],)"
    R"("location_fields":["object_index","script_id","line","column"]})";
constexpr uint64_t kNodeFields = 7;

enum class NodeType : uint8_t { kString = 2, kObject = 3, kCode = 4, kClosure = 5, kSynthetic = 9 };
enum class EdgeType : uint8_t { kContext, kElement, kProperty, kInternal, kWeak = 6 };

// DevTools keeps every number in 32 bits.
constexpr uint64_t kLargestNumber = UINT32_MAX;

// Nodes are the root, then one for each Origin, then the objects, then the extras.
enum Origin : uint8_t { kRoots, kOutside, kGarbage, kStranded };
constexpr std::string_view kHolderNames[] = {"(roots)", "(held by C code)", "(garbage)",
                                             "(unreachable, but not collected)"};
constexpr uint64_t kFirstObject = 1 + std::size(kHolderNames);

struct Edge {
  EdgeType type;
  uint32_t name;  // or an element's index
  uint64_t node;
};

// A node that says what the format has no field for: a place, a preview, a size beyond 32 bits.
struct Extra {
  NodeType type;
  StringIndex name;
  uint32_t size;
};

// An edge of an object that is none of its references.
struct Attachment {
  ObjectIndex source;
  Edge edge;
};

// An address does not fit in an id, but its low bits do. An object then keeps its id from one dump
// of a process to the next, which the Comparison view needs. Objects get the odd ids, as in V8.
class Ids {
 public:
  explicit Ids(size_t count) : taken_(count) {}

  uint64_t take(uint64_t address) {
    constexpr uint64_t kSlots = uint64_t{1} << 30;
    uint64_t slot = address / 16 % kSlots;
    for (uint64_t attempt = 0; std::exchange(taken_[slot], true); ++attempt) {
      slot = mix_bits(address, attempt) % kSlots;
    }
    return 2 * slot + 1;
  }

 private:
  FlatMap<bool> taken_;
};

class SnapshotWriter {
 public:
  SnapshotWriter(const CollectedHeap& collected, const TextSink& sink)
      : collected_(collected), heap_(collected.heap), sink_(sink), names_(heap_.strings().size()) {
    for (const TypeRecord& type : heap_.types()) type_names_.push_back(intern(type.name));
    find_holdings();
    find_attachments();
  }

  void write() {
    const uint64_t nodes = kFirstObject + heap_.count() + extras_.size();
    uint64_t edges = holdings_.size() + heap_.edge_count() + attachments_.size();
    for (const BigVector<Edge>& held : holdings_) edges += held.size();
    if (nodes * kNodeFields > kLargestNumber || edges * 3 > kLargestNumber) {
      throw Error(fmt::format("{}: too large for a heap snapshot; `--to rows` has no such limit",
                              heap_.name()));
    }
    sink_(fmt::format(
        R"({{"snapshot":{{"meta":{},"node_count":{},"edge_count":{},"trace_function_count":0}},)",
        kMeta, nodes, edges));
    write_list("nodes", [&] { write_nodes(); });
    sink_(",");
    write_list("edges", [&] { write_edges(); });
    sink_(
        ",\n\"trace_function_infos\":[],\n\"trace_tree\":[],\n\"samples\":[],\n\"locations\":[],");
    write_list("strings", [&] {
      for (StringIndex index = 0; index < strings_.size(); ++index) {
        start_row();
        append_json_string(text_, strings_[index]);
      }
    });
    sink_("}\n");
  }

 private:
  StringIndex intern(std::string_view text) { return strings_.intern(printable(text)); }

  void hold(Origin holder, ObjectIndex object) {
    const auto index = static_cast<uint32_t>(holdings_[holder].size());
    holdings_[holder].push_back({EdgeType::kElement, index, kFirstObject + object});
  }

  void find_holdings() {
    for (const auto& [object, root] : heap_.roots()) {
      holdings_[kRoots].push_back(
          {EdgeType::kProperty, intern(full_name(root)), kFirstObject + object});
    }
    for (const ObjectIndex object : heap_.all()) {
      if (collected_.external.held_outside.contains(object)) hold(kOutside, object);
    }
    // Readers hide what the root does not lead to.
    for (const ObjectIndex object : collected_.unreachable_entries()) {
      hold(collected_.collection.verdict(object) == Verdict::kAlive ? kStranded : kGarbage, object);
    }
  }

  void attach(ObjectIndex source, std::string_view edge, Extra extra) {
    const uint64_t node = kFirstObject + heap_.count() + extras_.size();
    attachments_.push_back({source, {EdgeType::kInternal, intern(edge), node}});
    extras_.push_back(extra);
  }

  void find_attachments() {
    for (const Note& note : heap_.notes()) {
      if (note.file != 0) {
        const std::string place =
            format_place({std::string(heap_.strings()[note.file]), note.line});
        attach(note.object, "<source>", {NodeType::kString, intern(place)});
      }
      if (note.preview != 0) {
        attach(note.object, "<preview>",
               {NodeType::kString, intern(heap_.strings()[note.preview])});
      }
    }
    for (const ObjectIndex object : heap_.defined()) {
      for (uint64_t size = heap_.size(object); size > kLargestNumber;) {
        size -= kLargestNumber;
        attach(object, "<continued>",
               {NodeType::kObject, intern(fmt::format("(more of {})", heap_.type_of(object).name)),
                static_cast<uint32_t>(std::min(size, kLargestNumber))});
      }
    }
    for (const Weakref& weakref : heap_.weakrefs()) {
      attachments_.push_back(
          {weakref.weakref,
           {EdgeType::kWeak, intern("<referent>"), kFirstObject + weakref.referent}});
    }
    std::stable_sort(attachments_.begin(), attachments_.end(),
                     [](const Attachment& a, const Attachment& b) { return a.source < b.source; });
  }

  // Objects are asked for in order, and `next` follows them.
  std::span<const Attachment> attachments_of(ObjectIndex object, size_t& next) const {
    const size_t first = next;
    while (next < attachments_.size() && attachments_[next].source == object) ++next;
    return attachments_.slice(first, next);
  }

  // DevTools makes a class of each name, but one class of all closures and one of all code.
  std::pair<NodeType, StringIndex> describe(ObjectIndex object, StringIndex label) {
    const TypeIndex type = heap_.object(object).type;
    const std::string& name = heap_.types()[type].name;
    const Role role = collected_.vocabulary.type_role(type);
    if (label == 0 || role == Role::kInstance) return {NodeType::kObject, type_names_[type]};
    const std::string_view text = heap_.strings()[label];
    if (role == Role::kFunction) return {NodeType::kClosure, intern(text)};
    return {collected_.vocabulary.type(type).family == Family::kCode ? NodeType::kCode
                                                                     : NodeType::kObject,
            intern(fmt::format("{} {}", name, text))};
  }

  void write_nodes() {
    uint64_t even_id = 0;
    write_node(NodeType::kSynthetic, 0, even_id += 2, 0, holdings_.size());
    for (size_t holder = 0; holder < holdings_.size(); ++holder) {
      write_node(NodeType::kSynthetic, intern(kHolderNames[holder]), even_id += 2, 0,
                 holdings_[holder].size());
    }
    Ids ids(heap_.count());
    size_t attachment = 0;
    const Note* note = heap_.notes().begin();
    for (const ObjectIndex object : heap_.all()) {
      const bool noted = note != heap_.notes().end() && note->object == object;
      const auto [type, name] = describe(object, noted ? note++->label : 0);
      write_node(type, name, ids.take(heap_.id(object)),
                 std::min(heap_.size(object), kLargestNumber),
                 heap_.edges(object).size() + attachments_of(object, attachment).size());
    }
    for (const Extra& extra : extras_)
      write_node(extra.type, extra.name, even_id += 2, extra.size, 0);
  }

  // Readers put the dot before a property themselves.
  StringIndex name_of_edge(StringIndex name) {
    if (names_[name] == 0) {
      const std::string_view text = heap_.strings()[name];
      const bool dotted = text.size() > 1 && text[0] == '.';
      names_[name] = intern(text.empty() ? "<unnamed>" : text.substr(dotted ? 1 : 0));
    }
    return names_[name];
  }

  Edge describe_edge(EdgeIndex edge, bool from_reachable) {
    const ObjectIndex target = heap_.target(edge);
    const uint64_t node = kFirstObject + target;
    const EdgeName name = heap_.edge_name(edge);
    // Garbage is not why a live object is alive.
    if (!from_reachable && collected_.reachable.contains(target)) {
      return {EdgeType::kWeak,
              name.is_item() ? intern(heap_.edge_text(edge)) : name_of_edge(name.shown()), node};
    }
    if (name.is_item()) return {EdgeType::kElement, name.item(), node};
    const Reference reference = Reference::parse(heap_.strings()[name.shown()]);
    const EdgeType type = reference.is_variable()     ? EdgeType::kContext
                          : reference.has_no_syntax() ? EdgeType::kInternal
                                                      : EdgeType::kProperty;
    return {type, name_of_edge(name.shown()), node};
  }

  void write_edges() {
    for (uint32_t holder = 1; holder < kFirstObject; ++holder) {
      write_edge({EdgeType::kElement, holder, holder});
    }
    for (const BigVector<Edge>& held : holdings_) {
      for (const Edge& edge : held) write_edge(edge);
    }
    size_t next = 0;
    for (const ObjectIndex object : heap_.all()) {
      const bool reachable = collected_.reachable.contains(object);
      for (const EdgeIndex edge : heap_.edges(object)) write_edge(describe_edge(edge, reachable));
      for (const Attachment& attachment : attachments_of(object, next)) write_edge(attachment.edge);
    }
  }

  template <class... Numbers>
  void write_numbers(Numbers... numbers) {
    start_row();
    for (const uint64_t number : {static_cast<uint64_t>(numbers)...}) {
      const fmt::format_int digits(number);
      text_.append(digits.data(), digits.size()) += ',';
    }
    text_.pop_back();
  }

  void write_node(NodeType type, StringIndex name, uint64_t id, uint64_t size, uint64_t edges) {
    write_numbers(type, name, id, size, edges, 0, 0);
  }

  void write_edge(const Edge& edge) {
    write_numbers(edge.type, edge.name, edge.node * kNodeFields);
  }

  void start_row() {
    constexpr size_t kFlushSize = size_t{1} << 16;
    if (!std::exchange(first_row_, false)) text_ += "\n,";
    if (text_.size() < kFlushSize) return;
    sink_(text_);
    text_.clear();
  }

  template <class Body>
  void write_list(std::string_view key, Body body) {
    text_ = fmt::format("\n\"{}\":[", key);
    first_row_ = true;
    body();
    sink_(text_ + "\n]");
  }

  const CollectedHeap& collected_;
  const Heap& heap_;
  const TextSink& sink_;
  StringTable strings_;
  std::vector<StringIndex> type_names_;
  BigVector<StringIndex> names_;  // of edges, by the heap's string; 0 until it is needed
  std::array<BigVector<Edge>, std::size(kHolderNames)> holdings_;
  BigVector<Extra> extras_;
  BigVector<Attachment> attachments_;  // by source
  std::string text_;
  bool first_row_ = true;
};

}  // namespace

void write_heapsnapshot(const CollectedHeap& collected, const TextSink& sink) {
  SnapshotWriter(collected, sink).write();
}

}  // namespace gcdump
