// Lets the walker's views of objects, dicts and frames read the memory of another process.
#pragma once

#include <deque>
#include <exception>
#include <string>
#include <unordered_map>

#include "capture/postmortem/live/process.h"
#include "capture/walker/base/guard.h"
#include "capture/walker/interpreter/objects.h"

namespace gcdump::observe {

using namespace walker;

// The memory is not mapped, or does not hold what was expected. That is usual while a program runs.
struct Unreadable : std::exception {};

// While one lives, peek() on this thread reads the process. Each page is read once, so that
// following a few pointers takes few system calls. Make a new one to see later changes.
class RemoteReading {
 public:
  RemoteReading(const postmortem::Process& process, const Layout& layout);
  RemoteReading(const RemoteReading&) = delete;
  RemoteReading& operator=(const RemoteReading&) = delete;
  ~RemoteReading();

  // Valid while this lives. Throws Unreadable.
  const char* view(Address address, size_t size);
  int header_growth() const { return header_growth_; }

 private:
  std::string read(Address address, size_t size) const;

  const postmortem::Process& process_;
  const int header_growth_;
  RemoteReading* outer_;
  std::unordered_map<Address, std::string> pages_;
  std::deque<std::string> across_pages_;
};

// What `read` gives, or an empty value if the memory is unreadable.
template <class Read>
auto try_reading(Read read) -> decltype(read()) {
  try {
    return read();
  } catch (const Unreadable&) {
    return decltype(read())();
  }
}

inline std::span<const Address> words_at(Address address, size_t count) {
  require(address % kWord == 0);
  return {static_cast<const Address*>(view(address, count * kWord)), count};
}

// Whether the type is the one written in C that has this tp_name, or derives from it.
bool derives_from(Address type, std::string_view c_name);

// A str as UTF-8, cut short if it is very long.
std::string text_of(const Layout& layout, Address str);

}  // namespace gcdump::observe
