// Attaches to the threads of a running process without stopping them, and tells of the stops that
// breakpoints and new threads cause. Every other stop is passed on at once.
//
// It must have a thread of gcdump to itself. As in postmortem/live/pause.cc, the end of that thread
// is the only thing that detaches, so it is the same when gcdump is killed.
#pragma once

#include <map>
#include <string>

#include "capture/observe/tracing/breakpoints.h"
#include "capture/postmortem/live/process.h"
#include "capture/postmortem/live/stopped_thread.h"

namespace gcdump::observe {

using postmortem::Registers;

// The thread is stopped until the call returns.
class StopListener {
 public:
  virtual void on_hit(size_t /*slot*/, int /*thread*/, const Registers& /*registers*/) {}
  virtual void on_thread_creation(const Registers& /*creator*/, int /*new_thread*/) {}
  virtual void on_thread_start(int /*thread*/, const Registers& /*registers*/) {}

 protected:
  ~StopListener() = default;
};

class Tracer {
 public:
  // SIGCHLD must be blocked in every thread of gcdump.
  Tracer(const postmortem::Process& process, Budget& budget);
  Tracer(const Tracer&) = delete;
  Tracer& operator=(const Tracer&) = delete;
  // Clears the breakpoints, and takes back the signals that they have sent.
  ~Tracer();

  Breakpoints& breakpoints() { return breakpoints_; }
  // Waits for one stop, and deals with it. False if there was none.
  bool handle_next(Clock::duration patience, StopListener& listener);

  // The process has ended, called exec or been suspended, or could not be attached to.
  bool is_over() const { return is_over_; }
  bool has_seen_exec() const { return has_seen_exec_; }
  // Why it could not be attached to, or empty.
  const std::string& obstacle() const { return obstacle_; }

 private:
  bool handle_one(StopListener& listener);
  void handle_signal(int thread, int signal, StopListener& listener);
  void handle_clone(int thread, StopListener& listener);
  void handle_trap(int thread, StopListener& listener);
  void start_thread(int thread, int signal, StopListener& listener);
  void resume(int thread, int signal = 0);

  const postmortem::Process& process_;
  Budget& budget_;
  Breakpoints breakpoints_{budget_};
  // New threads for which only one of the two stops has come, each with its creator's signal.
  std::map<int, int> unborn_;
  std::string obstacle_;
  bool is_over_ = false;
  bool has_seen_exec_ = false;
  postmortem::File schedstat_ = postmortem::File::open("/proc/thread-self/schedstat");
  Clock::time_point last_look_;
  Clock::time_point stopped_since_;
};

}  // namespace gcdump::observe
