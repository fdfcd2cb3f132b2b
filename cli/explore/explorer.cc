#include "cli/explore/explorer.h"

#include <fmt/format.h>

#include <optional>

#include "cli/explore/screen.h"
#include "support/quantity.h"
#include "support/text.h"

namespace gcdump {
namespace {

// Breaks lines at spaces. The later parts of a line are indented a little more than the first.
std::vector<std::string> wrapped(const std::vector<std::string>& lines, size_t width) {
  std::vector<std::string> parts;
  for (std::string rest : lines) {
    const size_t indent = std::min({rest.find_first_not_of(' '), rest.size(), width / 4}) + 2;
    while (width > 2 * indent && display_width(rest) > width) {
      const size_t end = prefix_of(rest, width).size();
      const size_t space = rest.rfind(' ', end);
      const bool has_space = space != std::string::npos && space > end / 2;
      parts.push_back(rest.substr(0, has_space ? space : end));
      rest = std::string(indent, ' ') + rest.substr(has_space ? space + 1 : end);
    }
    parts.push_back(rest);
  }
  return parts;
}

class Explorer {
 public:
  explicit Explorer(const PageMaker& pages) : pages_(pages) { open(pages.causes()); }

  void run() {
    do {
      draw();
    } while (obey(Screen::wait_for_key()));
  }

 private:
  struct Visit {
    Page page;
    size_t selected = 0;
    size_t first_shown = 0;
  };

  Visit& current() { return history_.back(); }
  void open(Page page) { history_.push_back({std::move(page)}); }

  Page::Row selected_row() {
    const Page& page = current().page;
    return page.size == 0 ? Page::Row{.object = page.subject} : page.row(current().selected);
  }

  void draw() {
    Screen::start_frame();
    const Page& page = current().page;
    const auto width = static_cast<size_t>(std::max(Screen::width(), 1));
    screen_.draw_line(0, " " + with_end_visible(page.title, width - 1), Tone::kPlain, true);
    const std::vector<std::string> summary = wrapped(page.summary, width);
    const int last = Screen::height() - 1;
    if (page.is_text) {
      draw_text(summary, last);
    } else {
      // In a low terminal, the rows matter more than what is said about them.
      int row = 1;
      for (const std::string& line : summary) {
        if (row <= last / 3) screen_.draw_line(row++, line, Tone::kPlain);
      }
      if (page.size > 0) screen_.draw_line(row++, page.heading, Tone::kFaint);
      draw_rows(row, draw_details(row, last));
    }
    screen_.draw_line(last, footer(), Tone::kPlain, true);
    Screen::show_frame();
  }

  // The end of a path says most about where the user is.
  static std::string with_end_visible(std::string_view text, size_t width) {
    if (display_width(text) <= width) return std::string(text);
    return "…" + std::string(text.substr(prefix_of(text, display_width(text) - width + 1).size()));
  }

  void draw_text(const std::vector<std::string>& lines, int end) {
    rows_shown_ = std::max(end - 1, 1);
    size_t& first = current().selected;
    first = std::min(first, lines.size() - std::min(lines.size(), rows_shown_));
    for (size_t at = 0; at < rows_shown_ && first + at < lines.size(); ++at)
      screen_.draw_line(static_cast<int>(at) + 1, lines[first + at], Tone::kPlain);
  }

  // Below the rows, which keep a third of the room. Returns where it starts.
  int draw_details(int first_row, int end) {
    const std::vector<std::string> lines = wrapped(selected_row().details, Screen::width());
    if (lines.empty()) return end;
    const auto rows =
        static_cast<int>(std::min<size_t>(current().page.size, std::max((end - first_row) / 3, 1)));
    const int start = first_row + rows;
    for (int at = 0; at < static_cast<int>(lines.size()) && start + 1 + at < end; ++at) {
      const bool is_cut = start + 2 + at == end && at + 1 < static_cast<int>(lines.size());
      screen_.draw_line(start + 1 + at, is_cut ? "  … press i to read the rest" : lines[at],
                        is_cut    ? Tone::kFaint
                        : at == 0 ? Tone::kWarning
                                  : Tone::kPlain);
    }
    return start;
  }

