// Accounts for every resident byte: takes the inventory, finds the owners, and writes the ledger.
#pragma once

#include "capture/walker/native/charges.h"
#include "capture/walker/native/reported_sizes.h"

namespace gcdump::walker {

class Accounting {
 public:
  Accounting(const Interpreter& interpreter, const Mappings& mappings, Inventory& inventory,
             Census& census, Names& names, Types& types)
      : interpreter_(interpreter),
        mappings_(mappings),
        inventory_(inventory),
        census_(census),
        names_(names),
        types_(types) {}

  Ownership& ownership() { return ownership_; }

  // Once every object has been described.
  void find_owners(std::span<const Position> holders, Describer& describer);
  std::span<const dump_writer::Object> shared_nodes() const { return charges_.nodes(); }
  // For memory that no pointer explains. This spoils the heap; see reported_sizes.h.
  void ask_objects(std::span<const Position> holders);
  void write(uint64_t rss, Notes& notes);

 private:
  // Unowned blocks of one size that one library leads to, or nothing.
  struct Group {
    uint32_t library;
    uint64_t size;  // 0 for all sizes that are too rare to list
    uint64_t count;
    uint64_t bytes;
    bool is_mapped;
  };

  void reserve_interpreter();
  void spread_from_variables();
  void charge_for_tail(Position holder);
  void add_up_blocks();
  void add_to_group(Group part);
  void write_groups(Notes& notes);
  void write_caveats(Notes& notes) const;
  std::string_view other_allocator() const;

  const Interpreter& interpreter_;
  const Mappings& mappings_;
  Inventory& inventory_;
  Census& census_;
  Names& names_;
  Types& types_;
  Ownership ownership_{interpreter_, mappings_, inventory_, census_, types_};
  Charges charges_{census_, names_, types_};
  HashMap<uint32_t> group_numbers_;  // from 1
  PageVector<Group> groups_;
  PageVector<dump_writer::Charge> reported_;
};

}  // namespace gcdump::walker
