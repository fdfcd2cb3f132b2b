// The tables of `gcdump query`. docs/exploring.md describes their columns.
#pragma once

#include <array>
#include <optional>
#include <string>
#include <unordered_map>

#include "analysis/query/sql_table.h"
#include "analysis/session/heap_session.h"

namespace gcdump {

class HeapTables {
 public:
  // Their rows can be read only after open().
  std::vector<SqlTable> define();
  void open(HeapSession& session);

 private:
  SqlTable objects_table();
  SqlTable refs_table();
  SqlTable types_table();
  SqlTable roots_table();

  const Heap& heap() const { return session_->heap(); }
  // A session locks a mutex to give out an index, which is too slow for every row.
  template <class Index>
  const Index& once(const Index*& known, const Index& (HeapSession::*make)()) {
    return *(known != nullptr ? known : known = &(session_->*make)());
  }
  const Vocabulary& vocabulary() const { return *vocabulary_; }
  const CollectedHeap& collected() { return once(collected_, &HeapSession::collected); }
  const RetainedSizes& retained() { return once(retained_, &HeapSession::retained); }
  const EdgeTable& edges() { return once(edges_, &HeapSession::edges); }
  const PathTree& path_tree() { return once(path_tree_, &HeapSession::path_tree); }
  const std::vector<TypeTotals>& type_totals();

  SqlValue id_of(ObjectIndex object);
  ObjectIndex object_with_id(const SqlValue& id);
  SqlValue string_or_null(StringIndex string) const;
  SqlValue keep(std::string text);
  SqlValue holder_of(ObjectIndex object);
  ObjectIndex owner_of_attribute(EdgeIndex edge, ObjectIndex source);
  SqlValue name_of_edge(EdgeIndex edge);
  void find_edges_from(ObjectIndex source, RowSet& rows);

  HeapSession* session_ = nullptr;
  const Vocabulary* vocabulary_ = nullptr;
  const CollectedHeap* collected_ = nullptr;
  const RetainedSizes* retained_ = nullptr;
  const EdgeTable* edges_ = nullptr;
  const PathTree* path_tree_ = nullptr;
  const IdIndex* ids_ = nullptr;
  const Groups* edges_by_target_ = nullptr;
  const Groups* objects_by_type_ = nullptr;

  std::unordered_map<std::string_view, TypeIndex> types_by_name_;
  std::optional<std::vector<TypeTotals>> type_totals_;
  std::unordered_map<std::string_view, uint32_t> rows_of_types_;  // in type_totals_
  std::unordered_map<PatternIndex, std::string> holders_;
  std::vector<uint32_t> roots_by_object_;
  // A join mostly looks up an id that it has just read, and then needs no index of ids.
  std::array<ObjectIndex, 256> recently_read_{};
  std::string text_;  // the last value that had to be put together
};

}  // namespace gcdump
