#include "cli/run_dumps.h"

#include <fmt/format.h>

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <vector>

#include "cli/common/heap_file.h"
#include "support/error.h"
#include "support/output_file.h"
#include "support/quantity.h"

namespace gcdump {
namespace {

using Moment = TakenDump::Moment;

// A whole dump is worth more than a partial one that is a little larger.
std::vector<TakenDump> near_the_top(std::vector<TakenDump> dumps) {
  uint64_t top = 0;
  for (const TakenDump& dump : dumps) top = std::max(top, dump.rss);
  std::erase_if(dumps, [&](const TakenDump& dump) { return dump.rss < top - top / 6; });
  if (!std::ranges::all_of(dumps, &TakenDump::partial))
    std::erase_if(dumps, [](const TakenDump& dump) { return dump.partial; });
  return dumps;
}

// Without the items of a container that is being freed, which no longer have a holder to name.
uint64_t lasting_size(const Heap& heap) {
  uint64_t bytes = heap.total_size();
  for (const InHand& hand : heap.in_hand()) {
    if (heap.object(hand.object).has(kStray)) bytes -= std::min(bytes, heap.size(hand.object));
  }
  return bytes;
}

}  // namespace

TakenDump choose_dump(const ProcessRecord& process, const Options& options) {
  std::vector<TakenDump> dumps = near_the_top(process.peaks);
  if (process.last && (dumps.empty() || process.last->rss > dumps.back().rss))
    dumps.push_back(*process.last);
  if (dumps.empty() && process.early) return *process.early;
  if (dumps.size() == 1) return dumps[0];

  // RSS stays high after much has been freed, so only the heaps tell which is fullest.
  size_t chosen = 0;
  uint64_t most = 0;
  for (size_t at = 0; at < dumps.size(); ++at) {
    const uint64_t bytes =
        lasting_size(open_heap([&] { return Input::open(dumps[at].path.string()); }, options));
    // At exit the frames are gone, with any native memory that their few objects owned.
    const uint64_t needed = dumps[at].moment == Moment::kExit ? most + most / 50 : most - most / 50;
    if (bytes >= needed) chosen = at;
    most = std::max(most, bytes);
  }
  return dumps[chosen];
}

void keep_dump(const TakenDump& dump, const std::string& output) {
  if (output.empty() || dump.path == std::filesystem::absolute(output)) return;
  std::ifstream source(dump.path, std::ios::binary);
  OutputFile copy(output, {.owner_only = true});
  std::vector<char> piece(size_t{1} << 20);
  while (source.read(piece.data(), std::ssize(piece)) || source.gcount() > 0)
    copy.write({piece.data(), static_cast<size_t>(source.gcount())});
  if (!source.eof()) throw Error(fmt::format("{}: cannot be read", dump.path.string()));
  copy.commit();
}

void keep_worker_dump(const TakenDump& dump, const std::string& output, int pid) {
  std::filesystem::path path = output;
  std::error_code ignored;
  if (output.empty() || std::filesystem::is_other(path, ignored)) return;
  path.replace_extension(fmt::format(".{}{}", pid, path.extension().string()));
  keep_dump(dump, path.string());
}

void note_early_dump(const ProcessRecord& process, const TakenDump& dump, HeapFacts& heap) {
  if (dump.moment != Moment::kEarly) return;
  heap.caveats.push_back(
      {fmt::format("this heap of pid {} was taken after {:.2f} s, at RSS {}, because at its end {}",
                   process.pid, static_cast<double>(dump.milliseconds) / 1000,
                   format_bytes(dump.rss), process.failure),
       true});
}

void note_peak(const ProcessRecord& process, const TakenDump& dump, HeapFacts& heap) {
  Peak& peak = heap.peak.emplace(Peak{.rss = heap.header.rss});
  // A keeper that was killed, as for lack of memory, has not told the highest.
  if (process.highest_rss != 0) peak.highest_rss = std::max(process.highest_rss, peak.rss);
  if (dump.moment == Moment::kPeak) peak.milliseconds = dump.milliseconds;
}

std::string describe_peak(const HeapFacts& heap) {
  const Peak peak = heap.peak.value_or(Peak{});
  std::string text = peak.milliseconds ? fmt::format("after {:.2f} s",
                                                     static_cast<double>(*peak.milliseconds) / 1000)
                                       : "at the end";
  text += ", at RSS " + format_bytes(peak.rss);
  if (peak.highest_rss == 0) return text + "; the peak itself is not known";
  return text + fmt::format(": {}% of the peak of {}",
                            (peak.rss * 100 + peak.highest_rss / 2) / peak.highest_rss,
                            format_bytes(peak.highest_rss));
}

}  // namespace gcdump
