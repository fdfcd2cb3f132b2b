#include "capture/observe/reading/remote_memory.h"

#include <unistd.h>

#include "capture/walker/interpreter/strings.h"
#include "support/utf8.h"

namespace gcdump {
namespace {

thread_local observe::RemoteReading* current_reading = nullptr;

}  // namespace

const void* walker::view(Address address, size_t size) {
  return current_reading->view(address, size);
}

int walker::target_header_growth() { return current_reading->header_growth(); }

void walker::give_up(Trouble /*trouble*/) { throw observe::Unreadable(); }

namespace observe {

RemoteReading::RemoteReading(const postmortem::Process& process, const Layout& layout)
    : process_(process),
      header_growth_(layout.header_growth()),
      outer_(std::exchange(current_reading, this)) {}

RemoteReading::~RemoteReading() { current_reading = outer_; }

std::string RemoteReading::read(Address address, size_t size) const {
  // A length that was read in the middle of a change can be anything.
  constexpr size_t kLargestRead = size_t{16} << 20;
  require(size <= kLargestRead && address >= kPage && address >> kAddressBits == 0);
  std::string bytes(size, '\0');
  require(pread(process_.memory_file().descriptor(), bytes.data(), size,
                static_cast<off_t>(address)) == static_cast<ssize_t>(size));
  return bytes;
}

const char* RemoteReading::view(Address address, size_t size) {
  if (size == 0) return "";
  const Address page = address & -kPage;
  if (size > page + kPage - address) return across_pages_.emplace_back(read(address, size)).data();
  auto found = pages_.find(page);
  if (found == pages_.end()) found = pages_.emplace(page, read(page, kPage)).first;
  return found->second.data() + (address - page);
}

bool derives_from(Address type, std::string_view c_name) {
  constexpr int kDeepest = 64;
  for (int depth = 0; type != 0 && depth < kDeepest; ++depth, type = word(type + kTypeBase)) {
    if (c_name_of(type) == c_name) return true;
  }
  return false;
}

std::string text_of(const Layout& layout, Address str) {
  constexpr size_t kLongest = 1000;
  require(is_str(str));
  const Str characters(layout, str);
  std::string text;
  for (size_t at = 0; at < std::min(characters.length(), kLongest); ++at)
    text += encode_utf8(is_encodable(characters[at]) ? characters[at] : U'\ufffd').view();
  return text;
}

}  // namespace observe
}  // namespace gcdump
