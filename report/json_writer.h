// Writes JSON as it goes, since a list of garbage may have millions of entries.
#pragma once

#include <charconv>
#include <concepts>
#include <string>
#include <string_view>
#include <utility>

#include <fmt/format.h>
#include "report/text_sink.h"
#include "support/text.h"

namespace gcdump {

class JsonWriter {
 public:
  // Containers nested deeper than `open_depth` stand on one line.
  JsonWriter(TextSink sink, int open_depth) : sink_(std::move(sink)), open_depth_(open_depth) {}

  JsonWriter& key(std::string_view name) {
    value(name);
    text_ += open_depth_ > 0 ? ": " : ":";
    after_key_ = true;
    return *this;
  }

  void value(std::string_view text) {
    separate();
    append_json_string(text_, text);
  }
  void value(const char* text) { value(std::string_view(text)); }
  void value(std::nullptr_t) { literal("null"); }
  void value(bool flag) { literal(flag ? "true" : "false"); }
  void value(double number) { literal(fmt::format("{:.4f}", number)); }
  template <std::integral Number>
  void value(Number number) {
    char digits[24];
    literal({digits, std::to_chars(std::begin(digits), std::end(digits), number).ptr});
  }

  template <class Value>
  void field(std::string_view name, const Value& content) {
    key(name).value(content);
  }
  // Left out if it is empty, false or zero.
  template <class Value>
  void field_if(std::string_view name, const Value& content) {
    if (content != Value{}) field(name, content);
  }

  template <class Body>
  void object(Body body) {
    nest('{', body, '}');
  }
  template <class Body>
  void array(Body body) {
    nest('[', body, ']');
  }
  template <class Items, class Each>
  void objects(const Items& items, Each each) {
    array([&] {
      for (const auto& item : items) object([&] { each(item); });
    });
  }
  template <class Items>
  void values(const Items& items) {
    array([&] {
      for (const auto& item : items) value(item);
    });
  }

 private:
  void literal(std::string_view text) {
    separate();
    text_ += text;
  }

  void new_line(int depth) { text_.append("\n").append(2 * static_cast<size_t>(depth), ' '); }

  void separate() {
    if (std::exchange(after_key_, false) || depth_ == 0) return;
    const bool first = std::exchange(empty_, false);
    if (!first) text_ += ',';
    if (depth_ <= open_depth_) {
      new_line(depth_);
    } else if (!first && open_depth_ > 0) {
      text_ += ' ';
    }
  }

  // A value at the top ends its line, and all is then in the sink.
  template <class Body>
  void nest(char open, Body& body, char close) {
    separate();
    text_ += open;
    ++depth_;
    empty_ = true;
    body();
    if (depth_-- <= open_depth_ && !empty_) new_line(depth_);
    text_ += close;
    empty_ = false;
    if (depth_ == 0) text_ += '\n';
    if (depth_ == 0 || text_.size() > kFlushSize) {
      sink_(text_);
      text_.clear();
    }
  }

  static constexpr size_t kFlushSize = size_t{1} << 16;

  TextSink sink_;
  int open_depth_;
  std::string text_;
  int depth_ = 0;
  bool empty_ = true;
  bool after_key_ = false;
};

}  // namespace gcdump
