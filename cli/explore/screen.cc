#include "cli/explore/screen.h"

#include <fmt/format.h>
#include <langinfo.h>
#include <termios.h>
#include <unistd.h>

#include <array>
#include <climits>
#include <clocale>
#include <csignal>
#include <cstdlib>
#include <cwchar>

#include "support/console.h"
#include "support/error.h"
#include "support/text.h"

#define NCURSES_NOMACROS
#define NCURSES_WIDECHAR 1
#include <curses.h>

namespace gcdump {
namespace {

// Every signal that would end the program, apart from SIGKILL. ncurses handles Ctrl-Z itself.
constexpr std::array kEndingSignals = {SIGHUP,  SIGINT,  SIGQUIT, SIGILL,  SIGTRAP, SIGABRT,
                                       SIGBUS,  SIGFPE,  SIGUSR1, SIGSEGV, SIGUSR2, SIGPIPE,
                                       SIGALRM, SIGTERM, SIGXCPU, SIGSYS};

// endwin() is not safe in a signal handler, so what it would do is prepared beforehand.
struct TerminalState {
  termios modes;
  std::string escapes;
  std::array<struct sigaction, kEndingSignals.size()> handlers;
} earlier_state;

void restore_handlers() {
  for (size_t at = 0; at < kEndingSignals.size(); ++at)
    sigaction(kEndingSignals[at], &earlier_state.handlers[at], nullptr);
}

void restore_and_end(int signal) {
  // While the program is suspended or in the background, the terminal belongs to the shell.
  if (const pid_t owner = tcgetpgrp(STDOUT_FILENO); owner < 0 || owner == getpgrp()) {
    [[maybe_unused]] const ssize_t written =
        write(STDOUT_FILENO, earlier_state.escapes.data(), earlier_state.escapes.size());
    tcsetattr(STDOUT_FILENO, TCSANOW, &earlier_state.modes);
  }
  restore_handlers();
  std::raise(signal);
}

void restore_on_signals() {
  struct sigaction action {};
  action.sa_handler = restore_and_end;
  for (size_t at = 0; at < kEndingSignals.size(); ++at) {
    sigaction(kEndingSignals[at], nullptr, &earlier_state.handlers[at]);
    if (earlier_state.handlers[at].sa_handler != SIG_IGN)
      sigaction(kEndingSignals[at], &action, nullptr);
  }
}

// Plain text, a visible cursor, the usual keypad and the screen from before.
std::string escapes_to_leave() {
  std::string escapes;
  for (std::string name : {"sgr0", "cnorm", "rmkx", "rmcup"}) {
    const char* text = tigetstr(name.data());
    if (text == nullptr || text == reinterpret_cast<char*>(-1)) continue;
    // What follows is a delay for a very old terminal, and not to be sent.
    const std::string_view sequence = text;
    escapes += sequence.substr(0, sequence.find("$<"));
  }
  return escapes;
}

// All of gcdump's output is UTF-8, also over an SSH connection that has set no locale.
void use_utf8() {
  for (const char* name : {"", "C.UTF-8", "en_US.UTF-8"}) {
    if (std::setlocale(LC_CTYPE, name) != nullptr &&
        std::string_view(nl_langinfo(CODESET)) == "UTF-8")
      return;
  }
}

short colour_of(Tone tone) {
  switch (tone) {
    case Tone::kBad:
      return COLOR_RED;
    case Tone::kWarning:
      return COLOR_YELLOW;
    case Tone::kGood:
      return COLOR_GREEN;
    case Tone::kName:
      return COLOR_CYAN;
    default:
      return COLOR_BLACK;
  }
}

Key::Kind kind_of_function_key(wint_t key) {
  using enum Key::Kind;
  constexpr std::pair<int, Key::Kind> kKeys[] = {
      {KEY_UP, kUp},        {KEY_DOWN, kDown},          {KEY_LEFT, kLeft}, {KEY_RIGHT, kRight},
      {KEY_PPAGE, kPageUp}, {KEY_NPAGE, kPageDown},     {KEY_HOME, kHome}, {KEY_END, kEnd},
      {KEY_ENTER, kEnter},  {KEY_BACKSPACE, kBackspace}};
  for (const auto& [code, kind] : kKeys) {
    if (static_cast<wint_t>(code) == key) return kind;
  }
  return kOther;
}

}  // namespace

void Screen::check_terminal() {
  const char* const type = std::getenv("TERM");
  if (!is_terminal(stdout) || (type != nullptr && std::string_view(type) == "dumb"))
    throw UsageError(
        "explore needs a terminal; use `ssh -t` or `docker exec -it`, or use `gcdump show`, which "
        "prints text");
}

Screen::Screen() {
  use_utf8();
  // The heap may have come from standard input.
  input_ = is_terminal(stdin) ? stdin : std::fopen("/dev/tty", "r");
  if (input_ == nullptr)
    throw UsageError("explore needs a keyboard, but standard input is not a terminal");
  tcgetattr(STDOUT_FILENO, &earlier_state.modes);
  // ncurses would keep to the size in these, whatever the terminal's size becomes.
  unsetenv("LINES");
  unsetenv("COLUMNS");
  // A server often has no description of the terminal that the user logs in from.
  const SCREEN* opened = nullptr;
  for (const char* type : {static_cast<const char*>(nullptr), "xterm-256color", "xterm", "vt100"}) {
    if (opened == nullptr) opened = newterm(type, stdout, input_);
  }
  if (opened == nullptr)
    throw Error("no description of this terminal was found; install the package ncurses-base");
  earlier_state.escapes = escapes_to_leave();
  restore_on_signals();

  constexpr int kEscapeDelayMs = 50;
  constexpr int kLongestWaitMs = 500;
  cbreak();
  noecho();
  keypad(stdscr, true);
  set_escdelay(kEscapeDelayMs);
  // A change of size that comes just before ncurses starts to wait is seen only when it stops.
  wtimeout(stdscr, kLongestWaitMs);
  curs_set(0);
  const char* const no_colour = std::getenv("NO_COLOR");
  has_colours_ = (no_colour == nullptr || *no_colour == '\0') && has_colors() &&
                 start_color() == OK && use_default_colors() == OK;
  for (short colour = COLOR_RED; has_colours_ && colour <= COLOR_CYAN; ++colour)
    init_pair(colour, colour, -1);
}

Screen::~Screen() {
  endwin();
  restore_handlers();
  if (input_ != stdin) std::fclose(input_);
}

int Screen::height() { return getmaxy(stdscr); }
int Screen::width() { return getmaxx(stdscr); }

void Screen::start_frame() { erase(); }
void Screen::show_frame() { refresh(); }

void Screen::draw_line(int row, std::string_view text, Tone tone, bool is_highlighted) const {
  if (row < 0 || row >= height()) return;
  const std::string safe = printable(text);
  const wchar_t ellipsis = wcwidth(L'…') == 1 ? L'…' : L'>';
  std::wstring letters;
  int columns = 0;
  for (std::string_view rest = safe; !rest.empty();) {
    const auto [point, length] = decode_utf8(rest);
    rest.remove_prefix(std::max<size_t>(length, 1));
    const auto letter =
        static_cast<wchar_t>(wcwidth(static_cast<wchar_t>(point)) < 0 ? U'?' : point);
    if (columns + wcwidth(letter) > width() - (rest.empty() ? 0 : 1)) {
      letters += ellipsis;
      ++columns;
      break;
    }
    letters += letter;
    columns += wcwidth(letter);
  }
  if (is_highlighted) letters.append(std::max(width() - columns, 0), L' ');

  const attr_t weight = tone == Tone::kStrong ? A_BOLD : tone == Tone::kFaint ? A_DIM : A_NORMAL;
  attr_set(is_highlighted ? A_REVERSE : weight,
           has_colours_ && !is_highlighted ? colour_of(tone) : short{0}, nullptr);
  mvaddnwstr(row, 0, letters.data(), static_cast<int>(letters.size()));
}

Key Screen::wait_for_key() {
  using enum Key::Kind;
  wint_t key = 0;
  const int status = get_wch(&key);
  if (status == KEY_CODE_YES) return {kind_of_function_key(key)};
  if (status == ERR) return {is_terminal(stdout) ? kOther : kClosed};
  if (key == '\n' || key == '\r') return {kEnter};
  if (key == '\b' || key == 0x7f) return {kBackspace};
  if (key == 0x1b) return {kEscape};
  if (key == '\f') clearok(curscr, true);
  std::array<char, MB_LEN_MAX> bytes{};
  std::mbstate_t state{};
  const size_t length = std::wcrtomb(bytes.data(), static_cast<wchar_t>(key), &state);
  if (key < ' ' || length > bytes.size()) return {kOther};
  return {kLetter, std::string(bytes.data(), length)};
}

}  // namespace gcdump
