// Turns the blocks of an owner into nodes of the dump's graph.
//
// A process may have millions of blocks, so they are grouped by the C++ classes on the way from
// their owner. A group becomes a node if it holds Python objects, or if it has most of the bytes.
#pragma once

#include "capture/walker/native/charges.h"
#include "capture/walker/native/cpp_classes.h"

namespace gcdump::walker {

class Structures {
 public:
  struct Tables {
    const Mappings& mappings;
    const Inventory& inventory;
    const Census& census;
    const Ownership& ownership;
    const Charges& charges;
    CppClasses& classes;
    Names& names;
    Types& types;
    NativeNodes& nodes;
  };

  explicit Structures(const Tables& tables) : tables_(tables) {}

  void add_nodes(std::span<const HeldObjects::Pointer> held, Notes& notes);

 private:
  using GroupIndex = uint32_t;  // 0 for none

  struct Group {
    GroupIndex parent;
    GroupIndex top;  // the one that stands for the owner itself
    CppClass type;   // without a name, the group has large blocks that are no C++ objects
    OwnerIndex owner;
    Address first_block;
    uint64_t blocks;
    uint64_t bytes;    // with those of the small blocks that they lead to
    uint64_t largest;  // the bytes of one block
    uint64_t total;    // with all the groups below it
    GroupIndex heaviest_child;
    GroupIndex heaviest_group;  // of a top: the end of the path along the heaviest children
    Position node = kNowhere;
    bool is_shared_memory;
  };

  uint64_t key_of_owner(OwnerIndex owner) const;
  void choose_owners(std::span<const HeldObjects::Pointer> held);
  void sort_blocks_into_groups();
  GroupIndex group_below(GroupIndex parent, CppClass type, Address block);
  GroupIndex heaviest_below(GroupIndex top) const;
  uint32_t library_of(GroupIndex group);
  Position node_of(GroupIndex group, Notes& notes);
  void attach(Position node, const Group& group, Notes& notes);

  const Tables tables_;
  PageVector<Group> groups_;
  HashMap<GroupIndex> tops_;         // by key_of_owner()
  HashMap<GroupIndex> children_;     // by parent and class
  PageVector<GroupIndex> contexts_;  // for each step, the group of the nearest C++ object
  PageVector<GroupIndex> described_;
  PageVector<std::string_view> path_;
};

}  // namespace gcdump::walker
