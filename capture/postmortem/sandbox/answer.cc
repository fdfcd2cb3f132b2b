#include "capture/postmortem/sandbox/answer.h"

#include <unistd.h>

#include <cerrno>

#include "support/retry.h"

namespace gcdump::postmortem {
namespace {

int answer = kAnswerDescriptor;

}  // namespace

void answer_on(int descriptor) { answer = descriptor; }

bool send(std::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t count =
        retry_if_interrupted([&] { return write(answer, bytes.data(), bytes.size()); });
    if (count <= 0) return false;
    bytes.remove_prefix(count);
  }
  return true;
}

bool send_frame(std::string_view frame) {
  const uint64_t length = frame.size();
  return send({reinterpret_cast<const char*>(&length), sizeof length}) && send(frame);
}

void conclude(Verdict verdict, std::string_view message) {
  message.copy(verdict.message, sizeof verdict.message - 1);
  if (send_frame({})) send({reinterpret_cast<char*>(&verdict), sizeof verdict});
  _exit(kAnswered);
}

}  // namespace gcdump::postmortem
