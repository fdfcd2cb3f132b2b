// Standard error: messages, and progress for long work.
#pragma once

#include <condition_variable>
#include <mutex>
#include <optional>
#include <string>
#include <thread>

#include "analysis/results/report.h"
#include "report/style.h"
#include "support/output_file.h"

namespace gcdump {

// Colour on a terminal, unless NO_COLOR is set.
Style style_for(const OutputFile& output);

void print_error(std::string_view message);
void print_note(std::string_view message);
// A line that is only for a terminal.
void print_progress(std::string_view message);
void print_warnings(const HeapFacts& heap);

// A bar that appears on a terminal once the work has taken a while, and leaves no trace.
class Progress {
 public:
  explicit Progress(std::string_view task);
  Progress(const Progress&) = delete;
  Progress& operator=(const Progress&) = delete;
  ~Progress();

  void set(std::optional<double> fraction);

 private:
  void draw_until_done();

  std::string task_;
  std::mutex mutex_;
  std::condition_variable finished_;
  std::optional<double> fraction_;
  bool done_ = false;
  std::thread painter_;
};

}  // namespace gcdump
