#include "analysis/naming/stable_names.h"

#include <fmt/format.h>

#include "analysis/naming/readable_paths.h"

namespace gcdump {
namespace {

constexpr std::string_view kLocals = ".<locals>.";

std::string_view package_of(std::string_view name) { return name.substr(0, name.find('.')); }

// Before 3.11, code does not know the class that it is in; a function that runs it does.
std::string_view frame_name(const Vocabulary& vocabulary, ObjectIndex frame) {
  const std::string_view own = vocabulary.heap().label(frame);
  const ObjectIndex function = vocabulary.function_of(vocabulary.follow(frame, ".f_code"));
  const std::string_view qualified = vocabulary.heap().label(function);
  // functools.wraps gives a function another's name.
  return qualified.ends_with(fmt::format(".{}", own)) ? qualified : own;
}

}  // namespace

std::string without_numbers(std::string_view text) {
  std::string out;
  for (const char letter : text) {
    if (letter < '0' || letter > '9') {
      out += letter;
    } else if (!out.ends_with('#')) {
      out += '#';
    }
  }
  return out;
}

std::string without_serial(std::string_view name) {
  const size_t last = name.rfind('.') + 1;
  return std::string(name.substr(0, last)) + without_numbers(name.substr(last));
}

std::string_view base_name(std::string_view file) {
  return file.substr(file.find_last_of("/\\") + 1);
}

std::string stable_edge(std::string_view edge) {
  return edge.starts_with('<') ? without_numbers(edge) : general_edge(edge);
}

std::string stable_subject(const Vocabulary& vocabulary, ObjectIndex object) {
  const Heap& heap = vocabulary.heap();
  const std::string& type = heap.type_of(object).name;
  const Role role = vocabulary.role(object);
  std::string_view name =
      role == Role::kFrame ? frame_name(vocabulary, object) : heap.label(object);
  if (name.empty() || !has_label(role)) return type;
  if (role == Role::kClass || role == Role::kModule) return fmt::format("{} {}", type, name);
  if (const size_t locals = name.rfind(kLocals); locals != std::string_view::npos) {
    // Functions made by one call share their cells, so the maker is what they have in common. The
    // frame of a nested function may have outlived all that knew its maker.
    name = role == Role::kFunction ? name.substr(0, locals) : name.substr(locals + kLocals.size());
  }
  const std::string_view file = base_name(heap.strings()[heap.note(object).file]);
  return fmt::format("{} {} ({})", type, name,
                     file.starts_with('<') ? without_numbers(file) : file);
}

std::string_view founding_class(const Vocabulary& vocabulary, ObjectIndex instance) {
  constexpr int kMostBases = 64;
  const Heap& heap = vocabulary.heap();
  std::string_view founder = heap.type_of(instance).name;
  ObjectIndex type = vocabulary.follow(instance, ".__class__");
  for (int depth = 0; depth < kMostBases && type != kNoObject; ++depth) {
    if (package_of(heap.label(type)) == package_of(founder)) founder = heap.label(type);
    type = vocabulary.follow(type, ".__base__");
  }
  return founder;
}

}  // namespace gcdump
