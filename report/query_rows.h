// The rows of `gcdump query` as a table, JSON or CSV.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "analysis/query/sql_table.h"
#include "report/style.h"
#include "report/text_sink.h"
#include "support/containers/big_vector.h"

namespace gcdump {

// It keeps the rows until the query has ended, since one that fails must leave no partial report.
class QueryRows {
 public:
  enum class Format : uint8_t { kTable, kJson, kCsv };

  QueryRows(Format format, std::vector<std::string> columns);

  void add(std::span<const SqlValue> row);
  size_t size() const { return count_; }
  // `is_cut_short` says that the query had more rows.
  void write(bool is_cut_short, const Style& style, const TextSink& sink) const;

 private:
  void append(std::string_view text) { std::ranges::copy(text, text_.extend(text.size())); }
  void write_table(const Style& style, const TextSink& sink) const;
  std::string table_line(std::string_view cells) const;

  const Format format_;
  const std::vector<std::string> columns_;
  std::vector<size_t> widths_;
  std::vector<bool> has_text_;
  BigVector<char> text_;  // a line for each row; a table has tabs between its cells
  size_t count_ = 0;
};

}  // namespace gcdump
