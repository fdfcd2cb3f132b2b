#include "capture/postmortem/sandbox/confine.h"

#include <linux/seccomp.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <csignal>

#include "capture/postmortem/sandbox/answer.h"

namespace gcdump::postmortem {
namespace {

void require(bool done, std::string_view step) {
  if (!done) conclude({.kind = Verdict::Kind::kNotConfined, .error = errno}, step);
}

// Never raises a limit that the user has set.
void lower_limit(decltype(RLIMIT_AS) resource, rlim_t soft, rlim_t hard) {
  rlimit limit{};
  require(getrlimit(resource, &limit) == 0, "getrlimit");
  limit = {std::min(limit.rlim_cur, soft), std::min(limit.rlim_max, hard)};
  require(setrlimit(resource, &limit) == 0, "setrlimit");
}

void keep_only(int answer) {
  require(dup2(answer, kAnswerDescriptor) == kAnswerDescriptor, "dup2");
  answer_on(kAnswerDescriptor);
  for (int descriptor = 0; descriptor < kAnswerDescriptor; ++descriptor) close(descriptor);
  if (syscall(SYS_close_range, kAnswerDescriptor + 1, ~0U, 0) == 0) return;
  // Linux has close_range from 5.9 on.
  rlimit limit{};
  require(getrlimit(RLIMIT_NOFILE, &limit) == 0, "getrlimit");
  for (rlim_t descriptor = kAnswerDescriptor + 1; descriptor < limit.rlim_cur; ++descriptor) {
    close(static_cast<int>(descriptor));
  }
}

}  // namespace

void confine(Plan& plan) {
  require(prctl(PR_SET_PDEATHSIG, SIGKILL) == 0 && getppid() == plan.parent, "PR_SET_PDEATHSIG");
  keep_only(plan.answer);
  lower_limit(RLIMIT_CPU, plan.cpu_seconds, plan.cpu_seconds + 1);
  lower_limit(RLIMIT_AS, plan.address_space, plan.address_space);
  // A crash here must not write the target's memory out again, to a file or to a core handler.
  lower_limit(RLIMIT_CORE, 0, 0);
  require(prctl(PR_SET_DUMPABLE, 0) == 0, "PR_SET_DUMPABLE");
  require(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0, "PR_SET_NO_NEW_PRIVS");
  const sock_fprog program{plan.filter_length, plan.filter.data()};
  require(prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program) == 0, "seccomp");
}

}  // namespace gcdump::postmortem
