#include "formats/dump_reader.h"

#include <fmt/format.h>

#include <algorithm>
#include <atomic>
#include <condition_variable>
#include <cstring>
#include <exception>
#include <mutex>
#include <system_error>
#include <thread>

#include "formats/foreign.h"
#include "formats/record_parser.h"
#include "support/containers/big_vector.h"
#include "support/error.h"

namespace gcdump {
namespace {

constexpr size_t kChunkSize = size_t{1} << 18;
constexpr size_t kSniffSize = 4096;
// Reading and loading are serial, and take about half of the time.
constexpr unsigned kMostThreads = 4;

constexpr std::string_view kNoHeader =
    R"(not a gcdump dump: the first record must be {"format":"gcdump","version":1})";

// Cuts the input into chunks of whole lines.
class LineChunker {
 public:
  LineChunker(Input& input, char newline) : input_(input), newline_(newline) {}

  // Empty at the end. Throws BadRecord for a line past the limit.
  std::string_view next(BigVector<char>& buffer) {
    size_t size = rest_.size();
    make_room(buffer, size);
    rest_.copy(buffer.data(), size);
    rest_.clear();
    while (!ended_) {
      make_room(buffer, size);
      const size_t count = input_.read(buffer.data() + size, kChunkSize);
      ended_ = count == 0;
      const std::string_view added(buffer.data() + size, count);
      size += count;
      if (added.find(newline_) != std::string_view::npos) {
        rest_ = added.substr(added.rfind(newline_) + 1);
        break;
      }
      if (size > kMaxLineLength) {
        throw BadRecord(
            fmt::format("the line is longer than the limit of {} bytes", kMaxLineLength));
      }
    }
    return {buffer.data(), size - rest_.size()};
  }

 private:
  static void make_room(BigVector<char>& buffer, size_t used) {
    buffer.grow_to(used + kChunkSize + kParserPadding);
  }

  Input& input_;
  char newline_;
  std::string rest_;
  bool ended_ = false;
};

// Each thread takes a chunk, parses it alone, and waits for its turn to hand the records on.
// Faults wait for their turn too, so that the first in the file is the one reported.
class Reader {
 public:
  Reader(Input& input, const DumpListener& listener, char newline)
      : input_(input), listener_(listener), newline_(newline), chunker_(input, newline) {}

  void run() {
    std::vector<std::thread> threads;
    const unsigned count = std::min(kMostThreads, std::thread::hardware_concurrency());
    threads.reserve(count);
    try {
      while (threads.size() + 1 < count) threads.emplace_back([this] { work(); });
    } catch (const std::system_error&) {
      // Under a tight limit, fewer threads do the same work.
    }
    work();
    for (std::thread& thread : threads) thread.join();
    if (failure_) std::rethrow_exception(failure_);
    if (!started_) fail(1, "the file holds no records, so it is empty or not a gcdump dump");
    if (!ended_) fail(line_ - 1, "the file is cut short: it stops before its end record");
  }

 private:
  struct Turn {
    uint64_t number = 0;
    ParsedLines parsed;
    std::optional<double> progress;
    std::exception_ptr failure;
  };

  void work() noexcept {
    BigVector<char> buffer;
    std::optional<RecordParser> parser;
    while (!stopped_) {
      Turn turn;
      try {
        const std::string_view text = take_chunk(buffer, turn);
        if (!parser) parser.emplace(newline_);
        turn.parsed = parser->parse(text);
      } catch (const BadRecord& fault) {
        turn.parsed.fault = fault.what();
      } catch (...) {
        turn.failure = std::current_exception();
      }
      take_turn(turn);
    }
  }

  std::string_view take_chunk(BigVector<char>& buffer, Turn& turn) {
    const std::lock_guard lock(reading_);
    turn.number = chunks_++;
    if (stopped_) return {};
    try {
      const std::string_view text = chunker_.next(buffer);
      turn.progress = input_.progress();
      if (text.empty()) stopped_ = true;
      return text;
    } catch (...) {
      stopped_ = true;
      throw;
    }
  }

  void take_turn(Turn& turn) {
    std::unique_lock lock(delivering_);
    turn_changed_.wait(lock, [&] { return delivered_ == turn.number; });
    try {
      if (!failure_) deliver(turn);
    } catch (...) {
      failure_ = std::current_exception();
      stopped_ = true;
    }
    ++delivered_;
    turn_changed_.notify_all();
  }

  void deliver(Turn& turn) {
    if (turn.failure) std::rethrow_exception(turn.failure);
    for (auto& [offset, record] : turn.parsed.records) {
      try {
        check_order(record);
        listener_.on_record(record, line_ + offset);
      } catch (const BadRecord& fault) {
        fail(line_ + offset + fault.lines_further, fault.what());
      }
    }
    line_ += turn.parsed.lines;
    if (!turn.parsed.fault.empty()) {
      const bool cut = turn.parsed.fault_in_unfinished_line && !ended_ &&
                       turn.parsed.fault.starts_with("not valid JSON");
      fail(line_, cut ? "the file is cut short in the middle of a record" : turn.parsed.fault);
    }
    if (!started_ && turn.parsed.unknown_records > 0) fail(1, kNoHeader);
    if (listener_.on_progress) listener_.on_progress(turn.progress);
  }

  void check_order(const Record& record) {
    const bool header = std::holds_alternative<Header>(record);
    if (ended_) throw BadRecord("a record follows the end record; a file holds one dump");
    if (!started_ && !header) throw BadRecord(std::string(kNoHeader));
    if (started_ && header) throw BadRecord("a second header; a file holds one dump");
    started_ = true;
    ended_ = std::holds_alternative<EndRecord>(record);
  }

  [[noreturn]] void fail(uint64_t line, std::string_view cause) const {
    throw Error(fmt::format("{}: line {}: {}", input_.name(), line, cause));
  }

  Input& input_;
  const DumpListener& listener_;
  const char newline_;
  std::atomic<bool> stopped_ = false;

  std::mutex reading_;
  LineChunker chunker_;
  uint64_t chunks_ = 0;

  std::mutex delivering_;
  std::condition_variable turn_changed_;
  uint64_t delivered_ = 0;
  uint64_t line_ = 1;
  bool started_ = false;
  bool ended_ = false;
  std::exception_ptr failure_;
};

}  // namespace

void read_dump(Input& input, const DumpListener& listener) {
  input.decode_text();
  const std::string_view start = input.peek(kSniffSize);
  if (start.empty()) throw Error(fmt::format("{}: byte 0: the file is empty", input.name()));
  if (const auto explanation = explain_foreign(start)) {
    throw Error(fmt::format("{}: byte 0: {}", input.name(), *explanation));
  }
  const bool carriage_returns =
      start.find('\n') == std::string_view::npos && start.find("}\r{") != std::string_view::npos;
  Reader(input, listener, carriage_returns ? '\r' : '\n').run();
}

Header read_header(Input input) {
  // An exception is the only way for a listener to stop the reader's threads.
  struct Found : std::exception {};
  Header header;
  try {
    read_dump(input, {[&](Record& record, uint64_t /*line*/) {
                header = std::get<Header>(std::move(record));
                throw Found();
              }});
  } catch (const Found&) {
    // The rest is not needed.
  }
  return header;
}

}  // namespace gcdump
