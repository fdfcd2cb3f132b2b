// A table that SQL can read, described by functions of its row numbers. It has no copy of the data.
#pragma once

#include <functional>
#include <span>
#include <string_view>
#include <variant>
#include <vector>

#include "support/containers/index_range.h"

namespace gcdump {

// Text has to stay valid only until the next value is read. std::monostate is NULL.
using SqlValue = std::variant<std::monostate, int64_t, double, std::string_view>;

// The rows that a lookup found: those in `list`, and then those in `range`.
struct RowSet {
  std::span<const uint32_t> list;
  IndexRange range;
  std::vector<uint32_t> room;  // for a list that no index has; a cursor reuses it

  size_t size() const { return list.size() + range.size(); }
  uint32_t operator[](size_t at) const {
    return at < list.size() ? list[at] : range.from + static_cast<uint32_t>(at - list.size());
  }
};

struct SqlColumn {
  enum class Type : uint8_t { kInteger, kText };

  std::string_view name;
  Type type;
  std::function<SqlValue(uint32_t row)> read;
  // For a column with an index: finds the rows that have a value of the column's type. It is not
  // asked for NULL.
  std::function<void(const SqlValue& value, RowSet& rows)> find;
  double rows_per_value = 1;  // a rough figure, by which SQLite orders a join
};

struct SqlTable {
  std::string_view name;
  std::function<uint32_t()> row_count;
  double usual_row_count;  // a query is planned before its heap is loaded
  std::vector<SqlColumn> columns;
};

}  // namespace gcdump
