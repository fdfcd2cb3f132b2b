// One SQL statement over a heap. It can read the heap's tables, and can do nothing else.
#pragma once

#include <deque>
#include <memory>

#include "analysis/query/heap_tables.h"
#include "analysis/query/virtual_table.h"

struct sqlite3_stmt;

namespace gcdump {

class Query {
 public:
  // Throws UsageError for bad SQL. It needs no heap, so a mistake shows before the long work.
  explicit Query(const std::string& sql);
  Query(const Query&) = delete;
  Query& operator=(const Query&) = delete;
  ~Query() = default;

  // No two are the same.
  const std::vector<std::string>& columns() const { return columns_; }

  // Calls `take` with each row for as long as it returns true.
  void run(HeapSession& session, const std::function<bool(std::span<const SqlValue>)>& take);

 private:
  void open_database();
  void name_columns();
  std::string advice_on(std::string_view message) const;
  [[noreturn]] void fail(const std::string& sql = "");

  HeapTables heap_tables_;
  std::deque<VirtualTable> tables_;
  std::unique_ptr<sqlite3, int (*)(sqlite3*)> database_;
  std::unique_ptr<sqlite3_stmt, int (*)(sqlite3_stmt*)> statement_;
  std::vector<std::string> columns_;
  bool was_denied_ = false;
};

// A line for each table, with its columns.
std::string describe_sql_tables();

}  // namespace gcdump
