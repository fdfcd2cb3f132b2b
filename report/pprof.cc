#include "report/pprof.h"

#include <fmt/format.h>
#include <zlib.h>

#include "report/diagram.h"

namespace gcdump {
namespace {

// A protocol buffer. A profile needs only two of the format's kinds of field: numbers and bytes.
class Message {
 public:
  Message& number(int field, uint64_t value) {
    append_varint(bytes_, field << 3);
    append_varint(bytes_, value);
    return *this;
  }
  Message& bytes(int field, std::string_view value) {
    append_varint(bytes_, field << 3 | 2);
    append_varint(bytes_, value.size());
    bytes_ += value;
    return *this;
  }
  Message& message(int field, const Message& value) { return bytes(field, value.bytes_); }
  Message& numbers(int field, const std::vector<uint64_t>& values) {
    std::string packed;
    for (const uint64_t value : values) append_varint(packed, value);
    return bytes(field, packed);
  }

  std::string& encoded() { return bytes_; }

 private:
  static void append_varint(std::string& out, uint64_t value) {
    for (; value >= 0x80; value >>= 7) out += static_cast<char>(value | 0x80);
    out += static_cast<char>(value);
  }

  std::string bytes_;
};

// The numbers of the fields that are used, from profile.proto.
enum ProfileField : uint8_t {
  kProfileSampleType = 1,
  kProfileSample = 2,
  kProfileMapping = 3,
  kProfileLocation = 4,
  kProfileFunction = 5,
  kProfileString = 6,
  kProfileTime = 9,
  kProfilePeriodType = 11,
  kProfilePeriod = 12,
  kProfileDefaultSampleType = 14,
};
enum ValueTypeField : uint8_t { kValueName = 1, kValueUnit = 2 };
enum SampleField : uint8_t { kSampleLocations = 1, kSampleValues = 2 };
enum MappingField : uint8_t { kMappingId = 1, kMappingFile = 5, kMappingHasFunctions = 7 };
enum LocationField : uint8_t { kLocationId = 1, kLocationMapping = 2, kLocationLine = 4 };
enum LineField : uint8_t { kLineFunction = 1, kLineNumber = 2 };
enum FunctionField : uint8_t { kFunctionId = 1, kFunctionName = 2, kFunctionFile = 4 };

std::string gzipped(std::string& data) {
  constexpr int kWindowWithGzipHeader = 15 + 16;
  z_stream stream{};
  if (deflateInit2(&stream, Z_DEFAULT_COMPRESSION, Z_DEFLATED, kWindowWithGzipHeader, 8,
                   Z_DEFAULT_STRATEGY) != Z_OK)
    throw std::bad_alloc();
  std::string out(deflateBound(&stream, data.size()), '\0');
  stream.next_in = reinterpret_cast<Bytef*>(data.data());
  stream.avail_in = data.size();
  stream.next_out = reinterpret_cast<Bytef*>(out.data());
  stream.avail_out = out.size();
  deflate(&stream, Z_FINISH);
  out.resize(stream.total_out);
  deflateEnd(&stream);
  return out;
}

// Viewers add up the frames that have one name, so it has the whole path and not only its last
// step.
std::string frame_name(const Path& path) {
  const Hop& end = path.object_at(path.hops.size());
  if (end.is(Family::kModule) && path.hops.size() == 2 && path.hops[0].follows(Link::kModules))
    return legible(spell_object(end));
  return fmt::format("{}: {}", legible(to_expression(path.hops)), legible(end.type.name));
}

}  // namespace

std::string to_pprof(const Header& header, std::span<const ProfileNode> nodes) {
  StringTable strings;
  Message profile;
  const auto value_type = [&](std::string_view name, std::string_view unit) {
    return Message()
        .number(kValueName, strings.intern(name))
        .number(kValueUnit, strings.intern(unit));
  };
  // Go's heap profiles have these names, by which Pyroscope knows a profile of memory.
  profile.message(kProfileSampleType, value_type("inuse_objects", "count"))
      .message(kProfileSampleType, value_type("inuse_space", "bytes"))
      .message(kProfilePeriodType, value_type("space", "bytes"))
      .number(kProfilePeriod, 1)
      .number(kProfileDefaultSampleType, strings.intern("inuse_space"))
      .number(kProfileTime, header.readings.time_ms * 1'000'000);

  // Without this, pprof looks for an executable in which to find the names.
  profile.message(kProfileMapping, Message()
                                       .number(kMappingId, 1)
                                       .number(kMappingFile, strings.intern("python"))
                                       .number(kMappingHasFunctions, 1));

  // A node is both a location and a function, and ids start at 1.
  for (uint32_t index = 0; index < nodes.size(); ++index) {
    const ProfileNode& node = nodes[index];
    const Hop& end = node.path.object_at(node.path.hops.size());
    const Place& place = end.place.file.empty() ? node.path.hops.back().place : end.place;
    profile.message(kProfileFunction,
                    Message()
                        .number(kFunctionId, index + 1)
                        .number(kFunctionName, strings.intern(frame_name(node.path)))
                        .number(kFunctionFile, strings.intern(legible(place.file, SIZE_MAX))));
    const Message line = Message().number(kLineFunction, index + 1).number(kLineNumber, place.line);
    profile.message(kProfileLocation, Message()
                                          .number(kLocationId, index + 1)
                                          .number(kLocationMapping, 1)
                                          .message(kLocationLine, line));
    std::vector<uint64_t> stack;
    for (uint32_t at = index; at != kNoIndex; at = nodes[at].parent) stack.push_back(at + 1);
    profile.message(kProfileSample, Message()
                                        .numbers(kSampleLocations, stack)
                                        .numbers(kSampleValues, {node.count, node.bytes}));
  }
  for (StringIndex index = 0; index < strings.size(); ++index)
    profile.bytes(kProfileString, strings[index]);
  return gzipped(profile.encoded());
}

}  // namespace gcdump
