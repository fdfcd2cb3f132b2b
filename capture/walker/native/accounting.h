// Accounts for every resident byte: takes the inventory, finds the owners, and writes the ledger.
#pragma once

#include "capture/walker/native/reported_sizes.h"
#include "capture/walker/native/structures.h"
#include "capture/walker/native/unowned_groups.h"

namespace gcdump::walker {

class Accounting {
 public:
  Accounting(const Runtime& runtime, const Mappings& mappings, Inventory& inventory, Census& census,
             Names& names, Types& types, Describer& describer)
      : runtime_(runtime),
        mappings_(mappings),
        inventory_(inventory),
        census_(census),
        names_(names),
        types_(types),
        describer_(describer) {}

  Ownership& ownership() { return ownership_; }

  const Charges& charges() const { return charges_; }

  // Once every object has been described.
  void find_owners(std::span<const Position> holders,
                   std::span<const Guesser::BackPointer> back_pointers,
                   Range interpreter_variables);
  void add_nodes(Notes& notes);
  void write_nodes(dump_writer::Lines& out) const { nodes_.write(out); }
  // This spoils the heap; see reported_sizes.h.
  void ask_objects(std::span<const Position> holders, Notes& notes);
  void write(uint64_t rss, Notes& notes);

 private:
  void reserve_interpreter();
  void spread_from_variables(Range interpreter_variables);
  void charge_for_tail(Position holder);
  void add_up_blocks();
  void ask_for_sizes(std::span<const Position> holders);
  void ask_views(std::span<const Position> holders, Notes& notes);
  void write_caveats(Notes& notes) const;
  std::string_view unreadable_allocator() const;

  const Runtime& runtime_;
  const Mappings& mappings_;
  Inventory& inventory_;
  Census& census_;
  Names& names_;
  Types& types_;
  Describer& describer_;
  HeldObjects held_{runtime_, census_};
  CppClasses classes_{mappings_, names_};
  Ownership ownership_{runtime_, mappings_, inventory_, census_, types_, held_, classes_};
  NativeNodes nodes_{census_, describer_};
  Charges charges_{census_, names_, types_};
  Structures structures_{
      {mappings_, inventory_, census_, ownership_, charges_, classes_, names_, types_, nodes_}};
  UnownedGroups unowned_{mappings_, names_};
  ReportedSizes sizes_{runtime_, types_};
  PageVector<dump_writer::Charge> reported_;
  PageVector<dump_writer::Charge> views_;
};

}  // namespace gcdump::walker
