#include "analysis/browse/expression_starts.h"

#include <fmt/format.h>

#include <map>
#include <set>

#include "support/library_paths.h"
#include "support/text.h"

namespace gcdump {
namespace {

bool starts_with_name(std::string_view text, std::string_view name) {
  return !name.empty() && text.starts_with(name) &&
         length_of_identifier(text.substr(name.size())) == 0;
}

// A variable or a class that can be named without its module or its function.
struct ShortName {
  std::string_view name;
  std::string full_name;
  ObjectIndex object;
  bool is_own;
};

ObjectIndex value_of_root(const Vocabulary& vocabulary, const Root& root) {
  const ObjectIndex inside = vocabulary.role(root.object) == Role::kCell
                                 ? vocabulary.follow(root.object, ".cell_contents")
                                 : kNoObject;
  return inside == kNoObject ? root.object : inside;
}

template <class Visit>
void for_each_short_name(const Vocabulary& vocabulary, Visit visit) {
  const Heap& heap = vocabulary.heap();
  for (const Note& note : heap.notes()) {
    const Role role = vocabulary.role(note.object);
    if (role != Role::kModule && role != Role::kClass) continue;
    const std::string_view label = heap.strings()[note.label];
    const bool is_own = label == "__main__" || is_own_code(heap.strings()[note.file]);
    visit(ShortName{label.substr(label.rfind('.') + 1), std::string(label), note.object, is_own});
    const ObjectIndex globals = vocabulary.follow(note.object, ".__dict__");
    if (role != Role::kModule || globals == kNoObject) continue;
    for (const EdgeIndex edge : heap.edges(globals)) {
      const Reference key = Reference::parse(heap.strings()[heap.edge_name(edge).string()]);
      if (key.kind == Reference::Kind::kStringKey)
        visit(
            ShortName{key.name, fmt::format("{}.{}", label, key.name), heap.target(edge), is_own});
    }
  }
  for (const Root& root : heap.roots()) {
    const Reference variable = Reference::parse(root.record.name);
    if (variable.is_variable())
      visit(ShortName{variable.name, full_name(root.record), value_of_root(vocabulary, root),
                      is_own_code(root.record.file)});
  }
}

class StartFinder {
 public:
  StartFinder(HeapSession& session, std::string_view text, const ExpressionScope& scope)
      : session_(session),
        vocabulary_(session.vocabulary()),
        heap_(session.heap()),
        text_(text),
        scope_(scope) {}

  std::vector<ExpressionStart> find() && {
    add_address();
    add_roots();
    add_unrooted();
    if (scope_.function.empty()) add_modules_and_classes();
    std::vector<ExpressionStart> starts;
    for (auto& [length, objects] : by_length_) {
      std::sort(objects.begin(), objects.end());
      objects.shrink_to(std::unique(objects.begin(), objects.end()) - objects.begin());
      starts.push_back({length, std::move(objects)});
    }
    if (scope_.function.empty()) add_short_name(starts);
    return starts;
  }

 private:
  void add(std::string_view name, ObjectIndex object) {
    if (starts_with_name(text_, name)) by_length_[name.size()].push_back(object);
  }

  // For an object that a path starts at, without a name: `(dict)`.
  void add_by_type(ObjectIndex object) {
    if (text_.starts_with('(') && text_.substr(1).starts_with(vocabulary_.type_of(object).name))
      add(fmt::format("({})", spell_object(describe_object(vocabulary_, object))), object);
  }

  void add_address() {
    const std::string_view word = text_.substr(0, length_of_identifier(text_));
    const std::optional<uint64_t> address = parse_address(word);
    const ObjectIndex object = address ? heap_.find(*address) : kNoObject;
    if (object != kNoObject) add(word, object);
  }

  void add_roots() {
    for (const Root& root : heap_.roots()) {
      if (!scope_.function.empty() && root.record.label != scope_.function) continue;
      const ObjectIndex value = value_of_root(vocabulary_, root);
      add(root.record.name, value);
      const Reference reference = Reference::parse(root.record.name);
      if (reference.is_variable() && !scope_.function.empty()) add(reference.name, value);
      if (!reference.has_no_syntax() && !vocabulary_.is_structure(root.object)) continue;
      add_by_type(value);
      if (!vocabulary_.is_structure(root.object)) continue;
      for (const EdgeIndex edge : heap_.edges(root.object)) {
        add(root.record.name, heap_.target(edge));
        add_by_type(heap_.target(edge));
      }
    }
    if (!scope_.function.empty()) add_variables_of_frame_objects();
  }

