#include "capture/walker/extension/job.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <charconv>
#include <cstdio>

#include <sys/prctl.h>
#include "capture/walker/base/guard.h"
#include "capture/walker/extension/own_memory.h"
#include "capture/walker/extension/python_abi.h"
#include "support/retry.h"

namespace gcdump::walker {
namespace {

class FileSink final : public Sink {
 public:
  explicit FileSink(int file) : file_(file) {}

  int error() const { return error_; }

  bool write(std::string_view bytes) override {
    while (!bytes.empty()) {
      const ssize_t written =
          retry_if_interrupted([&] { return ::write(file_, bytes.data(), bytes.size()); });
      if (written < 0) {
        error_ = errno;
        return false;
      }
      bytes.remove_prefix(written);
    }
    return true;
  }

 private:
  int file_;
  int error_ = 0;
};

// A network file system reports a full disk only when a descriptor is closed.
bool is_stored(int file) {
  const int copy = dup(file);
  return copy >= 0 && close(copy) == 0;
}

bool give_name(const Job& job) {
  struct stat status {};
  if (!is_stored(job.file) || fstat(job.file, &status) != 0) return false;
  if (status.st_nlink == 0) {
    char link[32] = "/proc/self/fd/";
    std::to_chars(link + std::strlen(link), std::end(link) - 1, job.file);
    if (linkat(AT_FDCWD, link, AT_FDCWD, job.temporary, AT_SYMLINK_FOLLOW) != 0) return false;
  }
  return std::rename(job.temporary, job.destination) == 0;
}

}  // namespace

Report report_of(const Outcome& outcome, int error) {
  Report report{};
  char* end = report.text;
  for (const int number : {static_cast<int>(outcome.status), error}) {
    end = std::to_chars(end, std::end(report.text), number).ptr;
    *end++ = ' ';
  }
  end += std::string_view(outcome.message).copy(end, sizeof outcome.message);
  report.size = end - report.text;
  return report;
}

void note_other_interpreters(Job& job) {
  static constexpr Caveat kOthers{
      "the process has more than one interpreter; only the one that asked for the dump is in it"};
  if (PyInterpreterState_Head != nullptr && PyInterpreterState_Next != nullptr &&
      PyInterpreterState_Head() != nullptr &&
      PyInterpreterState_Next(PyInterpreterState_Head()) != nullptr) {
    job.options.caveats = {&kOthers, 1};
  }
}

Report run(const Job& job) {
  int error = 0;
  const Outcome outcome = run(job, error);
  return report_of(outcome, error);
}

Outcome run(const Job& job, int& error) {
  OwnMemory memory;
  Outcome outcome;
  if (!job.options.young)
    outcome = Guard().run([&] { memory.read(job.keeper != 0 ? job.keeper : job.target.pid); });
  if (job.in_copy) prctl(PR_SET_DUMPABLE, 0);  // which closes /proc/self to all but root
  Target target = job.target;
  target.memory = memory.readable();
  target.stacks.main = memory.main_stack();
  target.map = memory.map();
  Options options = job.options;
  options.disposable = options.may_start_thread = job.in_copy;
  FileSink sink(job.file);
  if (outcome.status == Status::kDone) outcome = walk(target, options, sink);

  error = sink.error();
  if (job.temporary != nullptr) {
    if (outcome.status == Status::kDone && !give_name(job)) {
      outcome.status = Status::kSinkFailed;
      error = errno;
    }
    if (outcome.status != Status::kDone) unlink(job.temporary);
  }
  return outcome;
}

}  // namespace gcdump::walker
