#include "analysis/query/virtual_table.h"

#include <fmt/format.h>
#include <sqlite3.h>

#include <cmath>
#include <new>
#include <string>

namespace gcdump {
namespace {

struct Connection : sqlite3_vtab {
  VirtualTable* source;
};

struct Cursor : sqlite3_vtab_cursor {
  RowSet rows;
  size_t at;

  VirtualTable& source() const { return *static_cast<Connection*>(pVtab)->source; }
};

// A plan is the number of the column to look up, plus one.
constexpr int kFullScan = 0;

template <class Work>
int guarded(VirtualTable& source, Work work) {
  try {
    work();
    return SQLITE_OK;
  } catch (...) {
    source.failure = std::current_exception();
    return SQLITE_ERROR;
  }
}

int connect_table(sqlite3* database, void* context, int, const char* const*, sqlite3_vtab** result,
                  char**) {
  auto& source = *static_cast<VirtualTable*>(context);
  int status = SQLITE_ERROR;
  guarded(source, [&] {
    std::string columns;
    for (const SqlColumn& column : source.table.columns)
      columns += fmt::format("{}{} {}", columns.empty() ? "" : ", ", column.name,
                             column.type == SqlColumn::Type::kText ? "TEXT" : "INTEGER");
    *result = nullptr;
    if (sqlite3_declare_vtab(database, fmt::format("CREATE TABLE x({})", columns).c_str()) !=
        SQLITE_OK)
      return;
    *result = new Connection{{}, &source};
    status = SQLITE_OK;
  });
  return status;
}

int disconnect_table(sqlite3_vtab* connection) {
  delete static_cast<Connection*>(connection);
  return SQLITE_OK;
}

int choose_index(sqlite3_vtab* connection, sqlite3_index_info* plan) {
  const SqlTable& table = static_cast<Connection*>(connection)->source->table;
  double rows = table.usual_row_count;
  int chosen = -1;
  for (int at = 0; at < plan->nConstraint; ++at) {
    const auto& constraint = plan->aConstraint[at];
    if (constraint.usable == 0 || constraint.op != SQLITE_INDEX_CONSTRAINT_EQ ||
        constraint.iColumn < 0)
      continue;
    const SqlColumn& column = table.columns[constraint.iColumn];
    if (!column.find || column.rows_per_value >= rows ||
        sqlite3_stricmp(sqlite3_vtab_collation(plan, at), "BINARY") != 0)
      continue;
    rows = column.rows_per_value;
    chosen = at;
  }
  plan->idxNum = chosen < 0 ? kFullScan : plan->aConstraint[chosen].iColumn + 1;
  if (chosen >= 0) plan->aConstraintUsage[chosen] = {.argvIndex = 1, .omit = 1};
  plan->estimatedRows = std::llround(rows);
  plan->estimatedCost = rows;
  return SQLITE_OK;
}

int open_cursor(sqlite3_vtab*, sqlite3_vtab_cursor** result) {
  *result = new (std::nothrow) Cursor{};
  return *result != nullptr ? SQLITE_OK : SQLITE_NOMEM;
}

int close_cursor(sqlite3_vtab_cursor* cursor) {
  delete static_cast<Cursor*>(cursor);
  return SQLITE_OK;
}

// Converted as SQLite would to compare it with the column. NULL if no row can be equal to it.
SqlValue key_for(const SqlColumn& column, sqlite3_value* value) {
  if (column.type == SqlColumn::Type::kText) {
    if (sqlite3_value_type(value) == SQLITE_NULL || sqlite3_value_type(value) == SQLITE_BLOB)
      return {};
    const auto* text = reinterpret_cast<const char*>(sqlite3_value_text(value));
    if (text == nullptr) throw std::bad_alloc();
    return std::string_view(text, sqlite3_value_bytes(value));
  }
  const int type = sqlite3_value_numeric_type(value);
  const int64_t number = sqlite3_value_int64(value);
  const bool is_whole =
      type == SQLITE_INTEGER ||
      (type == SQLITE_FLOAT && sqlite3_value_double(value) == static_cast<double>(number));
  return is_whole ? SqlValue(number) : SqlValue();
}

int start_scan(sqlite3_vtab_cursor* base, int plan, const char*, int, sqlite3_value** values) {
  auto& cursor = *static_cast<Cursor*>(base);
  return guarded(cursor.source(), [&] {
    const SqlTable& table = cursor.source().table;
    cursor.at = 0;
    cursor.rows.list = {};
    cursor.rows.range = {0, plan == kFullScan ? table.row_count() : 0};
    if (plan == kFullScan) return;
    const SqlColumn& column = table.columns[plan - 1];
    const SqlValue key = key_for(column, values[0]);
    if (!std::holds_alternative<std::monostate>(key)) column.find(key, cursor.rows);
  });
}

int advance_cursor(sqlite3_vtab_cursor* cursor) {
  ++static_cast<Cursor*>(cursor)->at;
  return SQLITE_OK;
}

int is_at_end(sqlite3_vtab_cursor* base) {
  const auto& cursor = *static_cast<Cursor*>(base);
  return cursor.at >= cursor.rows.size() ? 1 : 0;
}

int read_column(sqlite3_vtab_cursor* base, sqlite3_context* result, int column) {
  const auto& cursor = *static_cast<Cursor*>(base);
  return guarded(cursor.source(), [&] {
    const SqlValue value = cursor.source().table.columns[column].read(cursor.rows[cursor.at]);
    if (const auto* number = std::get_if<int64_t>(&value)) sqlite3_result_int64(result, *number);
    if (const auto* text = std::get_if<std::string_view>(&value))
      sqlite3_result_text(result, text->empty() ? "" : text->data(), static_cast<int>(text->size()),
                          SQLITE_TRANSIENT);
  });
}

int read_row_number(sqlite3_vtab_cursor* base, sqlite3_int64* row) {
  const auto& cursor = *static_cast<Cursor*>(base);
  *row = cursor.rows[cursor.at];
  return SQLITE_OK;
}

// It has no xUpdate, so SQLite itself refuses to change a table.
const sqlite3_module kModule = {.xCreate = connect_table,
                                .xConnect = connect_table,
                                .xBestIndex = choose_index,
                                .xDisconnect = disconnect_table,
                                .xDestroy = disconnect_table,
                                .xOpen = open_cursor,
                                .xClose = close_cursor,
                                .xFilter = start_scan,
                                .xNext = advance_cursor,
                                .xEof = is_at_end,
                                .xColumn = read_column,
                                .xRowid = read_row_number};

}  // namespace

int add_virtual_table(sqlite3* database, VirtualTable& table) {
  const std::string module = fmt::format("gcdump_{}", table.table.name);
  const int status = sqlite3_create_module(database, module.c_str(), &kModule, &table);
  if (status != SQLITE_OK) return status;
  const std::string create =
      fmt::format("CREATE VIRTUAL TABLE {} USING {}", table.table.name, module);
  return sqlite3_exec(database, create.c_str(), nullptr, nullptr, nullptr);
}

}  // namespace gcdump
