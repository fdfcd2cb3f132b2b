#include "capture/postmortem/sandbox/find_interpreter.h"

#include <charconv>
#include <optional>

#include "capture/postmortem/sandbox/answer.h"
#include "capture/walker/base/guard.h"
#include "capture/walker/base/memory.h"
#include "capture/walker/base/text.h"
#include "capture/walker/interpreter/find_layout.h"
#include "capture/walker/interpreter/self_check.h"
#include "capture/walker/interpreter/threads.h"

namespace gcdump::postmortem {
namespace {

using namespace walker;

// An interpreter lies in its library's data, or is among the first things that malloc hands out.
// So the start of each range is searched before the rest of any.
template <class Search>
bool search_data(const AddressSpace& space, Search search) {
  constexpr size_t kStart = size_t{4} << 20;
  for (const bool starts : {true, false}) {
    for (const Range& range : space.data()) {
      const Address middle = std::min(range.begin + kStart, range.end);
      bool found = false;
      for_each_gap(starts ? Range{range.begin, middle} : Range{middle, range.end},
                   Ranges(space.blank()), [&](Range part) { found = found || search(part); });
      if (found) return true;
    }
  }
  return false;
}

Address next_in_list(const AddressSpace& space, Address head) {
  return space.at(head) & ~kGcLinkFlags;
}
Address previous_in_list(const AddressSpace& space, Address head) {
  return space.at(head + kGcPrev) & ~kGcLinkFlags;
}

// The heads of circular lists at even steps. One may be broken, and a running collection borrows
// the backward links.
bool looks_like_generations(const AddressSpace& space, Address first) {
  int circles = 0;
  for (Address head = first; head < first + 3 * kGenerationSize; head += kGenerationSize) {
    circles += next_in_list(space, previous_in_list(space, head)) == head;
  }
  return circles >= 2;
}

// From text like sys.version's: "3.11.7 (main, ...", "3.12.0rc1 | packaged by ..." or
// "3.14.0 free-threading build ...".
std::optional<Version> find_version_text(Range range, int minor, int major = 3) {
  const std::string_view bytes(reinterpret_cast<const char*>(range.begin), range.end - range.begin);
  const std::string_view start = major == 3 ? "3." : "2.";
  for (size_t at = bytes.find(start); at != std::string_view::npos;
       at = bytes.find(start, at + 1)) {
    if (at > 0 && bytes[at - 1] != '\0') continue;
    const std::string_view text = bytes.substr(at + 2, 32);
    Version version{major};
    const char* dot = std::from_chars(text.begin(), text.end(), version.minor).ptr;
    if (dot == text.begin() || dot == text.end() || *dot != '.') continue;
    std::from_chars(dot + 1, text.end(), version.micro);
    const std::string_view rest = text.substr(std::min(text.find(' '), text.size()));
    if (version.micro >= 0 && (minor < 0 || minor == version.minor) &&
        (rest.starts_with(" (") || rest.starts_with(" |") || rest.starts_with(" free-") ||
         rest.starts_with(" experimental"))) {
      return version;
    }
  }
  return std::nullopt;
}

class Finder {
 public:
  explicit Finder(const AddressSpace& space) : space_(space) {}

  FoundInterpreter find() {
    if (!search_data(space_, [this](Range range) { return search(range); })) refuse();
    found_.version = full_version(space_.at(found_.state() + found_.layout.interpreter_runtime));
    return found_;
  }

 private:
  bool search(Range range) {
    constexpr int kPointerToFirst = 3 * kGenerationSize;
    for (Address at = range.begin; at < range.end; at += kWord) {
      const Address value = word(at);
      // Up to 3.12 the collector keeps a pointer to its youngest generation, just behind the three.
      if (value == at - kPointerToFirst && try_generations(value)) return true;
      if (value == DebugOffsets::kCookie && try_runtime(at)) return true;
    }
    return false;
  }

  bool try_generations(Address first) {
    if (!looks_like_generations(space_, first)) return false;
    for (int minor = kOldestMinor; minor < kFirstPublishingMinor; ++minor) {
      if (try_version({3, minor}, first)) return true;
    }
    if (!announced_) suspect_ = first;
    return false;
  }

  bool try_runtime(Address runtime) {
    const auto offsets = space_.at<DebugOffsets>(runtime);
    const Address state = main_interpreter(runtime + offsets.interpreters);
    const Version version = offsets.python();
    if (version.major != 3 || !space_.is_readable(state, kWord)) return false;
    if (offsets.has_table() && offsets.free_threaded != 0) {
      Guard().run([&] { suspect_ = usual_generation0(version, runtime, state); });
      if (try_version(version, suspect_)) return true;
    } else if (offsets.has_table()) {
      Range places;
      Guard().run([&] { places = sentinel_offsets(version, runtime); });
      for (Address at = state + places.begin; at < state + places.end; at += sizeof(int)) {
        if (!looks_like_generations(space_, at)) continue;
        suspect_ = at;
        if (try_version(version, at)) return true;
      }
    }
    announced_ = offsets;
    return false;
  }

