#include "report/service_wording.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <map>

#include "support/quantity.h"
#include "support/text.h"

namespace gcdump {
namespace {

using ProcessRole = ServiceProcess::Role;

// In the order of Preload::Start.
constexpr std::string_view kWaysToPreload[] = {
    "Load them in the parent (for gunicorn, add --preload), and call `gc.freeze()` just before it "
    "forks.",
    "Load them in a module that then calls `gc.freeze()`, and name it in "
    "`multiprocessing.set_forkserver_preload()`.",
    "Load them in the parent, call `gc.freeze()`, and start the workers with the fork method "
    "instead of spawn."};

std::string describe_process(const ServiceProcess& process, bool is_first) {
  constexpr size_t kWidestCommand = 60;
  const std::string command = shorten(printable(process.command), kWidestCommand);
  switch (process.role) {
    case ProcessRole::kMaster:
      return "master: " + command;
    case ProcessRole::kWorker:
      return fmt::format("worker, {} by {}", process.is_fork ? "forked" : "spawned",
                         process.parent);
    case ProcessRole::kResourceTracker:
      return "helper: the resource tracker of multiprocessing";
    case ProcessRole::kForkServer:
      return "helper: the fork server of multiprocessing";
    case ProcessRole::kPython:
      return (is_first ? "Python: " : "another Python program: ") + command;
    case ProcessRole::kOther:
      break;
  }
  return (process.is_measured ? "not Python: " : "only its RSS may be read: ") + command;
}

std::string parts_of_container(const ContainerMemory& memory, const ServiceAccount* account) {
  std::vector<std::string> parts;
  const auto add = [&](std::string_view name, uint64_t bytes) {
    if (bytes >= std::max<uint64_t>(memory.total / 200, 256 << 10))
      parts.push_back(fmt::format("{} {}", name, format_bytes(bytes)));
  };
  if (account == nullptr) {
    add("anonymous memory of its processes", memory.anonymous);
  } else {
    const uint64_t own = std::min(account->total().pss_of_anonymous, memory.anonymous);
    add("anonymous memory of this service", own);
    add("of other processes", memory.anonymous - own);
  }
  add("page cache", memory.page_cache);
  add("tmpfs and shared memory", memory.tmpfs);
  add("kernel", memory.kernel);
  return fmt::format("{}", fmt::join(parts, " · "));
}

Remark remark_on_change(const ContainerChange& change, const Report& report) {
  const auto growth = [&](uint64_t ContainerMemory::*figure) {
    return format_bytes(change.after.*figure - change.before.*figure);
  };
  if (change.cause == ContainerChange::Cause::kPageCache) {
    const std::optional<Series>& series = report.series;
    const bool is_clean = report.causes.empty() && report.findings.empty() &&
                          !(series && (series->unexplained || series->is_undecided()));
    return {
        is_clean ? Tone::kGood : Tone::kPlain,
        fmt::format("{}The container grew by {} of page cache, from files that were read or "
                    "written. The kernel takes that back before it kills anything.",
                    is_clean ? "There is no leak. " : "", growth(&ContainerMemory::page_cache))};
  }
  if (change.cause == ContainerChange::Cause::kTmpfs) {
    return {Tone::kWarning,
            fmt::format("The container grew by {} of shared memory and files in a tmpfs, such as "
                        "/dev/shm. They count against its limit until they are deleted.",
                        growth(&ContainerMemory::tmpfs))};
  }
  return {Tone::kWarning,
          fmt::format("The container grew by {} of the kernel's memory, as it does with many open "
                      "files, sockets, threads or looked-up file names.",
                      growth(&ContainerMemory::kernel))};
}

}  // namespace

std::string service_summary(const Service& service) {
  const ProcessUsage total = service.account.total();
  const size_t count = service.account.processes.size();
  return fmt::format(
      "{}{} {} {} (PSS, which counts a shared page once); {} {}{}{}",
      service.moment == Service::Moment::kLargest ? "at the highest reading, " : "",
      count == 1 ? "1 process" : format_count(count) + " processes",
      !service.is_of_dumps() ? "used"
      : count == 1           ? "uses"
                             : "use",
      format_bytes(total.pss), count == 1 ? "its RSS is" : "their RSS adds up to",
      format_bytes(total.rss),
      total.pss_of_shared_memory < 1 << 20 ? ""
                                           : fmt::format("; {} of the PSS is shared memory",
                                                         format_bytes(total.pss_of_shared_memory)),
      total.swap == 0 ? "" : fmt::format("; {} more is in swap", format_bytes(total.swap)));
}

std::vector<ServiceRow> service_rows(const Service& service, size_t most) {
  const std::vector<ServiceProcess>& processes = service.account.processes;
  std::vector<ServiceRow> rows;
  std::vector<size_t> counts;
  std::map<std::string, size_t> by_description;
  const auto largest = std::ranges::max_element(
      processes, {}, [](const ServiceProcess& process) { return process.usage.pss; });
  for (const ServiceProcess& process : processes) {
    std::string what = describe_process(process, &process == processes.data());
    // The largest stays apart, since it may be the one worker that leaks.
    const bool may_join = processes.size() > most && &process != &*largest;
    const size_t at =
        may_join ? by_description.emplace(what, rows.size()).first->second : rows.size();
    if (at == rows.size()) {
      rows.push_back({std::to_string(process.pid), std::move(what)});
      counts.push_back(0);
    }
    rows[at].usage.add(process.usage);
    if (++counts[at] > 1) rows[at].pids = fmt::format("{} ×", format_count(counts[at]));
  }
  if (rows.size() <= most) return rows;
  std::ranges::stable_sort(rows, std::greater(),
                           [](const ServiceRow& row) { return row.usage.pss; });
  ServiceRow rest{"", "the others; --limit 0 lists them"};
  for (; rows.size() >= most; rows.pop_back()) rest.usage.add(rows.back().usage);
  rows.push_back(std::move(rest));
  return rows;
}

std::vector<Remark> sharing_remarks(const Report& report) {
  std::vector<Remark> remarks;
  if (!report.service) return remarks;
  const Service& service = *report.service;
  // Any worker copies some pages, which is not worth a word unless something can be done about it.
  if (std::ranges::count(report.causes, Kind::kCopyOnWrite, &Finding::kind) > 0) {
    remarks.push_back(
        {Tone::kPlain, fmt::format("In all, the workers have copied {} of the pages with objects "
                                   "that they inherited.",
                                   format_bytes(service.copied))});
  } else if (!service.is_of_dumps() && service.has_notable_copies()) {
    remarks.push_back(
        {Tone::kWarning,
         fmt::format("The workers copied {} of pages that they had shared with their parent "
                     "(copy-on-write), which RSS does not show.",
                     format_bytes(service.copied)),
         {fmt::format("To see which objects those are, run `gcdump analyze --workers --pid {}` "
                      "while the service runs.",
                      service.account.processes[0].pid)}});
  }
  if (const std::optional<Preload>& preload = service.preload) {
    remarks.push_back(
        {Tone::kWarning,
         fmt::format("Loading before the fork would save about {}: each of {} seems to have loaded "
                     "the same {} of modules and data.",
                     format_bytes(preload->saving), format_count(preload->workers, "worker"),
                     format_bytes(preload->each)),
         {std::string(kWaysToPreload[static_cast<size_t>(preload->start)]),
          "The estimate assumes that a worker uses only a small part of those objects, since using "
          "one copies its page."}});
  }
  return remarks;
}

const ContainerMemory& container_of(const Report& report) {
  if (report.recording) return report.recording->status.limit.container;
  return report.service ? report.service->account.container
                        : report.heap.header.readings.limit.container;
}

std::vector<Remark> container_remarks(const Report& report) {
  const ContainerMemory& memory = container_of(report);
  const std::optional<ContainerChange>& change = report.container_change;
  const bool explains = change && change->cause != ContainerChange::Cause::kNone;
  const bool is_live = report.service || report.recording || report.is_of_running_process;
  if (!memory.is_known() || !(is_live || explains)) return {};
  std::vector<Remark> remarks = {
      {Tone::kPlain,
       fmt::format(
           "Container: {}{}; `docker stats` and `kubectl top` show {}, without the inactive "
           "page cache",
           format_bytes(memory.total),
           memory.limit == 0 ? ", with no limit" : " of its limit of " + format_bytes(memory.limit),
           format_bytes(memory.working_set())),
       {parts_of_container(memory, report.service ? &report.service->account : nullptr)}}};
  if (explains) remarks.push_back(remark_on_change(*change, report));
  return remarks;
}

}  // namespace gcdump
