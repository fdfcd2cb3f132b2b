#include "capture/walker/extension/job.h"

#include <fcntl.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <charconv>
#include <cstdio>

#include "capture/walker/base/guard.h"
#include "capture/walker/base/text.h"
#include "capture/walker/extension/own_memory.h"
#include "capture/walker/extension/resource_limits.h"
#include "support/retry.h"

namespace gcdump::walker {
namespace {

class FileSink final : public Sink {
 public:
  explicit FileSink(const Job& job) : job_(job) {}

  int error() const { return error_; }

  bool write(std::string_view bytes) override {
    while (!bytes.empty()) {
      const ssize_t written =
          retry_if_interrupted([&] { return ::write(job_.file, bytes.data(), bytes.size()); });
      if (written < 0) {
        const int error = errno;
        if ((error == ENOSPC || error == EDQUOT) && job_.move_file && (*job_.move_file)()) continue;
        error_ = error;
        return false;
      }
      bytes.remove_prefix(written);
    }
    return true;
  }

 private:
  const Job& job_;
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

void name_mapping_limit(Outcome& outcome) {
  const MappingLimits limits = MappingLimits::current();
  if (!limits.any()) return;
  Text text(outcome.message);
  text.add(" within the limit of ");
  text.add_number(static_cast<int64_t>(std::min(limits.all, limits.writable) >> 20));
  text.add(limits.all <= limits.writable ? " MiB on address space (ulimit -v)"
                                         : " MiB on data (ulimit -d)");
  text.view().copy(outcome.message, sizeof outcome.message - 1);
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

Report run(const Job& job) {
  int error = 0;
  const Outcome outcome = run(job, error);
  return report_of(outcome, error);
}

Outcome run(const Job& job, int& error) {
  OwnMemory memory;
  Outcome outcome;
  if (!job.options.young)
    outcome = Guard().run(
        [&] { memory.read(job.keeper != 0 ? job.keeper : job.target.pid, job.original_smaps); });
  if (job.in_copy) prctl(PR_SET_DUMPABLE, 0);  // which closes /proc/self to all but root
  Target target = job.target;
  target.memory = memory.readable();
  target.stacks.main = memory.main_stack();
  target.map = memory.map();
  Options options = job.options;
  options.disposable = options.may_start_thread = job.in_copy;
  const Caveat caveat{memory.caveat()};
  options.caveats = {&caveat, caveat.text.empty() ? 0U : 1U};
  FileSink sink(job);
  if (outcome.status == Status::kDone) outcome = walk(target, options, sink);
  if (outcome.status == Status::kOutOfMemory) name_mapping_limit(outcome);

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
