#include "analysis/query/query.h"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <sqlite3.h>

#include <set>

#include "support/error.h"
#include "support/text.h"

namespace gcdump {
namespace {

constexpr std::string_view kOnlySelect =
    "the query can only read the heap, so it must be a SELECT that changes nothing and opens no "
    "file";

// Everything that is not listed here is denied, such as ATTACH, VACUUM INTO and PRAGMA.
int authorize(void* was_denied, int action, const char* first, const char* second, const char*,
              const char*) {
  const auto is = [](const char* name, const char* wanted) {
    return name != nullptr && sqlite3_stricmp(name, wanted) == 0;
  };
  const bool is_allowed =
      action == SQLITE_SELECT || action == SQLITE_READ || action == SQLITE_RECURSIVE ||
      // SQLite asks this when it sets up a function such as json_each(), and changes nothing.
      (action == SQLITE_UPDATE && is(first, "sqlite_master")) ||
      (action == SQLITE_PRAGMA && is(first, "table_info")) ||
      (action == SQLITE_FUNCTION && !is(second, "load_extension") && !is(second, "fts3_tokenizer"));
  *static_cast<bool*>(was_denied) |= !is_allowed;
  return is_allowed ? SQLITE_OK : SQLITE_DENY;
}

// `room` keeps the text of a blob, which is written in hexadecimal.
SqlValue value_in(sqlite3_stmt* statement, int column, std::string& room) {
  const int type = sqlite3_column_type(statement, column);
  if (type == SQLITE_NULL) return {};
  if (type == SQLITE_INTEGER) return int64_t{sqlite3_column_int64(statement, column)};
  if (type == SQLITE_FLOAT) return sqlite3_column_double(statement, column);
  const auto* start = static_cast<const char*>(sqlite3_column_blob(statement, column));
  const std::string_view bytes(start,
                               start == nullptr ? 0 : sqlite3_column_bytes(statement, column));
  if (type == SQLITE_TEXT) return bytes;
  room.clear();
  for (const char byte : bytes) room += fmt::format("{:02x}", static_cast<uint8_t>(byte));
  return std::string_view(room);
}

// Such as " at line 2, column 7", where SQLite is new enough to tell.
std::string place_of_error([[maybe_unused]] sqlite3* database,
                           [[maybe_unused]] std::string_view sql) {
#if SQLITE_VERSION_NUMBER >= 3038000
  const int offset = sqlite3_error_offset(database);
  if (offset < 0 || static_cast<size_t>(offset) >= sql.size()) return "";
  const std::string_view before = sql.substr(0, offset);
  return fmt::format(" at line {}, column {}", std::ranges::count(before, '\n') + 1,
                     display_width(before.substr(before.rfind('\n') + 1)) + 1);
#else
  return "";
#endif
}

}  // namespace

Query::Query(const std::string& sql)
    : database_(nullptr, sqlite3_close), statement_(nullptr, sqlite3_finalize) {
  open_database();
  const char* rest = nullptr;
  sqlite3_stmt* first = nullptr;
  const int status = sqlite3_prepare_v2(database_.get(), sql.c_str(), -1, &first, &rest);
  statement_.reset(first);
  if (status != SQLITE_OK) fail(sql);
  if (first == nullptr) throw UsageError("the query is empty; try \"select * from types\"");
  if (sqlite3_stmt_readonly(first) == 0) throw UsageError(std::string(kOnlySelect));
  if (sqlite3_bind_parameter_count(first) > 0)
    throw UsageError("the query has a parameter, such as ? or :name; write its value instead");

  sqlite3_stmt* second = nullptr;
  const bool has_more =
      sqlite3_prepare_v2(database_.get(), rest, -1, &second, nullptr) != SQLITE_OK ||
      second != nullptr;
  sqlite3_finalize(second);
  if (has_more) throw UsageError("the query has more than one statement; give only one");
  name_columns();
}

void Query::open_database() {
  sqlite3* database = nullptr;
  int status =
      sqlite3_open_v2(":memory:", &database, SQLITE_OPEN_READWRITE | SQLITE_OPEN_NOMUTEX, nullptr);
  database_.reset(database);
  // Otherwise a large sort spills into a temporary file.
  if (status == SQLITE_OK)
    status = sqlite3_exec(database, "PRAGMA temp_store = MEMORY", nullptr, nullptr, nullptr);
  for (SqlTable& table : heap_tables_.define()) {
    if (status == SQLITE_OK)
      status = add_virtual_table(database, tables_.emplace_back(VirtualTable{std::move(table)}));
  }
  if (status != SQLITE_OK)
    throw Error(fmt::format("SQLite did not start: {}", sqlite3_errstr(status)));
  sqlite3_limit(database, SQLITE_LIMIT_ATTACHED, 0);
  sqlite3_set_authorizer(database, authorize, &was_denied_);
}

// A join may select two columns with one name, but the keys of a JSON object must differ.
void Query::name_columns() {
  std::set<std::string> taken;
  for (int column = 0; column < sqlite3_column_count(statement_.get()); ++column) {
    const char* const given = sqlite3_column_name(statement_.get(), column);
    if (given == nullptr) throw std::bad_alloc();
    std::string name = given;
    for (int number = 1; !taken.insert(name).second; ++number)
      name = fmt::format("{}:{}", given, number);
    columns_.push_back(name);
  }
}

void Query::run(HeapSession& session, const std::function<bool(std::span<const SqlValue>)>& take) {
  heap_tables_.open(session);
#if SQLITE_VERSION_NUMBER >= 3031000
  sqlite3_hard_heap_limit64(
      static_cast<int64_t>(std::clamp<uint64_t>(memory_budget_left(), 1, INT64_MAX)));
#endif
  std::vector<SqlValue> row(columns_.size());
  std::vector<std::string> rooms(columns_.size());
  int status = SQLITE_OK;
  while ((status = sqlite3_step(statement_.get())) == SQLITE_ROW) {
    for (size_t column = 0; column < row.size(); ++column)
      row[column] = value_in(statement_.get(), static_cast<int>(column), rooms[column]);
    if (!take(row)) return;
  }
  if (status != SQLITE_DONE) fail();
}

std::string Query::advice_on(std::string_view message) const {
  std::vector<std::string> tables;
  std::vector<std::string> columns;
  for (const VirtualTable& each : tables_) {
    tables.emplace_back(each.table.name);
    for (const SqlColumn& column : each.table.columns)
      columns.push_back(fmt::format("{}.{}", each.table.name, column.name));
  }
  if (message.starts_with("no such table: "))
    return fmt::format("the tables are {}", fmt::join(tables, ", "));
  if (!message.starts_with("no such column: ")) return "";
  const std::vector<std::string> similar =
      closest(message.substr(message.find_last_of(" .") + 1), columns, 3);
  return similar.empty() ? "`gcdump query --help` lists the columns"
                         : fmt::format("did you mean {}?", fmt::join(similar, ", "));
}

void Query::fail(const std::string& sql) {
  for (const VirtualTable& table : tables_) {
    if (table.failure) std::rethrow_exception(table.failure);
  }
  if (sqlite3_errcode(database_.get()) == SQLITE_NOMEM)
    throw Error(
        "the query needs more memory than is allowed; select fewer rows, or raise --max-memory");
  const std::string_view message = sqlite3_errmsg(database_.get());
  if (was_denied_ || message.ends_with("may not be modified"))
    throw UsageError(std::string(kOnlySelect));
  const std::string advice = advice_on(message);
  throw UsageError(fmt::format("the query{}: {}{}{}", place_of_error(database_.get(), sql), message,
                               advice.empty() ? "" : "; ", advice));
}

std::string describe_sql_tables() {
  std::string text;
  for (const SqlTable& table : HeapTables().define()) {
    std::vector<std::string_view> names;
    names.reserve(table.columns.size());
    for (const SqlColumn& column : table.columns) names.push_back(column.name);
    text += fmt::format("  {}({})\n", table.name, fmt::join(names, ", "));
  }
  return text;
}

}  // namespace gcdump
