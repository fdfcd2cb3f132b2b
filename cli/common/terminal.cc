#include "cli/common/terminal.h"

#include <fmt/format.h>

#include <atomic>
#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <system_error>

#include <csignal>
#include "support/console.h"
#include "support/text.h"

namespace gcdump {
namespace {

using namespace std::chrono_literals;

constexpr const char* kEraseLine = "\r\x1b[K";

// Counted from the start of the command, so that a second stage does not wait again.
const auto kBarAppears = std::chrono::steady_clock::now() + 300ms;
std::atomic<bool> bar_is_drawn = false;

std::string_view environment(const char* name) {
  const char* value = std::getenv(name);
  return value == nullptr ? "" : value;
}

bool has_screen(bool is_terminal) { return is_terminal && environment("TERM") != "dumb"; }

bool stderr_has_screen() { return has_screen(takes_escapes(stderr)); }

Style style_if(bool screen) { return {screen && environment("NO_COLOR").empty()}; }

void erase_bar() {
  if (bar_is_drawn.exchange(false)) write_bytes(stderr, kEraseLine);
}

void print_message(Tone tone, std::string_view label, std::string_view message) {
  const Style style = style_if(stderr_has_screen());
  erase_bar();
  write_bytes(stderr, fmt::format("{} {}\n", style(tone, label), printable(message)));
}

std::string bar(std::optional<double> fraction, int tick) {
  constexpr int kWidth = 24;
  constexpr int kRunner = 4;
  std::string text;
  for (int cell = 0; cell < kWidth; ++cell) {
    const bool lit =
        fraction ? cell < *fraction * kWidth : (cell + kWidth - tick % kWidth) % kWidth < kRunner;
    text += lit ? "█" : "░";
  }
  return fraction ? fmt::format("{} {:3.0f}%", text, std::min(*fraction, 1.0) * 100) : text;
}

}  // namespace

Style style_for(const OutputFile& output) { return style_if(has_screen(output.takes_escapes())); }

void print_error(std::string_view message) { print_message(Tone::kBad, "gcdump: error:", message); }

void print_note(std::string_view message) { print_message(Tone::kFaint, "gcdump:", message); }

void print_progress(std::string_view message) {
  if (!message.empty() && stderr_has_screen()) print_note(message);
}

void print_warnings(const HeapFacts& heap) {
  for (const std::string& warning : heap.warnings)
    print_message(Tone::kWarning, "gcdump: warning:", warning);
}

Progress::Progress(std::string_view task) : task_(shorten(printable(task), 44)) {
  try {
    if (stderr_has_screen()) painter_ = std::thread([this] { draw_until_done(); });
  } catch (const std::system_error&) {
    // The work matters more than its bar.
  }
}

Progress::~Progress() {
  {
    const std::lock_guard lock(mutex_);
    done_ = true;
  }
  finished_.notify_one();
  if (painter_.joinable()) painter_.join();
  erase_bar();
}

void Progress::set(std::optional<double> fraction) {
  const std::lock_guard lock(mutex_);
  fraction_ = fraction;
}

void Progress::draw_until_done() {
#ifndef _WIN32
  // Other threads hold signals back in order to wait for them, and this one must not take those.
  sigset_t all;
  sigfillset(&all);
  pthread_sigmask(SIG_BLOCK, &all, nullptr);
#endif
  std::unique_lock lock(mutex_);
  auto next = std::max(kBarAppears, std::chrono::steady_clock::now() + 30ms);
  for (int tick = 0; !finished_.wait_until(lock, next, [this] { return done_; }); ++tick) {
    bar_is_drawn = true;
    write_bytes(stderr, fmt::format("{}{} {}", kEraseLine, bar(fraction_, tick), task_));
    next = std::chrono::steady_clock::now() + 80ms;
  }
}

}  // namespace gcdump
