#include "analysis/query/heap_tables.h"

#include <fmt/format.h>

#include <numeric>

#include "analysis/browse/object_names.h"
#include "analysis/commands/top.h"

namespace gcdump {
namespace {

constexpr SqlColumn::Type kInteger = SqlColumn::Type::kInteger;
constexpr SqlColumn::Type kText = SqlColumn::Type::kText;
constexpr double kUsualObjects = 1e6;

SqlValue sql_number(uint64_t number) { return static_cast<int64_t>(number); }
SqlValue sql_number_or_null(uint64_t number) {
  return number == 0 ? SqlValue() : sql_number(number);
}
SqlValue sql_text_or_null(std::string_view text) { return text.empty() ? SqlValue() : text; }

}  // namespace

std::vector<SqlTable> HeapTables::define() {
  return {objects_table(), refs_table(), types_table(), roots_table()};
}

void HeapTables::open(HeapSession& session) {
  session_ = &session;
  session.start_collecting();
  vocabulary_ = &session.vocabulary();
  for (TypeIndex type = 0; type < heap().types().size(); ++type)
    types_by_name_.emplace(heap().types()[type].name, vocabulary().canonical(type));
  roots_by_object_.resize(heap().roots().size());
  std::iota(roots_by_object_.begin(), roots_by_object_.end(), 0);
  std::ranges::stable_sort(roots_by_object_, {},
                           [&](uint32_t root) { return heap().roots()[root].object; });
}

SqlValue HeapTables::id_of(ObjectIndex object) {
  if (object == kNoObject) return {};
  const uint64_t id = heap().id(object);
  recently_read_[mix_bits(id) % recently_read_.size()] = object;
  return sql_number(id);
}

ObjectIndex HeapTables::object_with_id(const SqlValue& id) {
  const auto wanted = static_cast<uint64_t>(std::get<int64_t>(id));
  const ObjectIndex recent = recently_read_[mix_bits(wanted) % recently_read_.size()];
  if (recent < heap().count() && heap().id(recent) == wanted) return recent;
  return once(ids_, &HeapSession::ids).find(wanted);
}

SqlValue HeapTables::string_or_null(StringIndex string) const {
  return sql_text_or_null(heap().strings()[string]);
}

SqlValue HeapTables::keep(std::string text) {
  text_ = std::move(text);
  return std::string_view(text_);
}

const std::vector<TypeTotals>& HeapTables::type_totals() {
  if (type_totals_) return *type_totals_;
  const auto& totals = type_totals_.emplace(total_by_type(collected(), session_->dominators()));
  for (uint32_t row = 0; row < totals.size(); ++row) rows_of_types_.emplace(totals[row].name, row);
  return totals;
}

SqlValue HeapTables::holder_of(ObjectIndex object) {
  const PathPatterns& patterns = path_tree().patterns();
  const PatternIndex pattern = patterns.at(path_tree().position_of(object));
  const auto [known, is_new] = holders_.try_emplace(pattern);
  if (is_new)
    known->second = to_expression(
        generalized(heap(), patterns.paths().path_to(patterns.all()[pattern].first).hops));
  return std::string_view(known->second);
}

SqlTable HeapTables::objects_table() {
  const auto by_id = [this](const SqlValue& id, RowSet& rows) {
    const ObjectIndex object = object_with_id(id);
    if (object < heap().defined_count()) rows.range = {object, object + 1};
  };
  const auto by_type = [this](const SqlValue& name, RowSet& rows) {
    const auto found = types_by_name_.find(std::get<std::string_view>(name));
    if (found != types_by_name_.end())
      rows.list = once(objects_by_type_, &HeapSession::objects_by_type)[found->second];
  };
  const auto by_dominator = [this](const SqlValue& id, RowSet& rows) {
    const ObjectIndex holder = object_with_id(id);
    if (holder == kNoObject) return;
    rows.room.clear();
    retained().for_each_dominated(holder, [&](ObjectIndex object) {
      if (object < heap().defined_count()) rows.room.push_back(object);
    });
    rows.list = rows.room;
  };
  const auto length = [this](ObjectIndex object) {
    const uint32_t items = edges().length_of(object);
    return is_container(vocabulary().role(object)) ? sql_number(items) : sql_number_or_null(items);
  };
  const auto refcount = [this](ObjectIndex object) {
    return heap().object(object).is_immortal() ? SqlValue()
                                               : sql_number(heap().object(object).refcount);
  };
  const auto generation = [this](ObjectIndex object) {
    return heap().is_tracked(object) ? sql_number(heap().object(object).generation) : SqlValue();
  };
  return {
      "objects",
      [this] { return heap().defined_count(); },
      kUsualObjects,
      {{"id", kInteger, [this](uint32_t row) { return id_of(row); }, by_id},
       {"type", kText, [this](uint32_t row) { return vocabulary().type_of(row).name; }, by_type,
        kUsualObjects / 100},
       {"size", kInteger, [this](uint32_t row) { return sql_number(heap().size(row)); }},
       {"native_size", kInteger,
        [this](uint32_t row) { return sql_number(heap().native_size(row)); }},
       {"retained", kInteger, [this](uint32_t row) { return sql_number(retained().bytes(row)); }},
       {"retained_objects", kInteger,
        [this](uint32_t row) { return sql_number(retained().objects(row)); }},
       {"dominator", kInteger, [this](uint32_t row) { return id_of(retained().dominator(row)); },
        by_dominator, 5},
       {"verdict", kText,
        [this](uint32_t row) { return name_of(collected().collection.verdict(row)); }},
       {"length", kInteger, length},
       {"refcount", kInteger, refcount},
       {"generation", kInteger, generation},
       {"label", kText, [this](uint32_t row) { return string_or_null(heap().note(row).label); }},
       {"preview", kText,
        [this](uint32_t row) { return string_or_null(heap().note(row).preview); }},
       {"file", kText, [this](uint32_t row) { return string_or_null(heap().note(row).file); }},
       {"line", kInteger,
        [this](uint32_t row) { return sql_number_or_null(heap().note(row).line); }},
       {"path", kText, [this](uint32_t row) { return keep(expression_of(*session_, row)); }},
       {"holder", kText, [this](uint32_t row) { return holder_of(row); }}}};
}

// Versions of Python differ in which objects keep their attributes in a dict. So that a query works
// on all of them, an entry of a __dict__ counts as a reference from the dict's owner.
ObjectIndex HeapTables::owner_of_attribute(EdgeIndex edge, ObjectIndex source) {
  if (vocabulary().kind(edge) != Reference::Kind::kStringKey) return kNoObject;
  const EdgeIndex to_dict = edges().edge_to_namespace(source);
  return to_dict == kNoEdge ? kNoObject : edges().source_of(to_dict);
}

SqlValue HeapTables::name_of_edge(EdgeIndex edge) {
  const EdgeName name = heap().edge_name(edge);
  if (name.is_item()) return keep(heap().edge_text(edge));
  const std::string_view text = heap().strings()[name.shown()];
  if (vocabulary().kind(edge) != Reference::Kind::kStringKey ||
      owner_of_attribute(edge, edges().source_of(edge)) == kNoObject)
    return sql_text_or_null(text);
  return keep(fmt::format(".{}", Reference::parse(text).name));
}

void HeapTables::find_edges_from(ObjectIndex source, RowSet& rows) {
  const auto is_attribute = [&](EdgeIndex edge) {
    return vocabulary().kind(edge) == Reference::Kind::kStringKey;
  };
  const bool is_namespace =
      vocabulary().role(source) == Role::kDict && edges().edge_to_namespace(source) != kNoEdge;
  rows.room.clear();
  if (!is_namespace) rows.range = heap().edges(source);
  for (const EdgeIndex edge : heap().edges(source)) {
    if (is_namespace && !is_attribute(edge)) rows.room.push_back(edge);
    if (vocabulary().link(edge) != Link::kNamespace ||
        edges().edge_to_namespace(heap().target(edge)) != edge)
      continue;
    for (const EdgeIndex entry : heap().edges(heap().target(edge))) {
      if (is_attribute(entry)) rows.room.push_back(entry);
    }
  }
  rows.list = rows.room;
}

SqlTable HeapTables::refs_table() {
  const auto source = [this](EdgeIndex edge) {
    const ObjectIndex object = edges().source_of(edge);
    const ObjectIndex owner = owner_of_attribute(edge, object);
    return id_of(owner == kNoObject ? object : owner);
  };
  const auto by_source = [this](const SqlValue& id, RowSet& rows) {
    if (const ObjectIndex object = object_with_id(id); object != kNoObject)
      find_edges_from(object, rows);
  };
  const auto by_target = [this](const SqlValue& id, RowSet& rows) {
    if (const ObjectIndex object = object_with_id(id); object != kNoObject)
      rows.list = once(edges_by_target_, &HeapSession::edges_by_target)[object];
  };
  const auto by_store = [this](const SqlValue& id, RowSet& rows) {
    if (const ObjectIndex object = object_with_id(id); object != kNoObject)
      rows.range = heap().edges(object);
  };
  const auto kind = [this](EdgeIndex edge) -> std::string_view {
    if (heap().is_guessed(edge)) return "guessed";
    return heap().is_unseen(edge) ? "unseen" : heap().is_borrowed(edge) ? "borrowed" : "seen";
  };
  return {"refs",
          [this] { return heap().edge_count(); },
          3 * kUsualObjects,
          {{"source", kInteger, source, by_source, 3},
           {"target", kInteger, [this](uint32_t row) { return id_of(heap().target(row)); },
            by_target, 4},
           {"name", kText, [this](uint32_t row) { return name_of_edge(row); }},
           {"kind", kText, kind},
           {"stored_in", kInteger, [this](uint32_t row) { return id_of(edges().source_of(row)); },
            by_store, 3}}};
}

SqlTable HeapTables::types_table() {
  const auto total = [this](uint64_t TypeTotals::*field) {
    return [this, field](uint32_t row) { return sql_number(type_totals()[row].*field); };
  };
  const auto by_name = [this](const SqlValue& name, RowSet& rows) {
    type_totals();
    const auto found = rows_of_types_.find(std::get<std::string_view>(name));
    if (found != rows_of_types_.end()) rows.range = {found->second, found->second + 1};
  };
  return {"types",
          [this] { return static_cast<uint32_t>(type_totals().size()); },
          1000,
          {{"name", kText,
            [this](uint32_t row) { return std::string_view(type_totals()[row].name); }, by_name},
           {"count", kInteger, total(&TypeTotals::count)},
           {"size", kInteger, total(&TypeTotals::bytes)},
           {"native_size", kInteger, total(&TypeTotals::native_bytes)},
           {"retained", kInteger, total(&TypeTotals::retained)}}};
}

SqlTable HeapTables::roots_table() {
  const auto text = [this](std::string RootRecord::*field) {
    return
        [this, field](uint32_t row) { return sql_text_or_null(heap().roots()[row].record.*field); };
  };
  const auto by_target = [this](const SqlValue& id, RowSet& rows) {
    const ObjectIndex object = object_with_id(id);
    const auto first =
        std::partition_point(roots_by_object_.begin(), roots_by_object_.end(),
                             [&](uint32_t root) { return heap().roots()[root].object < object; });
    const auto last = std::partition_point(first, roots_by_object_.end(), [&](uint32_t root) {
      return heap().roots()[root].object == object;
    });
    rows.list = {first, last};
  };
  return {"roots",
          [this] { return static_cast<uint32_t>(heap().roots().size()); },
          1000,
          {{"target", kInteger, [this](uint32_t row) { return id_of(heap().roots()[row].object); },
            by_target},
           {"name", kText, text(&RootRecord::name)},
           {"kind", kText, text(&RootRecord::kind)},
           {"thread", kInteger,
            [this](uint32_t row) { return sql_number_or_null(heap().roots()[row].record.thread); }},
           {"function", kText, text(&RootRecord::label)},
           {"file", kText, text(&RootRecord::file)},
           {"line", kInteger,
            [this](uint32_t row) { return sql_number_or_null(heap().roots()[row].record.line); }}}};
}

}  // namespace gcdump