  // Those of suspended tasks and generators, and of the frames that an exception holds.
  void add_variables_of_frame_objects() {
    ObjectList frames;
    for (const Note& note : heap_.notes()) {
      const Role role = vocabulary_.role(note.object);
      if ((role == Role::kFrame || role == Role::kGenerator) &&
          heap_.strings()[note.label] == scope_.function)
        frames.push_back(note.object);
    }
    constexpr std::string_view kLocal = "local ";
    const size_t start = text_.starts_with(kLocal) ? kLocal.size() : 0;
    const std::string_view name = text_.substr(start, length_of_identifier(text_.substr(start)));
    InexactSteps inexact;
    for (const ObjectIndex value :
         StepFollower(session_).follow(frames, std::string(kLocal).append(name), inexact))
      add(text_.substr(0, start + name.size()), value);
  }

  void add_unrooted() {
    if (!text_.starts_with('(') && !text_.starts_with('<')) return;
    const ShortestPaths& paths = session_.complete_patterns().paths();
    for (const ShortestPaths::Visit& visit : paths.visits()) {
      if (visit.parent != ShortestPaths::kNoParent || visit.start() == Start::kRoot ||
          (scope_.is_garbage && visit.start() != Start::kGarbage))
        continue;
      if (text_.starts_with('(')) {
        add_by_type(visit.object);
      } else {
        add(spell(paths.describe_start(visit).reference), visit.object);
      }
    }
  }

  void add_modules_and_classes() {
    constexpr std::string_view kModule = "module ";
    for (const Note& note : heap_.notes()) {
      const Role role = vocabulary_.role(note.object);
      const std::string_view label = heap_.strings()[note.label];
      if (role == Role::kModule || role == Role::kClass) add(label, note.object);
      if (role == Role::kModule && text_.starts_with(kModule))
        add(std::string(kModule).append(label), note.object);
    }
  }

  // The user's own code has the first claim to a name.
  void add_short_name(std::vector<ExpressionStart>& starts) const {
    const std::string_view name = text_.substr(0, length_of_identifier(text_));
    if (name.empty()) return;
    std::vector<ShortName> found;
    for_each_short_name(vocabulary_, [&](const ShortName& each) {
      if (each.name == name) found.push_back(each);
    });
    if (std::ranges::any_of(found, &ShortName::is_own))
      std::erase_if(found, [](const ShortName& each) { return !each.is_own; });
    if (found.empty()) return;
    ExpressionStart& start = starts.emplace_back(ExpressionStart{name.size()});
    // Several modules may have imported one object, and several threads may run one function.
    std::set<ObjectIndex> objects;
    std::set<std::string> names;
    for (const ShortName& each : found) {
      if (!objects.insert(each.object).second) continue;
      start.objects.push_back(each.object);
      names.insert(each.full_name);
    }
    if (names.size() > 1) start.ambiguous.assign(names.begin(), names.end());
  }

  HeapSession& session_;
  const Vocabulary& vocabulary_;
  const Heap& heap_;
  const std::string_view text_;
  const ExpressionScope scope_;
  std::map<size_t, ObjectList, std::greater<>> by_length_;
};

}  // namespace

std::vector<ExpressionStart> find_starts(HeapSession& session, std::string_view text,
                                         const ExpressionScope& scope) {
  return StartFinder(session, text, scope).find();
}

std::vector<std::string> names_similar_to(HeapSession& session, std::string_view name) {
  constexpr size_t kMostNames = 5;
  std::vector<std::string> names[2];  // the user's own, and the others
  std::map<std::string, std::string> full_names;
  for_each_short_name(session.vocabulary(), [&](const ShortName& each) {
    names[each.is_own ? 0 : 1].emplace_back(each.name);
    std::string& known = full_names[std::string(each.name)];
    if (known.empty() || each.is_own) known = each.full_name;
  });
  std::vector<std::string> similar = closest(name, names[0], kMostNames);
  if (similar.empty()) similar = closest(name, names[1], kMostNames);
  for (std::string& each : similar) each = full_names[each];
  return similar;
}

}  // namespace gcdump
