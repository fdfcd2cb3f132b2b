#include "capture/walker/native/structures.h"

#include "formats/labels.h"

namespace gcdump::walker {

void Structures::add_nodes(std::span<const HeldObjects::Pointer> held, Notes& notes) {
  groups_.push_back({});
  choose_owners(held);
  sort_blocks_into_groups();
  for (GroupIndex index = groups_.size() - 1; index > 0; --index) {
    Group& group = groups_[index];
    group.total += group.bytes;
    Group& parent = groups_[group.parent];
    parent.total += group.total;
    if (parent.heaviest_child == 0 || group.total > groups_[parent.heaviest_child].total)
      parent.heaviest_child = index;
  }
  for (const GroupIndex top : described_) {
    if (groups_[top].total > 0) node_of(groups_[top].heaviest_group = heaviest_below(top), notes);
  }
  for (const HeldObjects::Pointer& pointer : held) {
    tables_.nodes.add_edge(node_of(contexts_[pointer.from], notes), pointer.object,
                           tables_.names.name(kNativePointerName));
  }
}

// An object has an owner for each of its fields, and they all count as one here.
uint64_t Structures::key_of_owner(OwnerIndex owner) const {
  const Position holder = tables_.charges.holder_of(owner);
  return holder != kNowhere ? holder + uint64_t{1} : uint64_t{owner + 1} << 32;
}

// A report shows one typical owner, so of many small ones a sample is enough. It is even by bytes.
void Structures::choose_owners(std::span<const HeldObjects::Pointer> held) {
  constexpr uint64_t kMostDescribed = 8 << 10;
  constexpr uint64_t kSmallestDescribed = 512;
  constexpr uint64_t kShortestStride = 64 << 10;
  const auto top_of = [&](uint64_t key) {
    GroupIndex& top = tops_[key];
    if (top == 0) {
      top = groups_.size();
      groups_.push_back({.top = top});
    }
    return top;
  };
  const uint64_t stride =
      std::max(kShortestStride, tables_.inventory.ledger.native_owned / kMostDescribed);
  uint64_t passed = 0;
  for (const auto& [holder, bytes] : tables_.charges.all()) {
    if (bytes < kSmallestDescribed || (passed += bytes) < stride) continue;
    passed = 0;
    described_.push_back(top_of(holder + uint64_t{1}));
  }
  for (const HeldObjects::Pointer& pointer : held)
    top_of(key_of_owner(tables_.ownership.block_at(pointer.from).owner));
}

void Structures::sort_blocks_into_groups() {
  constexpr size_t kSmallestBuffer = 1024;
  for (const Ownership::Visit& visit : tables_.ownership.visits()) {
    const NativeBlock& block = tables_.inventory.blocks.all()[visit.block];
    GroupIndex context = tops_.get(key_of_owner(block.owner));
    if (context == 0 || block.step != contexts_.size()) {
      contexts_.push_back(0);
      continue;
    }
    if (groups_[context].owner == 0) {
      groups_[context].owner = block.owner;
      groups_[context].first_block = block.begin;
    }
    if (visit.from != kNoStep && groups_[contexts_[visit.from]].top == context)
      context = contexts_[visit.from];
    const CppClass type = tables_.classes.of(block);
    const bool has_group = type.name != 0 || block.range().size() >= kSmallestBuffer;
    const GroupIndex index = has_group ? group_below(context, type, block.begin) : context;
    contexts_.push_back(type.name != 0 ? index : context);
    Group& group = groups_[index];
    group.blocks += has_group || group.parent == 0 ? 1 : 0;
    const uint64_t bytes = tables_.inventory.resident_in(block);
    group.bytes += bytes;
    group.largest = std::max(group.largest, bytes);
    group.is_shared_memory |= block.kind == NativeBlock::kFile &&
                              tables_.mappings.map().find(block.begin)->is_shared_memory();
  }
}

// A path that repeats a step, as along a chain or down a tree, returns to the group that it had.
Structures::GroupIndex Structures::group_below(GroupIndex parent, CppClass type, Address block) {
  constexpr int kFurthestRepeat = 32;
  const uint64_t key = uint64_t{parent} << 32 | type.name;
  if (const GroupIndex known = children_.get(key)) return known;
  const Group from = groups_[parent];
  GroupIndex earlier = parent;
  for (int depth = 0; type.name != 0 && earlier != 0 && depth < kFurthestRepeat; ++depth) {
    const Group& group = groups_[earlier];
    if (group.type.name == type.name &&
        (earlier == parent || groups_[group.parent].type.name == from.type.name))
      return children_[key] = earlier;
    earlier = group.parent;
  }
  groups_.push_back({.parent = parent,
                     .top = from.top,
                     .type = type,
                     .owner = groups_[from.top].owner,
                     .first_block = block});
  return children_[key] = groups_.size() - 1;
}

Structures::GroupIndex Structures::heaviest_below(GroupIndex top) const {
  GroupIndex index = top;
  for (GroupIndex child; (child = groups_[index].heaviest_child) != 0 &&
                         groups_[child].total > groups_[index].bytes;) {
    index = child;
  }
  return index;
}

// That of the nearest class, or else of the owner's type.
uint32_t Structures::library_of(GroupIndex index) {
  for (GroupIndex at = index; at != 0; at = groups_[at].parent) {
    if (groups_[at].type.package != 0) return groups_[at].type.library;
  }
  const Owner& owner = tables_.ownership.owners()[groups_[index].owner];
  if (owner.kind == Owner::kLibrary) return 0;
  uint32_t library = 0;
  attempt([&] {
    const Position object = owner.kind == Owner::kShared ? owner.eldest : owner.first;
    library = tables_.classes.library_of_type(type_of(tables_.census.address(object)));
  });
  return library;
}

Position Structures::node_of(GroupIndex index, Notes& notes) {
  constexpr size_t kClassesAtEachEnd = 6;
  if (groups_[index].node != kNowhere) return groups_[index].node;
  const uint32_t library = library_of(index);
  Group& group = groups_[index];
  const uint32_t label = group.type.name != 0 ? group.type.name : groups_[group.parent].type.name;
  group.node =
      tables_.nodes.add(group.first_block, tables_.types.native_structure(), label, library);
  attach(group.node, group, notes);

  path_.clear();
  for (GroupIndex at = index; at != 0; at = groups_[at].parent) {
    if (groups_[at].type.name != 0) path_.push_back(tables_.names.text(groups_[at].type.name));
  }
  std::ranges::reverse(path_);
  const size_t skipped = path_.size() - std::min(path_.size(), 2 * kClassesAtEachEnd);
  if (skipped > 0) {
    path_.set_end(
        std::copy(path_.end() - kClassesAtEachEnd, path_.end(), path_.begin() + kClassesAtEachEnd));
  }
  dump_writer::write_structure(notes.lines(),
                               {.node = group.node,
                                .classes = path_.span(),
                                .skipped = skipped,
                                .blocks = group.blocks,
                                .bytes = group.bytes,
                                .largest = group.largest,
                                .is_buffers = group.type.name == 0,
                                .is_heaviest = groups_[group.top].heaviest_group == index,
                                .is_shared_memory = group.is_shared_memory});
  return group.node;
}

void Structures::attach(Position node, const Group& group, Notes& notes) {
  const Position holder = tables_.charges.holder_of(group.owner);
  if (holder != kNowhere)
    return tables_.nodes.add_edge(holder, node, tables_.names.name(kNativeMemoryName));
  // The rest of a library's file name has its version, or a hash.
  const std::string_view file = tables_.names.text(tables_.ownership.owners()[group.owner].first);
  Text name("native memory of ");
  name.add(file.substr(0, file.find_first_of(".-")));
  tables_.nodes.add_count(node);
  notes.add_root({name.view(), "interpreter", node, true});
}

}  // namespace gcdump::walker
