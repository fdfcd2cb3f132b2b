#include "capture/launch/witness.h"

#include <poll.h>
#include <unistd.h>

namespace gcdump {
namespace {

// A service manager signals each process in turn, and may come to the launcher first.
bool comes_soon(int signal) {
  constexpr int kMilliseconds = 50;
  poll(nullptr, 0, kMilliseconds);
  return take_signal(signal);
}

}  // namespace
}  // namespace gcdump

int main() {
  using namespace gcdump;
  while (const int question = receive_number(STDIN_FILENO)) {
    if (question == kForgetSignals) {
      forget_signals();
      send_number(STDIN_FILENO, 0);
    } else {
      send_number(STDIN_FILENO, take_signal(question) || comes_soon(question));
    }
  }
}
