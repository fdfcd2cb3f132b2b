#include "capture/walker/native/native_nodes.h"

namespace gcdump::walker {

Position NativeNodes::add(Address block, const TypeInfo& type, uint32_t label, uint32_t file) {
  const Position node = census_.add_stand_in(block);
  if (rows_.empty()) first_ = node;
  rows_.push_back({.id = census_.address(node), .type = type.number, .label = label, .file = file});
  return node;
}

void NativeNodes::add_edge(Position from, Position to, Name name) {
  if (to >= first_) add_count(to);
  if (from < first_)
    return describer_.add_guess(from, {census_.address(to), name, EdgeKind::kGuessed});
  ++rows_[from - first_].degree;
  links_.push_back({from, {to, name, EdgeKind::kGuessed}});
}

void NativeNodes::finish() {
  describer_.sort_guesses();
  std::ranges::sort(links_, {},
                    [](const Link& link) { return std::pair(link.from, link.edge.target); });
  for (const Link& link : links_) edges_.push_back(link.edge);
}

void NativeNodes::write(dump_writer::Lines& out) const {
  constexpr size_t kInBlock = 16 << 10;
  std::span<const Edge> edges = edges_.span();
  for (size_t done = 0; done < rows_.size(); done += kInBlock) {
    const auto rows = rows_.span().subspan(done, std::min(kInBlock, rows_.size() - done));
    size_t degrees = 0;
    for (const dump_writer::Object& row : rows) degrees += row.degree;
    dump_writer::write_block(out, {Generation::kUntracked, static_cast<Position>(first_ + done),
                                   rows, edges.first(degrees)});
    edges = edges.subspan(degrees);
  }
}

}  // namespace gcdump::walker
