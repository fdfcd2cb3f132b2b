#include "cli/watch/watch_dumps.h"

#include <fmt/format.h>

#include <array>
#include <cerrno>
#include <cstring>
#include <ctime>
#include <filesystem>

#include "formats/dump_reader.h"
#include "support/error.h"
#include "support/output_file.h"
#include "support/room.h"
#include "support/thinning.h"

namespace gcdump {
namespace {

[[noreturn]] void fail_to_hold(const std::string& name) {
  throw Error(fmt::format("{}: cannot keep its dump on disk (set TMPDIR to use another disk): {}",
                          name, std::strerror(errno)));
}

class RewoundFile final : public ByteSource {
 public:
  RewoundFile(std::string name, std::shared_ptr<std::FILE> file)
      : name_(std::move(name)), file_(std::move(file)) {
    if (std::fseek(file_.get(), 0, SEEK_SET) != 0) fail_to_hold(name_);
  }

  size_t read(char* buffer, size_t capacity) override {
    const size_t count = std::fread(buffer, 1, capacity, file_.get());
    if (std::ferror(file_.get()) != 0) fail_to_hold(name_);
    return count;
  }

 private:
  std::string name_;
  std::shared_ptr<std::FILE> file_;
};

template <class Write>
void pour(Input input, Write write) {
  std::vector<char> piece(size_t{1} << 16);
  while (const size_t count = input.read(piece.data(), piece.size()))
    write(std::string_view(piece.data(), count));
}

// They sort by time, and those of an earlier watch are not overwritten.
std::string file_name_of(const Header& header) {
  const auto seconds = static_cast<std::time_t>(header.readings.time_ms / 1000);
  std::array<char, 32> stamp{};
  if (const std::tm* time = std::gmtime(&seconds))
    std::strftime(stamp.data(), stamp.size(), "%Y%m%dT%H%M%S", time);
  return fmt::format("{}-{}.{:03}Z.gcdump", header.pid, stamp.data(),
                     header.readings.time_ms % 1000);
}

}  // namespace

HeldDump::HeldDump(Input compressed, const std::string& folder) : name_(compressed.name()) {
  const int on_disk = open_scratch_file(0).descriptor;
  std::FILE* file = on_disk >= 0 ? fdopen(on_disk, "w+b") : std::tmpfile();
  if (file == nullptr) fail_to_hold(name_);
  file_.reset(file, [](std::FILE* open) { std::fclose(open); });
  pour(std::move(compressed), [&](std::string_view bytes) {
    if (std::fwrite(bytes.data(), 1, bytes.size(), file) != bytes.size()) fail_to_hold(name_);
  });
  Input dump = open();
  read_dump(dump, {[&](Record& record, uint64_t /*line*/) {
              if (const auto* header = std::get_if<Header>(&record)) header_ = *header;
              if (const auto* block = std::get_if<ObjectsRecord>(&record))
                objects_ += block->ids.size();
            }});
  if (!folder.empty()) move_into(folder);
}

Input HeldDump::open() const {
  if (!file_) return Input::open(name_);
  Input input = open_compressed();
  input.decompress();
  return input;
}

Input HeldDump::open_compressed() const {
  return {name_, std::make_unique<RewoundFile>(name_, file_)};
}

void HeldDump::move_into(const std::string& folder) {
  const std::string path = (std::filesystem::path(folder) / file_name_of(header_)).string();
  OutputFile output(path, {.owner_only = true});
  pour(open_compressed(), [&](std::string_view bytes) { output.write(bytes); });
  output.commit();
  name_ = path;
  file_.reset();
}

void HeldDump::discard() const {
  if (!file_) std::remove(name_.c_str());
}

void DumpSeries::add(HeldDump dump) {
  dumps_.push_back(std::move(dump));
  if (dumps_.size() > kMostDumps)
    drop(least_missed(dumps_.size(), [&](size_t at) { return dumps_[at].time_ms(); }));
}

void DumpSeries::close_after_end() {
  const size_t count = dumps_.size();
  if (count < 3) return;
  const HeldDump& last = dumps_[count - 1];
  const HeldDump& previous = dumps_[count - 2];
  if (last.objects() < previous.objects() - previous.objects() / 20 ||
      last.rss() < previous.rss() - previous.rss() / 20)
    drop(count - 1);
}

void DumpSeries::even_out() {
  if (dumps_.size() < 4) return;
  const size_t steps = dumps_.size() - 1;
  const uint64_t usual = (dumps_[steps].time_ms() - dumps_[0].time_ms()) / steps;
  if (dumps_[steps].time_ms() - dumps_[steps - 1].time_ms() < usual / 3) drop(steps - 1);
}

void DumpSeries::discard() {
  while (!dumps_.empty()) drop(dumps_.size() - 1);
}

int64_t DumpSeries::late_growth() const {
  constexpr int64_t kUsualObjectSize = 100;
  if (dumps_.empty()) return 0;
  const HeldDump& middle = dumps_[(dumps_.size() - 1) / 2];
  return static_cast<int64_t>(dumps_.back().rss() - middle.rss()) +
         kUsualObjectSize * static_cast<int64_t>(dumps_.back().objects() - middle.objects());
}

void DumpSeries::drop(size_t at) {
  dumps_[at].discard();
  dumps_.erase(dumps_.begin() + static_cast<ptrdiff_t>(at));
}

}  // namespace gcdump
