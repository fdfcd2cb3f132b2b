#include "formats/record_parser.h"

#include <fmt/format.h>

#include "formats/object_decoding.h"
#include "support/text.h"

namespace gcdump {
namespace {

static_assert(kParserPadding >= simdjson::SIMDJSON_PADDING);

std::vector<int64_t> read_settings(const Fields& fields, std::string_view key) {
  std::vector<int64_t> numbers;
  if (const auto list = fields.find(key)) {
    for (const Json entry : as_array(key, *list)) {
      if (entry.get(numbers.emplace_back()) != simdjson::SUCCESS) {
        wrong_value(key, entry, "whole numbers");
      }
    }
  }
  return numbers;
}

CollectorState read_collector_state(Json value) {
  simdjson::dom::object object;
  if (value.get(object) != simdjson::SUCCESS) wrong_value("gc", value, "an object");
  const Fields fields(object);
  return {fields.flag("enabled", true), fields.flag("incremental"),
          read_settings(fields, "thresholds"), read_settings(fields, "counts")};
}

Header read_header(const Fields& fields) {
  if (fields.text("format") != "gcdump") {
    throw BadRecord(
        fmt::format("not a gcdump dump: its format is \"{}\"", shorten(fields.text("format"), 40)));
  }
  const uint64_t version = as_number("version", fields.require("version"));
  if (version == 0) throw BadRecord("there is no format version 0");
  if (version > kFormatVersion) {
    throw BadRecord(fmt::format(
        "format version {} is newer than this gcdump, which reads version {}; upgrade gcdump",
        version, kFormatVersion));
  }
  const auto state = fields.find("gc");
  return {.python = fields.text("python"),
          .source = fields.text("source"),
          .pid = fields.number("pid"),
          .rss = fields.number("rss"),
          .gc = state ? std::optional(read_collector_state(*state)) : std::nullopt,
          .previews = fields.flag("previews"),
          .unseen = fields.flag("unseen"),
          .indexed = fields.flag("indexed"),
          .signal = static_cast<uint32_t>(fields.number("signal", UINT32_MAX)),
          .signal_thread = fields.number("signal_thread"),
          .exiting = fields.flag("exiting"),
          .free_threaded = fields.flag("free_threaded"),
          .interrupted = fields.flag("interrupted"),
          .readings = {fields.number("time_ms", INT64_MAX), fields.number("cpu_us", INT64_MAX),
                       read_memory_limit(fields), fields.number("descriptor_limit")}};
}

TypeRecord read_type(const Fields& fields) {
  return {.key = as_id("type", fields.require("type")),
          .name = std::string(as_text("name", fields.require("name"))),
          .base = fields.text("base"),
          .family = fields.text("family"),
          .tp_finalize = fields.flag("tp_finalize"),
          .tp_del = fields.flag("tp_del"),
          .tp_clear = fields.flag("tp_clear", true),
          .gc = fields.flag("gc", true),
          .heap_type = fields.flag("heap_type")};
}

StringsRecord read_strings(Json list) {
  StringsRecord record;
  for (const Json text : as_array("strings", list)) {
    record.strings.emplace_back(as_text("strings", text));
  }
  return record;
}

RootRecord read_root(const Fields& fields) {
  return {.name = fields.text("root"),
          .kind = fields.text("kind"),
          .object = as_id("object", fields.require("object")),
          .counted = fields.flag("counted", true),
          .thread = fields.number("thread"),
          .label = fields.text("label"),
          .file = fields.text("file"),
          .line = static_cast<uint32_t>(fields.number("line", UINT32_MAX)),
          .depth = static_cast<uint32_t>(fields.number("depth", UINT32_MAX)),
          .greenlet = fields.flag("greenlet"),
          .interpreter = fields.number("interpreter")};
}

LedgerRecord read_ledger(const Fields& fields) {
  LedgerRecord record{.allocator = fields.text("allocator")};
  MemoryLedger& figures = record.figures;
  figures.rss = fields.number("ledger", kMaxHeapBytes);
  for (const LedgerKey& key : kLedgerParts)
    figures.*key.figure = fields.number(key.name, kMaxHeapBytes);
  for (const LedgerKey& key : kAllocatorFigures)
    figures.*key.figure = fields.number(key.name, kMaxHeapBytes);
  figures.shared_owned = fields.number("shared_owned", figures.native_owned);
  figures.shared_unowned = fields.number("shared_unowned", figures.files);
  figures.estimated = fields.flag("estimated");
  if (figures.sum_of_parts() != figures.rss) {
    throw BadRecord(fmt::format("the parts of the \"ledger\" record add up to {}, not {}",
                                figures.sum_of_parts(), figures.rss));
  }
  return record;
}

std::vector<uint64_t> read_objects(const Fields& fields, std::string_view key) {
  std::vector<uint64_t> objects;
  for (const Json object : as_array(key, fields.require(key)))
    objects.push_back(as_id(key, object));
  return objects;
}

// Two lists of equal length.
template <class Pairs>
Pairs read_bytes_by_object(const Fields& fields, std::string_view objects, std::string_view key) {
  Pairs record{read_objects(fields, objects)};
  for (const Json bytes : as_array(key, fields.require(key))) {
    record.bytes.push_back(as_number(key, bytes, kMaxHeapBytes));
  }
  if (record.bytes.size() != record.objects.size()) {
    throw BadRecord(fmt::format(R"("{}" has {} entries, but "{}" has {})", key, record.bytes.size(),
                                objects, record.objects.size()));
  }
  return record;
}

EqualRecord read_equal(const Fields& fields) {
  EqualRecord record{.objects = read_objects(fields, "equal"),
                     .interval = std::max<uint64_t>(fields.number("interval", kMaxHeapBytes), 1)};
  uint64_t total = 0;
  for (const Json count : as_array("counts", fields.require("counts")))
    total += record.counts.emplace_back(as_number("counts", count, kMaxObjects));
  if (total != record.objects.size()) {
    throw BadRecord(fmt::format(R"("counts" add up to {}, but "equal" has {} entries)", total,
                                record.objects.size()));
  }
  return record;
}

StructureRecord read_structure(const Fields& fields) {
  StructureRecord record{.node = as_id("structure", fields.require("structure")),
                         .skipped = fields.number("skipped", kMaxObjects),
                         .blocks = fields.number("blocks", kMaxHeapBytes),
                         .bytes = fields.number("bytes", kMaxHeapBytes),
                         .largest = fields.number("largest", kMaxHeapBytes),
                         .is_buffers = fields.flag("buffers"),
                         .is_heaviest = fields.flag("heaviest"),
                         .is_shared_memory = fields.flag("shared_memory")};
  if (const std::optional<Json> classes = fields.find("classes")) {
    for (const Json name : as_array("classes", *classes))
      record.classes.emplace_back(as_text("classes", name));
  }
  return record;
}

template <class Visit>
void for_each_object(const Fields& fields, std::string_view key, Visit visit) {
  const std::optional<Json> list = fields.find(key);
  if (!list) return;
  for (const Json entry : as_array(key, *list)) {
    simdjson::dom::object object;
    if (entry.get(object) != simdjson::SUCCESS) wrong_value(key, entry, "objects");
    visit(Fields(object));
  }
}

template <class Frame, class Position>
std::vector<Frame> read_frames(const Fields& fields, std::string_view key,
                               std::string_view position) {
  std::vector<Frame> frames;
  for_each_object(fields, key, [&](const Fields& frame) {
    frames.push_back(
        {frame.text("file"),
         static_cast<Position>(frame.number(position, std::numeric_limits<Position>::max())),
         frame.text("function")});
  });
  return frames;
}

NotebookRecord read_notebook(const Fields& fields) {
  NotebookRecord notebook{fields.text("notebook")};
  for_each_object(fields, "cells", [&](const Fields& cell) {
    notebook.cells.push_back({cell.text("file"), cell.text("name"), cell.text("text")});
    if (notebook.cells.back().file.empty() || notebook.cells.back().name.empty())
      throw BadRecord("a cell needs a \"file\" and a \"name\"");
  });
  return notebook;
}

// Nothing for an event that this release does not know.
std::optional<Record> read_sample(const Fields& fields) {
  const auto* const name = std::ranges::find(StackSample::kEventNames, fields.text("sample"));
  if (name == std::end(StackSample::kEventNames)) return std::nullopt;
  return StackSample{
      .event = static_cast<StackSample::Event>(name - std::begin(StackSample::kEventNames)),
      .address = fields.number("address"),
      .holder = fields.number("holder"),
      .variable = fields.text("variable"),
      .amount = std::max<uint64_t>(fields.number("amount", kMaxHeapBytes), 1),
      .age_ms = fields.number("age_ms", kMaxHeapBytes),
      .is_removed = fields.flag("removed"),
      .frames = read_frames<PythonFrame, uint32_t>(fields, "frames", "line"),
      .native_frames = read_frames<NativeFrame, uint64_t>(fields, "native_frames", "offset")};
}

BlockOwner read_block_owner(const Fields& fields) {
  const std::optional<Json> owner = fields.find("owner");
  return {fields.number("sampled_block"), owner.has_value(), owner ? as_id("owner", *owner) : 0,
          fields.text("library")};
}

std::optional<Record> read_about_memory(const Fields& fields) {
  if (fields.find("ledger")) return read_ledger(fields);
  if (fields.find("malloc")) {
    return AllocatorRecord{
        fields.text("malloc"), fields.text("library"), fields.number("in_use", kMaxHeapBytes),
        fields.number("free", kMaxHeapBytes), fields.number("delayed", kMaxHeapBytes)};
  }
  if (fields.find("owners")) return read_bytes_by_object<ChargesRecord>(fields, "owners", "native");
  if (fields.find("views")) return read_bytes_by_object<ViewsRecord>(fields, "views", "used");
  if (fields.find("equal")) return read_equal(fields);
  if (const auto object = fields.find("untouched"))
    return UntouchedRecord{as_id("untouched", *object), fields.number("bytes", kMaxHeapBytes)};
  if (fields.find("image"))
    return ImageRecord{fields.text("image"), fields.number("resident", kMaxHeapBytes)};
  if (fields.find("structure")) return read_structure(fields);
  if (fields.find("unowned")) {
    return UnownedBlocks{fields.number("unowned", kMaxHeapBytes),
                         fields.number("bytes", kMaxHeapBytes),
                         fields.number("size", kMaxHeapBytes),
                         fields.flag("mapped"),
                         fields.text("library"),
                         fields.text("class"),
                         fields.text("file")};
  }
  if (const auto arena = fields.find("arena")) {
    return SparseArena{as_id("arena", *arena), fields.number("size", UINT32_MAX),
                       fields.number("free", UINT32_MAX)};
  }
  if (fields.find("sample")) return read_sample(fields);
  if (fields.find("not_sampled")) return SamplingObstacle{fields.text("not_sampled")};
  if (fields.find("sampled_block")) return read_block_owner(fields);
  if (!fields.find("allocated")) return std::nullopt;
  return AllocatedRecord{read_objects(fields, "allocated"), fields.text("file"),
                         static_cast<uint32_t>(fields.number("line", UINT32_MAX)),
                         fields.text("called_file"),
                         static_cast<uint32_t>(fields.number("called_line", UINT32_MAX))};
}

// Nothing for a record of a kind that this release does not know.
std::optional<Record> read_other(const Fields& fields, size_t line_length) {
  if (fields.find("format")) return read_header(fields);
  if (fields.find("type")) return read_type(fields);
  if (fields.find("block")) return decode_block(fields, line_length);
  if (const auto strings = fields.find("strings")) return read_strings(*strings);
  if (const auto weakref = fields.find("weakref")) {
    return WeakrefRecord{as_id("weakref", *weakref), as_id("to", fields.require("to")),
                         fields.flag("callback")};
  }
  if (fields.find("root")) return read_root(fields);
  if (const auto object = fields.find("in_hand")) {
    return InHandRecord{as_id("in_hand", *object),
                        static_cast<uint32_t>(fields.number("references", UINT32_MAX)),
                        fields.flag("interrupted")};
  }
  if (fields.find("interpreter")) {
    return InterpreterRecord{fields.number("interpreter"), as_id("first", fields.require("first")),
                             fields.number("tracked", kMaxObjects)};
  }
  if (fields.find("notebook")) return read_notebook(fields);
  if (fields.find("caveat")) return Caveat{fields.text("caveat"), fields.flag("partial")};
  if (fields.flag("end")) return EndRecord{as_number("objects", fields.require("objects"))};
  if (fields.find("uses"))
    return UsesRecord{as_id("code", fields.require("code")), fields.text("uses")};
  return read_about_memory(fields);
}

// The run of rows that a row on the current line continues or starts.
ObjectsRecord& run_of_rows(ParsedLines& parsed) {
  if (!parsed.records.empty()) {
    auto& [line, record] = parsed.records.back();
    auto* rows = std::get_if<ObjectsRecord>(&record);
    if (rows != nullptr && rows->from_rows && line + rows->ids.size() == parsed.lines) return *rows;
  }
  auto& added = parsed.records.emplace_back(parsed.lines, ObjectsRecord{.from_rows = true});
  return std::get<ObjectsRecord>(added.second);
}

}  // namespace

RecordParser::RecordParser(char newline) : newline_(newline), json_(new JsonParser) {}
RecordParser::~RecordParser() = default;

ParsedLines RecordParser::parse(std::string_view text) {
  ParsedLines parsed;
  for (; !text.empty(); ++parsed.lines) {
    const size_t end = text.find(newline_);
    try {
      parse_line(text.substr(0, end), parsed);
    } catch (const BadRecord& fault) {
      parsed.fault = fault.what();
      parsed.fault_in_unfinished_line = end == std::string_view::npos;
      break;
    }
    text.remove_prefix(end == std::string_view::npos ? text.size() : end + 1);
  }
  return parsed;
}

void RecordParser::parse_line(std::string_view line, ParsedLines& parsed) {
  // 0x1a is the end-of-file mark that `copy` on Windows appends.
  if (line.find_first_not_of(" \t\r\x1a") == std::string_view::npos) return;
  const Fields fields(json_->parse_object(line));
  if (!fields.find("id")) {
    if (auto record = read_other(fields, line.size())) {
      parsed.records.emplace_back(parsed.lines, std::move(*record));
    } else {
      ++parsed.unknown_records;
    }
    return;
  }
  ObjectsRecord& rows = run_of_rows(parsed);
  const size_t edges = rows.targets.size();
  try {
    append_row(fields, rows);
  } catch (const BadRecord&) {
    // The rows before it are still handed on, since one of them may have an earlier fault.
    rows.ids.resize(rows.degrees.size());
    rows.targets.resize(edges);
    throw;
  }
}

}  // namespace gcdump
