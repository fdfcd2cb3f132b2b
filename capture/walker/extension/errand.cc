#include "capture/walker/extension/errand.h"

#include <fcntl.h>
#include <sys/sendfile.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>

#include "capture/walker/base/bare_calls.h"
#include "capture/walker/base/text.h"
#include "support/fixed_path.h"

namespace gcdump::walker {
namespace {

constexpr int kMostSpareFolders = 4;

FixedPath folder_path(int folder) {
  return join_path({folder == 0 ? "." : Text("spare-").add_number(folder).view()});
}

FixedPath dump_path(const Errand& errand, int number, int folder) {
  return join_path(
      {folder_path(folder).data(), "/", Text(errand.name).add(".").add_number(number).view()});
}

void make_spare_folder(int folder) {
  FixedPath target{};
  if (readlink(folder_path(folder).data(), target.data(), target.size() - 1) > 0)
    mkdir(target.data(), 0700);
}

bool copy_file(int from, int to) {
  constexpr size_t kAtOnce = size_t{1} << 30;
  off_t offset = 0;
  ssize_t copied = 0;
  while ((copied = sendfile(to, from, &offset, kAtOnce)) > 0) {
  }
  return copied == 0;
}

}  // namespace

void Errand::write_line(std::string_view line) const {
  char text[1024];
  const size_t size = line.copy(text, sizeof text - 1);
  std::replace(text, text + size, '\n', ' ');
  text[size] = '\n';
  bare_call(SYS_write, record, text, size + 1);
}

void Errand::remove_dump(int number) const {
  for (int folder = 0; folder <= kMostSpareFolders; ++folder)
    bare_call(SYS_unlinkat, AT_FDCWD, dump_path(*this, number, folder).data(), 0);
}

DumpFile::DumpFile(const Errand& errand, int number)
    : errand_(errand), number_(number), descriptor_(create(0)), error_(errno) {
  while (descriptor_ < 0 && folder_ < kMostSpareFolders) descriptor_ = create(++folder_);
}

DumpFile::~DumpFile() { close(descriptor_); }

int DumpFile::create(int folder) const {
  if (folder > 0) make_spare_folder(folder);
  return open(dump_path(errand_, number_, folder).data(), O_RDWR | O_CREAT | O_TRUNC, 0600);
}

bool DumpFile::move() {
  for (int next = folder_ + 1; next <= kMostSpareFolders; ++next) {
    const int file = create(next);
    const bool moved = file >= 0 && copy_file(descriptor_, file) && dup2(file, descriptor_) >= 0;
    close(file);
    unlink(dump_path(errand_, number_, moved ? std::exchange(folder_, next) : next).data());
    if (moved) return true;
  }
  return false;
}

}  // namespace gcdump::walker
