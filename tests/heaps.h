// Small heaps, written inline.
#pragma once

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <map>
#include <string>
#include <vector>

#include "loader/load.h"

namespace gcdump::testing {

inline Heap load_text(std::string text) {
  Input input = Input::from_bytes("test", std::move(text));
  input.decompress();
  return load_heap(std::move(input));
}

// Builds the row form. Refcounts are worked out from the references, plus `outside`.
class Sketch {
 public:
  struct Item {
    std::string type = "app.Node";
    std::string gen = "0";  // as JSON; empty if untracked
    int outside = 0;
    uint64_t size = 16;
    std::string extra;  // more keys, each after a comma
  };

  // `extra` is more keys for the type's record, each after a comma.
  void type(const std::string& name, const std::string& extra) { type_keys_[name] = extra; }
  void record(const std::string& line) { records_ += line + "\n"; }

  // Gives the object's id.
  uint64_t add(Item item) {
    type_keys_.emplace(item.type, "");
    nodes_.push_back({std::move(item)});
    return nodes_.size();
  }
  uint64_t add() { return add(Item{}); }

  // `key` is refs, unseen or guessed.
  void link(uint64_t from, uint64_t to, const std::string& name = "",
            const std::string& key = "refs") {
    nodes_[from - 1].edges[key].first.push_back(to);
    nodes_[from - 1].edges[key].second.push_back(fmt::format("\"{}\"", name));
    ++nodes_[to - 1].incoming;
  }

  std::string text(const std::string& header = R"("python":"3.13.0","unseen":true)") const {
    std::string out = fmt::format("{{\"format\":\"gcdump\",\"version\":1,{}}}\n", header);
    std::map<std::string, size_t> numbers;
    for (const auto& [name, extra] : type_keys_) {
      const size_t number = numbers.size() + 1;
      numbers[name] = number;
      out += fmt::format("{{\"type\":{},\"name\":\"{}\"{}}}\n", number, name, extra);
    }
    for (size_t at = 0; at < nodes_.size(); ++at) {
      const Item& item = nodes_[at].item;
      out += fmt::format(R"({{"id":{},"type":{},"refcount":{},"size":{}{}{})", at + 1,
                         numbers[item.type], nodes_[at].incoming + item.outside, item.size,
                         item.gen.empty() ? "" : ",\"gen\":" + item.gen, item.extra);
      for (const auto& [key, edges] : nodes_[at].edges) {
        out += fmt::format(R"(,"{}":[{}],"{}":[{}])", key, fmt::join(edges.first, ","),
                           key == "refs" ? "names" : key + "_names", fmt::join(edges.second, ","));
      }
      out += "}\n";
    }
    return out + records_ + fmt::format("{{\"end\":true,\"objects\":{}}}\n", nodes_.size());
  }

  Heap load() const { return load_text(text()); }

 private:
  struct SketchNode {
    Item item;
    int incoming = 0;
    std::map<std::string, std::pair<std::vector<uint64_t>, std::vector<std::string>>> edges;
  };

  std::map<std::string, std::string> type_keys_;
  std::vector<SketchNode> nodes_;
  std::string records_;
};

template <class Objects>
std::vector<uint64_t> ids_of(const Heap& heap, const Objects& objects) {
  std::vector<uint64_t> ids;
  ids.reserve(objects.size());
  for (const ObjectIndex object : objects) ids.push_back(heap.id(object));
  return ids;
}

}  // namespace gcdump::testing
