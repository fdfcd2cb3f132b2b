#include "cli/analyze/service.h"

#include <fmt/format.h>

#include <map>

#include "analysis/service/preload.h"
#include "analysis/stages/pipeline.h"
#include "cli/common/heap_file.h"
#include "cli/common/terminal.h"
#include "cli/watch/watch_dumps.h"
#include "cli/watch/watcher.h"
#include "loader/load.h"
#include "support/error.h"
#include "support/quantity.h"

namespace gcdump {
namespace {

// Only one heap at a time is in memory. A parent's is loaded twice: to tell its forks what they
// have inherited, and again once they have said which pages they have copied.
class ServiceReport {
 public:
  ServiceReport(int pid, const Options& options, Reporting& reporting)
      : options_(options), reporting_(reporting), service_{read_service_account(pid)} {
    service_.account.assign_roles(find_python_family(pid));
    // This gives the reason why there is no Python process to read.
    if (std::ranges::none_of(service_.account.processes, &ServiceProcess::is_python))
      capture_pid(pid, postmortem_options(options));
  }

  int deliver() {
    for (const ServiceProcess& process : service_.account.processes) {
      if (process.is_python()) capture(process);
    }
    if (captures_.empty()) throw Error(failures_.empty() ? why_none_ : failures_[0]);
    print_note(fmt::format("captured {} of {} processes; none was paused for more than {} ms",
                           captures_.size(), service_.account.processes.size(),
                           std::chrono::ceil<std::chrono::milliseconds>(longest_pause_).count()));
    // The account has parents first.
    std::vector<OtherProcess> others;
    for (; captures_.size() > 1; captures_.pop_back()) {
      const Progress progress(fmt::format("analyzing process {}", captures_.back().process->pid));
      Request request;
      const std::unique_ptr<HeapSession> session = open(captures_.back(), request);
      others.push_back({make_report(*session, request), request.inherited != nullptr
                                                            ? OtherProcess::Role::kRunningFork
                                                            : OtherProcess::Role::kWorker});
    }
    std::ranges::reverse(others);

    std::optional<Progress> progress(std::in_place, "collecting");
    Request request = reporting_.request();
    const std::unique_ptr<HeapSession> session = open(captures_[0], request);
    for (const auto& [pid, parent] : parents_) service_.copied += parent.pages.copied_bytes();
    service_.preload = predict_preload(service_, own_data_);
    request.others = std::move(others);
    request.amend_report = [&](Report& report) {
      report.is_of_running_process = true;
      if (ended_ > 0) {
        report.heap.caveats.push_back({fmt::format(
            "{} of the processes ended before a capture, and so count only in the totals",
            ended_)});
      }
      for (const std::string& failure : failures_)
        report.heap.caveats.push_back(
            {"a capture failed, so that process counts only in the totals: " + failure, true});
    };
    Report report = make_report(*session, request);
    progress.reset();
    return reporting_.deliver(std::move(report), *session);
  }

 private:
  struct Capture {
    const ServiceProcess* process;
    HeldDump dump;
    PageSharing sharing;
    std::optional<Inheritance> inherited;
  };
  struct Parent {
    ParentObjects objects;
    ForkPages pages;
  };

  static Heap load(const HeldDump& dump) {
    Heap heap = load_heap(dump.open());
    name_main_module(heap);
    return heap;
  }

  bool has_forks(const ServiceProcess& process) const {
    return std::ranges::any_of(service_.account.processes, [&](const ServiceProcess& other) {
      return other.is_fork && other.parent == process.pid;
    });
  }

  void capture(const ServiceProcess& process) {
    const Progress progress(fmt::format("capturing process {}", process.pid));
    try {
      renew_memory_budget(options_);
      LiveDump live = capture_pid(process.pid, {.previews = options_.previews});
      longest_pause_ = std::max(longest_pause_, live.paused);
      captures_.push_back(
          {&process, HeldDump(std::move(live.compressed), ""), std::move(live.sharing)});
    } catch (const NoInterpreter& error) {
      // It has only loaded Python's library, as the master of Apache does for mod_wsgi.
      why_none_ = error.what();
      return;
    } catch (const Error& error) {
      if (is_running(process.pid, process.start_time)) {
        failures_.emplace_back(error.what());
      } else {
        ++ended_;
      }
      return;
    }
    const Capture& taken = captures_.back();
    if (has_forks(process))
      parents_.emplace(process.pid, Parent{ParentObjects(load(taken.dump), taken.sharing)});
  }

  Parent* parent_with(int pid) {
    const auto found = parents_.find(pid);
    return found == parents_.end() ? nullptr : &found->second;
  }

  // Also tells its parent, and the request, what they need to know of it.
  std::unique_ptr<HeapSession> open(Capture& capture, Request& request) {
    const ServiceProcess& process = *capture.process;
    auto session = std::make_unique<HeapSession>(
        load(capture.dump), HeapSession::Coverage::kEveryLeaf, options_.generation);
    request.all_breaches = options_.all_breaches;
    request.service = &service_;
    if (const Parent* itself = parent_with(process.pid)) request.forks = &itself->pages;
    if (Parent* parent = process.is_fork ? parent_with(process.parent) : nullptr) {
      request.inherited =
          &capture.inherited.emplace(parent->objects, session->heap(), capture.sharing);
      parent->pages.add_fork(session->heap(), *request.inherited, capture.sharing);
    }
    own_data_.emplace_back(*session, request.inherited);
    return session;
  }

  const Options& options_;
  Reporting& reporting_;
  Service service_;
  std::vector<Capture> captures_;
  std::map<int, Parent> parents_;
  std::vector<OwnData> own_data_;
  std::vector<std::string> failures_;
  std::string why_none_ = "the service ended while it was read";
  size_t ended_ = 0;
  std::chrono::nanoseconds longest_pause_{};
};

}  // namespace

int analyze_service(int pid, const Options& options, Reporting& reporting) {
  return ServiceReport(pid, options, reporting).deliver();
}

}  // namespace gcdump
