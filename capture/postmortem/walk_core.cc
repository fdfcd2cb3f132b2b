#include <fmt/format.h>

#include <filesystem>

#include "capture/postmortem/postmortem.h"
#include "capture/postmortem/snapshot/core_parser.h"
#include "capture/postmortem/walk_image.h"
#include "support/error.h"

namespace gcdump {

Input walk_core(Input core, const PostmortemOptions& options) {
  using namespace postmortem;
  std::error_code ignored;
  if (!options.sysroot.empty() && !std::filesystem::is_directory(options.sysroot, ignored)) {
    throw Error(fmt::format("{}: the sysroot is not a directory", options.sysroot));
  }
  check_core_header(core.name(), core.peek(kPageSize));
  Image image{.name = core.name()};
  image.file = core.is_plain_file() ? File::open(core.name()) : File::spool(core);
  if (!image.file) fail_with_errno(core.name() + ": cannot open");
  image.snapshot = parse_core(image.name, image.file.reader(), image.file.size());
  image.libraries = find_libraries(
      image.snapshot, image.snapshot.memory(image.file.reader()),
      [&](const std::string& path) { return File::open_regular(options.sysroot, path); });
  return walk_image(image, options, false);
}

}  // namespace gcdump