  // The runtime points at its newest interpreter, and then at its main one.
  Address main_interpreter(Address interpreters) const { return space_.at(interpreters + kWord); }

  bool try_version(Version version, Address generation0) {
    found_ = {version, generation0};
    const Layout& layout = found_.layout;
    if (self_check(version, generation0, found_.layout).status != Status::kDone) return false;
    const Address runtime = space_.at(found_.state() + layout.interpreter_runtime);
    return main_interpreter(runtime + layout.runtime_interpreters) == found_.state() &&
           space_.at<int64_t>(found_.state() + layout.interpreter_id) == 0;
  }

  // The library keeps its version as text in its zeroed data, which follows the rest of its data.
  Version full_version(Address runtime) const {
    const std::span<const Range> data = space_.data();
    auto range = std::ranges::upper_bound(data, runtime, {}, &Range::end);
    for (int tried = 0; tried < 3 && range != data.end(); ++tried, ++range) {
      if (const auto version = find_version_text(*range, found_.version.minor)) return *version;
    }
    return found_.version;
  }

  [[noreturn]] void refuse() const {
    std::optional<Version> version;
    if (announced_) {
      version = announced_->python();
    } else {
      search_data(space_, [&](Range range) {
        return (version = find_version_text(range, -1)) ||
               (version = find_version_text(range, 7, 2));
      });
    }
    if (version && (version->major < 3 || version->minor < kOldestMinor)) {
      Text old("CPython ");
      old.add_number(version->major)
          .add(".")
          .add_number(version->minor)
          .add(" is older than 3.")
          .add_number(kOldestMinor);
      conclude({.kind = Verdict::Kind::kTooOld}, old.view());
    }
    if (!version || (!announced_ && suspect_ == 0))
      conclude({.kind = Verdict::Kind::kNoInterpreter});
    const bool free_threaded = announced_ && announced_->free_threaded != 0;
    Text text(free_threaded ? "free-threaded CPython 3." : "CPython 3.");
    text.add_number(version->minor);
    if (announced_ ? !announced_->has_table() : !has_table(*version)) {
      text.add(" cannot be read from outside, only 3.");
      text.add_number(free_threaded ? kFirstPublishingMinor : kOldestMinor).add(" to 3.");
      text.add_number(free_threaded ? kNewestFreeThreadedMinor : kNewestMinor);
      conclude({.kind = Verdict::Kind::kUnsupported}, text.view());
    }
    text.add(
        " fails the self-check, so it is a special build, is starting or shutting down, or is "
        "damaged: ");
    Layout unused;
    text.add(self_check(*version, suspect_, unused).message);
    conclude({.kind = Verdict::Kind::kUnrecognised}, text.view());
  }

  const AddressSpace& space_;
  FoundInterpreter found_;
  Address suspect_ = 0;  // what looked like generation 0, and did not pass
  std::optional<DebugOffsets> announced_;
};

// A thread that enters the interpreter's loop has for a moment no link to its earlier frames, and
// their variables would pass for leaks of C code.
void require_linked_frames(const Interpreter& interpreter) {
  const Layout& layout = interpreter.layout;
  for_each_thread(interpreter, [&](Address thread) {
    for_each_frame(layout, thread, [&](Address frame) { (void)Frame(layout, frame); });
  });
}

bool are_lists_whole(const AddressSpace& space, const Interpreter& interpreter) {
  if (interpreter.layout.free_threaded != 0) return true;
  const int permanent = interpreter.layout.gc_permanent - interpreter.layout.gc_generation0;
  for (const int offset : {0, kGenerationSize, 2 * kGenerationSize, permanent}) {
    const Address head = interpreter.generation0() + offset;
    // Where each link is answered by one back, no circle can leave out the head.
    Address at = head;
    do {
      const Address next = next_in_list(space, at);
      if (next == 0 || previous_in_list(space, next) != at) return false;
      at = next;
    } while (at != head);
  }
  return true;
}

}  // namespace

FoundInterpreter find_interpreter(const AddressSpace& space) { return Finder(space).find(); }

std::optional<uintptr_t> find_unsettled(const AddressSpace& space, const FoundInterpreter& found) {
  const Runtime runtime(found.layout, found.generation0);
  Address flag = runtime.home().collecting_flag();
  const Outcome outcome = Guard().run([&] {
    runtime.for_each_from_newest([&](const Interpreter& interpreter) {
      flag = interpreter.collecting_flag();
      checkpoint();
      require(!interpreter.is_collecting() && are_lists_whole(space, interpreter));
      require_linked_frames(interpreter);
    });
  });
  return outcome.status == Status::kDone ? std::nullopt : std::optional(flag);
}

}  // namespace gcdump::postmortem
