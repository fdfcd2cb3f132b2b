// Presents an SqlTable to SQLite as a virtual table.
#pragma once

#include <exception>

#include "analysis/query/sql_table.h"

struct sqlite3;

namespace gcdump {

struct VirtualTable {
  SqlTable table;
  // What one of its functions threw. An exception must not pass through SQLite's C code.
  std::exception_ptr failure;
};

// The table must outlive the database. Returns SQLite's status.
int add_virtual_table(sqlite3* database, VirtualTable& table);

}  // namespace gcdump