  void draw_rows(int first_row, int end) {
    Visit& visit = current();
    rows_shown_ = std::max(end - first_row, 1);
    const size_t lowest = visit.selected - std::min(visit.selected, rows_shown_ - 1);
    const size_t to_fill = visit.page.size - std::min(visit.page.size, rows_shown_);
    visit.first_shown = std::clamp(std::min(visit.first_shown, to_fill), lowest, visit.selected);
    for (size_t at = 0; at < rows_shown_ && visit.first_shown + at < visit.page.size; ++at) {
      const size_t index = visit.first_shown + at;
      screen_.draw_line(first_row + static_cast<int>(at), visit.page.row(index).text, Tone::kPlain,
                        index == visit.selected);
    }
  }

  std::string footer() {
    if (typed_)
      return " Search or go to: " +
             with_end_visible(*typed_ + "_", std::max(Screen::width() - 18, 2));
    if (!message_.empty()) return " " + message_;
    const Visit& visit = current();
    const std::string place = visit.page.size == 0
                                  ? ""
                                  : fmt::format("  {} of {}", format_count(visit.selected + 1),
                                                format_count(visit.page.size));
    return " ? help  q quit  Enter open  ← back  r referrers  / search" + place;
  }

  // False to quit.
  bool obey(const Key& key) {
    if (key.kind == Key::Kind::kClosed) return false;
    if (key.kind == Key::Kind::kOther) return true;
    message_.clear();
    if (typed_) {
      edit_search(key, *typed_);
    } else if (key.letter == "q") {
      return false;
    } else if (!move(key)) {
      navigate(key);
    }
    return true;
  }

  void edit_search(const Key& key, std::string& text) {
    using enum Key::Kind;
    text += key.letter;
    if (key.kind == kBackspace && !text.empty()) {
      text.resize(prefix_of(text, display_width(text) - 1).size());
    } else if (key.kind == kEnter || key.kind == kEscape || key.kind == kBackspace) {
      if (key.kind == kEnter && !text.empty()) open(pages_.search(text));
      typed_.reset();
    }
  }

  bool move(const Key& key) {
    using enum Key::Kind;
    size_t& selected = current().selected;
    const Page& page = current().page;
    // A text learns its length only when it is drawn.
    const size_t last = page.is_text ? UINT32_MAX : page.size - std::min<size_t>(page.size, 1);
    if (key.kind == kUp || key.letter == "k") {
      selected -= std::min<size_t>(selected, 1);
    } else if (key.kind == kDown || key.letter == "j") {
      selected = std::min(selected + 1, last);
    } else if (key.kind == kPageUp) {
      selected -= std::min(selected, rows_shown_);
    } else if (key.kind == kPageDown || key.letter == " ") {
      selected = std::min(selected + rows_shown_, last);
    } else if (key.kind == kHome || key.letter == "g") {
      selected = 0;
    } else if (key.kind == kEnd || key.letter == "G") {
      selected = last;
    } else {
      return false;
    }
    return true;
  }

  void navigate(const Key& key) {
    using enum Key::Kind;
    const Page::Row row = selected_row();
    if (key.kind == kLeft || key.kind == kBackspace || key.kind == kEscape || key.letter == "h") {
      if (history_.size() > 1) history_.pop_back();
    } else if (key.kind == kEnter || key.kind == kRight || key.letter == "l") {
      if (row.open) open(row.open());
    } else if (key.letter == "r" || key.letter == "R") {
      const ObjectIndex object = key.letter == "r" ? row.object : current().page.subject;
      if (object != kNoObject) return open(pages_.referrers(object));
      message_ = "Only an object has referrers. Press Enter until one is selected.";
    } else if (key.letter == "i") {
      if (!row.details.empty()) return open(PageMaker::text("Details", row.details));
      if (row.object != kNoObject) open(pages_.details(row.object));
    } else if (key.letter == "/") {
      typed_.emplace();
    } else if (key.letter == "c") {
      history_.erase(history_.begin() + 1, history_.end());
    } else if (key.letter == "?") {
      if (current().page.title != PageMaker::help().title) open(PageMaker::help());
    }
  }

  const PageMaker& pages_;
  const Screen screen_;
  std::vector<Visit> history_;
  std::optional<std::string> typed_;  // while the user types a search
  std::string message_;
  size_t rows_shown_ = 1;
};

}  // namespace

void explore_in_terminal(const PageMaker& pages) { Explorer(pages).run(); }

}  // namespace gcdump
