#include "capture/walker/extension/unforked_pages.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/socket.h>

#include <cerrno>
#include <charconv>

#include "capture/walker/extension/resident_pages.h"
#include "support/lines.h"
#include "support/room.h"

namespace gcdump::walker {
namespace {

// As many as Linux allows by default.
constexpr size_t kMostMappings = 65'536;
// It would take long to find out that a larger reservation is empty.
constexpr uint64_t kLargestWipedMapping = uint64_t{4} << 30;
// MAP_FIXED_NOREPLACE, which older headers lack. An older kernel takes the address as a hint.
constexpr int kOnlyWhereFree = 0x100000;

// The copy sends this, and then the mappings that it wants. The original answers with a Range and
// the bytes of each run of resident pages in them, and then with an empty Range.
struct Request {
  uint64_t mappings;
  uint64_t room;  // the bytes that the copy may take
};

// `call` is SYS_sendto or SYS_recvfrom.
bool transfer(long call, int socket, Range bytes) {
  while (bytes.begin < bytes.end) {
    const long done = bare_call(call, socket, bytes.begin, bytes.size(), MSG_NOSIGNAL);
    if (done == -EINTR) continue;
    if (done <= 0) return false;
    bytes.begin += done;
  }
  return true;
}

template <typename Value>
Range bytes_of(Value* values, size_t count = 1) {
  return {reinterpret_cast<Address>(values), reinterpret_cast<Address>(values + count)};
}

long map_zeros(Address address, size_t size, int flags) {
  return bare_call(SYS_mmap, address, size, PROT_READ | PROT_WRITE,
                   MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | flags, -1, 0);
}

// False if any of it is mapped.
bool map_if_missing(Range mapping) {
  const long address = map_zeros(mapping.begin, mapping.size(), kOnlyWhereFree);
  if (static_cast<Address>(address) == mapping.begin) return true;
  if (address >= 0) bare_call(SYS_munmap, address, mapping.size());
  return false;
}

bool is_empty(Range mapping) {
  const auto has_no_resident_page = [](Range range) {
    return for_each_resident_run(range, [](Range) { return false; });
  };
  // A stack is used from its end, so that is looked at first.
  return mapping.size() <= kLargestWipedMapping &&
         has_no_resident_page({mapping.end - getpagesize(), mapping.end}) &&
         has_no_resident_page(mapping);
}

}  // namespace

UnforkedPages::UnforkedPages() {
  error_ = static_cast<int>(
      -bare_call(SYS_socketpair, AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, sockets_.data()));
  if (error_ != 0) return;
  // A copy that has been stopped must not stop the program for good.
  constexpr timeval kPatience{10, 0};
  for (const int option : {SO_RCVTIMEO, SO_SNDTIMEO})
    bare_call(SYS_setsockopt, original_socket(), SOL_SOCKET, option, &kPatience, sizeof kPatience);
  if (const long address = map_zeros(0, kMostMappings * sizeof(Range), 0); address >= 0)
    room_ = {reinterpret_cast<Range*>(address), kMostMappings};
  list_mappings();
}

UnforkedPages::~UnforkedPages() { drop_list(); }

void UnforkedPages::drop_list() {
  if (!room_.empty()) bare_call(SYS_munmap, room_.data(), room_.size_bytes());
  room_ = {};
}

// Only private, writable memory can hold a heap. A device is never read.
void UnforkedPages::list_mappings() {
  const long maps = bare_call(SYS_openat, AT_FDCWD, "/proc/self/maps", O_RDONLY | O_CLOEXEC);
  const auto read = [&](char* text, size_t size) { return bare_call(SYS_read, maps, text, size); };
  for_each_line_of(read, [&](std::string_view line) {
    const std::string_view begin = take_field(line, '-');
    const std::string_view end = take_field(line, ' ');
    const std::string_view rights = take_field(line, ' ');
    if (!rights.starts_with("rw") || !rights.ends_with('p') || count_ == room_.size() ||
        line.find(" /dev/") != std::string_view::npos) {
      return;
    }
    Range& mapping = room_[count_++];
    std::from_chars(begin.data(), begin.data() + begin.size(), mapping.begin, 16);
    std::from_chars(end.data(), end.data() + end.size(), mapping.end, 16);
  });
  bare_call(SYS_close, maps);
}

bool UnforkedPages::send() {
  const int socket = original_socket();
  Request request{};
  if (!transfer(SYS_recvfrom, socket, bytes_of(&request)) || request.mappings > count_ ||
      !transfer(SYS_recvfrom, socket, bytes_of(room_.data(), request.mappings))) {
    return false;
  }
  bool is_sent = true;
  for (const Range mapping : room_.first(request.mappings)) {
    for_each_resident_run(mapping, [&](Range run) {
      is_sent = run.size() <= request.room && transfer(SYS_sendto, socket, bytes_of(&run)) &&
                transfer(SYS_sendto, socket, run);
      request.room -= run.size();
      return is_sent;
    });
    if (!is_sent) return false;
  }
  Range end;
  return transfer(SYS_sendto, socket, bytes_of(&end));
}

bool UnforkedPages::fetch() {
  const int socket = copy_socket();
  Request request{};
  for (const Range mapping : room_.first(count_)) {
    if (map_if_missing(mapping) || is_empty(mapping)) room_[request.mappings++] = mapping;
  }
  // The other half is for the walk's tables.
  if (request.mappings > 0) request.room = less_margin(spare_memory()) / 2;
  const bool has_asked = transfer(SYS_sendto, socket, bytes_of(&request)) &&
                         transfer(SYS_sendto, socket, bytes_of(room_.data(), request.mappings));
  drop_list();  // or it would be accounted as the program's memory
  for (Range run; has_asked && transfer(SYS_recvfrom, socket, bytes_of(&run));) {
    if (run.size() == 0) return true;
    if (!transfer(SYS_recvfrom, socket, run)) break;
  }
  return false;
}

}  // namespace gcdump::walker
