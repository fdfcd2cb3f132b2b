#include "capture/postmortem/sandbox/answer.h"

#include <unistd.h>

#include <cerrno>

namespace gcdump::postmortem {
namespace {

int answer = kAnswerDescriptor;

}  // namespace

void answer_on(int descriptor) { answer = descriptor; }

bool send(std::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t count = TEMP_FAILURE_RETRY(write(answer, bytes.data(), bytes.size()));
    if (count <= 0) return false;
    bytes.remove_prefix(count);
  }
  return true;
}

void conclude(Verdict verdict, std::string_view message) {
  message.copy(verdict.message, sizeof verdict.message - 1);
  const char end_of_text = 0;
  if (send({&end_of_text, 1})) send({reinterpret_cast<char*>(&verdict), sizeof verdict});
  _exit(kAnswered);
}

}  // namespace gcdump::postmortem
